"""The lanes that a reference path is made of, and their centre line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from risk_planner.core.structs import Matrix
from risk_planner.paths.route import Node, RouteGraph
from risk_planner.road import Lane
from risk_planner.world.lane_table import LaneTable, straightest, ways_on
from risk_planner.world.records import FAR

_MIN_TURN = 0.6
"""The ego indicates for a lane that turns by more than this [rad]."""
_MIN_STRIDE = 0.01
"""Each lane starts at least this far after the one before it [m]."""


class Piece(NamedTuple):
    """A lane of a path."""

    lane: Lane
    node: Node | None
    """None behind the ego, or off the route's graph."""
    start: float
    """The point at which it starts, which may be before the path does."""

    def then(self, lane: Lane, node: Node | None) -> Piece:
        return Piece(lane, node, self.start + _stride(self.lane, lane))


class Path(NamedTuple):
    pieces: list[Piece]
    span: slice
    """Its points, among those of all the paths."""

    def points_of(self, number: int) -> slice:
        """Return a piece's points. The first and the last piece have those beyond them too."""
        pieces, span = self
        first = math.ceil(pieces[number].start) if number else span.start
        stop = math.ceil(pieces[number + 1].start) if number + 1 < len(pieces) else span.stop
        return slice(min(max(first, span.start), span.stop), min(max(stop, span.start), span.stop))


def extend(
    lane_table: LaneTable, graph: RouteGraph, route: tuple[int, ...], piece: Piece, span: slice
) -> list[Piece]:
    """Return a piece with those before and after it, as far as they cover the span's points."""
    road, pieces = lane_table.road, [piece]
    while pieces[0].start > span.start and (earlier := lane_table.predecessors[pieces[0].lane.id]):
        lane, _, start = pieces[0]
        before = min(
            map(road.lane, earlier),
            key=lambda option: (option.id not in route, abs(_turn(option, lane, 0))),
        )
        pieces.insert(0, Piece(before, None, start - _stride(before, lane)))
    while piece.start + piece.lane.length < span.stop:
        node = piece.node and graph.onward(piece.node)
        if node is None and not ways_on(piece.lane):
            break
        options = map(road.lane, ways_on(piece.lane))
        piece = piece.then(road.lane(node[1]) if node else straightest(piece.lane, options), node)
        pieces.append(piece)
    return pieces


def side_to_indicate(lane_table: LaneTable, before: Lane, lane: Lane) -> int:
    """Return the side for a lane that turns and is one of several ways on, or 0."""
    alone = len(before.successors) < 2 and len(lane_table.predecessors[lane.id]) < 2
    if alone and not lane.yields_to:
        return 0
    turn = _turn(before, lane, -1)
    return int(math.copysign(1, turn)) if abs(turn) > _MIN_TURN else 0


def centre_line(path: Path) -> Matrix:
    """Return the map's centre lines at a path's points. They run straight on past their ends."""
    pieces, span = path
    first, last = pieces[0], pieces[-1]
    stations, points = [np.array([first.start - FAR])], [_beyond(first.lane, 0, -FAR)]
    for piece, until in zip(
        pieces, [later.start for later in pieces[1:]] + [math.inf], strict=True
    ):
        kept = piece.lane.stations.searchsorted(until - piece.start - 1e-3)
        stations.append(piece.start + piece.lane.stations[:kept])
        points.append(piece.lane.centre[:kept])
    stations.append(np.array([last.start + last.lane.length + FAR]))
    points.append(_beyond(last.lane, -1, FAR))
    at, known, line = np.arange(span.start, span.stop), *map(np.concatenate, (stations, points))
    return np.column_stack([np.interp(at, known, line[:, axis]) for axis in (0, 1)])


def _heading(lane: Lane, end: int) -> float:
    """Return the heading at the first point, for an `end` of 0, or at the last for -1."""
    (x0, y0), (x1, y1) = (lane.centre[-2:] if end else lane.centre[:2]).tolist()
    return math.atan2(y1 - y0, x1 - x0)


def _turn(before: Lane, lane: Lane, end: int) -> float:
    return math.remainder(_heading(lane, end) - _heading(before, end), math.tau)


def _beyond(lane: Lane, end: int, distance: float) -> Matrix:
    (x, y), heading = lane.centre[end].tolist(), _heading(lane, end)
    return np.array([[x + distance * math.cos(heading), y + distance * math.sin(heading)]])


def _stride(lane: Lane, onward: Lane) -> float:
    """Return the distance from one lane's start to that of the next. They need not meet."""
    (x, y), heading = (onward.centre[0] - lane.centre[-1]).tolist(), _heading(lane, -1)
    return max(lane.length + x * math.cos(heading) + y * math.sin(heading), _MIN_STRIDE)
