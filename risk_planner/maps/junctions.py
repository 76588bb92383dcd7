"""A road with its stop lines and right of way, from whatever kind of map states them."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from risk_planner.maps.conflicts import Conflict, find_conflicts
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.priority import JUNCTION_REACH
from risk_planner.maps.right_of_way import Precedence, RightOfWay
from risk_planner.maps.stop_lines import Crosswalk, crosswalk_lines, settled
from risk_planner.road import Road, StopKind, StopLine

MOUTH = 12.0
"""A car waits at the start of a junction's lane if it meets another within this [m]."""
SETBACK = 3.0
"""How far before the other lane it waits otherwise [m]."""


@dataclass
class Regulations:
    lines: list[StopLine] = field(default_factory=list)
    """A station may be negative, for a line that lies before its lane."""
    undrawn: list[tuple[int, StopKind]] = field(default_factory=list)
    """Lanes that must give way or stop, with no line to say where."""
    precedences: list[Precedence] = field(default_factory=list)
    crosswalks: list[Crosswalk] = field(default_factory=list)


def regulated(graph: LaneGraph, regulations: Regulations) -> Road:
    """Return the graph's road with `stop_lines`, and `yields_to` on its lanes."""
    conflicts = defaultdict(list)
    for conflict in find_conflicts(graph):
        conflicts[conflict.lane.id].append(conflict)
        conflicts[conflict.other.id].append(conflict.mirrored())
    lines = settled(graph, regulations.lines)
    right_of_way = RightOfWay(graph, regulations.precedences, lines)
    at_ends = list(_on_approaches(graph, regulations.undrawn, right_of_way, conflicts.keys()))
    right_of_way.add_lines(at_ends)
    yields = {
        lane_id: [conflict for conflict in on_lane if right_of_way.gives_way(conflict)]
        for lane_id, on_lane in conflicts.items()
    }
    lines += [*at_ends, *_inside_junctions(regulations.undrawn, right_of_way, yields)]
    lines += crosswalk_lines(graph, regulations.crosswalks)
    lanes = (
        dataclasses.replace(lane, yields_to=tuple(sorted(c.other.id for c in yields[lane.id])))
        if yields.get(lane.id)
        else lane
        for lane in graph.road.lanes
    )
    return Road(tuple(lanes), tuple(settled(graph, lines)))


def _on_approaches(
    graph: LaneGraph,
    undrawn: Sequence[tuple[int, StopKind]],
    right_of_way: RightOfWay,
    in_junction: Collection[int],
) -> Iterator[StopLine]:
    for lane_id, kind in undrawn:
        lane = graph.road.lane(lane_id)
        if lane_id not in in_junction and not right_of_way.passed(lane, lane.length):
            ahead = graph.downstream(lane_id, JUNCTION_REACH)
            if kind == StopKind.STOP or any(other in in_junction for other in ahead):
                yield StopLine(lane_id, lane.length, kind)


def _inside_junctions(
    undrawn: Sequence[tuple[int, StopKind]],
    right_of_way: RightOfWay,
    yields: dict[int, list[Conflict]],
) -> Iterator[StopLine]:
    """Lanelet2 has a car wait at the end of its lanelet, which on these is past the danger."""
    for lane_id, kind in undrawn:
        if yields.get(lane_id):
            lane, first, *_ = min(yields[lane_id], key=lambda conflict: conflict.station)
            if not right_of_way.passed(lane, first):
                yield StopLine(lane_id, 0.0 if first <= MOUTH else first - SETBACK, kind)
