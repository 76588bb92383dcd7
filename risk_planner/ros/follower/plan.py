"""A trajectory, asked by time for its speed and by place for its path."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike

from risk_planner.scene import MAX_COORDINATE, MAX_SPEED

STANDING = 0.01
"""[m/s]"""
_RUN_OUT = 100.0
"""The path goes straight on for this long, so that there is always a point to steer for [m]."""


class Plan:
    """Made of those fields of a `Decision`. Raises ValueError if they make no sense."""

    def __init__(self, stamp: float, rows: ArrayLike, stop_within: float = math.inf) -> None:
        table = np.asarray(rows, dtype=np.float64)
        if not np.isfinite(table).all() or math.isnan(stop_within):
            raise ValueError("it has non-finite values")
        self.stamp, self.stop_within = stamp, stop_within
        self._time, x, y, heading, self._speed, self._acceleration, _ = table.T
        if len(table) < 2 or (np.diff(self._time) <= 0).any():
            raise ValueError("it needs two or more points, with ascending times")
        if np.abs([x, y]).max() > MAX_COORDINATE or np.abs(self._speed).max() > MAX_SPEED:
            raise ValueError("it has a position or a speed past the limits")
        end = x[-1] + _RUN_OUT * math.cos(heading[-1]), y[-1] + _RUN_OUT * math.sin(heading[-1])
        self._path = shapely.LineString([*zip(x, y, strict=True), end])
        self._stations = np.cumsum([0.0, *np.hypot(np.diff(x), np.diff(y))])

    def speed(self, time: float) -> float:
        return max(float(np.interp(time - self.stamp, self._time, self._speed)), 0.0)

    def acceleration(self, time: float) -> float:
        return float(np.interp(time - self.stamp, self._time, self._acceleration))

    def has_ended(self, time: float) -> bool:
        return bool(time - self.stamp > self._time[-1])

    def room(self, time: float, x: float, y: float) -> float:
        """Return how far a vehicle at x, y may go: to the next halt, the end, or `stop_within`."""
        halts = (self._speed < STANDING) & (self._time >= time - self.stamp)
        reach = self._stations[halts].min(initial=self._stations[-1])
        return min(float(reach), self.stop_within) - self.station(x, y)

    def distance_to(self, x: float, y: float) -> float:
        return float(self._path.distance(shapely.Point(x, y)))

    def station(self, x: float, y: float) -> float:
        """Return how far along the path its nearest point to x, y lies."""
        return float(self._path.project(shapely.Point(x, y)))

    def point_at(self, station: float) -> tuple[float, float]:
        point = self._path.interpolate(station)
        return point.x, point.y
