"""Which lane a pose is on, and the shortest way from one pose to another."""

from __future__ import annotations

import heapq
import math

from risk_planner.maps.errors import MapError
from risk_planner.road import Lane, Road
from risk_planner.scene import Ego

VERGE = 1.5
"""How far outside every lane a pose may be, and still belong to the nearest [m]."""
MAX_HEADING_ERROR = math.radians(60)
LANE_CHANGE_DETOUR = 20.0
"""The detour that a route accepts to save one lane change [m]."""
OVERSHOOT = 2.0
"""A goal this little behind the ego has been reached, and is not driven round to [m]."""


def lanes_at(road: Road, x: float, y: float, heading: float | None = None) -> list[Lane]:
    """Return the lanes that hold a pose, best fit first: in a junction there are several."""
    fits = []
    for lane in road.lanes:
        if math.dist(lane.centre[0], (x, y)) > lane.length + lane.width + VERGE:
            continue
        station, _ = lane.project(x, y)
        station = min(max(station, 0.0), lane.length)
        lane_x, lane_y, lane_heading = lane.pose_at(station)
        distance = math.hypot(x - lane_x, y - lane_y)
        turn = 0.0 if heading is None else abs(math.remainder(heading - lane_heading, math.tau))
        if distance <= lane.width / 2 + VERGE and turn <= MAX_HEADING_ERROR:
            fits.append((distance + turn * lane.width, lane))
    fits.sort(key=lambda fit: fit[0])
    return [lane for _, lane in fits if _holds(lane, x, y)] or [lane for _, lane in fits[:1]]


def _holds(lane: Lane, x: float, y: float) -> bool:
    station, offset = lane.project(x, y)
    return 0 <= station <= lane.length and abs(offset) <= lane.width / 2


def find_route(
    road: Road, ego: Ego, goal_x: float, goal_y: float, goal_heading: float | None = None
) -> tuple[int, ...]:
    """Return the shortest `Mission.route` to a goal; each lane follows or adjoins the last."""
    starts = _place(road, "ego", ego.x, ego.y, ego.heading)
    goals = {lane.id for lane in _place(road, "goal", goal_x, goal_y, goal_heading)}

    def is_ahead(lane: Lane) -> bool:
        return lane.project(goal_x, goal_y)[0] >= lane.project(ego.x, ego.y)[0] - OVERSHOOT

    # A lane beside the ego is a different state from the same lane entered at its start, because
    # only then can a goal behind the ego be reached.
    _State = tuple[int, bool]
    queue: list[tuple[float, _State, _State | None]] = [
        (-lane.project(ego.x, ego.y)[0], (lane.id, False), None) for lane in starts
    ]
    heapq.heapify(queue)
    came_from: dict[_State, _State | None] = {}
    while queue:
        distance, state, previous = heapq.heappop(queue)
        if state in came_from:
            continue
        came_from[state] = previous
        lane, entered = road.lane(state[0]), state[1]
        if lane.id in goals and (entered or is_ahead(lane)):
            route = [lane.id]
            while previous is not None:
                route.append(previous[0])
                previous = came_from[previous]
            return tuple(reversed(route))
        for successor in lane.successors:
            heapq.heappush(queue, (distance + lane.length, (successor, True), state))
        for side in (lane.left, lane.right):
            if side is not None:
                heapq.heappush(queue, (distance + LANE_CHANGE_DETOUR, (side, entered), state))
    raise MapError(
        f"no route leads from the ego on lane {starts[0].id} to the goal on lane {min(goals)}"
    )


def _place(road: Road, name: str, x: float, y: float, heading: float | None) -> list[Lane]:
    if not math.isfinite(x + y + (heading or 0.0)):
        raise MapError(f"the {name}'s pose is non-finite")
    if lanes := lanes_at(road, x, y, heading):
        return lanes
    fault = "faces against its lane" if lanes_at(road, x, y) else "is not on a lane"
    raise MapError(f"the {name} at ({x:.1f}, {y:.1f}) {fault}")
