"""A line that a car can drive, close to a surveyed one, and the speeds that it allows."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inner
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector
from risk_planner.paths import banded

# These are tuned on errands, with seeds below 10000.
_TOLERANCE = 0.15
"""How far the line should stray from the map's, at most [m]. It leaves a car within its lane."""
_SMOOTHING_TIME = 0.35
"""Wiggles shorter than the drive of this time at the speed limit are ironed out [s]."""
_MIN_SMOOTHING = 1.6
"""Wiggles shorter than this are ironed out at any limit [m]."""
_MAX_ITERATIONS = 5
"""The line is smoothed at most this many times, with more weight each time where it strays."""
_SPREAD = 3
"""A point that strays adds weight to those within this distance [m]."""
_MAX_EXCESS = 3.0
"""For that, it counts as straying by at most this many times the tolerance."""
_EXCESS_POWER = 4
"""The weights grow by this power of that number."""
_MIN_SPAN = 0.1
"""A curvature is reckoned over at least this length of line [m]."""
_MIN_DROP = 1e-3
"""A speed that falls by less than this from one point to the next counts as steady [m/s]."""
_THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)


def smooth(points: Matrix, limits: Vector) -> Matrix:
    """Return the Whittaker smoothing of points a metre apart, which keeps circles as they are.

    Where it would stray too far, the points get more weight.
    """
    count, origin = len(points), points[len(points) // 2]
    if count < 2 * len(_THIRD_DIFFERENCE):
        return points
    weights = np.maximum(_SMOOTHING_TIME * limits, _MIN_SMOOTHING) ** -6
    line = np.empty((count, 2))
    _smooth(points - origin, weights, line, np.empty((count, banded.WIDTH)), np.empty(count))
    return line + origin


@kernel
def _smooth(points: Matrix, weights: Vector, line: Matrix, bands: Matrix, excess: Vector) -> None:
    count = len(points)
    for _ in range(_MAX_ITERATIONS):
        _solve(points, weights, line, bands)
        strays = False
        for i in range(count):
            ahead, behind = min(i + 1, count - 1), max(i - 1, 0)
            x, y = line[ahead, 0] - line[behind, 0], line[ahead, 1] - line[behind, 1]
            across = (points[i, 1] - line[i, 1]) * x - (points[i, 0] - line[i, 0]) * y
            excess[i] = abs(across) / (_TOLERANCE * max(math.sqrt(x * x + y * y), 1e-9))
            strays |= excess[i] >= 1.0
        if not strays:
            return
        for i in range(count):
            worst = 1.0
            for j in range(max(i - _SPREAD, 0), min(i + _SPREAD + 1, count)):
                worst = max(worst, min(excess[j], _MAX_EXCESS))
            weights[i] = min(weights[i] * worst**_EXCESS_POWER, _MIN_SMOOTHING**-6)


@inner
def _solve(points: Matrix, weights: Vector, line: Matrix, bands: Matrix) -> None:
    for i in range(len(points)):
        bands[i, 0], bands[i, 1], bands[i, 2], bands[i, 3] = weights[i], 0.0, 0.0, 0.0
        line[i, 0], line[i, 1] = weights[i] * points[i, 0], weights[i] * points[i, 1]
    for i in range(len(points) - banded.WIDTH + 1):
        banded.add_square(bands, i, _THIRD_DIFFERENCE, 1.0)
    banded.solve(bands, line)


def headings(line: Matrix) -> Vector:
    """Return the heading at each point, unwrapped."""
    x, y = np.concatenate((line[1:2] - line[:1], line[2:] - line[:-2], line[-1:] - line[-2:-1])).T
    heading = np.arctan2(y, x)
    heading[1:] -= math.tau * np.rint((heading[1:] - heading[:-1]) / math.tau).cumsum()
    return heading


def curvatures(line: Matrix, heading: Vector) -> Vector:
    """Return the mean curvature between each point's neighbours."""
    x, y = (line[1:] - line[:-1]).T
    lengths, curvature = np.sqrt(x * x + y * y), np.zeros(len(line))
    curvature[1:-1] = (heading[2:] - heading[:-2]) / np.maximum(
        lengths[1:] + lengths[:-1], _MIN_SPAN
    )
    return curvature


def braking_envelope(speeds: Vector, braking: float) -> Vector:
    """Lower speeds a metre apart, so that each later one can be met."""
    gained = 2.0 * braking * np.arange(len(speeds))
    return np.sqrt(np.minimum.accumulate((speeds**2 + gained)[::-1])[::-1] - gained + 1e-9)


def binding_lows(speeds: Vector, braking: float) -> NDArray[np.int64]:
    """Return for each point the low point ahead that has to be braked for first, or the last."""
    at, change = np.arange(len(speeds)), np.zeros(len(speeds) + 1)
    change[1:-1] = speeds[1:] - speeds[:-1]
    is_low = (change[:-1] < -_MIN_DROP) & (change[1:] >= -_MIN_DROP)
    urgency = np.where(is_low, speeds**2 + 2.0 * braking * at, np.inf)
    binds = urgency == np.minimum.accumulate(urgency[::-1])[::-1]
    return np.minimum.accumulate(np.where(binds & is_low, at, at[-1])[::-1])[::-1]
