"""Who is ahead and behind, in a car's lane and the two beside it, along arcs."""

from __future__ import annotations

from typing import NamedTuple

from risk_planner.core.jit import inline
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
from risk_planner.world.frenet import bends, locate
from risk_planner.world.records import EGO, FAR
from risk_planner.world.state import Model

_DRIVER_MARGIN = 1.0
"""A driver counts what comes this near its side as in its lane [m]."""
_FOLLOWED_MARGIN = 0.3
"""A person at the wheel follows only what would come this near [m]."""
_SKIRTED = 0.6
"""They steer round what stands no further than this in their way [m]."""
_STANDING_SPEED = 0.5
"""Anything slower is taken to stand [m/s]."""


class Neighbours(NamedTuple):
    """In one lane. Gaps are from bumper to bumper, and FAR where there is nobody."""

    gap: Floats
    speed: Floats
    acceleration: Floats
    rear_gap: Floats
    rear_speed: Floats
    rear_free_acceleration: Floats


@inline
def empty_up_to(gap: Floats, speed: Floats) -> Neighbours:
    zero = splat(0.0)
    return Neighbours(gap, speed, zero, splat(FAR), zero, zero)


@inline
def with_car(
    known: Neighbours,
    inside: Mask,
    ahead: Mask,
    gap: Floats,
    speed: Floats,
    trends: tuple[Floats, Floats],
) -> Neighbours:
    if not anywhere(inside):
        return known
    leads = inside & ahead & (gap < known.gap)
    follows = inside & ~ahead & (gap < known.rear_gap)
    return Neighbours(
        where(leads, gap, known.gap),
        where(leads, speed, known.speed),
        where(leads, trends[0], known.acceleration),
        where(follows, gap, known.rear_gap),
        where(follows, speed, known.rear_speed),
        where(follows, trends[1], known.rear_free_acceleration),
    )


@inline
def reach(car: Bundle, other: Bundle) -> Floats:
    """Return the offset from a lane's centre within which a driver counts the other as in it."""
    return other.half_width + minimum(0.5 * car.lane_width, car.half_width + _DRIVER_MARGIN)


@inline
def is_in_lane(car: Bundle, ego: Bundle, across: Floats) -> Mask:
    """Return whether a rider counts the ego as in its lane, and not as far to one side of it."""
    is_near = abs(across - car.kept_offset) < ego.half_width + car.half_width + _DRIVER_MARGIN
    return is_near & (abs(across) < reach(car, ego))


@inline
def _is_in_the_way(car: Bundle, other: Bundle, across: Floats) -> Mask:
    margin = where(abs(other.speed) < _STANDING_SPEED, -_SKIRTED, _FOLLOWED_MARGIN)
    margin = maximum(margin, -0.5 * car.half_width)
    return abs(across - car.kept_offset) < car.half_width + other.half_width + margin


@inline
def survey(model: Model, index: int) -> tuple[Neighbours, Neighbours, Neighbours]:
    """Return the left, own and right lanes as another driver judges them: by cars' centres."""
    return survey_among(model, index, 0, model.root.setup[0].cars)


@inline
def survey_among(
    model: Model, index: int, first: int, stop: int
) -> tuple[Neighbours, Neighbours, Neighbours]:
    """Return the three lanes, as if they held only this range of cars and the background."""
    car = bundle(model.cars[index])
    curved, to_end = bends(car), car.dead_end - car.station - car.half_length
    left = empty_up_to(car.far_left_gap, car.far_left_speed)
    own = empty_up_to(minimum(to_end, car.far_gap), where(to_end < car.far_gap, 0.0, car.far_speed))
    right = empty_up_to(car.far_right_gap, car.far_right_speed)
    for j in range(first, stop):
        if j != index:
            other = bundle(model.cars[j])
            along, across, _, _ = locate(car, other, curved)
            ahead, gap = along > 0.0, abs(along) - car.half_length - other.half_length
            speed = other.speed * (other.cos * car.cos + other.sin * car.sin)
            width, trends = reach(car, other), (other.acceleration, other.free_acceleration)
            left = with_car(left, abs(across - car.lane_width) < width, ahead, gap, speed, trends)
            in_line = abs(across) < width
            if model.root.setup[0].mixes and j != EGO:
                in_line = _is_in_the_way(car, other, across)
            elif model.root.initial_states[index].vulnerable:
                in_line = is_in_lane(car, other, across)
            own = with_car(own, in_line, ahead, gap, speed, trends)
            right = with_car(right, abs(across + car.lane_width) < width, ahead, gap, speed, trends)
    return left, own, right
