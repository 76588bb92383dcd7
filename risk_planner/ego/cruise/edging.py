"""Edging past what stands in a stuck ego's way, from the place that `rehearsal` has found."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Floats,
    Mask,
    bundle,
    clip,
    gather,
    maximum,
    minimum,
    nowhere,
    splat,
    where,
)
from risk_planner.ego.cruise.following import CLOSING_BRAKING
from risk_planner.ego.cruise.kinematics import FIRM_BRAKING, FREE, approach, close_up
from risk_planner.world.footprint import separation
from risk_planner.world.records import FAR
from risk_planner.world.state import Observation

USUAL = FAR
"""As a place in the lane: wherever the path keeps."""
_WITHIN_LANE = 0.1
"""By which the ego's centre stays within half a lane of its path [m]."""
_FORESIGHT, _LAST_ROOM = 0.8, 0.15
"""It brakes if, so long ahead [s], it would be this near to what it passes [m]."""


@inline
def offset_for(seen: Observation, at: Floats, place: Floats) -> Floats:
    """Return the offset from the path of a place, which counts from the lane's centre."""
    path = seen.root.path
    most = gather(path.half_width, at) - _WITHIN_LANE
    beside = clip(gather(path.centre, at) + place, -most, most)
    return where(place == USUAL, gather(path.offset, at), beside)


@inline
def is_edging(seen: Observation) -> Mask:
    """Return where the ego is yet to get past, on the path that it began on."""
    setup, control = seen.root.setup[0], bundle(seen.control[0])
    return (control.first <= setup.point) & (control.point < setup.edging_until)


@inline
def is_edged(seen: Observation, index: int) -> Mask:
    """Return where an object that the rehearsal got past still stands."""
    if not seen.root.origins[index].edged:
        return nowhere()
    return is_edging(seen) & (bundle(seen.objects[index]).standing > 0.0)


@inner
def edge_past(seen: Observation, crawl: float) -> Floats:
    """Return the most acceleration with which the ego passes at a crawl, and touches nothing."""
    setup, ego = seen.root.setup[0], bundle(seen.ego[0])
    distance = setup.edging_from - bundle(seen.control[0]).point
    most = approach(ego.speed, distance, splat(crawl), CLOSING_BRAKING)
    most = maximum(maximum(most, close_up(crawl - ego.speed)), -FIRM_BRAKING)
    for index in range(1, setup.cars):
        if seen.root.origins[index].edged:
            it = bundle(seen.objects[index])
            least = minimum(separation(ego, it, 0.0, 0.0), _LAST_ROOM)
            most = where(separation(ego, it, _FORESIGHT, 0.0) < least, -FIRM_BRAKING, most)
    return where(is_edging(seen), most, FREE)
