"""Who is ahead of an ego with permitted speeds and behind it, in its lane and those beside it."""

from __future__ import annotations

from typing import NamedTuple

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    bundle,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.world.frenet import bends, locate
from risk_planner.world.neighbours import Neighbours, empty_up_to, with_car
from risk_planner.world.records import FAR
from risk_planner.world.state import Observation

_CUT_IN_WARNING = 1.0
"""The ego counts an object as in a lane this long before it gets there [s]: one step."""
_CROSSING_WARNING = 4.0
"""The same for an object that follows no lane [s]: about a pedestrian's time across one."""
_MAX_DRIFT = 0.6
"""The furthest that a car is expected to drift, which reaches only the next lane [lane widths]."""
_EGO_MARGIN = 0.3
"""An object that the ego would pass more closely is in its way [m]."""


class _Sighting(NamedTuple):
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
def _sight(ego: Bundle, other: Bundle, curved: Mask) -> _Sighting:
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
    return _Sighting(
        along > 0.0,
        abs(along) - ego.half_length - half_length,
        other.speed * cos,
        across,
        half_width,
        across + minimum(drift, 0.0) - half_width,
        across + maximum(drift, 0.0) + half_width,
    )


@inline
def _blocks(sighting: _Sighting, ego: Bundle, right: Floats, left: Floats) -> Mask:
    """Return whether the object is in the way of an ego that drives between two offsets."""
    room = ego.half_width + _EGO_MARGIN
    return (sighting.leftmost > right - room) & (sighting.rightmost < left + room)


@inner
def ego_survey(obs: Observation) -> tuple[Neighbours, Neighbours, Neighbours]:
    """Return the left, own and right lanes as the ego judges them: by outlines, in advance."""
    ego = bundle(obs.ego[0])
    curved, width = bends(ego), ego.lane_width
    left = own = right = empty_up_to(splat(FAR), splat(0.0))
    for j in range(1, obs.root.setup[0].cars):
        other = bundle(obs.objects[j])
        sighting, trends = _sight(ego, other, curved), (other.acceleration, splat(0.0))
        in_own = _blocks(sighting, ego, minimum(ego.offset, 0.0), maximum(ego.offset, 0.0))
        in_left, in_right = (
            _blocks(sighting, ego, width, width),
            _blocks(sighting, ego, -width, -width),
        )
        left = with_car(left, in_left, sighting.ahead, sighting.gap, sighting.speed, trends)
        own = with_car(own, in_own, sighting.ahead, sighting.gap, sighting.speed, trends)
        right = with_car(right, in_right, sighting.ahead, sighting.gap, sighting.speed, trends)
    return left, own, right
