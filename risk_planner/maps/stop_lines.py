"""Lines and crosswalks that are drawn on a map, as stations on its lanes."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from risk_planner.maps.bounds import Points
from risk_planner.maps.conflicts import HALF_CAR
from risk_planner.maps.graph import LaneGraph
from risk_planner.road import Lane, StopKind, StopLine

CROSSWALK_SETBACK = 1.0
"""How far before a crosswalk a car waits, where no line is drawn [m]."""
SAME_LINE = 3.0
"""Lines on a lane that are this close together are one place to wait [m]."""
CROSSWALK_REACH = 20.0
"""How far before a crosswalk its own line may be drawn [m]."""
_AT_START = 0.3
"""A line this little before a lane is at its start [m]."""


class Crosswalk(NamedTuple):
    outline: Points
    lines: Sequence[Points] = ()
    """The stop lines that are drawn for it."""


def crossings(
    graph: LaneGraph, lane: Lane, drawn: Sequence[Points], reach: float
) -> list[tuple[int, float]]:
    """Return each lane and station at which a line crosses the way through `lane`.

    A line that lies before `lane` gets a negative station on it, for `settled` to move.
    """
    lines = shapely.MultiLineString([line for line in drawn if len(line) > 1])
    if lines.is_empty:
        return []
    if (station := _crossing(lane, lines)) is not None:
        return [(lane.id, station)]
    behind, ahead = [], []
    for other, distance in graph.upstream(lane.id, reach).items():
        before = graph.road.lane(other)
        if (station := _crossing(before, lines)) is not None:
            behind.append(distance + before.length - station)
    for other, distance in graph.downstream(lane.id, reach).items():
        if (station := _crossing(graph.road.lane(other), lines)) is not None:
            ahead.append((distance + station, other, station))
    nearest = min([reach, *behind, *(distance for distance, *_ in ahead)])
    if nearest in behind:
        return [(lane.id, -nearest)]
    return [
        (other, station) for distance, other, station in ahead if distance <= nearest + SAME_LINE
    ]


def _crossing(lane: Lane, lines: shapely.MultiLineString) -> float | None:
    """A line that stops short of the centre line counts, if a car would drive over it."""
    centre = shapely.LineString(lane.centre)
    on_centre, on_line = shapely.get_coordinates(shapely.shortest_line(centre, lines))
    station, offset = lane.project(*on_line)
    if abs(offset) > HALF_CAR or not -_AT_START <= station <= lane.length + _AT_START:
        return None
    return float(centre.project(shapely.Point(on_centre)))


def entries_into(
    graph: LaneGraph, outlines: Sequence[Points], least: float = 0.0
) -> Iterator[dict[int, float]]:
    """Yield for each outline the station at which each lane enters, to run `least` in it [m]."""
    if not outlines:
        return
    lanes = graph.road.lanes
    centres = [shapely.LineString(lane.centre) for lane in lanes]
    tree = shapely.STRtree(centres)
    for outline in outlines:
        area = shapely.make_valid(shapely.Polygon(outline if len(outline) > 2 else None))
        entries = {}
        for i in sorted(tree.query(area, predicate="intersects")):
            inside = centres[i].intersection(area)
            if inside.length > least:
                points = shapely.points(shapely.get_coordinates(inside))
                entries[lanes[i].id] = float(np.min(shapely.line_locate_point(centres[i], points)))
        yield entries


def crosswalk_lines(graph: LaneGraph, crosswalks: Sequence[Crosswalk]) -> Iterator[StopLine]:
    """Yield a line before each crosswalk, on each lane that enters it."""
    entered = entries_into(graph, [crosswalk.outline for crosswalk in crosswalks], _AT_START)
    for crosswalk, entries in zip(crosswalks, entered, strict=True):
        for lane_id, entry in entries.items():
            behind = graph.predecessors[lane_id]
            if entry <= _AT_START and behind and all(i in entries for i in behind):
                continue
            drawn = (
                station
                for line in crosswalk.lines
                for on, station in crossings(
                    graph, graph.road.lane(lane_id), [line], CROSSWALK_REACH
                )
                if on == lane_id and station <= entry + _AT_START
            )
            station = max(drawn, default=max(entry - CROSSWALK_SETBACK, 0.0))
            yield StopLine(lane_id, station, StopKind.CROSSWALK)


def settled(graph: LaneGraph, lines: Iterable[StopLine]) -> list[StopLine]:
    """Put each line within its lane, and drop those that another makes needless."""
    moves = {line: list(_moved_back(graph, line)) for line in lines}
    signals = defaultdict(set)
    for line, moved in moves.items():
        for each in moved:
            if line.kind == StopKind.SIGNAL and each.lane != line.lane:
                signals[each.lane].add(line.signal)
    by_lane = defaultdict(list)
    for line, moved in moves.items():
        # Where the branches of a lane have lights of their own, each must keep its line.
        if line.kind == StopKind.SIGNAL and any(len(signals[each.lane]) > 1 for each in moved):
            moved = [dataclasses.replace(line, station=max(line.station, 0.0))]
        for each in moved:
            by_lane[each.lane].append(each)
    kept: list[StopLine] = []
    for _, on_lane in sorted(by_lane.items()):
        distinct: list[StopLine] = []
        for line in sorted(on_lane, key=lambda line: (line.kind, line.station)):
            if not any(_replaces(other, line) for other in distinct):
                distinct.append(line)
        kept += sorted(distinct, key=lambda line: line.station)
    return kept


def _moved_back(graph: LaneGraph, line: StopLine) -> Iterator[StopLine]:
    behind = graph.predecessors[line.lane]
    if line.station >= -_AT_START or not behind:
        length = graph.road.lane(line.lane).length
        yield dataclasses.replace(line, station=min(max(line.station, 0.0), length))
        return
    for lane in map(graph.road.lane, behind):
        earlier = dataclasses.replace(line, lane=lane.id, station=line.station + lane.length)
        yield from _moved_back(graph, earlier)


def _replaces(one: StopLine, other: StopLine) -> bool:
    """A light outranks a stop sign, and that a give-way sign."""
    if abs(one.station - other.station) > SAME_LINE:
        return False
    if one.kind == other.kind:
        return one.signal == other.signal
    return one.kind < other.kind < StopKind.CROSSWALK
