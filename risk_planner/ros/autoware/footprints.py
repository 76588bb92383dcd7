"""A polygon as the few boxes that cover it closely, since the planner knows only boxes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

_SLACK = 0.25
"""How much wider than its part of the polygon a box may be, on average [m]."""
_SHORTEST = 3.0
"""A shorter box is not split [m]."""
_MAX_SPLITS = 3
"""So a polygon gives at most eight boxes."""
_HAIR = 1e-3
"""Gives a point or a line an area [m]."""


class Box(NamedTuple):
    x: float
    y: float
    heading: float
    length: float
    width: float


def cover(corners: Sequence[tuple[float, float]]) -> list[Box]:
    """Return boxes that together hold the whole polygon."""
    outline = shapely.Polygon(corners) if len(corners) > 2 else None
    if outline is None or not outline.is_valid:
        outline = shapely.MultiPoint(corners).convex_hull
    return _cover(outline if outline.area else outline.buffer(_HAIR, quad_segs=1), _MAX_SPLITS)


def _cover(shape: shapely.Geometry, splits: int) -> list[Box]:
    corners = shapely.get_coordinates(shape.minimum_rotated_rectangle)[:4]
    if math.dist(corners[0], corners[1]) < math.dist(corners[1], corners[2]):
        corners = np.roll(corners, 1, axis=0)
    a, b, c, d = corners
    heading = math.remainder(math.atan2(b[1] - a[1], b[0] - a[0]), math.pi)
    x, y = ((a + c) / 2).tolist()
    box = Box(x, y, heading, math.dist(a, b), math.dist(b, c))
    if not splits or box.length < _SHORTEST or box.width - shape.area / box.length < _SLACK:
        return [box]
    near, far = (a + b) / 2, (c + d) / 2
    halves = (shape & shapely.Polygon(half) for half in ((a, near, far, d), (near, b, c, far)))
    return [part for half in halves if half.area for part in _cover(half, splits - 1)]
