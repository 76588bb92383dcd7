"""Reference paths: for each lane near the route, a smooth line to drive, with points a metre apart.

A path keeps to its lane and the best lanes that follow it. It knows its speeds, the paths beside
it, and what progress along it is worth to the route.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from risk_planner.core.structs import Matrix, Vector
from risk_planner.road import Lane
from risk_planner.scene import Ego, Mission
from risk_planner.world.lane_table import LaneTable, straightest, ways_on
from risk_planner.world.records import FAR, PATH_POINT
from risk_planner.world.route import Node, RouteGraph
from risk_planner.world.smoothing import (
    binding_lows,
    braking_envelope,
    curvatures,
    first_undrivable,
    headings,
    smooth,
)

# These are tuned on errands and in SUMO, with seeds below 10000.
CORNERING = 2.6
"""The lateral acceleration that a bend may ask for [m/s^2]. It leaves room to steer within 3."""
_TIGHT_RESERVE = 0.45
"""So much less at full lock, where the car cannot keep to the line and has to catch up [m/s^2]."""
BRAKING = 2.6
"""For a lower speed or a stop ahead [m/s^2]. Likewise."""
_FOLLOWER_SPAN, _FOLLOWER_TIME = 4.0, 0.15
"""A lane keeper rounds off the map's line over this distance [m], and this time at the limit."""
_CHANGE_TIME, _CHANGE_ROOM, _CHANGE_SPEED = 3.0, 14.0, 3.0
"""What a lane change takes: time [s] and, from rest, room [m]. It never needs less speed [m/s]."""
_HASTY_CHANGE_TIME = 2.2
"""What one takes while the ego brakes for its goal [s], reckoned at the speed that it began at."""
_NOTICE_TIME, _LEAST_NOTICE = 20.0, 80.0
"""Before its last chance, each needed lane change begins to matter [s at the limit, m]."""
_LEAST_WORTH = 0.4
"""Of progress at that last chance."""
_MOTORWAY_SPEED = 19.5
"""At such a limit the ego misses a turning rather than wait for a gap [m/s]: 70 km/h."""
_END_MARGIN = 0.5
"""Between the bumper and a dead end [m]."""
_INDICATING, _TURN = 30, 0.6
"""Before a turn [m], and the least that counts as one [rad]."""
_PULL_IN, _PULL_IN_PER_METRE = 12.0, 6.0
"""The ego makes for a goal that is off centre from so far [m], and this more for each metre."""

BEHIND, SLACK = 80.0, 120.0
"""How far a path reaches back, and how far the ego drives before new ones are made [m]."""
_AHEAD_TIME, _LEAST_AHEAD, _MOST_AHEAD = 22.0, 200.0, 1200.0
"""How far a path reaches on, past that: a rollout's length at the limit [s], within these [m]."""
_MOST_PATHS = 8
NEVER = FAR * FAR


class _Piece(NamedTuple):
    """A lane of a path."""

    lane: Lane
    node: Node | None
    """None behind the ego, or off the route's graph."""
    start: float
    """The point at which it starts, which may be before the path does."""


class ReferencePaths:
    """The paths from one place. The first is that of the ego's lane."""

    def __init__(
        self, lane_table: LaneTable, mission: Mission, ego: Ego, position: int, lane_id: int
    ) -> None:
        self._lanes, self.road, self._mission, self._ego = lane_table, lane_table.road, mission, ego
        self.graph = RouteGraph(lane_table, mission, position, lane_id)
        self._pieces: list[list[_Piece]] = []
        self._spans: list[slice] = []
        self._places: dict[Node, tuple[int, _Piece]] = {}
        self._trace_all(lane_id)
        count = self._spans[-1].stop
        self.table = np.zeros(count, PATH_POINT)
        """Its x and y are left for `world.state.Root`, whose origin moves with the ego."""
        self.points = np.zeros((count, 2))
        """In the map frame."""
        self.lane_ids, self.positions = np.zeros(count, np.int64), np.zeros(count, np.int64)
        """Each point's lane, and its position in the route; -1 where the route is lost."""
        self.lane_starts = np.zeros(count)
        """The point at which each point's lane starts."""
        self.renew_at = np.full(count, math.inf)
        """The point past which the ego needs new paths."""
        self.goal = math.nan
        self._tight: dict[int, float] = {}
        for path in range(len(self._spans)):
            self._shape(path)
        for path in range(len(self._spans)):
            self._link(path)
            self._mark_ends(path)
        for path in range(len(self._spans)):
            self._mark_changes(path)
        for span in self._spans:
            rows = self.table[span]
            lows = binding_lows(rows["speed"].astype(float), BRAKING)
            rows["slow_point"], rows["slow_speed"] = span.start + lows, rows["speed"][lows]
        self.start = self.locate(min(BEHIND, self._spans[0].stop - 1), ego.x, ego.y)[0]
        """The ego's point when the paths were made."""

    def pieces(self) -> Iterator[tuple[Lane, float, slice]]:
        """Yield each lane of each path, the point at which it starts, and the path's points."""
        for pieces, span in zip(self._pieces, self._spans, strict=True):
            yield from ((piece.lane, piece.start, span) for piece in pieces)

    def locate(self, near: float, x: float, y: float, reach: int = 8) -> tuple[float, float]:
        """Return the point abreast of a position, and its offset, on a nearby point's path."""
        row = self.table[int(near)]
        first = max(int(near) - reach, int(row["first"]))
        away = (x, y) - self.points[first : min(int(near) + reach, int(row["last"])) + 1]
        best = int(np.argmin((away * away).sum(axis=1)))
        (dx, dy), row = away[best], self.table[first + best]
        cos, sin = float(row["cos"]), float(row["sin"])
        return first + best + dx * cos + dy * sin, dy * cos - dx * sin

    def _trace_all(self, lane_id: int) -> None:
        ego, lane = self._ego, self.road.lane(lane_id)
        top = max(self.road.lane(it).speed_limit for it in self.graph.sections[0].lanes)
        ahead = SLACK + min(max(_AHEAD_TIME * max(top, ego.speed), _LEAST_AHEAD), _MOST_AHEAD)
        station = min(max(lane.project(ego.x, ego.y)[0], 0.0), lane.length)
        self._trace((0, lane_id), station, ahead)
        for path, piece in self._all_pieces():
            if piece.node is None or len(self._spans) == _MOST_PATHS:
                continue
            span = self._spans[path]
            done = max(span.start + BEHIND - piece.start, 0.0)
            for _, node in self.graph.sides(piece.node):
                if node not in self._places and len(self._spans) < _MOST_PATHS:
                    share = self.road.lane(node[1]).length / piece.lane.length
                    self._trace(node, done * share, span.stop - piece.start - done)

    def _all_pieces(self) -> Iterator[tuple[int, _Piece]]:
        """Yield those of every path, including paths that are added meanwhile."""
        for path, pieces in enumerate(self._pieces):
            yield from ((path, piece) for piece in pieces)

    def _trace(self, node: Node | None, station: float, ahead: float) -> None:
        assert node
        first = self._spans[-1].stop if self._spans else 0
        lane, stop = self.road.lane(node[1]), first + math.ceil(BEHIND + ahead) + 2
        pieces = [_Piece(lane, node, first + BEHIND - station)]
        while pieces[0].start > first and (earlier := self._lanes.predecessors[pieces[0].lane.id]):
            before = min(
                map(self.road.lane, earlier),
                key=lambda it: (it.id not in self._mission.route, _turn_into(it, pieces[0].lane)),
            )
            pieces.insert(
                0, _Piece(before, None, pieces[0].start - _stride(before, pieces[0].lane))
            )
        while pieces[-1].start + lane.length < stop:
            node = node and self.graph.onward(node)
            if node is None and not ways_on(lane):
                break
            options = [node[1]] if node else ways_on(lane)
            onward = straightest(lane, map(self.road.lane, options))
            pieces.append(_Piece(onward, node, pieces[-1].start + _stride(lane, onward)))
            lane = onward
        for piece in pieces:
            if piece.node:
                self._places.setdefault(piece.node, (len(self._spans), piece))
        self._pieces.append(pieces)
        self._spans.append(slice(first, stop))

    def _points_of(self, path: int, number: int) -> slice:
        """Return a piece's points. The first and the last piece have those beyond them too."""
        pieces, span = self._pieces[path], self._spans[path]
        first = math.ceil(pieces[number].start) if number else span.start
        stop = math.ceil(pieces[number + 1].start) if number + 1 < len(pieces) else span.stop
        return slice(min(max(first, span.start), span.stop), min(max(stop, span.start), span.stop))

    def _shape(self, path: int) -> None:
        pieces, span, table = self._pieces[path], self._spans[path], self.table
        position = self.graph.sections[0].position
        reached = False
        for number, (lane, node, start) in enumerate(pieces):
            own, reached = self._points_of(path, number), reached or node is not None
            if node:
                position = (
                    self.graph.sections[node[0]].position if node in self.graph.changes else -1
                )
            elif reached:
                position = -1
            self.lane_ids[own], self.positions[own], self.lane_starts[own] = (
                lane.id,
                position,
                start,
            )
            table["speed"][own], table["half_width"][own] = lane.speed_limit, 0.5 * lane.width
            table["arc"][own] = self._lanes.arc_at(lane.id, np.arange(own.start, own.stop) - start)
            if turn := self._turn_of(pieces[number - 1].lane, lane) if number else 0:
                table["turn"][max(own.start - _INDICATING, span.start) : own.stop] = turn

        rows, surveyed = table[span], _resample(pieces, np.arange(span.start, span.stop))
        line = self.points[span] = smooth(surveyed, rows["speed"].astype(float))
        heading, curvature = headings(line), curvatures(line)
        rows["cos"], rows["sin"], rows["curvature"] = np.cos(heading), np.sin(heading), curvature
        rows["first"], rows["last"] = span.start, span.stop - 1
        rows["left"] = rows["right"] = -1
        rows["stop"] = rows["last_chance"] = NEVER
        rows["worth"] = self.positions[span] >= 0
        bend = np.abs(curvature)
        if not self._mission.follows_trajectory:
            rounded = curvatures(surveyed, _FOLLOWER_SPAN + _FOLLOWER_TIME * rows["speed"])
            bend = np.maximum(bend, np.abs(rounded))
        tightness = np.clip(2 * bend / self._mission.max_curvature - 1, 0.0, 1.0)
        cornering = CORNERING - _TIGHT_RESERVE * tightness
        speeds = np.minimum(rows["speed"], np.sqrt(cornering / np.maximum(bend, 1e-6)))
        # A car is on a lane with its nose, and so is slow by then.
        rows["speed"] = braking_envelope(minimum_filter1d(speeds, 3), BRAKING)
        self._tight[path] = span.start + first_undrivable(
            heading, self._mission.max_curvature, int(BEHIND)
        )
        self.renew_at[span] = min(span.start + BEHIND + SLACK, span.stop - 2)

    def _turn_of(self, before: Lane, lane: Lane) -> int:
        """Return the side to indicate for a lane that is one of several ways on, or 0."""
        if (
            len(before.successors) < 2
            and len(self._lanes.predecessors[lane.id]) < 2
            and not lane.yields_to
        ):
            return 0
        turn = math.remainder(
            lane.pose_at(lane.length)[2] - before.pose_at(before.length)[2], math.tau
        )
        return int(math.copysign(1, turn)) if abs(turn) > _TURN else 0

    def _link(self, path: int) -> None:
        table = self.table
        for number, (lane, node, start) in enumerate(self._pieces[path]):
            for side, other in self.graph.sides(node) if node else ():
                if other not in self._places:
                    continue
                (beside, piece), own = self._places[other], self._points_of(path, number)
                at, span = np.arange(own.start, own.stop), self._spans[beside]
                there = piece.start + (at - start) * (piece.lane.length / lane.length)
                for _ in range(2):
                    nearest = np.clip(np.rint(there), span.start, span.stop - 1).astype(int)
                    dx, dy = (self.points[own] - self.points[nearest]).T
                    cos, sin = table["cos"][nearest], table["sin"][nearest]
                    there, offset = nearest + dx * cos + dy * sin, dx * sin - dy * cos
                abreast = (there > piece.start - 1) & (there < piece.start + piece.lane.length + 1)
                abreast &= (side * offset > 0) & (np.abs(there - nearest) < 2)
                abreast &= at - start < lane.length + (FAR if lane.open_end else 1)
                name = "left" if side > 0 else "right"
                table[name][own] = np.where(abreast, nearest, -1)
                table[f"{name}_offset"][own] = offset

    def _mark_ends(self, path: int) -> None:
        """Fill in where the path makes the ego stop: a dead end, the goal, or too tight a bend."""
        rows, last = self.table[self._spans[path]], self._pieces[path][-1]
        if not (last.lane.successors or last.lane.open_end):
            rows["stop"] = last.start + last.lane.length - 0.5 * self._ego.length - _END_MARGIN
        for piece in self._pieces[path]:
            if (
                piece.node
                and (goal := self._goal_on(piece, path))
                and not self.graph.changes.get(piece.node, 1)
            ):
                rows["stop"], self.goal = goal[0], goal[0]
                self.positions[self._spans[path]][rows["worth"] == 0] = len(self._mission.route) - 1
                rows["worth"] = 1.0
                if self._mission.follows_trajectory:
                    offset = self._parking_offset(piece.lane, goal[1])
                    lead = _PULL_IN + _PULL_IN_PER_METRE * abs(offset)
                    first = max(round(goal[0] - lead) - self._spans[path].start, 0)
                    rows["offset"][first:] = offset
        rows["stop"] = np.minimum(rows["stop"], self._tight[path])

    def _goal_on(self, piece: _Piece, path: int) -> tuple[float, float] | None:
        """Return the point abreast of the goal, and the goal's offset, if it is in this section."""
        goal, span = self._mission.goal, self._spans[path]
        if not (goal and self.graph.ends_at_goal and piece.node):
            return None
        if piece.node[0] < len(self.graph.sections) - 1:
            return None
        station, offset = piece.lane.project(*goal)
        point = piece.start + station
        return self.locate(point, *goal) if span.start <= point < span.stop - 1 else (point, offset)

    def _parking_offset(self, lane: Lane, offset: float) -> float:
        """Return the goal's offset, or as much of it as keeps the ego's wheels on the road."""
        shoulder = lane.left_shoulder if offset > 0 else lane.right_shoulder
        if abs(offset) > 0.5 * lane.width and not shoulder:
            return offset  # The map may not show the shoulder that the goal is on.
        room = max(0.5 * (lane.width - self._ego.width) + shoulder, abs(offset) - 0.6, 0.0)
        return math.copysign(min(abs(offset), room), offset)

    def _mark_changes(self, path: int) -> None:
        """Fill in what the lane changes that a path still needs mean for the ego on it."""
        table, span, changes = self.table, self._spans[path], self.graph.changes
        deadlines: dict[int, tuple[float, Lane, bool]] = {}
        for number, piece in enumerate(self._pieces[path]):
            if not (piece.node and changes.get(piece.node)):
                continue
            own, count = self._points_of(path, number), changes[piece.node]
            if count not in deadlines or deadlines[count][0] < piece.start:
                deadlines[count] = self._last_chance(piece, path)
                self._slow_for_change(path, own.start, deadlines[count][0], count)
            end, lane, at_goal = deadlines[count]
            if at_goal:  # The path runs on past the goal, but the one that the ego needs does not.
                in_time = (end - np.arange(own.start, own.stop)) / (count * _HASTY_CHANGE_TIME)
                self._limit_speed(path, own, np.maximum(in_time, _CHANGE_SPEED))
            notice = count * max(_NOTICE_TIME * piece.lane.speed_limit, _LEAST_NOTICE)
            urgency = np.clip(1 - (end - np.arange(own.start, own.stop)) / notice, 0.0, 1.0)
            table["worth"][own] = 1 - (1 - _LEAST_WORTH) * urgency
            table["side"][own] = self.graph.needed_side(piece.node)
            if lane.speed_limit < _MOTORWAY_SPEED or end >= table["stop"][span.start]:
                table["last_chance"][own] = end - count * _CHANGE_ROOM

    def _last_chance(self, piece: _Piece, path: int) -> tuple[float, Lane, bool]:
        """Return the point by which to leave the path, the lane there, and if that is the goal."""
        changes = self.graph.changes
        assert piece.node
        while (node := self.graph.onward(piece.node)) and changes[node] == changes[piece.node]:
            lane = self.road.lane(node[1])
            piece = _Piece(lane, node, piece.start + _stride(piece.lane, lane))
            assert piece.node
        goal = self._goal_on(piece, path)
        return goal[0] if goal else piece.start + piece.lane.length, piece.lane, bool(goal)

    def _slow_for_change(self, path: int, first: int, end: float, count: int) -> None:
        """Where the last stretch for a lane change begins, be slow enough to make it."""
        span, last = self._spans[path], math.floor(end) - 1
        if not first < last < span.stop:
            return
        rows = self.table[first:last]
        links = np.maximum(rows["left"], rows["right"])
        start = int(np.flatnonzero(np.r_[True, links < 0])[-1])
        if not 0 < start < len(rows):
            return
        there = self.table[int(links[start])]
        to_stop = max(there["stop"] - links[start], 0.0)
        speed = min((len(rows) - start) / (count * _CHANGE_TIME), math.sqrt(2 * BRAKING * to_stop))
        speed = min(max(speed, _CHANGE_SPEED), there["speed"])
        self._limit_speed(path, slice(first + start, first + start + 1), speed)

    def _limit_speed(self, path: int, points: slice, most: float | Vector) -> None:
        speeds, span = self.table["speed"], self._spans[path]
        speeds[points] = np.minimum(speeds[points], most)
        speeds[span] = braking_envelope(speeds[span], BRAKING)


def _stride(lane: Lane, onward: Lane) -> float:
    """Return the distance from one lane's start to that of the next. They need not meet."""
    (x, y), heading = onward.centre[0] - lane.centre[-1], lane.pose_at(lane.length)[2]
    return max(lane.length + x * math.cos(heading) + y * math.sin(heading), 0.01)


def _turn_into(before: Lane, lane: Lane) -> float:
    return abs(math.remainder(before.pose_at(0.0)[2] - lane.pose_at(0.0)[2], math.tau))


def _resample(pieces: list[_Piece], at: NDArray[np.int64]) -> Matrix:
    """Return the map's centre lines at these points. They run straight on past their ends."""
    first, last = pieces[0], pieces[-1]
    stations: list[Any] = [[first.start - FAR]]
    points: list[Any] = [[first.lane.pose_at(-FAR)[:2]]]
    for piece, until in zip(pieces, [it.start for it in pieces[1:]] + [math.inf], strict=True):
        kept = piece.start + piece.lane.stations < until - 1e-3
        stations.append(piece.start + piece.lane.stations[kept])
        points.append(piece.lane.centre[kept])
    stations.append([last.start + last.lane.length + FAR])
    points.append([last.lane.pose_at(last.lane.length + FAR)[:2]])
    known, line = np.concatenate(stations), np.concatenate(points)
    return np.column_stack([np.interp(at, known, line[:, axis]) for axis in (0, 1)])
