"""A trajectory, asked by time for its speed and by place for its path."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike

from risk_planner.scene import MAX_COORDINATE, MAX_SPEED

STANDING = 0.01
"""A plan that is slower than this has halted [m/s]."""
_RUN_OUT = 100.0
"""The path goes straight on for this long, so that a vehicle past its end is still on it [m]."""
_MIN_CHORD = 0.02
"""Two rows that are nearer than this do not show which way the path goes [m]."""
_ROUNDING = 1e-6
"""Stamps are large, so a time since one is only this exact [s]."""


class Plan:
    """Made of those fields of a `Decision`. Raises ValueError if they make no sense.

    A row's acceleration and curvature hold until the next row.
    """

    def __init__(self, stamp: float, rows: ArrayLike, stop_within: float = math.inf) -> None:
        self._rows = table = np.asarray(rows, dtype=np.float64)
        if not np.isfinite(table).all() or math.isnan(stop_within):
            raise ValueError("it has non-finite values")
        self.stamp, self.stop_within = stamp, stop_within
        self._time, x, y, heading, self._speed, self._acceleration, _ = table.T
        if len(table) < 2 or (self._time[1:] <= self._time[:-1]).any():
            raise ValueError("it needs two or more points, with ascending times")
        if np.abs(table[:, 1:3]).max() > MAX_COORDINATE or np.abs(self._speed).max() > MAX_SPEED:
            raise ValueError("it has a position or a speed past the limits")
        end = x[-1] + _RUN_OUT * math.cos(heading[-1]), y[-1] + _RUN_OUT * math.sin(heading[-1])
        self._path = shapely.linestrings(np.concatenate((table[:, 1:3], [end])))
        self._stations = np.concatenate(([0.0], np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]).cumsum()))
        self._projected: tuple[tuple[float, float], tuple[float, float]] | None = None
        """The last point and its projection, which one command asks for several times."""

    def speed(self, time: float) -> float:
        return max(float(np.interp(time - self.stamp, self._time, self._speed)), 0.0)

    def acceleration(self, time: float) -> float:
        row = self._time.searchsorted(time - self.stamp + _ROUNDING) - 1
        return float(self._acceleration[max(row, 0)])

    def has_ended(self, time: float) -> bool:
        return bool(time - self.stamp > self._time[-1])

    def room(self, time: float, x: float, y: float) -> float:
        """Return how far a vehicle at x, y may go: to the next halt, the end, or `stop_within`."""
        halts = (self._speed < STANDING) & (self._time >= time - self.stamp)
        reach = self._stations[halts].min(initial=self._stations[-1])
        return min(float(reach), self.stop_within) - self.station(x, y)

    def station(self, x: float, y: float) -> float:
        """Return how far along the path its nearest point to x, y lies."""
        return self._project(x, y)[0]

    def distance_to(self, x: float, y: float) -> float:
        return self._project(x, y)[1]

    def point_ahead(self, station: float, distance: float) -> tuple[float, float]:
        """Return where the path would be `distance` after `station`, if it kept its bend there.

        Steering for the path's own point would start each turn early, and so cut the corner.
        """
        row = int(self._stations.searchsorted(station + _ROUNDING)) - 1
        turning, slip = self.attitude(row)
        _, x, y, heading, *_ = self._rows[row].tolist()
        distance += station - float(self._stations[row])
        return along_arc(x, y, heading + slip, turning, distance)[:2]

    def attitude(self, row: int) -> tuple[float, float]:
        """Return how the body turns from a row on [1/m], and the angle from it to the path [rad].

        That slip angle is 0 in a plan for a vehicle that points where its centre goes.
        """
        _, x, y, heading, _, _, curvature = self._rows[row].tolist()
        later = int(self._stations.searchsorted(self._stations[row] + _MIN_CHORD))
        if later == len(self._rows):
            return curvature, 0.0
        _, later_x, later_y, later_heading, *_ = self._rows[later].tolist()
        turn = math.remainder(later_heading - heading, math.tau)
        course = math.atan2(later_y - y, later_x - x)
        length = float(self._stations[later] - self._stations[row])
        return turn / length, math.remainder(course - heading - turn / 2, math.tau)

    def _project(self, x: float, y: float) -> tuple[float, float]:
        if not (self._projected and self._projected[0] == (x, y)):
            path, point = self._path, shapely.points(x, y)
            self._projected = (x, y), (float(path.project(point)), float(path.distance(point)))
        return self._projected[1]


def along_arc(
    x: float, y: float, heading: float, curvature: float, distance: float
) -> tuple[float, float, float]:
    """Return the pose that is reached from this one at a steady curvature."""
    half = curvature * distance / 2
    chord = distance * math.sin(half) / half if half else distance
    direction = heading + half
    return x + chord * math.cos(direction), y + chord * math.sin(direction), direction + half
