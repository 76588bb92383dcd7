"""The pairs of lanes on which two cars would meet, because they cross or merge."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import shapely

from risk_planner.maps.graph import LaneGraph
from risk_planner.road import Lane

HALF_CAR = 0.9
"""Half a car's width, which it sweeps to each side of a centre line [m]."""
_MIN_OVERLAP = 0.2
"""Lanes whose swept areas share less do not conflict [m^2]."""
_ONE_STREAM = 15.0
"""Lanes that follow each other, or part from one lane, within this are no conflict [m]."""
_HEAD_ON = math.radians(150)
"""Lanes that meet at a greater angle without crossing are the two sides of a narrow road [rad]."""
_TOLERANCE = 0.02
"""By how much a centre line is simplified before it is swept [m]."""


class Conflict(NamedTuple):
    """As seen from `lane`. Each station is where a car on that lane first touches the other."""

    lane: Lane
    station: float
    other: Lane
    other_station: float

    def mirrored(self) -> Conflict:
        return Conflict(self.other, self.other_station, self.lane, self.station)


def find_conflicts(graph: LaneGraph) -> Iterator[Conflict]:
    """Yield each pair once."""
    lanes = graph.road.lanes
    lines = [shapely.LineString(lane.centre) for lane in lanes]
    swept = shapely.buffer(
        shapely.simplify(lines, _TOLERANCE), HALF_CAR, quad_segs=2, cap_style="flat"
    )
    pairs = shapely.STRtree(swept).query(swept, predicate="intersects")
    for i, j in sorted(pairs.T[pairs[0] < pairs[1]].tolist()):
        one, other = lanes[i], lanes[j]
        if _is_one_stream(graph, one, other):
            continue
        overlap = swept[i].intersection(swept[j])
        if overlap.area < _MIN_OVERLAP:
            continue
        middle = overlap.representative_point()
        first, second = (
            lane.pose_at(lines[k].project(middle)) for lane, k in ((one, i), (other, j))
        )
        is_head_on = abs(math.remainder(first[2] - second[2], math.tau)) > _HEAD_ON
        if is_head_on and not lines[i].crosses(lines[j]):  # A narrow road, and no junction.
            continue
        corners = shapely.points(shapely.get_coordinates(overlap))
        stations = [float(shapely.line_locate_point(lines[k], corners).min()) for k in (i, j)]
        yield Conflict(one, stations[0], other, stations[1])


def _is_one_stream(graph: LaneGraph, one: Lane, other: Lane) -> bool:
    if one.id in other.successors or other.id in one.successors:
        return True
    behind_one, behind_other = (
        {lane.id, *graph.upstream(lane.id, _ONE_STREAM)} for lane in (one, other)
    )
    return not behind_one.isdisjoint(behind_other)
