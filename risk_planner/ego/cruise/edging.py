"""How far a stuck ego may leave its lane, to edge past what stands in its way.

Squeezing by more closely would end more such waits, but gets the ego struck.
"""

from __future__ import annotations

import numpy as np

from risk_planner.ego.cruise.passing import LEAN
from risk_planner.paths.paving import outside_road
from risk_planner.paths.reference_path import ReferencePaths
from risk_planner.world.lane_table import LaneTable

EDGING = 12
"""It may do so for this far [m]."""
_MOVING_OVER = 6
"""It has hardly left its lane in this distance [m]."""


def paved_leans(lane_table: LaneTable, paths: ReferencePaths, point: float) -> list[float]:
    """Return how far the ego may lean out of its lane just ahead, to the left and to the right."""
    at = paths.nearest(point)
    last = min(at + EDGING, int(paths.table["last"][at]))
    ahead = slice(min(at + _MOVING_OVER, last), last + 1, 2)
    rows, points = paths.table[ahead], paths.points[ahead]
    left = np.column_stack((-rows["sin"], rows["cos"]))
    reaches = (rows["centre"] + side * (rows["half_width"] + LEAN) for side in (1, -1))
    outside = (outside_road(lane_table, points + it[:, None] * left).max() for it in reaches)
    return [min(max(LEAN - it, 0.0), LEAN) for it in outside]
