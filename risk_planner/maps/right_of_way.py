"""Which of two lanes that cross or merge gives way to the other."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from risk_planner.maps.conflicts import Conflict
from risk_planner.maps.graph import LaneGraph
from risk_planner.maps.implied_priority import ImpliedPriority
from risk_planner.maps.priority import JUNCTION_REACH
from risk_planner.road import Lane, StopKind, StopLine

_CLEARLY_NEARER = 15.0
"""A lane that both sides of a rule lead to is of neither, unless one is this much nearer [m]."""
_PATH = 40.0
"""The longest way through a junction from its stop line [m]."""
_SIGNS = {StopKind.STOP, StopKind.GIVE_WAY}


class Precedence(NamedTuple):
    """What a map states. It may name the lanes in a junction, or those that lead up to it."""

    minor: Collection[int]
    major: Collection[int]


class RightOfWay:
    """A stated rule outranks a sign that only one of the two has passed, and that a custom."""

    def __init__(
        self, graph: LaneGraph, rules: Iterable[Precedence], lines: Iterable[StopLine]
    ) -> None:
        self._graph, self._implied = graph, ImpliedPriority(graph)
        self._as_minor: dict[int, dict[int, float]] = defaultdict(dict)
        """For each lane, the rules that reach it, and from how far."""
        self._as_major: dict[int, dict[int, float]] = defaultdict(dict)
        for number, rule in enumerate(rules):
            minor, major = self._reached(rule.minor), self._reached(rule.major)
            for ours, theirs, index in (
                (minor, major, self._as_minor),
                (major, minor, self._as_major),
            ):
                for lane, distance in ours.items():
                    if not distance or distance + _CLEARLY_NEARER < theirs.get(lane, math.inf):
                        index[lane][number] = distance
        self._lines: dict[int, list[StopLine]] = defaultdict(list)
        self.add_lines(lines)

    def add_lines(self, lines: Iterable[StopLine]) -> None:
        for line in lines:
            self._lines[line.lane].append(line)

    def gives_way(self, conflict: Conflict) -> bool:
        lane, station, other, other_station = conflict
        stated, opposite = self._stated(lane, other), self._stated(other, lane)
        if stated != opposite:
            return stated < opposite
        ours, theirs = self.passed(lane, station), self.passed(other, other_station)
        we_wait, they_wait = (bool(kinds and kinds <= _SIGNS) for kinds in (ours, theirs))
        if we_wait != they_wait:
            return we_wait
        return self._implied.gives_way(conflict)

    def passed(self, lane: Lane, station: float, reach: float = _PATH) -> set[StopKind]:
        """Return the lights and signs that every car has just passed when it gets to a station."""
        kinds: set[StopKind] = {
            line.kind
            for line in self._lines.get(lane.id, ())
            if line.kind != StopKind.CROSSWALK and 0 <= station - line.station <= reach
        }
        behind = [self._graph.road.lane(i) for i in self._graph.predecessors[lane.id]]
        if station >= reach or not behind or StopKind.SIGNAL in kinds:
            return kinds
        earlier = (self.passed(each, each.length, reach - station) for each in behind)
        return kinds | set.intersection(*earlier)

    def _stated(self, minor: Lane, major: Lane) -> float:
        """Return how far from the two is the nearest rule that ranks them so."""
        as_minor, as_major = self._as_minor.get(minor.id, {}), self._as_major.get(major.id, {})
        rules = as_minor.keys() & as_major.keys()
        return min((as_minor[rule] + as_major[rule] for rule in rules), default=math.inf)

    def _reached(self, named: Collection[int]) -> dict[int, float]:
        reached = dict.fromkeys(named, 0.0)
        for lane in named:
            for other, distance in self._graph.downstream(lane, JUNCTION_REACH).items():
                reached[other] = min(reached.get(other, math.inf), distance + 1)
        return reached
