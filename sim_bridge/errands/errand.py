"""Choosing an errand. Only the map and the seed decide it, so no planner can pick easy ones."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from risk_planner import Ego, Lane, Light, Mission, Road, Scene, Signal
from risk_planner.maps import MapError, find_route
from sim_bridge.errands.course import Course
from sim_bridge.errands.least_time import least_time
from sim_bridge.simulator import NothingToDriveError
from sim_bridge.vehicle import VehicleDescription
from sim_bridge.vehicle_simulator import NO_OPTIONS

SHORTEST = 30.0
"""The least length of a route, unless a length is asked for [m]."""
LONGEST = 400.0
"""The greatest length of a route, unless a length is asked for [m]."""
LENGTH_TOLERANCE = 0.1
"""The share by which a route may differ from a length that is asked for."""
PULL_IN = 12.0
"""A goal is off its lane's centre only with this much of the lane before it [m]."""
SHOULDER_SHARE = 0.5
"""The share of goals that lie on a shoulder, where there is one that is wide enough."""
ATTEMPTS = 20_000
"""How many starts are drawn before a map is given up."""
_GOALS_A_START = 100
"""How many goals are drawn for a start, to find one that is near enough for a search."""
_SENSOR_RANGE = 300.0
"""A range that is enough for any speed limit, so that the least time can be met [m]."""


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
            start, signals=tuple(Signal(signal, Light.GREEN) for signal in sorted(named))
        )
        course = Course.of(start)
        return cls(start, course, least_time(course, start.mission.max_acceleration), on_shoulder)

    @property
    def goal(self) -> tuple[float, float]:
        assert self.start.mission.goal is not None
        return self.start.mission.goal


def draw_errand(
    road: Road,
    seed: int,
    vehicle: VehicleDescription = NO_OPTIONS.vehicle,
    length: float | None = None,
    attempts: int = ATTEMPTS,
) -> Errand:
    """Draw pairs of points, evenly over all lanes, until one has a route of the right length.

    For a vehicle that follows the trajectory, the goal is then moved across the road.
    """
    shortest, longest = SHORTEST, LONGEST
    if length:
        shortest, longest = length * (1 - LENGTH_TOLERANCE), length * (1 + LENGTH_TOLERANCE)
    random = np.random.default_rng(seed)
    ends = np.cumsum([lane.length for lane in road.lanes])

    def pose() -> tuple[float, float, float]:
        distance = random.uniform(0, ends[-1])
        i = int(np.searchsorted(ends, distance))
        return road.lanes[i].pose_at(distance - ends[i] + road.lanes[i].length)

    for _ in range(attempts):
        ego = vehicle.ego(pose())
        goals = (pose() for _ in range(_GOALS_A_START))
        goal = next((goal for goal in goals if math.dist(goal[:2], (ego.x, ego.y)) < longest), None)
        if not (goal and (route := _route(road, ego, *goal))):
            continue
        # Where lanes overlap, the route may end on another than the one that was drawn.
        lane = road.lane(route[-1])
        station = lane.project(*goal[:2])[0]
        if not 0 <= station <= lane.length - (0 if lane.successors else ego.length / 2):
            continue
        mission = vehicle.mission(
            Mission(route, lane.pose_at(station)[:2], sensor_range=_SENSOR_RANGE)
        )
        start = Scene(0.0, road, ego, (), mission)
        if shortest <= Course.of(start).length <= longest:
            errand = Errand.of(start)
            return _across(errand, lane, station, random) if mission.follows_trajectory else errand
    raise NothingToDriveError(f"no route of {shortest:g} to {longest:g} m was found on the map")


def _across(errand: Errand, lane: Lane, station: float, random: np.random.Generator) -> Errand:
    """Move the goal to where the car fits in its lane or, half the time, to a shoulder."""
    if station < PULL_IN:
        return errand
    shoulders = [
        side * (lane.width + shoulder) / 2
        for side, shoulder in ((1, lane.left_shoulder), (-1, lane.right_shoulder))
        if shoulder >= errand.start.ego.width
    ]
    on_shoulder = bool(shoulders) and random.random() < SHOULDER_SHARE
    room = max(lane.width - errand.start.ego.width, 0.0) / 2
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
