"""The road under the ego: whether there is any, and its speed limit."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from risk_planner import Ego, Lane, Road
from sim_bridge.geometry import strip

OFF_ROAD = 0.5
"""A side of the ego that is this far outside every lane and shoulder has left the road [m]."""
_SAME_WAY = math.radians(60)
"""A lane's limit does not hold for an ego that points further than this from it [rad]."""
_SEAM = 0.3
"""A lane's limit still holds this far past its ends, which closes the gaps between lanes [m]."""
_NEAR = 10.0
"""An overhang is measured up to this [m]."""


class Surface:
    """The lanes and shoulders of a road, and any other `paved` polygons, such as junctions."""

    def __init__(self, road: Road, paved: Sequence[shapely.Polygon] = ()) -> None:
        self._lanes = road.lanes
        self._centres = np.array([shapely.linestrings(lane.centre) for lane in road.lanes])
        reach = np.array([max(_edges(lane)) for lane in road.lanes])[:, None] * (-1, -1, 1, 1)
        boxes = shapely.box(*(shapely.bounds(self._centres) + reach).T)
        self._tree = shapely.STRtree([*boxes, *paved])
        self._areas = dict(enumerate(paved, len(boxes)))
        """By place in the tree. A lane's is made when it is first needed, as a map may be large."""
        self._last: shapely.Geometry = shapely.Polygon()
        """The area that held the ego last, and that is likely to hold it again."""

    def overhang(self, ego: Ego) -> float:
        """Return how far outside the surface the middle of either side of the ego is [m]."""
        dx, dy = -math.sin(ego.heading) * ego.width / 2, math.cos(ego.heading) * ego.width / 2
        return max(self._distance(ego.x + dx, ego.y + dy), self._distance(ego.x - dx, ego.y - dy))

    def speed_limits(self, egos: Sequence[Ego]) -> NDArray[np.float64]:
        """Return the highest limit of the lanes that hold each pose, or infinity if none does."""
        places = np.array([(ego.x, ego.y) for ego in egos])
        headings = np.array([ego.heading for ego in egos])
        points, limits = shapely.points(places), np.zeros(len(egos))
        poses, near = self._tree.query(points)
        for index in np.unique(near[near < len(self._lanes)]):
            lane, held = self._lanes[index], poses[near == index]
            stations = shapely.line_locate_point(self._centres[index], points[held])
            piece = np.searchsorted(lane.stations[1:-1], stations)
            steps = np.diff(lane.centre, axis=0)[piece] @ np.array([1, 1j])
            local = (places[held] - lane.centre[piece]) @ np.array([1, 1j]) * np.abs(steps) / steps
            along = lane.stations[piece] + local.real
            holds = shapely.intersects(self._area(index), points[held])
            holds &= (along > -_SEAM) & (along < lane.length + _SEAM)
            holds &= np.cos(headings[held] - np.angle(steps)) > math.cos(_SAME_WAY)
            limits[held] = np.maximum(limits[held], holds * lane.speed_limit)
        return np.where(limits > 0, limits, np.inf)

    def lanes_near(self, x: float, y: float, reach: float) -> list[Lane]:
        return [self._lanes[i] for i in sorted(self._near(x, y, reach)) if i < len(self._lanes)]

    def _distance(self, x: float, y: float) -> float:
        if shapely.intersects_xy(self._last, x, y):
            return 0.0
        areas = [self._area(index) for index in self._near(x, y, _NEAR)]
        if not areas:
            return _NEAR
        distances = shapely.distance(areas, shapely.points(x, y))
        self._last = areas[distances.argmin()]
        return min(float(distances.min()), _NEAR)

    def _near(self, x: float, y: float, reach: float) -> list[int]:
        return list(self._tree.query(shapely.box(x - reach, y - reach, x + reach, y + reach)))

    def _area(self, index: int) -> shapely.Geometry:
        if index not in self._areas:
            lane = self._lanes[index]
            area = self._centres[index].buffer(lane.width / 2)
            if lane.left_shoulder or lane.right_shoulder:
                outline = strip(lane.centre, *_edges(lane))
                whole = shapely.polygons(np.c_[outline.real, outline.imag])
                area = area.union(shapely.make_valid(whole).buffer(0))
            shapely.prepare(area)
            self._areas[index] = area
        return self._areas[index]


def _edges(lane: Lane) -> tuple[float, float]:
    """Return how far the road reaches to the left of a lane's centre, and to its right [m]."""
    return lane.width / 2 + lane.left_shoulder, lane.width / 2 + lane.right_shoulder


surface_of = functools.lru_cache(maxsize=4)(Surface)
