"""Reference paths: for each lane near the route, a smooth line to drive, with points a metre apart.

A path keeps to its lane and the best lanes that follow it. It knows its speeds, the paths beside
it, and how much progress along it counts for the route.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from risk_planner.paths import bend_speeds
from risk_planner.paths.bend_speeds import BRAKING
from risk_planner.paths.comfort import Comfort
from risk_planner.paths.goal import PULL_IN, goal_beside, goal_piece, pull_in
from risk_planner.paths.lane_changes import mark_changes
from risk_planner.paths.least_curvature import ease_bends
from risk_planner.paths.links import Stretch, points_abreast
from risk_planner.paths.pieces import Path, Piece, centre_line, extend, side_to_indicate
from risk_planner.paths.route import Node, RouteGraph
from risk_planner.paths.smoothing import binding_lows, braking_envelope, curvatures, smooth
from risk_planner.paths.tight_bends import DrivableLine
from risk_planner.road import Lane
from risk_planner.scene import Ego, Mission
from risk_planner.world.braking import most_planned_braking
from risk_planner.world.lane_table import LaneTable, is_dead_end
from risk_planner.world.records import FAR, PATH_POINT

# These are tuned on errands and in SUMO, with seeds below 10000.
_SETTLING = 30
"""A lane change may still be under way this far past where it is allowed [m]."""
_END_MARGIN = 0.5
"""The ego stops with its bumper this far short of a dead end [m]."""
_EDGE_MARGIN = 0.4
"""To ease a bend, the ego's side goes this near its lane's edge: what a follower may stray by
[m]."""
_MAX_EASING = 0.9
"""To ease a bend, the ego goes at most this far off centre [m]."""
_WIDE_OFFSET = 0.2
"""A line that is this far out in a tight bend runs wide [m]."""
_STRAINED_SHARE = 0.9
"""Past this share of its steering lock, a lane keeper has errors to correct."""
_STRAIN_SPAN = 15
"""It corrects them over a stretch of this length [m]."""
_INDICATOR_DISTANCE = 30
"""The ego indicates from this far before a turn [m]."""

BEHIND = 80.0
"""A path reaches this far back from the ego [m]."""
_RENEWAL_DISTANCE = 120.0
"""The ego drives this far before new paths are made [m]."""
_AHEAD_TIME = 22.0
"""Past that, a path reaches as far as a rollout of this length goes at the limit [s]."""
_MIN_AHEAD = 200.0
"""That reach is at least this [m]."""
_MAX_AHEAD = 1200.0
"""That reach is at most this [m]."""
_MAX_PATHS = 8
"""At most this many lanes get a path."""
_LOCATE_REACH = 8
"""By default, a position is looked for within this distance of a nearby point [m]."""
_SPEED_WINDOW = 3
"""Each point gets the lowest speed within a stretch of this length [m]."""
_NEVER = FAR * FAR


class ReferencePaths:
    """The paths from one place. The first is that of the ego's lane."""

    def __init__(
        self,
        lane_table: LaneTable,
        mission: Mission,
        ego: Ego,
        graph: RouteGraph,
        lane_id: int,
        comfort: Comfort,
    ) -> None:
        self._lanes, self.road, self._mission, self._ego = lane_table, lane_table.road, mission, ego
        self.graph, self.comfort = graph, comfort
        self._braking = min(comfort.braking * BRAKING, most_planned_braking(mission))
        self._paths: list[Path] = []
        self._places: dict[Node, tuple[Path, Piece]] = {}
        self._trace_all(lane_id)
        count = self._paths[-1].span.stop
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
        for path in self._paths:
            self._shape(path)
        for path in self._paths:
            self._link(path)
            self._mark_ends(path)
        for path in self._paths:
            goal_on = functools.partial(self._goal_on, path)
            mark_changes(self.table, self.road, graph, path, goal_on, self._braking)
        for _, span in self._paths:
            rows = self.table[span]
            lows = binding_lows(rows["speed"].astype(float), self._braking)
            rows["slow_point"], rows["slow_speed"] = span.start + lows, rows["speed"][lows]
        self.start = self.locate(min(BEHIND, self._paths[0].span.stop - 1), ego.x, ego.y)[0]
        """The ego's point when the paths were made."""

    def pieces(self) -> Iterator[tuple[Lane, float, slice]]:
        """Yield each lane of each path, the point at which it starts, and the path's points."""
        for pieces, span in self._paths:
            yield from ((piece.lane, piece.start, span) for piece in pieces)

    def nearest(self, point: float) -> int:
        """Return the row of the table."""
        return min(max(round(point), 0), len(self.table) - 1)

    def side_between(self, point: float, other: float) -> int:
        """Return 1 if the second point's path is to the left, -1 if to the right, or else 0."""
        own_row, other_row = self.nearest(point), self.nearest(other)
        row = self.table[own_row]
        if row["first"] == self.table["first"][other_row]:
            return 0
        dx, dy = self.points[other_row] - self.points[own_row]
        return 1 if dy * row["cos"] > dx * row["sin"] else -1

    def locate(
        self, near: float, x: float, y: float, reach: int = _LOCATE_REACH
    ) -> tuple[float, float]:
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
        top = max(self.road.lane(abreast).speed_limit for abreast in self.graph.sections[0].lanes)
        top = max(top, ego.speed)
        time = max(_AHEAD_TIME, top / self._braking)
        ahead = _RENEWAL_DISTANCE + min(max(time * top, _MIN_AHEAD), _MAX_AHEAD)
        station = min(max(lane.project(ego.x, ego.y)[0], 0.0), lane.length)
        self._trace((0, lane_id), station, ahead)
        # There may be more lanes than paths. Those that the route needs come first.
        for only_needed in (True, False):
            for path, piece in self._all_pieces():
                if piece.node is None or len(self._paths) == _MAX_PATHS:
                    continue
                span, needed = path.span, self.graph.needed_side(piece.node)
                done = max(span.start + BEHIND - piece.start, 0.0)
                for side, node in self.graph.sides(piece.node):
                    wanted = node not in self._places and (side == needed or not only_needed)
                    if wanted and len(self._paths) < _MAX_PATHS:
                        share = self.road.lane(node[1]).length / piece.lane.length
                        self._trace(node, done * share, span.stop - piece.start - done)

    def _all_pieces(self) -> Iterator[tuple[Path, Piece]]:
        """Yield those of every path, including paths that are added meanwhile."""
        for path in self._paths:
            yield from ((path, piece) for piece in path.pieces)

    def _trace(self, node: Node, station: float, ahead: float) -> None:
        first = self._paths[-1].span.stop if self._paths else 0
        span = slice(first, first + math.ceil(BEHIND + max(ahead, 0.0)) + 2)
        piece = Piece(self.road.lane(node[1]), node, first + BEHIND - station)
        path = Path(extend(self._lanes, self.graph, self._mission.route, piece, span), span)
        for piece in path.pieces:
            if piece.node:
                self._places.setdefault(piece.node, (path, piece))
        self._paths.append(path)

    def _shape(self, path: Path) -> None:
        (pieces, span), table = path, self.table
        position = self.graph.sections[0].position
        reached, steady = False, np.ones(span.stop - span.start, bool)
        for number, (lane, node, start) in enumerate(pieces):
            own, reached = path.points_of(number), reached or node is not None
            if node and node in self.graph.changes:
                position = self.graph.sections[node[0]].position
            elif reached:
                position = -1
            self.lane_ids[own], self.lane_starts[own] = lane.id, start
            self.positions[own] = position
            table["speed"][own], table["half_width"][own] = lane.speed_limit, 0.5 * lane.width
            table["arc"][own] = self._lanes.arc_at(lane.id, np.arange(own.start, own.stop) - start)
            if len(self._lanes.abreast(lane.id)) > 1:
                steady[own.start - span.start : own.stop - span.start + _SETTLING] = False
            if number and (turn := side_to_indicate(self._lanes, pieces[number - 1].lane, lane)):
                table["turn"][max(own.start - _INDICATOR_DISTANCE, span.start) : own.stop] = turn

        rows = table[span]
        rows["first"], rows["last"] = span.start, span.stop - 1
        rows["left"] = rows["right"] = -1
        rows["last_chance"] = _NEVER
        rows["lane_weight"] = self.positions[span] >= 0
        self.renew_at[span] = min(span.start + BEHIND + _RENEWAL_DISTANCE, span.stop - 2)
        self._draw_line(path, steady)

    def _draw_line(self, path: Path, steady: NDArray[np.bool_]) -> None:
        """Fill in a path's line and its speeds. It is `steady` where no lane change can end."""
        span, mission, lock = path.span, self._mission, self._mission.max_curvature
        rows, surveyed = self.table[span], centre_line(path)
        limits, halves = rows["speed"].astype(float), rows["half_width"].astype(float)
        piece = goal_piece(self.graph, path)
        goal = piece and goal_beside(self.graph, mission, piece)
        goal = goal and (goal[0] - span.start, goal[1])
        smoothed, share = smooth(surveyed, limits), self.comfort.cornering
        if mission.follows_trajectory:
            rooms = np.minimum(halves - 0.5 * self._ego.width - _EDGE_MARGIN, _MAX_EASING)
            if goal:  # From there on, it has the goal's offset to make for.
                rooms[max(round(goal[0] - PULL_IN), 0) :] = 0.0
            free_curvature = share * bend_speeds.CORNERING / limits**2
            smoothed = ease_bends(smoothed, rooms, free_curvature, self._ego.length)
        line = DrivableLine(self._lanes, mission, self._ego, surveyed, smoothed, limits, halves)
        line.fit(int(BEHIND), path is self._paths[0], goal)
        self.points[span], curvature = line.points, curvatures(line.points, line.heading)
        rows["cos"], rows["sin"] = np.cos(line.heading), np.sin(line.heading)
        rows["curvature"], self.too_tight[span] = curvature, span.start + line.stop
        strained = (line.shifts > _WIDE_OFFSET) | (np.abs(curvature) > _STRAINED_SHARE * lock)
        steady = steady & ~maximum_filter1d(strained, _STRAIN_SPAN)
        if mission.follows_trajectory:
            dx, dy = (surveyed - line.points).T
            rows["centre"] = dy * rows["cos"] - dx * rows["sin"]
            cornering = np.where(steady, bend_speeds.STEADY_CORNERING, bend_speeds.CORNERING)
            speeds = bend_speeds.tracked_speeds(curvature, lock, share * cornering)
        else:
            cornering = np.where(
                steady, bend_speeds.LANE_KEEPER_STEADY_CORNERING, bend_speeds.LANE_KEEPER_CORNERING
            )
            speeds = bend_speeds.lane_keeping_speeds(
                surveyed, curvature, limits, share * cornering, share, lock
            )
        if rate := mission.max_curvature_rate:
            reachable = np.clip(curvature, -lock, lock)
            speeds = np.minimum(
                speeds, bend_speeds.steering_speeds(reachable, mission.rear_axle, rate)
            )
        # A car is on a lane with its nose, and so is slow by then.
        speeds = np.minimum(speeds, minimum_filter1d(line.limits, 2, origin=-1))
        speeds = minimum_filter1d(speeds, _SPEED_WINDOW)
        rows["speed"] = braking_envelope(speeds, self._braking)

    def _link(self, path: Path) -> None:
        table, is_own = self.table, path is self._paths[0]
        for number, (lane, node, start) in enumerate(path.pieces):
            for side, other in self.graph.sides(node) if node else ():
                if other not in self._places:
                    if not is_own and node and side == self.graph.needed_side(node):
                        self.renew_at[path.span] = -math.inf  # An ego on it lacks a path.
                    continue
                (beside, piece), own = self._places[other], path.points_of(number)
                span, name = beside.span, "left" if side > 0 else "right"
                stretch = Stretch(own.start, own.stop, start, lane.length)
                neighbour = Stretch(span.start, span.stop, piece.start, piece.lane.length)
                found = points_abreast(self.points, table, stretch, neighbour, side, lane.open_end)
                table[name][own], table[f"{name}_offset"][own] = found

    def _mark_ends(self, path: Path) -> None:
        """Fill in where a dead end or the goal makes the ego stop, unless a bend does sooner."""
        span, last = path.span, path.pieces[-1]
        rows, stop = self.table[span], _NEVER
        if is_dead_end(last.lane):
            stop = last.start + last.lane.length - 0.5 * self._ego.length - _END_MARGIN
        if (piece := goal_piece(self.graph, path)) and (goal := self._goal_on(path, piece)):
            stop = self.goal = goal[0]
            self.positions[span][rows["lane_weight"] == 0] = len(self._mission.route) - 1
            rows["lane_weight"] = 1.0
            if self._mission.follows_trajectory:
                pull_in(self.table["offset"], path, piece, goal, self._ego.width)
        if stop < self.too_tight[span.start]:
            self.too_tight[span] = math.inf
        rows["stop"] = min(self.too_tight[span.start], stop)

    def _goal_on(self, path: Path, piece: Piece) -> tuple[float, float] | None:
        """Return the goal's point and offset by the path's line, if it is in a piece's section."""
        found, goal = goal_beside(self.graph, self._mission, piece), self._mission.goal
        if found and goal and path.span.start <= found[0] < path.span.stop - 1:
            return self.locate(found[0], *goal)
        return found
