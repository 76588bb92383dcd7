"""Lane changes by MOBIL (Kesting, Treiber and Helbing, 2007), without politeness."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    flag,
    floor,
    nowhere,
    splat,
    where,
)
from risk_planner.prediction.background import shift_background
from risk_planner.prediction.idm import braking, desired_gap
from risk_planner.world.draws import draw_where
from risk_planner.world.frenet import bends, locate
from risk_planner.world.lane_following import ANY_BRANCH, enter, follow_lane
from risk_planner.world.neighbours import Neighbours, reach
from risk_planner.world.records import EGO, SUBSTEPS
from risk_planner.world.state import Model

_MIN_GAIN = 0.2
"""The gain in acceleration for which the average driver changes lane [m/s^2]."""
_MAX_IMPOSED_BRAKING = 2.0
"""The braking that the average driver may impose on the new follower [m/s^2]."""
_GAIN_FACTORS = 1.3, 0.7
"""The range of factors on that gain, from the least to the most assertive driver."""
_IMPOSED_FACTORS = 0.9, 1.15
"""The range of factors on that braking, from the least to the most assertive driver."""
_INDICATED_CHANCE = 0.5
"""The chance in each step that a driver who indicates changes lane, if there is room."""
LEAST_SPEED = 1.0
"""Nobody changes lane below this speed [m/s]."""
_SAME_TARGET = 0.25
"""Two cars whose target lanes lie within this are after the same one [lane widths]."""


@inline
def straddles(car: Bundle) -> Mask:
    """Return whether the car has yet to reach the lane that it steers for."""
    return abs(car.offset) > 0.5 * car.lane_width


@inline
def _by_assertiveness(car: Bundle, ends: tuple[float, float]) -> Floats:
    return ends[0] + (ends[1] - ends[0]) * car.assertiveness


@inline
def _leaves_room(car: Bundle, gap: Floats, speed: Floats, free: Floats) -> Mask:
    """Return whether a follower at this gap would not have to brake too hard."""
    limit = _MAX_IMPOSED_BRAKING * car.boldness * _by_assertiveness(car, _IMPOSED_FACTORS)
    return (free - braking(car, speed, gap, car.speed) > -limit) & (gap > -car.gap_offset)


@inline
def is_better_lane(car: Bundle, lane: Neighbours, braking_now: Floats) -> Mask:
    gain = braking_now - braking(car, car.speed, lane.gap, lane.speed)
    pays = gain * car.boldness > _MIN_GAIN * _by_assertiveness(car, _GAIN_FACTORS)
    return pays & _has_room(car, lane)


@inline
def _has_room(car: Bundle, lane: Neighbours) -> Mask:
    safe = _leaves_room(car, lane.rear_gap, lane.rear_speed, lane.rear_free_acceleration)
    return safe & (lane.gap > -car.gap_offset)


@inline
def weigh_lanes(
    model: Model, car: Bundle, left: Neighbours, right: Neighbours, among: Mask
) -> None:
    """Decide whether to change lane in this step, and in which substep."""
    slowing = braking(car, car.speed, car.gap, car.lead_speed)
    chance = where(car.indicator != 0.0, _INDICATED_CHANCE, car.lane_change_chance)
    free = among & (draw_where(model, among) < chance)
    free &= ~straddles(car) & (car.speed > LEAST_SPEED)
    side = flag(free & (car.left >= 0.0) & is_better_lane(car, left, slowing))
    side = where(free & (car.right >= 0.0) & is_better_lane(car, right, slowing), -1.0, side)
    if anywhere(car.indicator != 0.0):
        leftwards = (car.indicator > 0.0) & (car.left >= 0.0) & _has_room(car, left)
        rightwards = (car.indicator < 0.0) & (car.right >= 0.0) & _has_room(car, right)
        indicated = where(free & (leftwards | rightwards), car.indicator, 0.0)
        side = where(car.indicator != 0.0, indicated, side)
    car.intended_side = where(among, side, car.intended_side)
    substep = floor(SUBSTEPS * draw_where(model, among))
    car.intended_substep = where(among, substep, car.intended_substep)


@inline
def change_lane(model: Model, index: int, substep: int) -> None:
    """Begin a lane change that is due, or give one up."""
    car = bundle(model.cars[index])
    due = (car.intended_side != 0.0) & (car.intended_substep == substep)
    if anywhere(due):
        _begin_change(model, index, due)
    if anywhere(straddles(car) & ((car.left >= 0.0) | (car.right >= 0.0))):
        _give_up_if_contested(model, index)


@inner
def _begin_change(model: Model, index: int, due: Mask) -> None:
    """Act on the intention, unless the ego has meanwhile moved into that lane."""
    car, ego = bundle(model.cars[index]), bundle(model.cars[EGO])
    along, across, _, _ = locate(car, ego, bends(car))
    gap = abs(along) - car.half_length - ego.half_length
    room = _leaves_room(car, gap, ego.speed, ego.free_acceleration)
    taken = abs(across - car.intended_side * car.lane_width) < reach(car, ego)
    # A driver who judges from centre to centre sees no outline, and goes by IDM alone.
    loses = braking(car, car.speed, gap, ego.speed) > _MAX_IMPOSED_BRAKING
    crowded = (car.gap_offset == 0.0) & (gap < car.speed)
    taken &= ((along < 0.0) & ~room) | ((along > 0.0) & loses & (car.gap_offset > 0.0)) | crowded
    move_over(model, index, due & ~taken, car.intended_side > 0.0)
    car.intended_side = where(due, 0.0, car.intended_side)


@inner
def _give_up_if_contested(model: Model, index: int) -> None:
    """Turn back if a car close ahead is moving into the same lane."""
    car = bundle(model.cars[index])
    curved, contested = bends(car), nowhere()
    for j in range(model.root.setup[0].cars):
        other = bundle(model.cars[j])
        if j != index and anywhere(straddles(other)):
            along, across, _, _ = locate(car, other, curved)
            rival = straddles(other) & (abs(across - other.offset) < _SAME_TARGET * car.lane_width)
            contested |= rival & (along > 0.0) & (along < desired_gap(car, car.speed, other.speed))
    move_over(model, index, contested & straddles(car), car.offset > 0.0)


@inner
def move_over(model: Model, index: int, goes: Mask, leftwards: Mask) -> None:
    """In the masked worlds, steer for the lane on that side, if there is one."""
    car = bundle(model.cars[index])
    arc = where(leftwards, car.left, car.right)
    goes &= arc >= 0.0
    if anywhere(goes):
        enter(model, index, goes, arc, splat(ANY_BRANCH))
        follow_lane(model, index)
        car.kept_offset = where(goes, 0.0, car.kept_offset)
        car.indicator = where(goes, 0.0, car.indicator)
        shift_background(car, goes & leftwards, goes & ~leftwards)
        gap, speed = car.gap, car.lead_speed
        car.gap, car.side_gap = where(goes, car.side_gap, gap), where(goes, gap, car.side_gap)
        car.lead_speed = where(goes, car.side_speed, speed)
        car.side_speed = where(goes, speed, car.side_speed)
        car.lead_acceleration = where(goes, splat(0.0), car.lead_acceleration)
