"""Reference paths: for each lane near the route, a smooth line to drive, with points a metre apart.

A path keeps to its lane and the best lanes that follow it. It knows its speeds, the paths beside
it, and what progress along it is worth to the route.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from risk_planner.core.structs import Vector
from risk_planner.road import Lane
from risk_planner.scene import Ego, Mission
from risk_planner.world import bend_speeds
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.least_curvature import ease_bends
from risk_planner.world.path_links import Stretch, points_abreast
from risk_planner.world.path_pieces import Piece, centre_line, extend, side_to_indicate
from risk_planner.world.records import FAR, PATH_POINT
from risk_planner.world.route import Node, RouteGraph
from risk_planner.world.smoothing import binding_lows, braking_envelope, curvatures, smooth
from risk_planner.world.tight_bends import DrivableLine

# These are tuned on errands and in SUMO, with seeds below 10000.
BRAKING = 2.7
"""For a lower speed or a stop ahead [m/s^2]. It leaves room to correct within 3."""
_SETTLING = 30
"""A lane change may still be under way this far past where it is allowed [m]."""
_CHANGE_TIME, _CHANGE_ROOM, _CHANGE_SPEED = 3.0, 14.0, 3.0
"""What a lane change takes: time [s] and, from rest, room [m]. It never needs less speed [m/s]."""
_HASTY_CHANGE_TIME = 1.7
"""What one takes while the ego brakes for its goal [s], reckoned at the speed that it began at."""
_USUAL_WIDTH = 3.6
"""Between lanes that are further apart than this [m], it takes longer in proportion."""
_NOTICE_TIME, _LEAST_NOTICE = 20.0, 80.0
"""Before its last chance, each needed lane change begins to matter [s at the limit, m]."""
_LEAST_WORTH = 0.4
"""Of progress at that last chance."""
_MOTORWAY_SPEED = 19.5
"""At such a limit the ego misses a turning rather than wait for a gap [m/s]: 70 km/h."""
_END_MARGIN = 0.5
"""Between the bumper and a dead end [m]."""
_EDGE_MARGIN, _MOST_EASING = 0.4, 0.9
"""To ease a bend, the ego's side goes this near its lane's edge, and it this far off centre [m].
The margin is what a follower may stray by."""
_WIDE = 0.2
"""A line that is this far out in a tight bend runs wide [m]."""
_STRAINED, _STRAIN_SPAN = 0.9, 15
"""Past this share of its lock a lane keeper has errors to correct, over this distance [m]."""
_INDICATING = 30
"""Before a turn [m]."""
_PULL_IN, _PULL_IN_PER_METRE, _PULL_IN_TIME, _GENTLEST = 12.0, 2.0, 0.4, 6.0
"""The ego makes for a goal that is off centre from so far [m]. Each metre off centre adds this and
the drive of this time at the limit [m, s], but no more than this [m]."""
_TURNING_IN = 3.0
"""It may turn towards a shoulder this far before that begins [m]."""

BEHIND, SLACK = 80.0, 120.0
"""How far a path reaches back, and how far the ego drives before new ones are made [m]."""
_AHEAD_TIME, _LEAST_AHEAD, _MOST_AHEAD = 22.0, 200.0, 1200.0
"""How far a path reaches on, past that: a rollout's length at the limit [s], within these [m]."""
_MOST_PATHS = 8
NEVER = FAR * FAR


class ReferencePaths:
    """The paths from one place. The first is that of the ego's lane."""

    def __init__(
        self, lane_table: LaneTable, mission: Mission, ego: Ego, graph: RouteGraph, lane_id: int
    ) -> None:
        self._lanes, self.road, self._mission, self._ego = lane_table, lane_table.road, mission, ego
        self.graph = graph
        self._pieces: list[list[Piece]] = []
        self._spans: list[slice] = []
        self._places: dict[Node, tuple[int, Piece]] = {}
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
        self.too_tight = np.full(count, math.inf)
        """The point at which the ego stops because it cannot drive a bend."""
        self.goal = math.nan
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

    def nearest(self, point: float) -> int:
        """Return the row of the table."""
        return min(max(round(point), 0), len(self.table) - 1)

    def side_between(self, point: float, other: float) -> int:
        """Return 1 if the second point's path is to the left, -1 if to the right, or else 0."""
        here, there = self.nearest(point), self.nearest(other)
        row = self.table[here]
        if row["first"] == self.table["first"][there]:
            return 0
        dx, dy = self.points[there] - self.points[here]
        return 1 if dy * row["cos"] > dx * row["sin"] else -1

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
        # There may be more lanes than paths. Those that the route needs come first.
        for only_needed in (True, False):
            for path, piece in self._all_pieces():
                if piece.node is None or len(self._spans) == _MOST_PATHS:
                    continue
                span, needed = self._spans[path], self.graph.needed_side(piece.node)
                done = max(span.start + BEHIND - piece.start, 0.0)
                for side, node in self.graph.sides(piece.node):
                    wanted = node not in self._places and (side == needed or not only_needed)
                    if wanted and len(self._spans) < _MOST_PATHS:
                        share = self.road.lane(node[1]).length / piece.lane.length
                        self._trace(node, done * share, span.stop - piece.start - done)

    def _all_pieces(self) -> Iterator[tuple[int, Piece]]:
        """Yield those of every path, including paths that are added meanwhile."""
        for path, pieces in enumerate(self._pieces):
            yield from ((path, piece) for piece in pieces)

    def _trace(self, node: Node, station: float, ahead: float) -> None:
        first = self._spans[-1].stop if self._spans else 0
        span = slice(first, first + math.ceil(BEHIND + max(ahead, 0.0)) + 2)
        piece = Piece(self.road.lane(node[1]), node, first + BEHIND - station)
        pieces = extend(self._lanes, self.graph, self._mission.route, piece, span)
        for piece in pieces:
            if piece.node:
                self._places.setdefault(piece.node, (len(self._spans), piece))
        self._pieces.append(pieces)
        self._spans.append(span)

    def _points_of(self, path: int, number: int) -> slice:
        """Return a piece's points. The first and the last piece have those beyond them too."""
        pieces, span = self._pieces[path], self._spans[path]
        first = math.ceil(pieces[number].start) if number else span.start
        stop = math.ceil(pieces[number + 1].start) if number + 1 < len(pieces) else span.stop
        return slice(min(max(first, span.start), span.stop), min(max(stop, span.start), span.stop))

    def _shape(self, path: int) -> None:
        pieces, span, table = self._pieces[path], self._spans[path], self.table
        position = self.graph.sections[0].position
        reached, steady = False, np.ones(span.stop - span.start, bool)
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
            if len(self._lanes.abreast(lane.id)) > 1:
                steady[own.start - span.start : own.stop - span.start + _SETTLING] = False
            if number and (turn := side_to_indicate(self._lanes, pieces[number - 1].lane, lane)):
                table["turn"][max(own.start - _INDICATING, span.start) : own.stop] = turn

        rows = table[span]
        rows["first"], rows["last"] = span.start, span.stop - 1
        rows["left"] = rows["right"] = -1
        rows["last_chance"] = NEVER
        rows["worth"] = self.positions[span] >= 0
        self.renew_at[span] = min(span.start + BEHIND + SLACK, span.stop - 2)
        self._draw_line(path, steady)

    def _draw_line(self, path: int, steady: NDArray[np.bool_]) -> None:
        """Fill in a path's line and its speeds. It is `steady` where no lane change can end."""
        span, mission, lock = self._spans[path], self._mission, self._mission.max_curvature
        rows, surveyed = self.table[span], centre_line(self._pieces[path], span)
        limits, halves = rows["speed"].astype(float), rows["half_width"].astype(float)
        piece = self._goal_piece(path)
        goal = piece and self._goal_beside(piece)
        goal = goal and (goal[0] - span.start, goal[1])
        smoothed = smooth(surveyed, limits)
        if mission.follows_trajectory:
            rooms = np.minimum(halves - 0.5 * self._ego.width - _EDGE_MARGIN, _MOST_EASING)
            if goal:  # From there on, it has the goal's offset to make for.
                rooms[max(round(goal[0] - _PULL_IN), 0) :] = 0.0
            harmless = bend_speeds.CORNERING / limits**2
            smoothed = ease_bends(smoothed, rooms, harmless, self._ego.length)
        line = DrivableLine(self._lanes, mission, self._ego, surveyed, smoothed, limits, halves)
        line.fit(int(BEHIND), path == 0, goal)
        self.points[span], curvature = line.points, curvatures(line.points, line.heading)
        rows["cos"], rows["sin"] = np.cos(line.heading), np.sin(line.heading)
        rows["curvature"], self.too_tight[span] = curvature, span.start + line.stop
        strained = (line.shifts > _WIDE) | (np.abs(curvature) > _STRAINED * lock)
        steady = steady & ~maximum_filter1d(strained, _STRAIN_SPAN)
        if mission.follows_trajectory:
            dx, dy = (surveyed - line.points).T
            rows["centre"] = dy * rows["cos"] - dx * rows["sin"]
            cornering = np.where(steady, bend_speeds.STEADY_CORNERING, bend_speeds.CORNERING)
            speeds = bend_speeds.tracked_speeds(curvature, lock, cornering)
        else:
            cornering = np.where(steady, bend_speeds.STEADY_KEEPING, bend_speeds.KEEPING)
            speeds = bend_speeds.lane_keeping_speeds(surveyed, curvature, limits, cornering, lock)
        # A car is on a lane with its nose, and so is slow by then.
        speeds = np.minimum(speeds, minimum_filter1d(line.limits, 2, origin=-1))
        speeds = minimum_filter1d(speeds, 3)
        rows["speed"] = braking_envelope(speeds, BRAKING)

    def _link(self, path: int) -> None:
        table = self.table
        for number, (lane, node, start) in enumerate(self._pieces[path]):
            for side, other in self.graph.sides(node) if node else ():
                if other not in self._places:
                    if path and node and side == self.graph.needed_side(node):
                        self.renew_at[self._spans[path]] = -math.inf  # An ego on it lacks a path.
                    continue
                (beside, piece), own = self._places[other], self._points_of(path, number)
                span, name = self._spans[beside], "left" if side > 0 else "right"
                stretch = Stretch(own.start, own.stop, start, lane.length)
                there = Stretch(span.start, span.stop, piece.start, piece.lane.length)
                found = points_abreast(self.points, table, stretch, there, side, lane.open_end)
                table[name][own], table[f"{name}_offset"][own] = found

    def _mark_ends(self, path: int) -> None:
        """Fill in where a dead end or the goal makes the ego stop, unless a bend does sooner."""
        span, last = self._spans[path], self._pieces[path][-1]
        rows, stop = self.table[span], NEVER
        if not (last.lane.successors or last.lane.open_end):
            stop = last.start + last.lane.length - 0.5 * self._ego.length - _END_MARGIN
        if (piece := self._goal_piece(path)) and (goal := self._goal_on(piece, path)):
            stop = self.goal = goal[0]
            self.positions[span][rows["worth"] == 0] = len(self._mission.route) - 1
            rows["worth"] = 1.0
            if self._mission.follows_trajectory:
                self._pull_in(path, piece, stop, self._parking_offset(piece.lane, goal[1]))
        if stop < self.too_tight[span.start]:
            self.too_tight[span] = math.inf
        rows["stop"] = min(self.too_tight[span.start], stop)

    def _pull_in(self, path: int, last: Piece, stop: float, offset: float) -> None:
        """Make for the goal's offset: in the lanes before its own, as far as they have room."""
        span, offsets = self._spans[path], self.table["offset"]
        per_metre = min(_PULL_IN_PER_METRE + _PULL_IN_TIME * last.lane.speed_limit, _GENTLEST)
        first = max(round(stop - _PULL_IN - per_metre * abs(offset)), span.start)
        offsets[first : span.stop] = offset
        if _room(last.lane, offset, 0.0) < abs(offset):
            return  # The map does not show where there is room.
        for lane, _, start in self._pieces[path]:
            end = min(round(start + lane.length - _TURNING_IN), span.stop)
            if start < last.start and end > first:
                room = max(_room(lane, offset, self._ego.width), 0.0)
                offsets[first:end] = np.clip(offsets[first:end], -room, room)

    def _goal_piece(self, path: int) -> Piece | None:
        """Return the piece that has the goal, if the path leads there."""
        ending = (it for it in self._pieces[path] if it.node and self.graph.is_goal(it.node))
        return next(ending, None)

    def _goal_beside(self, piece: Piece) -> tuple[float, float] | None:
        """Return the goal's point and offset by a lane's centre, if it is in that section."""
        goal = self._mission.goal
        if not (goal and self.graph.ends_at_goal and piece.node):
            return None
        if piece.node[0] < len(self.graph.sections) - 1:
            return None
        station, offset = piece.lane.project(*goal)
        return piece.start + station, offset

    def _goal_on(self, piece: Piece, path: int) -> tuple[float, float] | None:
        """Likewise by the path's line."""
        found, goal, span = self._goal_beside(piece), self._mission.goal, self._spans[path]
        if found and goal and span.start <= found[0] < span.stop - 1:
            return self.locate(found[0], *goal)
        return found

    def _parking_offset(self, lane: Lane, offset: float) -> float:
        """Return the goal's offset, or as much of it as keeps the ego's wheels on the road."""
        shoulder = lane.left_shoulder if offset > 0 else lane.right_shoulder
        if abs(offset) > 0.5 * lane.width and not shoulder:
            return offset  # The map may not show the shoulder that the goal is on.
        room = max(_room(lane, offset, self._ego.width), abs(offset) - 0.6, 0.0)
        return math.copysign(min(abs(offset), room), offset)

    def _mark_changes(self, path: int) -> None:
        """Fill in what the lane changes that a path still needs mean for the ego on it."""
        table, span, changes = self.table, self._spans[path], self.graph.changes
        deadlines: dict[int, tuple[float, Piece, bool]] = {}
        spares: list[float] = []
        for number, piece in enumerate(self._pieces[path]):
            if not (piece.node and changes.get(piece.node)):
                continue
            own, count = self._points_of(path, number), changes[piece.node]
            if count not in deadlines or deadlines[count][0] < piece.start:
                end, last, at_goal = deadlines[count] = self._last_chance(piece, path)
                assert last.node
                spares = self.graph.spare_room(last.node)
                time = _HASTY_CHANGE_TIME if at_goal else _CHANGE_TIME
                self._slow_for_change(path, own.start, end, spares, time)
            end, (lane, _, _), at_goal = deadlines[count]
            if at_goal:  # The path runs on past the goal, but the one that the ego needs does not.
                in_time = (end - np.arange(own.start, own.stop)) / (count * _HASTY_CHANGE_TIME)
                self._limit_speed(path, own, np.maximum(in_time, _CHANGE_SPEED))
            notice = count * max(_NOTICE_TIME * piece.lane.speed_limit, _LEAST_NOTICE)
            urgency = np.clip(1 - (end - np.arange(own.start, own.stop)) / notice, 0.0, 1.0)
            table["worth"][own] = 1 - (1 - _LEAST_WORTH) * urgency
            table["side"][own] = self.graph.needed_side(piece.node)
            if lane.speed_limit < _MOTORWAY_SPEED or end >= table["stop"][span.start]:
                needs = (i * _CHANGE_ROOM - spare for i, spare in enumerate(spares, 1))
                table["last_chance"][own] = end - max(needs)
        # A lane change may land just short of the first lane, which is worth no more there.
        first = math.ceil(next(it.start for it in self._pieces[path] if it.node))
        table["worth"][span.start : max(first, 0)] = table["worth"][max(first, span.start)]

    def _last_chance(self, piece: Piece, path: int) -> tuple[float, Piece, bool]:
        """Return the point by which to leave the path, the piece there, and if that is the goal."""
        changes = self.graph.changes
        assert piece.node
        while (node := self.graph.onward(piece.node)) and changes[node] == changes[piece.node]:
            piece = piece.then(self.road.lane(node[1]), node)
            assert piece.node
        goal = self._goal_on(piece, path)
        return goal[0] if goal else piece.start + piece.lane.length, piece, bool(goal)

    def _slow_for_change(
        self, path: int, first: int, end: float, spares: list[float], time: float
    ) -> None:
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
        side = "left" if rows["left"][start] == links[start] else "right"
        time *= max(abs(rows[f"{side}_offset"][start]) / _USUAL_WIDTH, 1.0)
        speeds = ((len(rows) - start + spare) / (i * time) for i, spare in enumerate(spares, 1))
        speed = min(*speeds, math.sqrt(2 * BRAKING * to_stop))
        speed = min(max(speed, _CHANGE_SPEED), there["speed"])
        self._limit_speed(path, slice(first + start, first + start + 1), speed)

    def _limit_speed(self, path: int, points: slice, most: float | Vector) -> None:
        speeds, span = self.table["speed"], self._spans[path]
        speeds[points] = np.minimum(speeds[points], most)
        speeds[span] = braking_envelope(speeds[span], BRAKING)


def _room(lane: Lane, side: float, width: float) -> float:
    """Return how far off centre a car of this width stays on a lane or its shoulder."""
    return 0.5 * (lane.width - width) + (lane.left_shoulder if side > 0 else lane.right_shoulder)
