"""Where the ego's route takes it from any lane: the way on, and where to stop."""

from __future__ import annotations

import math
from collections import defaultdict, deque

import numpy as np

from risk_planner.road import Lane, Road
from risk_planner.world.lane_table import LaneTable, straightest, ways_on
from risk_planner.world.records import FAR

_ROOM_PER_CHANGE = 15.0
"""A lane from which the route needs one more change ends this much sooner [m]. By judgement."""


def mark_route(lane_table: LaneTable, route: tuple[int, ...]) -> None:
    """Fill in the ego_ fields of the lane_table's table."""
    road, table = lane_table.road, lane_table.table
    changes = _changes_needed(road, route)
    onward = lane_table.first_successors()
    stops = np.full(len(table), FAR)
    final = _abreast(road, route[-1:])
    for lane, last in zip(road.lanes, lane_table.last, strict=True):
        on_route = lane.id in changes and lane.id not in final
        options = [road.lane(i) for i in ways_on(lane) if i in changes or not on_route]
        if options:
            onward[last] = lane_table.arcs_of(_way_on(lane, options, changes).id)[0]
        elif on_route or not lane.open_end:
            stops[last] = -_ROOM_PER_CHANGE * max(changes.get(lane.id, 0) - 1, 0)
            if not lane.successors:
                stops[last + 1] = -FAR
    table["ego_next"] = onward
    table["ego_stop"] = lane_table.distance_to_marks(stops, onward)


def _way_on(lane: Lane, options: list[Lane], changes: dict[int, int]) -> Lane:
    """Keep to the route; without one, avoid a dead end and then go as straight as possible."""
    fewest = min(changes.get(other.id, math.inf) for other in options)
    return straightest(
        lane, (option for option in options if changes.get(option.id, math.inf) == fewest)
    )


def _abreast(road: Road, lane_ids: tuple[int, ...]) -> set[int]:
    """Return these lanes and all that lane changes lead to from them."""
    found, frontier = set(lane_ids), list(lane_ids)
    while frontier:
        lane = road.lane(frontier.pop())
        for other in (lane.left, lane.right):
            if other is not None and other not in found:
                found.add(other)
                frontier.append(other)
    return found


def _changes_needed(road: Road, route: tuple[int, ...]) -> dict[int, int]:
    """Return, for each lane along the route, the fewest lane changes that reach its end."""
    corridor = _abreast(road, route)
    leads_from: dict[int | None, list[tuple[int, int]]] = defaultdict(list)
    for lane in map(road.lane, sorted(corridor)):
        for other in lane.successors:
            leads_from[other].append((lane.id, 0))
        for side in (lane.left, lane.right):
            leads_from[side].append((lane.id, 1))
    changes = dict.fromkeys(sorted(_abreast(road, route[-1:])), 0)
    queue = deque(changes)
    while queue:
        lane_id = queue.popleft()
        for earlier, cost in leads_from[lane_id]:
            if changes[lane_id] + cost < changes.get(earlier, math.inf):
                changes[earlier] = changes[lane_id] + cost
                queue.append(earlier)
    return changes
