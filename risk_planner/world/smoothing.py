"""A line that a car can drive, close to a surveyed one, and the speeds that it allows."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import maximum_filter1d

from risk_planner.core.structs import Matrix, Vector

_TOLERANCE = 0.15
"""How far the line should stray from the map's, at most [m]. It leaves a car within its lane."""
_SMOOTHING_TIME, _LEAST_SMOOTHING = 0.35, 1.6
"""Wiggles shorter than this time at the speed limit [s] are ironed out, and always those shorter
than this [m]. Tuned on errands with seeds below 10000."""
_MOST_LAG = 1.1
"""A car at full lock whose heading lags the line's by this ends a lane's width off it [rad]."""
_ROUNDS = 5
_THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)


def smooth(points: Matrix, limits: Vector) -> Matrix:
    """Return the Whittaker smoothing of points a metre apart, which keeps circles as they are.

    Where it would stray too far, the points get more weight.
    """
    count, origin = len(points), points[len(points) // 2]
    if count < 2 * len(_THIRD_DIFFERENCE):
        return points
    bands = np.zeros((len(_THIRD_DIFFERENCE), count))
    for i, j in itertools.combinations_with_replacement(range(len(bands)), 2):
        bands[j - i, i : i + count - len(bands) + 1] += _THIRD_DIFFERENCE[i] * _THIRD_DIFFERENCE[j]
    weights, most = (
        np.maximum(_SMOOTHING_TIME * limits, _LEAST_SMOOTHING) ** -6,
        _LEAST_SMOOTHING**-6,
    )
    points, diagonal = points - origin, bands[0].copy()
    for _ in range(_ROUNDS):
        bands[0] = diagonal + weights
        line = solveh_banded(bands, weights[:, None] * points, lower=True, check_finite=False)
        excess = np.abs(_across(line, points - line)) / _TOLERANCE
        if excess.max() < 1:
            break
        weights = np.minimum(weights * maximum_filter1d(np.clip(excess, 1, 3), 7) ** 4, most)
    return line + origin


def _across(line: Matrix, vectors: Matrix) -> Vector:
    heading = headings(line)
    return vectors[:, 1] * np.cos(heading) - vectors[:, 0] * np.sin(heading)


def headings(line: Matrix) -> Vector:
    steps = np.gradient(line, axis=0)
    return np.unwrap(np.arctan2(steps[:, 1], steps[:, 0]))


def curvatures(line: Matrix, span: Vector | float = 2.0) -> Vector:
    """Return the mean curvature over `span` metres round each point."""
    heading, at = headings(line), np.arange(len(line))
    stations = np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))))
    turn, length = (
        np.interp(at + 0.5 * span, at, it) - np.interp(at - 0.5 * span, at, it)
        for it in (heading, stations)
    )
    return turn / np.maximum(length, 0.1)


def first_undrivable(heading: Vector, curvature: float, start: int) -> float:
    """Return the first point from `start` of a bend that would take a car off the road, or inf."""
    possible = curvature * np.arange(len(heading) - start)
    for_sides = (side * heading[start:] - possible for side in (1, -1))
    behind = np.maximum(*(lead - np.minimum.accumulate(lead) for lead in for_sides))
    if behind.max(initial=0.0) < _MOST_LAG:
        return math.inf
    return start + float(np.flatnonzero(behind[: np.argmax(behind >= _MOST_LAG)] < 0.01)[-1])


def braking_envelope(speeds: Vector, braking: float) -> Vector:
    """Lower speeds a metre apart, so that each later one can be met."""
    gained = 2.0 * braking * np.arange(len(speeds))
    return np.sqrt(np.minimum.accumulate((speeds**2 + gained)[::-1])[::-1] - gained + 1e-9)


def binding_lows(speeds: Vector, braking: float) -> NDArray[np.int64]:
    """Return for each point the low point ahead that has to be braked for first, or the last."""
    at, change = np.arange(len(speeds)), np.diff(speeds, prepend=speeds[0], append=speeds[-1])
    is_low = (change[:-1] < -1e-3) & (change[1:] >= -1e-3)
    urgency = np.where(is_low, speeds**2 + 2.0 * braking * at, np.inf)
    binds = urgency == np.minimum.accumulate(urgency[::-1])[::-1]
    return np.minimum.accumulate(np.where(binds & is_low, at, at[-1])[::-1])[::-1]
