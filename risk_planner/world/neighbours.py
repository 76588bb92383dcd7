"""Who is ahead and behind, in a car's lane and the two beside it, along arcs."""

from __future__ import annotations

from typing import NamedTuple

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
from risk_planner.world.frenet import bends, locate
from risk_planner.world.records import FAR
from risk_planner.world.state import Model, Observation

_CUT_IN_WARNING = 1.0
"""The ego counts an object as in a lane this long before it gets there [s]: one step."""
_CROSSING_WARNING = 4.0
"""The same for an object that follows no lane [s]: about a pedestrian's time across one."""
_MAX_DRIFT = 0.6
"""The furthest that a car is expected to drift, which reaches only the next lane [lane widths]."""
_EGO_MARGIN = 0.3
"""An object that the ego would pass more closely is in its way [m]."""
_DRIVER_MARGIN = 1.0
"""The same margin for another driver [m]."""


class Neighbours(NamedTuple):
    """In one lane. Gaps are from bumper to bumper, and FAR where there is nobody."""

    gap: Floats
    speed: Floats
    acceleration: Floats
    rear_gap: Floats
    rear_speed: Floats
    rear_free_acceleration: Floats


@inline
def _empty_up_to(gap: Floats, speed: Floats) -> Neighbours:
    zero = splat(0.0)
    return Neighbours(gap, speed, zero, splat(FAR), zero, zero)


@inline
def _with(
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
    left = _empty_up_to(car.far_left_gap, car.far_left_speed)
    own = _empty_up_to(
        minimum(to_end, car.far_gap), where(to_end < car.far_gap, 0.0, car.far_speed)
    )
    right = _empty_up_to(car.far_right_gap, car.far_right_speed)
    for j in range(first, stop):
        if j != index:
            other = bundle(model.cars[j])
            along, across, _, _ = locate(car, other, curved)
            ahead, gap = along > 0.0, abs(along) - car.half_length - other.half_length
            speed = other.speed * (other.cos * car.cos + other.sin * car.sin)
            width, trends = reach(car, other), (other.acceleration, other.free_acceleration)
            left = _with(left, abs(across - car.lane_width) < width, ahead, gap, speed, trends)
            own = _with(own, abs(across) < width, ahead, gap, speed, trends)
            right = _with(right, abs(across + car.lane_width) < width, ahead, gap, speed, trends)
    return left, own, right


class Sighting(NamedTuple):
    """An object as the ego sees it from its lane."""

    ahead: Mask
    gap: Floats
    speed: Floats
    """Along the lane."""
    across: Floats
    half_width: Floats
    """Across the lane."""
    rightmost: Floats
    """The ends of the band that it covers now or soon."""
    leftmost: Floats


@inline
def sight(ego: Bundle, other: Bundle, curved: Mask) -> Sighting:
    along, across, lane_cos, lane_sin = locate(ego, other, curved)
    cos = other.cos * lane_cos + other.sin * lane_sin
    sin = other.sin * lane_cos - other.cos * lane_sin
    half_length = other.half_length * abs(cos) + other.half_width * abs(sin)
    half_width = other.half_length * abs(sin) + other.half_width * abs(cos)
    arrival = minimum(abs(along) / maximum(ego.speed, 1.0), _CROSSING_WARNING)
    # A car's body points outwards in a bend, and it changes one lane at a time.
    drift = other.speed * (sin + other.curvature * other.half_length) * _CUT_IN_WARNING
    drift = minimum(maximum(drift, -_MAX_DRIFT * ego.lane_width), _MAX_DRIFT * ego.lane_width)
    drift = where(other.on_lane > 0.0, drift, other.speed * sin * arrival)
    return Sighting(
        along > 0.0,
        abs(along) - ego.half_length - half_length,
        other.speed * cos,
        across,
        half_width,
        across + minimum(drift, 0.0) - half_width,
        across + maximum(drift, 0.0) + half_width,
    )


@inline
def blocks(sighting: Sighting, ego: Bundle, right: Floats, left: Floats) -> Mask:
    """Return whether the object is in the way of an ego that drives between two offsets."""
    room = ego.half_width + _EGO_MARGIN
    return (sighting.leftmost > right - room) & (sighting.rightmost < left + room)


@inner
def ego_survey(obs: Observation) -> tuple[Neighbours, Neighbours, Neighbours]:
    """Return the left, own and right lanes as the ego judges them: by outlines, in advance."""
    ego = bundle(obs.ego[0])
    curved, width = bends(ego), ego.lane_width
    left = own = right = _empty_up_to(splat(FAR), splat(0.0))
    for j in range(1, obs.root.setup[0].cars):
        other = bundle(obs.objects[j])
        sighting, trends = sight(ego, other, curved), (other.acceleration, splat(0.0))
        in_own = blocks(sighting, ego, minimum(ego.offset, 0.0), maximum(ego.offset, 0.0))
        in_left, in_right = (
            blocks(sighting, ego, width, width),
            blocks(sighting, ego, -width, -width),
        )
        left = _with(left, in_left, sighting.ahead, sighting.gap, sighting.speed, trends)
        own = _with(own, in_own, sighting.ahead, sighting.gap, sighting.speed, trends)
        right = _with(right, in_right, sighting.ahead, sighting.gap, sighting.speed, trends)
    return left, own, right
