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
_CHANGE_TIME, _CHANGE_ROOM, _CHANGE_SPEED = 3.0, 14.0, 3.0
"""What a lane change takes: time [s] and, from rest, room [m]. It never needs less speed [m/s]."""
_HASTY_CHANGE_TIME = 1.7
"""What one takes while the ego brakes for its goal [s], reckoned at the speed that it began at."""
_USUAL_WIDTH = 3.6
"""Between lanes that are further apart than this [m], it takes longer in proportion."""
_NOTICE_TIME, _MIN_NOTICE = 20.0, 80.0
"""Before its last chance, each needed lane change begins to matter [s at the limit, m]."""
_MIN_LANE_WEIGHT = 0.4
"""Of progress at that last chance."""
_MOTORWAY_SPEED = 19.5
"""At such a limit the ego misses a turning rather than wait for a gap [m/s]: 70 km/h."""


def mark_changes(
    table: Array,
    road: Road,
    graph: RouteGraph,
    path: Path,
    goal_on: Callable[[Piece], tuple[float, float] | None],
    braking: float,
) -> None:
    """Fill in the path's `side`, `worth` and `last_chance`, and lower its speeds to suit."""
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
        table["lane_weight"][own] = 1 - (1 - _MIN_LANE_WEIGHT) * np.clip(
            1 - left / notice, 0.0, 1.0
        )
        table["side"][own] = graph.needed_side(piece.node)
        if lane.speed_limit < _MOTORWAY_SPEED or end >= table["stop"][span.start]:
            needs = (i * _CHANGE_ROOM - spare for i, spare in enumerate(spares, 1))
            table["last_chance"][own] = end - max(needs)
    # A lane change may land just short of the first lane, which is worth no more there.
    first = math.ceil(next(it.start for it in path.pieces if it.node))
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
    there = table[int(links[start])]
    to_stop = max(there["stop"] - links[start], 0.0)
    side = "left" if rows["left"][start] == links[start] else "right"
    time *= max(abs(rows[f"{side}_offset"][start]) / _USUAL_WIDTH, 1.0)
    speeds = ((len(rows) - start + spare) / (i * time) for i, spare in enumerate(spares, 1))
    speed = min(*speeds, math.sqrt(2 * braking * to_stop))
    speed = min(max(speed, _CHANGE_SPEED), there["speed"])
    _limit_speed(table, span, slice(first + start, first + start + 1), speed, braking)


def _limit_speed(
    table: Array, span: slice, points: slice, most: float | Vector, braking: float
) -> None:
    speeds = table["speed"]
    speeds[points] = np.minimum(speeds[points], most)
    speeds[span] = braking_envelope(speeds[span], braking)
