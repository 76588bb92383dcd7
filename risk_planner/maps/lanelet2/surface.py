"""The height of the road, which the planner's flat `Road` leaves out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from risk_planner.maps.bounds import length_of, stations_of
from risk_planner.maps.lanelet2.osm import Osm, number
from risk_planner.maps.lanelet2.strips import Line, Strip
from risk_planner.road import Road

Array = NDArray[np.float64]
Heights = Mapping[int, Array]
"""By lane id: its heights at even steps from its start to its end [m]."""

REACH = 200.0
"""How far along the lanes the ground round a vehicle goes [m]."""
_SPACING = 3.0
"""The distance between the heights of a lane [m]."""
_MAX_STEPS = 2_000
"""A lane that would have more heights than this has them further apart."""
_RELIEF = 0.1
"""Ground whose heights differ by less may just not have been surveyed [m]."""
_DETOUR_WEIGHT = 0.05
"""The weight of distance along the road, which tells the turns of a spiral ramp apart [m/m]."""


def heights_of(strip: Strip, osm: Osm) -> Array | None:
    """Return the mean of the bounds' `ele`, or None if they have none."""
    shares = np.linspace(
        0.0, 1.0, min(math.ceil(length_of(strip.centre) / _SPACING), _MAX_STEPS) + 1
    )
    sides = [_along(line, osm, shares) for line in (strip.left, strip.right)]
    known = [side for side in sides if side is not None]
    return np.mean(known, axis=0) if known else None


def _along(line: Line, osm: Osm, shares: Array) -> Array | None:
    heights = np.array([number(osm.nodes[node].ele) for node in line.nodes])
    stations = stations_of(line.points)
    known = np.isfinite(heights)
    if not known.any():
        return None
    return np.interp(shares * stations[-1], stations[known], heights[known])


@dataclass(frozen=True)
class Ground:
    """The lanes that are joined to a vehicle's within `REACH`. A bridge over them is not."""

    points: Array
    """x, y and z on their centre lines."""
    gradients: Array
    distances: Array
    """Of each point from the vehicle, along the lanes [m]."""

    @property
    def height(self) -> float:
        """Under the vehicle [m]."""
        return float(self.points[self.distances.argmin(), 2])

    @property
    def has_relief(self) -> bool:
        return bool(np.ptp(self.points[:, 2]) > _RELIEF)

    def under(self, path: Array, driven: Array) -> Array:
        """Return the height at each x and y of a path, which lie `driven` from the vehicle."""
        detours = np.abs(np.abs(driven)[:, None] - self.distances)
        nearest = (cdist(path, self.points[:, :2]) + _DETOUR_WEIGHT * detours).argmin(axis=1)
        away = np.clip(path - self.points[nearest, :2], -_SPACING, _SPACING)
        return self.points[nearest, 2] + (away * self.gradients[nearest]).sum(axis=1)


class Surface:
    """The lanes that have heights, of which there must be one, as points in space."""

    def __init__(self, road: Road, heights: Heights) -> None:
        spans: dict[int, range] = {}
        points, gradients, count = [], [], 0
        for lane in (lane for lane in road.lanes if lane.id in heights):
            z = np.resize(heights[lane.id], max(len(heights[lane.id]), 2))
            at = np.linspace(0.0, lane.length, len(z))
            x, y = (np.interp(at, lane.stations, column) for column in lane.centre.T)
            points.append(np.column_stack((x, y, z)))
            tangents = np.gradient(points[-1], at[1], axis=0)
            gradients.append(tangents[:, :2] * tangents[:, 2:])
            spans[lane.id], count = range(count, count + len(z)), count + len(z)
        self._points, self._gradients = np.concatenate(points), np.concatenate(gradients)
        self._tree = KDTree(self._points)
        first, second = np.array(sorted(_joints(road, spans))).T
        lengths = np.linalg.norm(self._points[first] - self._points[second], axis=1) + 1e-6
        ends = np.concatenate((first, second)), np.concatenate((second, first))
        self._graph = csr_matrix((np.tile(lengths, 2), ends), shape=(count, count))

    def around(self, x: float, y: float, z: float) -> Ground:
        start = min(int(self._tree.query((x, y, z))[1]), len(self._points) - 1)
        distances = dijkstra(self._graph, indices=start, limit=REACH)
        near = np.isfinite(distances)
        return Ground(self._points[near], self._gradients[near], distances[near])


def _joints(road: Road, spans: dict[int, range]) -> set[tuple[int, int]]:
    """Return the pairs of points that follow or adjoin one another."""
    joints = []
    for lane_id, span in spans.items():
        lane = road.lane(lane_id)
        joints += [(point, point + 1) for point in span[:-1]]
        joints += [(span[-1], spans[other][0]) for other in lane.successors if other in spans]
        for side in (
            spans[other]
            for other in (lane.left, lane.right)
            if other is not None and other in spans
        ):
            joints += [(point, side[n * len(side) // len(span)]) for n, point in enumerate(span)]
    return {(min(joint), max(joint)) for joint in joints}
