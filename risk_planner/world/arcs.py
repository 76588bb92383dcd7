"""Centre lines as circular arcs, on which position and offset have closed forms."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix

TOLERANCE = 0.1
"""How far an arc may stray from its polyline [m]."""
_MAX_TURN = 1.65
"""An arc turns by at most this, which is a little over a right angle [rad]."""
X, Y, HEADING, CURVATURE, LENGTH = range(5)
"""The columns of a table of arcs."""


@inline
def project(arc: NDArray[np.float64], x: float, y: float) -> tuple[float, float]:
    """Return a point's station on the arc's circle and its offset to the left."""
    cos, sin, curvature = math.cos(arc[HEADING]), math.sin(arc[HEADING]), arc[CURVATURE]
    along = (x - arc[X]) * cos + (y - arc[Y]) * sin
    across = (y - arc[Y]) * cos - (x - arc[X]) * sin
    if curvature == 0:
        return along, across
    u, w = curvature * along, 1 - curvature * across
    return math.atan2(u, w) / curvature, (1 - math.hypot(u, w)) / curvature


@inline
def pose_at(arc: NDArray[np.float64], station: float) -> tuple[float, float, float]:
    """Return x, y and heading on the arc's circle."""
    half_turn = 0.5 * arc[CURVATURE] * station
    chord = station if half_turn == 0 else station * math.sin(half_turn) / half_turn
    direction = arc[HEADING] + half_turn
    x, y = arc[X] + chord * math.cos(direction), arc[Y] + chord * math.sin(direction)
    return x, y, direction + half_turn


@kernel
def fit(points: Matrix, arcs: Matrix) -> int:
    """Write few arcs that follow a polyline, and the pose at their end. Return how many."""
    count, first = 0, 0
    while first < len(points) - 1:
        last, stride, growing = first + 1, 1, True
        while stride:  # Gallop while the arc fits, then bisect.
            end = min(last + stride, len(points) - 1)
            if end > last and _try_arc(points[first : end + 1], arcs[count]):
                last = end
            else:
                growing = False
            stride = 2 * stride if growing else stride // 2
        _try_arc(points[first : last + 1], arcs[count])
        count, first = count + 1, last
    arcs[count, X], arcs[count, Y], arcs[count, HEADING] = pose_at(
        arcs[count - 1], arcs[count - 1, LENGTH]
    )
    return count


@inner
def _try_arc(points: NDArray[np.float64], arc: NDArray[np.float64]) -> bool:
    """Write the line between the ends or, failing that, the arc through the middle too."""
    dx, dy = points[-1, 0] - points[0, 0], points[-1, 1] - points[0, 1]
    chord, direction = math.hypot(dx, dy), math.atan2(dy, dx)
    arc[X], arc[Y], arc[HEADING] = points[0, 0], points[0, 1], direction
    arc[CURVATURE], arc[LENGTH] = 0.0, chord
    if _follows(points, arc):
        return True
    middle = points[len(points) // 2]
    before = math.atan2(middle[1] - points[0, 1], middle[0] - points[0, 0])
    after = math.atan2(points[-1, 1] - middle[1], points[-1, 0] - middle[0])
    half_turn = (after - before + math.pi) % math.tau - math.pi
    if chord == 0 or not 1e-6 < 2 * abs(half_turn) <= _MAX_TURN:
        return False
    arc[HEADING], arc[CURVATURE] = direction - half_turn, 2 * math.sin(half_turn) / chord
    arc[LENGTH] = 2 * half_turn / arc[CURVATURE]
    return _follows(points, arc)


@inner
def _follows(points: NDArray[np.float64], arc: NDArray[np.float64]) -> bool:
    for i in range(1, len(points)):
        for share in (0.0, 0.5):
            x = points[i, 0] + share * (points[i - 1, 0] - points[i, 0])
            y = points[i, 1] + share * (points[i - 1, 1] - points[i, 1])
            station, offset = project(arc, x, y)
            if abs(offset) > TOLERANCE or not -TOLERANCE < station < arc[LENGTH] + TOLERANCE:
                return False
    return True


@inline
def wrapped(angle: float) -> float:
    """Return the same direction as an angle between -pi and pi."""
    return (angle + math.pi) % math.tau - math.pi
