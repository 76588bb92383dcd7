"""The route that a recorded vehicle took."""

from __future__ import annotations

import math
from collections.abc import Sequence

from risk_planner import Ego, Road
from risk_planner.maps import MapError, find_route, lanes_at

_SPACING = 10.0
"""The distance between the poses that a route has to pass [m]."""


def driven_route(road: Road, egos: Sequence[Ego]) -> tuple[int, ...]:
    """Return the lanes that lead past the poses, as far as the map allows. It may be empty."""
    spaced = [egos[0]]
    for ego in egos[1:-1]:
        if math.hypot(ego.x - spaced[-1].x, ego.y - spaced[-1].y) >= _SPACING:
            spaced.append(ego)
    places = [
        (ego, {lane.id for lane in lanes})
        for ego in (*spaced, egos[-1])
        if (lanes := lanes_at(road, ego.x, ego.y, ego.heading))
    ]
    # In a junction a pose is on several lanes, and says nothing of the way that was taken.
    return _through(road, [places[0], *(p for p in places[1:-1] if len(p[1]) == 1), places[-1]])


def _through(road: Road, places: Sequence[tuple[Ego, set[int]]]) -> tuple[int, ...]:
    """Take the shortest route, unless the vehicle went another way. Then take it in halves."""
    first, last = places[0][0], places[-1][0]
    try:
        route = find_route(road, first, last.x, last.y, last.heading)
    except MapError:
        route = ()
    near = {each for lane in map(road.lane, route) for each in (lane.id, lane.left, lane.right)}
    if len(places) == 2 or all(lanes & near for _, lanes in places):
        return route
    middle = len(places) // 2
    before, after = _through(road, places[: middle + 1]), _through(road, places[middle:])
    return before + after[1:] if before[-1:] == after[:1] else before
