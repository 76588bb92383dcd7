"""The speeds at which the bends of a line are comfortable."""

from __future__ import annotations

import math

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector

# These are tuned on errands and in SUMO, with seeds below 10000.
BRAKING = 2.7
"""The ego brakes this hard for a lower speed or a stop, with room to correct within 3 [m/s^2]."""
CORNERING = 2.6
"""A bend may ask for this lateral acceleration where the ego may be changing lane or running wide.
It leaves room to steer within 3 [m/s^2]."""
STEADY_CORNERING = 2.8
"""A bend may ask for this lateral acceleration anywhere else [m/s^2]."""
LANE_KEEPER_CORNERING = 2.55
"""This takes the place of CORNERING for a car that steers itself along its lane [m/s^2]."""
LANE_KEEPER_STEADY_CORNERING = 2.7
"""This takes the place of STEADY_CORNERING for such a car [m/s^2]."""
_KINK_CORNERING = 3.6
"""A kink that a lane keeper will round off may ask for this lateral acceleration [m/s^2]."""
MIN_REACH = 3
"""A lane keeper averages the map's line over 1 s of driving each way, and at least this [m]."""
_REACH_DIVISOR = 10
"""Each reach that is tried is longer than the last by a metre, and by the last over this."""
_PEAK_SHARE = 0.5
"""A peak between two points is looked for above this share of the allowed acceleration."""
_STEERING_SHARE = 0.9
"""The share of the steering's rate that a bend may ask for. The rest is for corrections."""
_MIN_STEERING_SPEED = 1.5
"""The ego does not go slower than this to give its steering time [m/s]."""


def tracked_speeds(curvature: Vector, max_curvature: float, cornering: float | Vector) -> Vector:
    """Return the speeds of a car that drives these curvatures, as far as it can steer."""
    return np.sqrt(cornering / np.clip(np.abs(curvature), 1e-6, max_curvature))


def steering_speeds(curvature: Vector, rear_axle: float, max_curvature_rate: float) -> Vector:
    """Return the speeds at which the steering keeps up with these curvatures, a metre apart."""
    kept = math.exp(-1.0 / rear_axle) if rear_axle else 0.0
    trailing = (1 - kept) * kept ** np.arange(math.ceil(5 * rear_axle) + 1)  # As the body does.
    steps = np.diff(curvature, prepend=curvature[0])
    change = np.abs(np.convolve(steps, trailing)[: len(steps)])
    speeds = _STEERING_SHARE * max_curvature_rate / np.maximum(change, 1e-9)
    return np.maximum(speeds, _MIN_STEERING_SPEED)


def lane_keeping_speeds(
    surveyed: Matrix,
    curvature: Vector,
    limits: Vector,
    cornering: Vector,
    share: float,
    max_curvature: float,
) -> Vector:
    """Return the speeds of a car that steers itself along the map's line, whose points these are.

    The faster it is, the more of the line it averages. `curvature` is that of the smoothed line,
    and `share` is the driving style's share of the usual cornering.
    """
    points, speeds = surveyed - surveyed[len(surveyed) // 2], limits.copy()
    _lower_for_bends(points, np.cumsum(points, axis=0) - 0.5 * points, cornering, speeds)
    speeds = np.maximum(speeds, np.sqrt(cornering / max_curvature))
    return np.minimum(speeds, tracked_speeds(curvature, max_curvature, share * _KINK_CORNERING))


@kernel
def _lower_for_bends(points: Matrix, sums: Matrix, cornering: Vector, speeds: Vector) -> None:
    for i in range(len(points)):
        reach, slower, gentler = MIN_REACH, 0, 0.0
        while slower < speeds[i] and reach < min(i, len(points) - 1 - i):
            lateral = _lateral_acceleration(points, sums, i, reach)
            if lateral > _PEAK_SHARE * cornering[i]:
                last = _lateral_acceleration(points, sums, i - 1, reach)
                following = _lateral_acceleration(points, sums, i + 1, reach)
                if lateral >= max(last, following):  # A corner may peak between two points.
                    lateral += 0.5 * abs(following - last)
            if lateral > cornering[i]:
                low, high = math.sqrt(gentler), math.sqrt(lateral)
                share = (math.sqrt(cornering[i]) - low) / (high - low)
                speeds[i] = min(speeds[i], slower + share * (reach - slower))
                break
            reach, slower, gentler = reach + 1 + reach // _REACH_DIVISOR, reach, lateral


@inline
def _lateral_acceleration(points: Matrix, sums: Matrix, i: int, reach: int) -> float:
    """Return the lateral acceleration at a point, of a car that covers `reach` in a second."""
    ahead, behind = i + reach, i - reach
    # The first and second derivatives of the average, times the square of the reach.
    x = sums[ahead, 0] - 2.0 * sums[i, 0] + sums[behind, 0]
    y = sums[ahead, 1] - 2.0 * sums[i, 1] + sums[behind, 1]
    ax = points[ahead, 0] - 2.0 * points[i, 0] + points[behind, 0]
    ay = points[ahead, 1] - 2.0 * points[i, 1] + points[behind, 1]
    square = max(x * x + y * y, 1e-6)
    return abs(ay * x - ax * y) * reach**4 / (square * math.sqrt(square))
