"""The speeds at which the bends of a line are comfortable."""

from __future__ import annotations

import math

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector

# These are tuned on errands and in SUMO, with seeds below 10000.
BRAKING = 2.7
"""For a lower speed or a stop ahead [m/s^2]. It leaves room to correct within 3."""
CORNERING, STEADY_CORNERING = 2.6, 2.8
"""The lateral acceleration that a bend may ask for [m/s^2]: where the ego may be changing lane or
running wide, and elsewhere. Each leaves room to steer within 3."""
KEEPING, STEADY_KEEPING = 2.55, 2.7
"""The same for a lane keeper."""
_KINK = 3.6
"""The same for what a lane keeper is expected to round off [m/s^2]."""
LEAST_REACH = 3
"""A lane keeper averages the map's line over 1 s of driving each way, and at least this [m]."""


def tracked_speeds(curvature: Vector, lock: float, cornering: float | Vector) -> Vector:
    """Return the speeds of a car that drives these curvatures, as far as its lock allows."""
    return np.sqrt(cornering / np.clip(np.abs(curvature), 1e-6, lock))


def lane_keeping_speeds(
    surveyed: Matrix, curvature: Vector, limits: Vector, cornering: Vector, lock: float
) -> Vector:
    """Return the speeds of a car that steers itself along the map's line, whose points these are.

    The faster it is, the more of the line it averages. `curvature` is that of the smoothed line.
    """
    points, speeds = surveyed - surveyed[len(surveyed) // 2], limits.copy()
    _lower_for_bends(points, np.cumsum(points, axis=0) - 0.5 * points, cornering, speeds)
    speeds = np.maximum(speeds, np.sqrt(cornering / lock))
    return np.minimum(speeds, tracked_speeds(curvature, lock, _KINK))


@kernel
def _lower_for_bends(points: Matrix, sums: Matrix, cornering: Vector, speeds: Vector) -> None:
    for i in range(len(points)):
        reach, slower, gentler = LEAST_REACH, 0, 0.0
        while slower < speeds[i] and reach < min(i, len(points) - 1 - i):
            sideways = _sideways(points, sums, i, reach)
            if sideways > 0.5 * cornering[i]:
                last = _sideways(points, sums, i - 1, reach)
                following = _sideways(points, sums, i + 1, reach)
                if sideways >= max(last, following):  # A corner may peak between two points.
                    sideways += 0.5 * abs(following - last)
            if sideways > cornering[i]:
                low, high = math.sqrt(gentler), math.sqrt(sideways)
                share = (math.sqrt(cornering[i]) - low) / (high - low)
                speeds[i] = min(speeds[i], slower + share * (reach - slower))
                break
            reach, slower, gentler = reach + 1 + reach // 10, reach, sideways


@inline
def _sideways(points: Matrix, sums: Matrix, i: int, reach: int) -> float:
    """Return the lateral acceleration at a point, of a car that covers `reach` in a second."""
    ahead, behind = i + reach, i - reach
    # The first and second derivatives of the average, times the square of the reach.
    x = sums[ahead, 0] - 2.0 * sums[i, 0] + sums[behind, 0]
    y = sums[ahead, 1] - 2.0 * sums[i, 1] + sums[behind, 1]
    ax = points[ahead, 0] - 2.0 * points[i, 0] + points[behind, 0]
    ay = points[ahead, 1] - 2.0 * points[i, 1] + points[behind, 1]
    square = max(x * x + y * y, 1e-6)
    return abs(ay * x - ax * y) * reach**4 / (square * math.sqrt(square))
