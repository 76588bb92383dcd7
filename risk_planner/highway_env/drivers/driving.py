"""What highway-env's drivers do in a frame: by `junction` at one, and elsewhere as anybody."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import Bundle, Mask, anywhere, bundle, maximum, minimum, nowhere, where
from risk_planner.highway_env.drivers.junction import (
    LANE_CHANGE_PERIOD,
    follow_leader,
    weigh_lanes_when_due,
)
from risk_planner.highway_env.drivers.right_of_way import (
    CONFLICT_PERIOD,
    find_conflicts,
    give_way,
)
from risk_planner.highway_env.drivers.wrecks import find_wrecks
from risk_planner.prediction.following import (
    accelerate,
    braking_for_leaders,
    find_neighbours,
    look_and_steer,
)
from risk_planner.prediction.idm import MAX_ACCELERATION, idm
from risk_planner.world.bicycle import BRISK
from risk_planner.world.draws import draw
from risk_planner.world.records import DT, FRAME, FRAMES_PER_SUBSTEP, UNKNOWN
from risk_planner.world.state import Model

USUAL_TIME_GAP = 1.5
"""highway-env's [s]. A driver who keeps less is taken to change lane as much more boldly."""
_STALLED_CHANCE = 0.1
"""The chance that a car which crawls or stands at a junction will go on doing so. By judgement."""
_WAITING_SHARE = 0.6
"""A driver who seems content with less than this share of the limit is most likely just waiting."""
_INFERRED_WAITING_SHARE = 0.3
"""The same share for a driver whose wish the intent filter has inferred."""
_DISTURBANCE_FADING = 0.65
"""The rate at which an unexplained acceleration fades [1/s]."""
_TREMBLE = 0.01
"""Above this speed a driver who gives way brakes, and below it speeds up [m/s]. highway-env's."""


@inline
def _at_junction(car: Bundle) -> Mask:
    return car.slot >= 0.0


@inner
def find_leaders(model: Model) -> None:
    for index in range(1, model.root.setup[0].cars):
        find_neighbours(model, index, ~nowhere(), False)
        follow_leader(model, index, _at_junction(bundle(model.cars[index])))


@kernel
def act(model: Model, frame: int, frames: int) -> None:
    setup, dt, clock = model.root.setup[0], frames * FRAME, model.observation.clock[0]
    if clock.frames == 0:
        _settle_intent(model)
    if frame % FRAMES_PER_SUBSTEP == 0:
        if setup.crossings:
            find_wrecks(model)
        for index in range(1, setup.cars):
            outside = ~_at_junction(bundle(model.cars[index]))
            look_and_steer(model, index, frame // FRAMES_PER_SUBSTEP, outside)
    for index in range(1, setup.cars):
        inside = _at_junction(bundle(model.cars[index]))
        if anywhere(inside):
            follow_leader(model, index, inside)
            weigh_lanes_when_due(model, index, inside, frames)
        _drive(model, index, dt)
    if setup.right_of_way and (setup.phase + clock.frames + frames) % CONFLICT_PERIOD < frames:
        give_way(model)


@inline
def _drive(model: Model, index: int, dt: float) -> None:
    car = bundle(model.cars[index])
    inside = _at_junction(car)
    wanted = idm(car, car.speed, braking_for_leaders(model, index, ~inside, dt))
    # It gives way by wanting no speed, which leaves a car trembling on the spot.
    trembling = where(car.speed > _TREMBLE, -MAX_ACCELERATION, MAX_ACCELERATION)
    halting = maximum(car.speed * (-1.0 / dt), -MAX_ACCELERATION)
    stopping = where(inside & (dt < DT), trembling, halting)
    accelerate(car, where(car.yielding > 0.0, minimum(wanted, stopping), wanted), dt)
    car.disturbance *= 1.0 - _DISTURBANCE_FADING * dt
    car.acceleration = where(car.wrecked > 0.0, -car.speed, car.acceleration)


@inner
def _settle_intent(model: Model) -> None:
    """Draw what the filters have left open. A driver is giving way if it now sees reason to."""
    setup = model.root.setup[0]
    if setup.right_of_way:
        find_conflicts(model)
    for index in range(1, setup.cars):
        car = bundle(model.cars[index])
        known = car.yielding != UNKNOWN
        car.countdown = where(known, car.countdown, LANE_CHANGE_PERIOD * draw(model))
        car.max_lateral_speed = BRISK * car.on_lane
        car.boldness = USUAL_TIME_GAP / maximum(car.time_gap, 0.1)
        if setup.right_of_way:
            car.yielding = where(known, car.yielding, car.must_yield)
            share = where(known, _INFERRED_WAITING_SHARE, _WAITING_SHARE)
            waits = (car.desired_speed < share * car.limit) & (draw(model) > _STALLED_CHANCE)
            car.desired_speed = where(waits, car.limit, car.desired_speed)
        else:
            car.yielding = maximum(car.yielding, 0.0)
