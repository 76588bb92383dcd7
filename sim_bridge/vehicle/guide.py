"""The line that the car keeps to: the target lane's centre, continued along the route."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from risk_planner import Ego, Lane, Road

REACH = 60.0
"""How far the line goes on past each end of its lane, where the map does [m]."""
_NEARBY = 10.0
"""The car is looked for this far from where it was, so that a loop is not cut short [m]."""
_ALIKE = 0.3
"""Lanes whose distances from the car differ by less are equally near [m]."""
_STRAIGHT_ON = 1000.0
"""How far the line is continued straight where the map ends [m]."""


class Guide:
    """A lane, the lanes before and after it, and where the car is along them."""

    def __init__(self, road: Road, route: tuple[int, ...], lane: Lane, ego: Ego) -> None:
        self.road, self.route = road, route
        self.lane = lane
        self.station = 0.0
        """From the start of `lane` [m]."""
        self.offset = 0.0
        """To the left of the line [m]."""
        self._leg = 0
        """How far down the route the car has come. A route that loops names a lane twice."""
        self._behind: list[Lane] = []
        self._ahead: list[Lane] = []
        self._place(lane, ego)

    def aim(self, lane: Lane, ego: Ego) -> None:
        """Take `lane` as the target. The lane just before or after this one changes nothing."""
        if lane is not self.lane and lane not in self._behind[:1] + self._ahead[:1]:
            self._place(lane, ego)

    def follow(self, ego: Ego, moved: float = 0.0) -> None:
        """Find the car on the line, and go on to the next lane if it has passed this one's end."""
        self.station += moved
        for _ in self.road.lanes:
            self._locate(ego)
            if self.station <= self.lane.length or not self._ahead:
                break
            self.station -= self.lane.length
            self._enter(self._ahead[0], [self.lane, *self._behind])

    def points(self, distances: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return x + iy at distances along the line from the car."""
        return np.asarray(np.interp(self.station + distances, self._stations, self._points))

    def _place(self, lane: Lane, ego: Ego) -> None:
        self.station = lane.project(ego.x, ego.y)[0]
        self._enter(lane, self._leading_to(lane, ego))
        self.follow(ego)

    def _leading_to(self, lane: Lane, ego: Ego) -> list[Lane]:
        """Return the lane before `lane`: of the nearest, the route's or the straightest."""

        def distance(before: Lane) -> float:
            station = min(max(before.project(ego.x, ego.y)[0], 0.0), before.length)
            return math.dist(before.pose_at(station)[:2], (ego.x, ego.y))

        before = [other for other in self.road.lanes if lane.id in other.successors]
        least = min(map(distance, before), default=0.0)
        near = [other for other in before if distance(other) < least + _ALIKE]
        return sorted(near, key=lambda other: (other.id not in self.route, _turning(other)))[:1]

    def _enter(self, lane: Lane, behind: list[Lane]) -> None:
        self.lane, self._leg = lane, self._leg_of(lane, self._leg)
        self._behind, self._ahead = _within_reach(iter(behind)), _within_reach(self._onward())
        lanes = [*reversed(self._behind), lane, *self._ahead]
        points = np.concatenate([each.centre for each in lanes]) @ np.array([1, 1j])
        stations = np.concatenate(([0.0], np.cumsum(np.abs(np.diff(points)))))
        stations -= stations[sum(len(each.centre) for each in self._behind)]
        distinct = np.diff(stations, prepend=-np.inf) > 1e-7
        points, stations = points[distinct], stations[distinct]
        steps = np.diff(points)
        directions = steps / np.abs(steps)
        first, last = points[[0, -1]] + directions[[0, -1]] * (-_STRAIGHT_ON, _STRAIGHT_ON)
        self._points = np.r_[first, points, last]
        self._stations = np.r_[stations[0] - _STRAIGHT_ON, stations, stations[-1] + _STRAIGHT_ON]
        self._directions = np.r_[directions[0], directions, directions[-1]]
        self._lengths = np.diff(self._stations)

    def _onward(self) -> Iterator[Lane]:
        """Yield the lanes after this one. At a fork: the route, beside it, or straight on."""
        lane, leg = self.lane, self._leg
        while lane.successors and not lane.open_end:
            choices = [self.road.lane(successor) for successor in lane.successors]
            if len(choices) > 1:
                remaining = self.route[leg + 1 :]
                choices.sort(key=_turning)
                choices.sort(key=lambda choice: self._nearness(choice, remaining))
            lane = choices[0]
            leg = self._leg_of(lane, leg)
            yield lane

    def _nearness(self, lane: Lane, route: tuple[int, ...]) -> tuple[float, int]:
        """Return how many lane changes lead from the lane to `route`, and to which leg of it."""
        found = [(away, route.index(i)) for i, away in self._abreast(lane) if i in route]
        return min(found, default=(math.inf, 0))

    def _leg_of(self, lane: Lane, leg: int) -> int:
        """Return the first leg from `leg` on that is the lane, or is abreast of it."""
        abreast = {other for other, _ in self._abreast(lane)}
        return next((i for i in range(leg, len(self.route)) if self.route[i] in abreast), leg)

    def _abreast(self, lane: Lane) -> Iterator[tuple[int, int]]:
        """Yield the lane and all that can be changed into from it, with the changes needed."""
        yield lane.id, 0
        for side in ("left", "right"):
            visited = [lane.id]
            while (other := getattr(self.road.lane(visited[-1]), side)) not in (None, *visited):
                yield other, len(visited)
                visited.append(other)

    def _locate(self, ego: Ego) -> None:
        low, high = np.searchsorted(
            self._stations, (self.station - _NEARBY, self.station + _NEARBY)
        )
        low = min(max(low - 1, 0), len(self._lengths) - 1)
        near = slice(low, min(max(high, low + 1), len(self._lengths)))
        local = (complex(ego.x, ego.y) - self._points[near]) / self._directions[near]
        along = np.minimum(np.maximum(local.real, 0.0), self._lengths[near])
        i = np.abs(local - along).argmin()
        self.station, self.offset = float(self._stations[low + i] + along[i]), float(local[i].imag)


def _turning(lane: Lane) -> float:
    return abs(math.remainder(lane.pose_at(lane.length)[2] - lane.pose_at(0.0)[2], math.tau))


def _within_reach(lanes: Iterator[Lane]) -> list[Lane]:
    taken, length = [], 0.0
    for lane in lanes:
        taken.append(lane)
        length += lane.length
        if length >= REACH:
            break
    return taken
