"""The road that the settings name, and the route to a goal pose."""

from __future__ import annotations

import dataclasses
import math
from functools import partial
from typing import NamedTuple

from risk_planner.maps import MapError, find_route, straight_road
from risk_planner.maps.lanelet2.reader import load_with_heights
from risk_planner.maps.lanelet2.surface import Heights
from risk_planner.maps.locating import fits_at
from risk_planner.road import Road
from risk_planner.ros.inputs.jobs import Job, Jobs
from risk_planner.ros.inputs.map_frame import Pose
from risk_planner.ros.inputs.stream import InputFault
from risk_planner.ros.messages.geometry import rotate
from risk_planner.ros.settings import NodeSettings
from risk_planner.scene import Scene

_MAX_ADDED = 3
"""By how many lanes a route that ends short of its goal may be lengthened."""
_RECHECK = 1.0
"""How often a route is checked, or a failed search repeated, in the scene's time [s]."""


def load_map(settings: NodeSettings) -> tuple[Road | None, Heights]:
    """Return no road if it is to come from its topic. Raises MapError."""
    if settings.map_file:
        origin = (settings.map_origin[0], settings.map_origin[1]) if settings.map_origin else None
        return load_with_heights(settings.map_file, origin, in_mgrs=settings.stack == "autoware")
    if settings.straight_lanes:
        x, y, heading = settings.straight_start
        size = settings.straight_length, settings.straight_lane_width
        limit = settings.straight_speed_limit
        return straight_road(settings.straight_lanes, *size, limit, x, y, heading), {}
    return None, {}


def lane_heading(road: Road, x: float, y: float) -> float:
    """For a goal that has no heading. Raises ValueError if it is on no lane."""
    if not (math.isfinite(x + y) and (fits := fits_at(road, x, y, None))):
        raise ValueError(f"({x:.1f}, {y:.1f}) is not on a lane")
    return fits[0].lane.pose_at(fits[0].station)[2]


def centre_at(goal: Pose, offset: float) -> Pose:
    """Return the pose of the vehicle's centre when its odometry's origin is at the goal."""
    if not math.isfinite(sum(goal)):
        raise InputFault("the goal is non-finite")
    dx, dy = rotate(offset, 0.0, goal[2])
    return goal[0] + dx, goal[1] + dy, goal[2]


def reaching(road: Road, route: tuple[int, ...], goal: Pose) -> tuple[int, ...]:
    """Lengthen a route that ends just short of the goal, as one for the rear axle may."""
    for _ in range(_MAX_ADDED):
        last = road.lane(route[-1])
        if last.project(*goal[:2])[0] <= last.length or not last.successors:
            break
        onward = min(
            last.successors, key=lambda lane_id: abs(road.lane(lane_id).project(*goal[:2])[1])
        )
        route = (*route, onward)
    return route


def with_earlier_route(scene: Scene, before: Scene) -> Scene:
    """Return the scene with the route, goal and deadline of the one before."""
    route = {name: getattr(before.mission, name) for name in ("route", "goal", "deadline")}
    return dataclasses.replace(scene, mission=dataclasses.replace(scene.mission, **route))


class _Finding(NamedTuple):
    road: Road
    goal: Pose
    route: tuple[int, ...]
    failure: str = ""


class Router:
    """Keeps a route to the goal, and finds another when the goal, road or vehicle leaves it."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._task: tuple[Road, Pose] | None = None
        self._checked = -math.inf
        self._route: tuple[int, ...] = ()
        self._failure = ""

    def route(self, scene: Scene, goal: Pose, before: Scene | None) -> Scene:
        """Return the scene with the way to `goal` as its mission, or raise InputFault.

        Until a first way is found, that of the last tick's scene, `before`, holds if it can.
        """
        if (scene.road, goal) != self._task:
            self._task, self._checked = (scene.road, goal), -math.inf
            self._route, self._failure = (), ""
        if self._jobs.holds(Job.ROUTE):
            self._search(scene, goal)
        elif abs(scene.time - self._checked) >= _RECHECK:
            self._checked = scene.time
            if not _is_on_route(scene, self._route):
                self._search(scene, goal)
        if self._route:
            mission = dataclasses.replace(scene.mission, route=self._route, goal=goal[:2])
            return dataclasses.replace(scene, mission=mission)
        if before and not self._failure and _serves(scene, before.mission.route, before.road):
            return with_earlier_route(scene, before)
        raise InputFault(self._failure or "the route to the goal is being found")

    def _search(self, scene: Scene, goal: Pose) -> None:
        found = self._jobs.poll(Job.ROUTE, partial(_find, scene, goal))
        if found is None:
            return
        if found.goal != goal or not _serves(scene, found.route, found.road):
            self._checked = -math.inf
            return
        # A route that was left stays, so the planner says that it is lost and drives on. A
        # FALLBACK would stop the car wherever it missed its turn, even on a motorway.
        self._route, self._failure = found.route or self._route, found.failure


def _find(scene: Scene, goal: Pose) -> _Finding:
    try:
        return _Finding(scene.road, goal, tuple(find_route(scene.road, scene.ego, *goal)))
    except MapError as error:
        return _Finding(scene.road, goal, (), f"no route to the goal: {error}")


def _serves(scene: Scene, route: tuple[int, ...], road: Road) -> bool:
    """Whether a route on `road` means something on the scene's, which may be a newer one."""
    if road == scene.road:
        return True
    return all(lane in scene.road.index for lane in route) and _is_on_route(scene, route)


def _is_on_route(scene: Scene, route: tuple[int, ...]) -> bool:
    """Whether the ego drives along a lane of the route: on it, beside it or on its shoulder."""
    ego = scene.ego
    for lane in map(scene.road.lane, route):
        beside = 3 * lane.width + lane.left_shoulder + lane.right_shoulder
        if math.dist(lane.centre[0], (ego.x, ego.y)) > lane.length + beside:
            continue  # Projecting onto every lane of a long route would take most of a tick.
        station, offset = lane.project(ego.x, ego.y)
        shoulder = lane.left_shoulder if offset > 0 else lane.right_shoulder
        if (
            -lane.width <= station <= lane.length + lane.width
            and abs(offset) < lane.width / 2 + max(lane.width, shoulder)
            and math.cos(ego.heading - lane.pose_at(station)[2]) > 0
        ):
            return True
    return False
