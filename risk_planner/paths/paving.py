"""Whether there is road under a point: any lane, or its shoulder."""

from __future__ import annotations

import math

import numpy as np

from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector
from risk_planner.world.arcs import LENGTH, X, Y, pose_at, project
from risk_planner.world.lane_table import LaneTable

MAX_DISTANCE = 5.0
"""What is further from the road counts as this far [m]."""


def outside_road(lane_table: LaneTable, points: Matrix) -> Vector:
    """Return how far each point is outside the road; negative within it [m]."""
    found = np.full(len(points), MAX_DISTANCE)
    _measure(lane_table.shapes, lane_table.edges, np.ascontiguousarray(points), found)
    return found


@kernel
def _measure(shapes: Matrix, edges: Matrix, points: Matrix, found: Vector) -> None:
    spread = 0.0
    for i in range(len(points)):
        spread = max(spread, math.hypot(points[i, X] - points[0, X], points[i, Y] - points[0, Y]))
    for a in range(len(shapes)):
        arc, edge = shapes[a], max(edges[a, 0], edges[a, 1])
        reach = arc[LENGTH] + edge + MAX_DISTANCE
        if (arc[X] - points[0, X]) ** 2 + (arc[Y] - points[0, Y]) ** 2 > (reach + spread) ** 2:
            continue
        for i in range(len(points)):
            x, y = points[i, X], points[i, Y]
            if edge > 0 and (arc[X] - x) ** 2 + (arc[Y] - y) ** 2 < (reach + found[i]) ** 2:
                station, offset = project(arc, x, y)
                foot_x, foot_y, _ = pose_at(arc, min(max(station, 0.0), arc[LENGTH]))
                distance = math.hypot(x - foot_x, y - foot_y)
                found[i] = min(found[i], distance - edges[a, 0 if offset > 0 else 1])
