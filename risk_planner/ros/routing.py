"""The road that the settings name, and the route to a goal pose."""

from __future__ import annotations

import dataclasses
import math

from risk_planner.maps import MapError, find_route, straight_road
from risk_planner.maps.lanelet2 import load_with_heights
from risk_planner.maps.surface import Heights
from risk_planner.road import Road
from risk_planner.ros.geometry import rotate
from risk_planner.ros.placing import Pose
from risk_planner.ros.settings import NodeSettings
from risk_planner.ros.stream import InputFault
from risk_planner.scene import Scene

_MOST_ADDED = 3
_RECHECK = 1.0
"""How often a route is checked, or a failed search repeated, in the scene's time [s]."""


def load_map(settings: NodeSettings) -> tuple[Road | None, Heights]:
    """Return no road if it is to come from its topic. Raises MapError."""
    if settings.map_file:
        origin = settings.map_origin
        return load_with_heights(settings.map_file, (origin[0], origin[1]) if origin else None)
    if settings.straight_lanes:
        x, y, heading = settings.straight_start
        size = settings.straight_length, settings.straight_lane_width
        limit = settings.straight_speed_limit
        return straight_road(settings.straight_lanes, *size, limit, x, y, heading), {}
    return None, {}


def centre_at(goal: Pose, offset: float) -> Pose:
    """Return the pose of the vehicle's centre when its odometry's origin is at the goal."""
    if not math.isfinite(sum(goal)):
        raise InputFault("the goal is non-finite")
    dx, dy = rotate(offset, 0.0, goal[2])
    return goal[0] + dx, goal[1] + dy, goal[2]


def reaching(road: Road, route: tuple[int, ...], goal: Pose) -> tuple[int, ...]:
    """Lengthen a route that ends just short of the goal, as one for the rear axle may."""
    for _ in range(_MOST_ADDED):
        last = road.lane(route[-1])
        if last.project(*goal[:2])[0] <= last.length or not last.successors:
            break
        onward = min(last.successors, key=lambda it: abs(road.lane(it).project(*goal[:2])[1]))
        route = (*route, onward)
    return route


class Router:
    """Keeps a route to the goal, and finds another when the goal, road or vehicle leaves it."""

    def __init__(self) -> None:
        self._task: tuple[Road, Pose] | None = None
        self._checked = -math.inf
        self._route: tuple[int, ...] = ()
        self._failure = ""

    def route(self, scene: Scene, goal: Pose) -> Scene:
        """Return the scene with the way to `goal` as its mission, or raise InputFault."""
        if (scene.road, goal) != self._task:
            self._task, self._route, self._checked = (scene.road, goal), (), -math.inf
        if abs(scene.time - self._checked) >= _RECHECK:
            self._checked = scene.time
            if not self._is_on_route(scene):
                self._search(scene, goal)
        if not self._route:
            raise InputFault(self._failure)
        mission = dataclasses.replace(scene.mission, route=self._route, goal=goal[:2])
        return dataclasses.replace(scene, mission=mission)

    def _search(self, scene: Scene, goal: Pose) -> None:
        try:
            self._route = tuple(find_route(scene.road, scene.ego, *goal))
        except MapError as error:
            # A route that was left stays, so the planner says that it is lost and drives on. A
            # FALLBACK would stop the car wherever it missed its turn, even on a motorway.
            self._failure = f"no route to the goal: {error}"

    def _is_on_route(self, scene: Scene) -> bool:
        """Whether the ego drives along a lane of the route: on it, beside it or on its shoulder."""
        ego = scene.ego
        for lane in map(scene.road.lane, self._route):
            station, offset = lane.project(ego.x, ego.y)
            shoulder = lane.left_shoulder if offset > 0 else lane.right_shoulder
            if (
                -lane.width <= station <= lane.length + lane.width
                and abs(offset) < lane.width / 2 + max(lane.width, shoulder)
                and math.cos(ego.heading - lane.pose_at(station)[2]) > 0
            ):
                return True
        return False
