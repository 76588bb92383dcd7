"""Which lane and which part of its route the ego is on, and a new route once that is lost."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from risk_planner.maps import MapError, find_route
from risk_planner.paths.comfort import Comfort
from risk_planner.paths.reference_path import ReferencePaths
from risk_planner.paths.route import RouteGraph
from risk_planner.paths.waits import Wait, find_waits
from risk_planner.road import Road
from risk_planner.scene import Ego, Mission, Scene
from risk_planner.world.lane_matching import score_ego
from risk_planner.world.lane_table import LaneTable

_OVERSHOOT = 5.0
"""A goal this little behind the ego has been reached, and is not driven round to [m]."""
_VERGE = 0.3
"""An ego this little outside a lane is still on it [m]."""
_ANGLE_WEIGHT = 3.0
"""What a radian of heading counts for, in telling lanes apart [m]."""
_MOST_CANDIDATES = 4


@dataclass(frozen=True)
class Course:
    """The paths that the ego follows, and why."""

    paths: ReferencePaths
    mission: Mission
    """The scene's, or the same with a new route."""
    waits: list[Wait]
    lost: bool = False
    """No way leads back to the route, so the ego follows the road."""

    def is_past_goal(self, point: float) -> bool:
        row = self.paths.table[self.paths.nearest(point)]
        return bool(row["first"] <= self.paths.goal < point and row["stop"] < point)


def shaping(mission: Mission) -> Mission:
    """Return the mission less what may change at every tick, on which no course depends."""
    return replace(mission, deadline=None, max_speed=None, sensor_range=Mission().sensor_range)


def find_lanes(lane_table: LaneTable, ego: Ego) -> list[int]:
    """Return the lanes that hold the ego, best fit first; or else the nearest."""
    arcs = np.flatnonzero(score_ego(lane_table, ego))
    fits = []
    for lane in map(lane_table.road.lanes.__getitem__, set(lane_table.lane[arcs].tolist())):
        station, offset = lane.project(ego.x, ego.y)
        beyond = max(-station, 0.0 if lane.open_end else station - lane.length, 0.0)
        angle = abs(math.remainder(ego.heading - lane.pose_at(station)[2], math.tau))
        holds = abs(offset) < 0.5 * lane.width + _VERGE and beyond < 1.0 and angle < 1.0
        fits.append((not holds, abs(offset) + beyond + _ANGLE_WEIGHT * angle, lane.id))
    fits.sort()
    return [lane for outside, _, lane in fits[:_MOST_CANDIDATES] if not outside] or [fits[0][2]]


def set_course(
    lane_table: LaneTable,
    scene: Scene,
    comfort: Comfort,
    lanes: list[int],
    last: Course | None,
    position: int,
) -> Course:
    """Return the course from the first of these lanes that keeps to the route.

    `last` is the course so far, if it is still for this mission, and `position` the ego's in it.
    """
    mission, ego = scene.mission, scene.ego
    routes = [(mission, -1)]
    if last and not last.lost:
        routes.insert(0, (last.mission, position))
    for known, after in routes:
        if course := _keep_to(lane_table, known, ego, comfort, lanes, after):
            return course
    rerouted = replace(mission, route=_new_route(scene))
    if rerouted.route and (
        course := _keep_to(lane_table, rerouted, ego, comfort, [rerouted.route[0], *lanes], 0)
    ):
        return course
    aimless = replace(mission, route=(), goal=None)
    return replace(
        _follow_road(lane_table, aimless, ego, comfort, lanes[0]), lost=bool(mission.route)
    )


def _follow_road(
    lane_table: LaneTable, mission: Mission, ego: Ego, comfort: Comfort, lane: int
) -> Course:
    graph = RouteGraph(lane_table, mission, len(mission.route), lane)
    return _course(lane_table, mission, ego, comfort, graph, lane)


def _course(
    lane_table: LaneTable,
    mission: Mission,
    ego: Ego,
    comfort: Comfort,
    graph: RouteGraph,
    lane: int,
) -> Course:
    paths = ReferencePaths(lane_table, mission, ego, graph, lane, comfort)
    return Course(paths, mission, find_waits(lane_table, paths, 0.5 * ego.length))


def _keep_to(
    lane_table: LaneTable,
    mission: Mission,
    ego: Ego,
    comfort: Comfort,
    lanes: list[int],
    after: int,
) -> Course | None:
    """`after` is the position that the ego has reached, or -1 if it is not known."""
    route = mission.route
    if not route or (after >= len(route) and not mission.goal):
        return _follow_road(lane_table, mission, ego, comfort, lanes[0])
    starts = []
    for rank, lane in enumerate(lanes):
        beside = lane_table.abreast(lane)
        positions = [i for i in range(max(after, 0), len(route)) if route[i] in beside]
        if after < 0 and positions and _is_before_goal(lane_table.road, mission, beside, ego):
            positions = [i for i in positions if set(route[i:]) <= set(beside)][:1] or positions
        starts += [(lane not in route, rank, lane, position) for position in positions[:1]]
    # A lane that parts from the route, or leads into it, may yet join it.
    starts += [(True, len(lanes), lanes[0], max(after, 0))]
    for _, _, lane, position in sorted(starts):
        graph = RouteGraph(lane_table, mission, position, lane)
        passed = graph.ends_at_goal and len(graph.sections) == 1
        passed = passed and not _is_before_goal(
            lane_table.road, mission, graph.sections[0].lanes, ego
        )
        if (0, lane) in graph.changes and not passed:
            return _course(lane_table, mission, ego, comfort, graph, lane)
    return None


def _is_before_goal(road: Road, mission: Mission, beside: list[int], ego: Ego) -> bool:
    """Return whether the ego is abreast of the goal's lane, and not well past the goal."""
    if mission.goal is None or mission.route[-1] not in beside:
        return False
    lane = road.lane(mission.route[-1])
    ahead = lane.project(*mission.goal)[0] - lane.project(ego.x, ego.y)[0]
    loops = mission.route.count(lane.id) > 1
    return ahead > (-0.3 * _OVERSHOOT if loops else -_OVERSHOOT - 0.5 * ego.speed**2)


def _new_route(scene: Scene) -> tuple[int, ...]:
    mission = scene.mission
    if not mission.route:
        return ()
    last = scene.road.lane(mission.route[-1])
    goal = mission.goal or last.pose_at(0.9 * last.length)[:2]
    try:
        return find_route(scene.road, scene.ego, *goal, last.pose_at(last.project(*goal)[0])[2])
    except MapError:
        return ()
