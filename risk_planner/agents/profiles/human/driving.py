"""People: they follow, change lane, stop at red lights and mostly give way. They never reverse.

They give way to the ego only. What they do about each other where paths cross shows in their speed.
"""

from __future__ import annotations

from risk_planner.agents.following import (
    accelerate,
    braking_for_leaders,
    find_neighbours,
    look_and_steer,
)
from risk_planner.agents.idm import braking, idm
from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import Bundle, Floats, bundle, maximum, minimum, nowhere, splat, where
from risk_planner.world.conflict_zones import LONGEST_PAUSE, distances_to
from risk_planner.world.records import EGO, FAR, FRAME, FRAMES_PER_SUBSTEP
from risk_planner.world.state import Model

# These are set by judgement.
_HEEDLESS = 0.002
"""The share of drivers who do not give way to the ego when they should."""
_STALLED = 0.1
"""The chance that a car which waits to cross the ego's path will go on waiting regardless."""
_WAITING_SHARE = 0.6
"""Of the speed limit. One who seems content with less, before a junction, is just waiting."""
_LAG, _LEAST_NOTICE, _LEAST_SPEED = 3.0, 15.0, 3.0
"""A driver gives way unless it would be through this long before the ego comes [s], and the ego is
this far off [m]. It reckons on at least this speed of its own [m/s]."""
_STOPPING_SHARE = 0.4
"""Of its jam gap, by which a driver stops nearer to a line than to a car."""
_RED_BRAKING, _YIELD_BRAKING = 5.0, 6.0
"""The hardest that a driver brakes for a light, and to give way [m/s^2]."""


@inline
def locate(model: Model) -> None:
    """People go by nothing but their own lane."""


@inline
def _gap_to_line(car: Bundle, distance: Floats, hardest: float) -> Floats:
    """Return the gap at which IDM halts the car in this distance, or FAR if it is too late."""
    in_time = car.speed * car.speed < 2.0 * hardest * (distance + 1.0)
    return where(in_time, distance + _STOPPING_SHARE * car.jam_gap, FAR)


@inline
def _gap_to_light(car: Bundle) -> Floats:
    return _gap_to_line(car, car.red_light - car.station - car.half_length, _RED_BRAKING)


@inner
def find_leaders(model: Model) -> None:
    for index in range(1, model.root.setup[0].cars):
        car = bundle(model.cars[index])
        find_neighbours(model, index, ~nowhere(), False)
        gap = _gap_to_light(car)
        car.lead_speed, car.gap = where(gap < car.gap, 0.0, car.lead_speed), minimum(gap, car.gap)


@kernel
def act(model: Model, frame: int, frames: int) -> None:
    setup, dt = model.root.setup[0], frames * FRAME
    if model.observation.clock[0].frames == 0:
        _let_waiting_cars_go(model)
    _give_way(model)
    for index in range(1, setup.cars):
        car = bundle(model.cars[index])
        if frame % FRAMES_PER_SUBSTEP == 0:
            look_and_steer(model, index, frame // FRAMES_PER_SUBSTEP, ~nowhere())
        slowing = braking_for_leaders(model, index, ~nowhere(), dt)
        gap = minimum(_gap_to_light(car), car.yield_gap)
        slowing = maximum(slowing, braking(car, car.speed, gap, splat(0.0)))
        accelerate(car, idm(car, car.speed, slowing), dt)


@inline
def _let_waiting_cars_go(model: Model) -> None:
    for conflict in model.root.conflicts[: model.root.setup[0].conflicts]:
        car = bundle(model.cars[conflict.object])
        if conflict.line >= 0 or conflict.precedence:
            waits = (car.desired_speed < _WAITING_SHARE * car.limit) & (
                car.assertiveness > _STALLED
            )
            patient = model.root.origins[conflict.object].standing > LONGEST_PAUSE
            car.desired_speed = where(waits & (not patient), car.limit, car.desired_speed)


@inline
def _give_way(model: Model) -> None:
    """Set each car's `yield_gap` to its gap to where it waits for the ego, or FAR."""
    seen, setup, ego = model.observation, model.root.setup[0], bundle(model.cars[EGO])
    for index in range(1, setup.cars):
        bundle(model.cars[index]).yield_gap = splat(FAR)
    for conflict in model.root.conflicts[: setup.conflicts]:
        car, zone = bundle(model.cars[conflict.object]), distances_to(seen, conflict)
        heeds = zone.ego_enters < 0.0
        if conflict.precedence > 0:
            clears = zone.other_leaves / maximum(car.speed, _LEAST_SPEED) + _LAG
            notice = maximum(clears * ego.speed, _LEAST_NOTICE)
            heeds |= (zone.ego_enters < notice) & (car.assertiveness < 1.0 - _HEEDLESS)
        gap = _gap_to_line(car, zone.other_enters, _YIELD_BRAKING)
        car.yield_gap = minimum(car.yield_gap, where(zone.ahead & heeds, gap, FAR))
