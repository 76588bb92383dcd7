"""What the planner is told so as to meet a goal. Nothing here knows of the other road users."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from risk_planner import Ego, Lane, Mission, Road
from risk_planner.maps import MapError, find_route, lanes_at
from risk_planner.world.lane_table import straightest, ways_on
from sim_bridge.problems.goal import Goal

_SPACING = 0.25
"""A lane is tested against a region at points this far apart [m]."""
_END_MARGIN = 5.0
"""The ego aims this far short of the far end of a long region, or of the map [m]."""
_TIME_MARGIN = 0.2
"""It aims to be there this long after the window opens [s]."""
_BRAKING = 1.2
"""The braking that can be counted on from a cap on the speed [m/s^2]."""
_SETTLING = 1.0
"""The speed is to be within its window this long before the window of time opens [s]."""
_LONG_ENOUGH = 0.5
"""A lane is as good as any if it has this share of the longest stretch that is in the region."""
_FASTEST = 50.0
"""The road is looked along as far as this speed would take the ego [m/s]."""


class _Target(NamedTuple):
    goal: Goal
    route: tuple[int, ...]
    point: tuple[float, float]


class Approach:
    """A route through the goal's region, and a cap on the speed that keeps to its windows.

    A Mission's goal is a place to stop. It is put past the region, so that the ego is held to the
    right lane without braking before it, unless no cap could slow the ego in time. With no region
    or no route to one, the ego follows the road, and is only kept from driving off the map.
    """

    def __init__(self, road: Road, ego: Ego, goals: Sequence[Goal], vehicle: Mission) -> None:
        target = next(filter(None, (_target(road, ego, goal) for goal in goals)), None)
        self._goal = goal = target.goal if target else min(goals, key=_has_region)
        route = target.route if target else (lanes_at(road, ego.x, ego.y, ego.heading)[0].id,)
        lanes = _continued(road, route, _FASTEST * goal.closes)
        self._line = _line_along(lanes)
        self._mission = vehicle
        self._entry, self._aim, offset = 0.0, self._line.length - _END_MARGIN, 0.0
        if target:
            station, offset = self._line.project(*target.point)
            ahead = (
                ends
                for ends in _stretches(self._line, goal, offset)
                if ends[1] > station - _SPACING
            )
            self._entry, end = next(ahead, (station, station))
            self._aim = _aim_within(self._entry, end)
        slowing = min(goal.opens, ego.speed / _BRAKING)
        shortest = (ego.speed - _BRAKING * slowing / 2) * slowing
        if shortest > self._to(self._aim, ego) and not goal.min_speed:
            stop = self._aim
        elif target:
            speed = goal.nearest_speed(self._to(self._entry, ego) / max(goal.opens, _TIME_MARGIN))
            stop = self._aim + speed**2 / (2 * _BRAKING)
        else:
            return
        count = len(route)
        while count < len(lanes) and _line_along(lanes[:count]).length < stop:
            count += 1
        x, y, heading = self._line.pose_at(stop)
        self._mission = dataclasses.replace(
            vehicle,
            route=tuple(lane.id for lane in lanes[:count]),
            goal=(x - offset * math.sin(heading), y + offset * math.cos(heading)),
            deadline=goal.closes + (stop - self._entry) / lanes[count - 1].speed_limit,
        )

    def mission(self, time: float, ego: Ego) -> Mission:
        goal, own = self._goal, self._mission.max_speed
        cap = math.sqrt(goal.max_speed**2 + 2 * _BRAKING * self._to(self._entry, ego))
        if time < goal.opens:
            cap = max(cap, goal.max_speed + _BRAKING * max(goal.opens - time - _SETTLING, 0.0))
            # An even change from this speed to one in the window covers the distance just in time.
            mean = self._to(self._aim, ego) / (goal.opens + _TIME_MARGIN - time)
            cap = min(cap, max(2 * mean - goal.nearest_speed(mean), 0.0))
        cap = min(cap, math.inf if own is None else own)
        return dataclasses.replace(self._mission, max_speed=cap if cap < math.inf else None)

    def _to(self, station: float, ego: Ego) -> float:
        return max(station - self._line.project(ego.x, ego.y)[0], 0.0)


def _has_region(goal: Goal) -> bool:
    return goal.region is not None


def _target(road: Road, ego: Ego, goal: Goal) -> _Target | None:
    """Return a point in the region with the fewest lane changes to it, if a route leads to any."""
    if goal.region is None:
        return None
    places: list[tuple[float, tuple[float, float, float | None]]] = [
        (end - start, lane.pose_at(_aim_within(start, end)))
        for lane in road.lanes
        if goal.region.intersects(shapely.linestrings(lane.centre))
        for start, end in _stretches(lane, goal)
    ]
    middle = goal.region.representative_point()  # A small region may miss every centre line.
    places = [*sorted(places, reverse=True), (0.0, (middle.x, middle.y, goal.heading))]
    targets: list[_Target] = []
    enough = 0.0
    for length, (x, y, heading) in places:
        if length < enough:
            break
        with contextlib.suppress(MapError):
            route = find_route(road, ego, x, y, heading if goal.heading is None else goal.heading)
            targets.append(_Target(goal, route, (x, y)))
            enough = max(enough, _LONG_ENOUGH * length)
    return min(targets, key=lambda target: _lane_changes(road, target.route), default=None)


def _lane_changes(road: Road, route: tuple[int, ...]) -> int:
    return sum(after not in road.lane(lane).successors for lane, after in itertools.pairwise(route))


def _stretches(lane: Lane, goal: Goal, offset: float = 0.0) -> Iterator[tuple[float, float]]:
    """Yield the stations between which a line to the left of a lane's centre is in the region."""
    stations = np.arange(0.0, lane.length, _SPACING)
    centre = np.interp(stations, lane.stations, lane.centre @ np.array([1, 1j]))
    points = centre + 1j * offset * np.exp(1j * np.angle(np.diff(centre, append=centre[-1])))
    inside = shapely.contains_xy(goal.region, points.real, points.imag)
    for first, past in np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2):
        yield float(stations[first]), float(stations[past - 1])


def _aim_within(start: float, end: float) -> float:
    return max((start + end) / 2, end - _END_MARGIN)


def _continued(road: Road, route: tuple[int, ...], distance: float) -> list[Lane]:
    """Return a route's lanes, and those straight on for `distance`, short of any loop."""
    lanes = [road.lane(lane) for lane in route]
    while distance > 0 and ways_on(lanes[-1]):
        onward = straightest(lanes[-1], map(road.lane, ways_on(lanes[-1])))
        if onward in lanes:
            break
        lanes.append(onward)
        distance -= onward.length
    return lanes


def _line_along(lanes: list[Lane]) -> Lane:
    """Return one line for measuring along. Of lanes abreast, it takes the last."""
    kept = [lane for lane, after in itertools.pairwise(lanes) if after.id in lane.successors]
    return Lane(0, np.concatenate([lane.centre for lane in (*kept, lanes[-1])]), 1.0, 1.0)
