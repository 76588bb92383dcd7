"""Where the ego's mission takes it from any lane: the way on, where to stop, and how fast."""

from __future__ import annotations

import math
from collections import defaultdict, deque

import numpy as np

from risk_planner.road import Lane, Road
from risk_planner.scene import Mission
from risk_planner.world import arcs
from risk_planner.world.lane_table import LaneTable, turn_between, ways_on
from risk_planner.world.state import FAR

_LATERAL_ACCELERATION = 2.5
"""The most that a bend may ask for [m/s^2]."""
COMFORTABLE_BRAKING = 1.5
"""For a lower limit ahead [m/s^2]."""
_SLIGHT_TURN = 0.15
"""An arc that turns less is as likely noise in the map as a bend [rad]."""
_ROOM_PER_CHANGE = 15.0
"""A lane from which the route needs one more change ends this much sooner [m]."""


def mark_route(lane_table: LaneTable, mission: Mission, half_length: float) -> None:
    """Fill in the ego_ fields of the lane_table's table."""
    road, table = lane_table.road, lane_table.table
    changes = _changes_needed(road, mission)
    onward = lane_table.successors[table["first_successor"].astype(int)].astype(np.int64)
    stops = np.full(len(table), FAR)
    final = _abreast(road, mission.route[-1:])
    for lane, last in zip(road.lanes, lane_table.last, strict=True):
        on_route = lane.id in changes and lane.id not in final
        options = [road.lane(i) for i in ways_on(lane) if i in changes or not on_route]
        if options:
            onward[last] = lane_table.arcs_of(_way_on(lane, options, changes).id)[0]
        elif on_route or not lane.open_end:
            stops[last] = -_ROOM_PER_CHANGE * max(changes.get(lane.id, 0) - 1, 0)
            if not lane.successors:
                stops[last + 1] = -FAR
        if mission.goal is not None and lane.id in final:
            stop = lane.project(*mission.goal)[0] + half_length
            stop -= _ROOM_PER_CHANGE * changes.get(lane.id, 0)
            own = lane_table.arcs_of(lane.id)
            stops[own] = stop - np.cumsum(lane_table.shapes[own, arcs.LENGTH])
    table["ego_next"] = onward
    table["ego_stop"] = lane_table.distance_to_marks(stops, onward)

    curvature = np.abs(table["curvature"])
    curvature[curvature * table["length"] < _SLIGHT_TURN] = 0.0
    limit = np.minimum(table["limit"], np.sqrt(_LATERAL_ACCELERATION / (curvature + 1e-9)))
    table["ego_limit"] = limit
    exit_speed, gain = limit[onward], 2 * COMFORTABLE_BRAKING * table["length"][onward]
    while (slower := np.sqrt(exit_speed[onward] ** 2 + gain) < exit_speed - 1e-3).any():
        exit_speed[slower] = np.sqrt(exit_speed[onward] ** 2 + gain)[slower]
    table["ego_exit_speed"] = exit_speed


def _way_on(lane: Lane, options: list[Lane], changes: dict[int, int]) -> Lane:
    """Keep to the route; without one, avoid a dead end and then go as straight as possible."""
    if len(options) == 1:
        return options[0]
    return min(
        options,
        key=lambda other: (
            changes.get(other.id, math.inf),
            not (other.successors or other.open_end),
            turn_between(lane, other),
        ),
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


def _changes_needed(road: Road, mission: Mission) -> dict[int, int]:
    """Return, for each lane along the route, the fewest lane changes that reach its end."""
    corridor = _abreast(road, mission.route)
    leads_from: dict[int | None, list[tuple[int, int]]] = defaultdict(list)
    for lane in map(road.lane, sorted(corridor)):
        for other in lane.successors:
            leads_from[other].append((lane.id, 0))
        for side in (lane.left, lane.right):
            leads_from[side].append((lane.id, 1))
    ends = mission.route[-1:]
    changes = dict.fromkeys(ends if mission.goal else sorted(_abreast(road, ends)), 0)
    queue = deque(changes)
    while queue:
        lane_id = queue.popleft()
        for earlier, cost in leads_from[lane_id]:
            if changes[lane_id] + cost < changes.get(earlier, math.inf):
                changes[earlier] = changes[lane_id] + cost
                queue.append(earlier)
    return changes
