"""What the lane changes that the route still needs mean for the ego on a reference path."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from risk_planner.core.structs import Array, Vector
from risk_planner.paths.pieces import Path, Piece
from risk_planner.paths.route import RouteGraph
from risk_planner.paths.smoothing import braking_envelope
from risk_planner.road import Road

# These are tuned on errands and in SUMO, with seeds below 10000.
_CHANGE_TIME = 3.0
"""A lane change takes this long [s]."""
_CHANGE_ROOM = 14.0
"""From rest, it takes this much road [m]."""
_CHANGE_SPEED = 3.0
"""The ego never slows below this speed to fit one in [m/s]."""
_HASTY_CHANGE_TIME = 1.7
"""One takes this long while the ego brakes for its goal, at the speed that it began at [s]."""
_USUAL_WIDTH = 3.6
"""Between lanes that are further apart than this [m], it takes longer in proportion."""
_NOTICE_TIME = 20.0
"""Each needed lane change begins to matter this long before its last chance, at the limit [s]."""
_MIN_NOTICE = 80.0
"""It begins to matter at least this far before its last chance [m]."""
_MIN_LANE_WEIGHT = 0.4
"""At that last chance, progress in the wrong lane earns this share of its reward."""
_MOTORWAY_SPEED = 19.5
"""From this limit, about 70 km/h, the ego misses a turning rather than wait for a gap [m/s]."""


def mark_changes(
    table: Array,
    road: Road,
    graph: RouteGraph,
    path: Path,
    goal_on: Callable[[Piece], tuple[float, float] | None],
    braking: float,
) -> None:
    """Fill in the path's `side`, `lane_weight` and `last_chance`, and lower its speeds to suit."""
    span = path.span
    deadlines: dict[int, tuple[float, Piece, bool]] = {}
    spares: list[float] = []
    for number, piece in enumerate(path.pieces):
        if not (piece.node and graph.changes.get(piece.node)):
            continue
        own, count = path.points_of(number), graph.changes[piece.node]
        if count not in deadlines or deadlines[count][0] < piece.start:
            last = _last_piece(road, graph, piece)
            assert last.node
            goal, spares = goal_on(last), graph.spare_room(last.node)
            end = goal[0] if goal else last.start + last.lane.length
            deadlines[count] = end, last, bool(goal)
            time = _HASTY_CHANGE_TIME if goal else _CHANGE_TIME
            _slow_for_change(table, span, own.start, end, spares, time, braking)
        end, (lane, _, _), at_goal = deadlines[count]
        left = end - np.arange(own.start, own.stop)
        if at_goal:  # The path runs on past the goal, but the one that the ego needs does not.
            in_time = left / (count * _HASTY_CHANGE_TIME)
            _limit_speed(table, span, own, np.maximum(in_time, _CHANGE_SPEED), braking)
        notice = count * max(_NOTICE_TIME * piece.lane.speed_limit, _MIN_NOTICE)
        urgency = np.clip(1 - left / notice, 0.0, 1.0)
        table["lane_weight"][own] = 1 - (1 - _MIN_LANE_WEIGHT) * urgency
        table["side"][own] = graph.needed_side(piece.node)
        if lane.speed_limit < _MOTORWAY_SPEED or end >= table["stop"][span.start]:
            needs = (i * _CHANGE_ROOM - spare for i, spare in enumerate(spares, 1))
            table["last_chance"][own] = end - max(needs)
    # A lane change may land just short of the first lane, where progress has the same weight.
    first = math.ceil(next(piece.start for piece in path.pieces if piece.node))
    table["lane_weight"][span.start : max(first, 0)] = table["lane_weight"][max(first, span.start)]


def _last_piece(road: Road, graph: RouteGraph, piece: Piece) -> Piece:
    """Return the last lane from which the next change can still be made."""
    node = piece.node
    assert node
    while (onward := graph.onward(node)) and graph.changes[onward] == graph.changes[node]:
        piece, node = piece.then(road.lane(onward[1]), onward), onward
    return piece


def _slow_for_change(
    table: Array,
    span: slice,
    first: int,
    end: float,
    spares: list[float],
    time: float,
    braking: float,
) -> None:
    """Where the last stretch for a lane change begins, be slow enough to make it."""
    last = math.floor(end) - 1
    if not first < last < span.stop:
        return
    rows = table[first:last]
    links = np.maximum(rows["left"], rows["right"])
    start = int(np.flatnonzero(np.r_[True, links < 0])[-1])
    if not 0 < start < len(rows):
        return
    target = table[int(links[start])]
    to_stop = max(target["stop"] - links[start], 0.0)
    side = "left" if rows["left"][start] == links[start] else "right"
    time *= max(abs(rows[f"{side}_offset"][start]) / _USUAL_WIDTH, 1.0)
    speeds = ((len(rows) - start + spare) / (i * time) for i, spare in enumerate(spares, 1))
    speed = min(*speeds, math.sqrt(2 * braking * to_stop))
    speed = min(max(speed, _CHANGE_SPEED), target["speed"])
    _limit_speed(table, span, slice(first + start, first + start + 1), speed, braking)


def _limit_speed(
    table: Array, span: slice, points: slice, max_speed: float | Vector, braking: float
) -> None:
    speeds = table["speed"]
    speeds[points] = np.minimum(speeds[points], max_speed)
    speeds[span] = braking_envelope(speeds[span], braking)
