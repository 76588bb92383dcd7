"""Car following on an open road, which driver profiles build on.

A driver looks around once a step and then tracks the leader that it found, so the cost of a
substep grows with the number of cars and not with its square. Only the ego is watched throughout.
Each function acts in the worlds that `among` marks.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.prediction.idm import braking, free_acceleration, short_of_reversing
from risk_planner.prediction.mobil import change_lane, straddles, weigh_lanes
from risk_planner.world.draws import draw_normal
from risk_planner.world.frenet import bends, locate
from risk_planner.world.neighbours import is_in_lane, reach, survey
from risk_planner.world.records import EGO
from risk_planner.world.state import Model

_HARDEST_BRAKING = 9.0
"""The limit for a car that is observed to brake harder than IDM would: a dry road's grip
[m/s^2]."""
_TREND_FADING = 0.75
"""The rate at which the leader's acceleration, as the driver last saw it, fades [1/s]."""
_ROLLING_SPEED = 0.2
"""Noise alone does not speed up a car that is slower than this [m/s]."""
_SECOND_LOOK = 3
"""Where paths cross, a car can enter a lane from the side: drivers look again in this substep."""


@inline
def look_and_steer(model: Model, index: int, substep: int, among: Mask) -> None:
    """Do what a driver does as a substep begins."""
    setup = model.root.setup[0]
    if substep == 0 and not setup.mixes:
        bundle(model.cars[index]).disturbance += setup.acceleration_noise * draw_normal(model)
    if (substep == 0 or (setup.crossings and substep == _SECOND_LOOK)) and anywhere(among):
        find_neighbours(model, index, among, substep == 0)
    change_lane(model, index, substep)


@inner
def find_neighbours(model: Model, index: int, among: Mask, weigh: bool) -> None:
    """Find the car's leaders, and if asked, weigh a lane change."""
    car = bundle(model.cars[index])
    left, own, right = survey(model, index)
    car.gap, car.lead_speed = (
        where(among, own.gap, car.gap),
        where(among, own.speed, car.lead_speed),
    )
    car.lead_acceleration = where(among, own.acceleration, car.lead_acceleration)
    if weigh:
        weigh_lanes(model, car, left, right, among)
    leftwards = where(car.intended_side != 0.0, car.intended_side, car.offset) > 0.0
    car.side_gap = where(among, where(leftwards, left.gap, right.gap), car.side_gap)
    car.side_speed = where(among, where(leftwards, left.speed, right.speed), car.side_speed)


@inline
def braking_for_leaders(model: Model, index: int, among: Mask, dt: float) -> Floats:
    """Return IDM's interaction term, and move the leaders that it tracks on by `dt`."""
    car = bundle(model.cars[index])
    slowing = braking(car, car.speed, car.gap, car.lead_speed)
    if anywhere(among):
        slowing = maximum(slowing, where(among, _other_braking(model, index), 0.0))
        _track_leaders(car, where(among, dt, 0.0))
    return slowing


@inline
def accelerate(car: Bundle, wanted: Floats, dt: float) -> None:
    """Set the car's acceleration for the next `dt`: what its driver wants, and some noise."""
    noise = where(car.speed > _ROLLING_SPEED, car.disturbance, minimum(car.disturbance, 0.0))
    car.free_acceleration = free_acceleration(car, car.speed)
    wanted = maximum(short_of_reversing(car, car.speed, wanted + noise, dt), -_HARDEST_BRAKING)
    car.acceleration = wanted * car.on_lane


@inline
def _other_braking(model: Model, index: int) -> Floats:
    """Return its braking for the lane that it is leaving, and for an ego that has cut in."""
    car, ego = bundle(model.cars[index]), bundle(model.cars[EGO])
    slowing, leaving = splat(0.0), straddles(car)
    if anywhere(leaving):
        slowing = where(leaving, braking(car, car.speed, car.side_gap, car.side_speed), 0.0)
    along, across, _, _ = locate(car, ego, bends(car))
    behind_ego = (along > 0.0) & (abs(across) < reach(car, ego))
    if model.root.initial_states[index].vulnerable:
        behind_ego &= is_in_lane(car, ego, across)
    if anywhere(behind_ego):
        gap = along - car.half_length - ego.half_length
        speed = ego.speed * (ego.cos * car.cos + ego.sin * car.sin)
        slowing = maximum(slowing, where(behind_ego, braking(car, car.speed, gap, speed), 0.0))
    return slowing


@inline
def _track_leaders(car: Bundle, dt: Floats) -> None:
    car.gap += (car.lead_speed - car.speed) * dt
    car.side_gap += (car.side_speed - car.speed) * dt
    lead_speed = car.lead_speed + car.lead_acceleration * dt
    car.lead_speed = where(lead_speed * car.lead_speed < 0.0, 0.0, lead_speed)
    car.lead_acceleration *= 1.0 - _TREND_FADING * dt
