"""A lanelet's ways as a strip of road: two bounds and a centre line, in the driving direction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from risk_planner.maps.bounds import Points, centre_between, find_reversed, length_of, mean_width
from risk_planner.maps.errors import MapError
from risk_planner.maps.lanelet2 import rules
from risk_planner.maps.lanelet2.faults import Faults
from risk_planner.maps.lanelet2.osm import Osm, Relation, Way
from risk_planner.maps.lanelet2.projection import Positions

MAX_GAP = 1.0
"""The widest gap between two ways of one bound that is closed [m]."""
NO_LENGTH = 0.02
"""A lanelet shorter than this has no direction to speak of [m]."""


@dataclass(frozen=True, eq=False)
class Line:
    """One way, or several end to end, as met in one direction."""

    nodes: tuple[int, ...]
    points: Points
    crossed_leftward: bool
    crossed_rightward: bool

    def flipped(self) -> Line:
        return Line(
            self.nodes[::-1], self.points[::-1], self.crossed_rightward, self.crossed_leftward
        )

    def followed_by(self, other: Line) -> Line:
        skip = int(self.nodes[-1] == other.nodes[0])
        return Line(
            self.nodes + other.nodes[skip:],
            np.concatenate((self.points, other.points[skip:])),
            self.crossed_leftward and other.crossed_leftward,
            self.crossed_rightward and other.crossed_rightward,
        )


@dataclass(frozen=True, eq=False)
class Strip:
    left: Line
    right: Line
    centre: Points
    width: float

    @property
    def has_length(self) -> bool:
        return length_of(self.centre) >= NO_LENGTH

    @property
    def outline(self) -> Points:
        return np.concatenate((self.right.points, self.left.points[::-1]))

    def flipped(self) -> Strip:
        return Strip(self.right.flipped(), self.left.flipped(), self.centre[::-1], self.width)


@dataclass(frozen=True)
class StripReader:
    osm: Osm
    positions: Positions
    faults: Faults

    def strip(self, lanelet: Relation) -> Strip:
        """Raise MapError if the lanelet is past mending."""
        left, right = self._member(lanelet, "left"), self._member(lanelet, "right")
        left_reversed, right_reversed = find_reversed(left.points, right.points)
        left = left.flipped() if left_reversed else left
        right = right.flipped() if right_reversed else right
        centre = centre_between(left.points, right.points)
        width = mean_width(left.points, right.points, centre)
        strip = Strip(left, right, centre, width)
        if strip.has_length and min(len(left.nodes), len(right.nodes)) < 2:
            way = lanelet.ways("left" if len(left.nodes) < 2 else "right")[0]
            raise MapError(f"way {way} has fewer than two nodes")
        if strip.has_length and lanelet.ways("centerline"):
            try:
                return Strip(left, right, self._drawn_centre(lanelet, strip), width)
            except MapError as error:
                self.faults.note(f"{error}; the middle of the bounds is used", lanelet.id)
        return strip

    def points(self, way: int) -> Points:
        """Return as much of a way as there is, which may be nothing."""
        nodes = self.osm.ways[way].nodes if way in self.osm.ways else ()
        return np.array([self.positions[n] for n in nodes if n in self.positions]).reshape(-1, 2)

    def _drawn_centre(self, lanelet: Relation, strip: Strip) -> Points:
        line, guide = self._member(lanelet, "centerline").points, strip.centre
        if math.dist(line[-1], guide[0]) < math.dist(line[0], guide[0]):
            line = line[::-1]
        reach = max(math.dist(strip.left.points[i], strip.right.points[i]) for i in (0, -1))
        strays = max(math.dist(line[i], guide[i]) for i in (0, -1)) > reach
        if strays or length_of(line) < NO_LENGTH:
            raise MapError("the centerline does not run from end to end")
        return line

    def _member(self, lanelet: Relation, role: str) -> Line:
        ways = lanelet.ways(role)
        if not ways:
            raise MapError(f"it needs one member with the role {role!r}, and has none")
        for way in ways:
            if way not in self.osm.ways:
                raise MapError(f"its {role} way {way} is missing")
        line = _joined([self._line(lanelet, self.osm.ways[way]) for way in ways])
        if line is None:
            raise MapError(f"its {role} ways {', '.join(map(str, ways))} do not join end to end")
        return line

    def _line(self, lanelet: Relation, way: Way) -> Line:
        if not way.nodes:
            raise MapError(f"way {way.id} has no nodes")
        nodes = tuple(node for node in way.nodes if node in self.positions)
        for node in (node for node in way.nodes if node not in self.positions):
            lack = "has no position" if node in self.osm.nodes else "is missing"
            fault = f"way {way.id} refers to node {node}, which {lack}"
            if node in (way.nodes[0], way.nodes[-1]):
                raise MapError(fault)
            self.faults.note(f"{fault}; the way runs straight past it", lanelet.id)
        crossed = rules.may_cross(way.tags, True), rules.may_cross(way.tags, False)
        return Line(nodes, self.points(way.id), *crossed)


def _joined(pieces: list[Line]) -> Line | None:
    """Join lines that come in any order and direction, nearest ends first."""
    line, *rest = pieces
    while rest:
        joints = [
            (head, tail, piece)
            for piece in rest
            for turned in (piece, piece.flipped())
            for head, tail in ((line, turned), (turned, line))
        ]
        head, tail, piece = min(joints, key=lambda joint: _gap(*joint[:2]))
        if _gap(head, tail) > MAX_GAP:
            return None
        line = head.followed_by(tail)
        rest.remove(piece)
    return line


def _gap(head: Line, tail: Line) -> float:
    return math.dist(head.points[-1], tail.points[0])
