"""Choosing an errand. Only the map and the seed decide it, so no planner can pick easy ones."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from risk_eval.errors import InputError
from risk_planner import Ego, Lane, Light, Mission, Road, Scene, Signal
from risk_planner.maps import MapError, find_route
from sim_bridge.errands.course import Course
from sim_bridge.errands.least_time import least_time

SHORTEST, LONGEST = 30.0, 400.0
"""The length of a route [m]."""
CAR_LENGTH, CAR_WIDTH = 4.7, 1.85
"""[m]"""
PULL_IN = 12.0
"""A goal is off its lane's centre only with this much of the lane before it [m]."""
ATTEMPTS = 20_000
_SENSOR_RANGE = 300.0
"""Enough for any speed limit, so that the least time can be met [m]."""


class NoErrandError(InputError):
    """The map has no two points with a route of the right length between them."""


@dataclass(frozen=True)
class Errand:
    start: Scene
    course: Course
    least_time: float
    """[s]"""
    on_shoulder: bool = False

    @classmethod
    def of(cls, start: Scene, on_shoulder: bool = False) -> Errand:
        """Return the errand of a scene that has a route and a goal, with every light green."""
        named = {line.signal for line in start.road.stop_lines if line.signal is not None}
        start = dataclasses.replace(
            start, signals=tuple(Signal(it, Light.GREEN) for it in sorted(named))
        )
        course = Course.of(start)
        return cls(start, course, least_time(course, start.mission.max_acceleration), on_shoulder)

    @property
    def goal(self) -> tuple[float, float]:
        assert self.start.mission.goal is not None
        return self.start.mission.goal


def draw_errand(road: Road, seed: int, tracked: bool = False, attempts: int = ATTEMPTS) -> Errand:
    """Draw pairs of points, evenly over all lanes, until one has a route of the right length.

    With `tracked`, the start and the route are the same, and the goal is moved across the road.
    """
    random = np.random.default_rng(seed)
    ends = np.cumsum([lane.length for lane in road.lanes])

    def pose() -> tuple[float, float, float]:
        distance = random.uniform(0, ends[-1])
        i = int(np.searchsorted(ends, distance))
        return road.lanes[i].pose_at(distance - ends[i] + road.lanes[i].length)

    for _ in range(attempts):
        ego = Ego(*pose(), 0.0, CAR_LENGTH, CAR_WIDTH)
        # On a large map, nearly all goals are too far away to be worth a search.
        goals = (pose() for _ in range(100))
        goal = next((goal for goal in goals if math.dist(goal[:2], (ego.x, ego.y)) < LONGEST), None)
        if not (goal and (route := _route(road, ego, *goal))):
            continue
        # Where lanes overlap, the route may end on another than the one that was drawn.
        lane = road.lane(route[-1])
        station = lane.project(*goal[:2])[0]
        if not 0 <= station <= lane.length - (0 if lane.successors else CAR_LENGTH / 2):
            continue
        mission = Mission(
            route, lane.pose_at(station)[:2], follows_trajectory=tracked, sensor_range=_SENSOR_RANGE
        )
        start = Scene(0.0, road, ego, (), mission)
        if SHORTEST <= Course.of(start).length <= LONGEST:
            errand = Errand.of(start)
            return _across(errand, lane, station, random) if tracked else errand
    raise NoErrandError(f"no route of {SHORTEST:g} to {LONGEST:g} m was found on the map")


def _across(errand: Errand, lane: Lane, station: float, random: np.random.Generator) -> Errand:
    """Move the goal to where the car fits in its lane or, half the time, to a shoulder."""
    if station < PULL_IN:
        return errand
    shoulders = [
        side * (lane.width + shoulder) / 2
        for side, shoulder in ((1, lane.left_shoulder), (-1, lane.right_shoulder))
        if shoulder >= CAR_WIDTH
    ]
    on_shoulder = bool(shoulders) and random.random() < 0.5
    room = max(lane.width - CAR_WIDTH, 0.0) / 2
    left = float(random.choice(shoulders) if on_shoulder else random.uniform(-room, room))
    x, y, heading = lane.pose_at(station)
    goal = x - left * math.sin(heading), y + left * math.cos(heading)
    start = errand.start
    if _route(start.road, start.ego, *goal, heading) != start.mission.route:
        return errand
    start = dataclasses.replace(start, mission=dataclasses.replace(start.mission, goal=goal))
    return dataclasses.replace(errand, start=start, on_shoulder=on_shoulder)


def _route(road: Road, ego: Ego, x: float, y: float, heading: float) -> tuple[int, ...]:
    try:
        return find_route(road, ego, x, y, heading)
    except MapError:
        return ()
