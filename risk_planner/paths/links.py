"""Which point of one reference path is abreast of each point of another."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np

from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix
from risk_planner.world.records import PATH_POINT

_END_SLACK = 1
"""A point still counts as abreast of a lane this far beyond either of its ends [m]."""
_MAX_MISS = 2
"""A point is abreast only if its foot on the other path is this near a point of that path [m]."""


class Stretch(NamedTuple):
    """Some points of a path, and a lane on it."""

    first: int
    stop: int
    start: float
    """The point at which the lane starts."""
    length: float


def points_abreast(
    points: Matrix, table: Array, own: Stretch, other: Stretch, side: int, open_end: bool
) -> Matrix:
    """Return two rows: the point beside each own one on the other lane or -1, and its offset."""
    found = np.empty((2, own.stop - own.first))
    _find(points, table, own.first, own.start, own.length, *other, side, bool(open_end), found)
    return found


@kernel
def _find(
    points: Matrix,
    table: Annotated[Array, PATH_POINT],
    first: int,
    start: float,
    length: float,
    other_first: int,
    other_stop: int,
    other_start: float,
    other_length: float,
    side: int,
    open_end: bool,
    found: Matrix,
) -> None:
    for i in range(found.shape[1]):
        at, nearest, offset = first + i, 0, 0.0
        foot = other_start + (at - start) * other_length / length
        for _ in range(2):
            nearest = min(max(int(foot + 0.5), other_first), other_stop - 1)
            dx, dy = points[at, 0] - points[nearest, 0], points[at, 1] - points[nearest, 1]
            cos, sin = table[nearest].cos, table[nearest].sin
            foot, offset = nearest + dx * cos + dy * sin, dx * sin - dy * cos
        abreast = other_start - _END_SLACK < foot < other_start + other_length + _END_SLACK
        abreast = abreast and side * offset > 0 and abs(foot - nearest) < _MAX_MISS
        abreast = abreast and (open_end or at - start < length + _END_SLACK)
        found[0, i], found[1, i] = nearest if abreast else -1, offset
