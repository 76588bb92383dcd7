"""How much shoulder lies beside a lane."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from risk_planner.maps.bounds import Points
from risk_planner.maps.lanelet2.strips import Strip

TOUCHING = 0.3
"""A shoulder need not share a lane's bound, if it comes this close to it [m]."""
MIN_COVER = 0.8
"""A shoulder counts if it runs along this much of a lane, which a short bay does not [share]."""


class Shoulders:
    def __init__(self, strips: Sequence[Strip]) -> None:
        self._widths = np.array([strip.width for strip in strips])
        areas = [shapely.make_valid(shapely.Polygon(strip.outline)) for strip in strips]
        self._tree = shapely.STRtree([area.buffer(TOUCHING) for area in areas])

    def beside(self, bound: Points) -> float:
        """Return the mean width of the shoulders along a lane's bound, or 0 [m]."""
        if not len(self._widths):
            return 0.0
        line = shapely.LineString(bound)
        near = self._tree.query(line, predicate="intersects")
        shared = shapely.length(shapely.intersection(line, self._tree.geometries[near]))
        shared[shared < min(3 * TOUCHING, line.length / 2)] = 0.0  # Only a corner.
        if shared.sum() <= MIN_COVER * line.length:
            return 0.0
        return float(np.average(self._widths[near], weights=shared))
