"""A road, digested into the table of arcs that the model drives on."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk_planner.core.jit import inline
from risk_planner.core.structs import Array, Matrix
from risk_planner.maps.curvature import bend_at_joint, sharpest_bend
from risk_planner.road import Lane, Road, StopKind
from risk_planner.world import arcs
from risk_planner.world.arc_speeds import fill_arc_speeds
from risk_planner.world.records import ARC, FAR

HANDOVER = 2.5
"""A driver turns to the next lane this far before the end of the last [m]."""
LOOKAHEAD = 1000.0
"""What is further down the road than this is ignored [m]."""
_MAX_JOINT_GAP = 1.0
"""A lane that starts within this distance of the last one's end counts as joined to it [m]."""
_INDICATED_TURN = 0.5
"""Drivers indicate for a branch that turns by more than this, if the map is silent [rad]."""


class LaneTable:
    """A lane is a run of arcs. One with no way on gets a last, endless arc past its end."""

    def __init__(self, road: Road) -> None:
        self.road = road
        shapes = [_fit(lane) for lane in road.lanes]
        counts = [len(shape) for shape in shapes]
        self.shapes = np.concatenate(shapes)
        """[arcs, 5] In the map frame, with the columns that `arcs` names."""
        self.lane = np.repeat(np.arange(len(shapes)), counts)
        """[arcs] The position in `road.lanes` of each arc's lane."""
        self.first: list[int] = np.concatenate(([0], np.cumsum(counts))).tolist()
        """[lanes + 1] Each lane's first arc."""
        self.last = [
            end - (1 if ways_on(lane) else 2)
            for lane, end in zip(road.lanes, self.first[1:], strict=True)
        ]
        """[lanes] Each lane's last arc, not counting an endless one."""
        self.table = np.zeros(len(self.shapes), ARC)
        self._fill_geometry()
        self.successors = self._link_successors()
        fill_arc_speeds(self.table, self.successors)
        self._link_neighbours()
        self.lead_ins = np.full(len(self.table), _MAX_JOINT_GAP)
        """[arcs] How far before its start a car can be told to be on its way to an arc [m]."""
        self._measure_gaps()
        self._mark_dead_ends()
        self._mark_stop_lines()
        self.stems = self._find_stems()
        """[arcs] For the first arc of a branch, the arc that forks; otherwise the arc itself."""
        self._mark_branches()
        self.marked_for: object = None
        """What the table's ego_ fields were last filled in for."""
        self._closed: frozenset[int] = frozenset()
        self._bends: dict[tuple[int, int], float] = {}

        entries = self.predecessors
        self.sources = [self.first[i] for i, lane in enumerate(road.lanes) if not entries[lane.id]]
        """The arcs where traffic enters the map."""
        joins = [lane.centre[0] for lane in road.lanes if len(entries[lane.id]) > 1]
        forks = [lane.centre[-1] for lane in road.lanes if len(ways_on(lane)) > 1]
        self.junctions = np.array(joins + forks).reshape(-1, 2)
        """Points where lanes fork or join."""
        self.highest_limit = max(lane.speed_limit for lane in road.lanes)
        self.has_priorities = len({lane.priority for lane in road.lanes}) > 1

    def lane_id(self, arc: int) -> int:
        return self.road.lanes[self.lane[arc]].id

    def arcs_of(self, lane_id: int) -> range:
        position = self.road.index[lane_id]
        return range(self.first[position], self.first[position + 1])

    def finite_arcs_of(self, lane_id: int) -> range:
        """Like `arcs_of`, without the endless arc that continues an open end."""
        position = self.road.index[lane_id]
        return range(self.first[position], self.last[position] + 1)

    def arc_at(self, lane_id: int, stations: ArrayLike) -> NDArray[np.int64]:
        own = self.finite_arcs_of(lane_id)
        starts = self.table["lane_station"][own.start + 1 : own.stop]
        return own.start + starts.searchsorted(np.asarray(stations), "right")

    def first_successors(self) -> NDArray[np.int64]:
        return self.successors[self.table["first_successor"].astype(int)].astype(np.int64)

    @functools.cached_property
    def predecessors(self) -> dict[int, list[int]]:
        """The lanes that lead into each, by id."""
        found: dict[int, list[int]] = {lane.id: [] for lane in self.road.lanes}
        for lane in self.road.lanes:
            for other in ways_on(lane):
                found[other].append(lane.id)
        return found

    @functools.cached_property
    def edges(self) -> NDArray[np.float64]:
        """[arcs, 2] How far the road reaches to the left and right; 0 past a dead end [m]."""
        shoulders = np.array(
            [(lane.left_shoulder, lane.right_shoulder) for lane in self.road.lanes]
        )
        edges = 0.5 * self.table["width"][:, None] + shoulders[self.lane]
        return edges * (self.table["dead_end"] > -FAR)[:, None]

    def bend_into(self, before: int, lane_id: int) -> float:
        """Return the greatest curvature on a lane, and on the way to it from the one before."""
        if (before, lane_id) not in self._bends:
            last, lane = self.road.lane(before), self.road.lane(lane_id)
            joint = bend_at_joint(last, lane) if lane_id in last.successors else 0.0
            self._bends[before, lane_id] = max(joint, sharpest_bend(lane, 0.0, lane.length))
        return self._bends[before, lane_id]

    def abreast(self, lane_id: int) -> list[int]:
        """Return a lane, and all that are linked to it by lane changes either way."""
        found = [lane_id]
        for known in found:
            found += [other for other in self._beside[known] if other not in found]
        return found

    @functools.cached_property
    def lines_on(self) -> dict[int, list[int]]:
        """The places in `road.stop_lines` of each lane's, if it has any."""
        found: dict[int, list[int]] = {}
        for place, line in enumerate(self.road.stop_lines):
            found.setdefault(line.lane, []).append(place)
        return found

    @functools.cached_property
    def lines_of(self) -> dict[int, list[int]]:
        """The places in `road.stop_lines` of each signal's lines."""
        found: dict[int, list[int]] = {}
        for place, line in enumerate(self.road.stop_lines):
            if line.kind == StopKind.SIGNAL and line.signal is not None:
                found.setdefault(line.signal, []).append(place)
        return found

    def close_lines(self, closed: frozenset[int]) -> None:
        """Fill in `red_light`, for the stop lines at these places in `road.stop_lines`."""
        if closed != self._closed:
            table, lengths = self.table, self.table["length"]
            is_closed = np.isin(table["line"], list(closed))
            marks = np.where(is_closed, table["line_station"] - lengths, self._fork_marks())
            table["red_light"] = lengths + self.distance_to_marks(marks, self.first_successors())
            self._closed = closed

    def distance_to_marks(self, marks: NDArray[np.float64], onward: NDArray[np.int64]) -> NDArray:
        """Return the distance from each arc's end to the first mark along `onward` links.

        `marks` holds that distance for marks on the arc itself, and FAR elsewhere.
        """
        lengths, distance = self.shapes[onward, arcs.LENGTH], marks
        while True:
            beyond = lengths + distance[onward]
            updated = np.where(marks < FAR, marks, np.where(beyond < LOOKAHEAD, beyond, FAR))
            if np.array_equal(updated, distance):
                return distance
            distance = updated

    @functools.cached_property
    def _beside(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {lane.id: [] for lane in self.road.lanes}
        for lane in self.road.lanes:
            for other in (lane.left, lane.right):
                if other is not None and other not in found[lane.id]:
                    found[lane.id].append(other)
                    found[other].append(lane.id)
        return found

    def _fill_geometry(self) -> None:
        table, shapes, lanes = self.table, self.shapes, self.road.lanes
        headings = shapes[:, arcs.HEADING]
        table["cos"], table["sin"] = np.cos(headings), np.sin(headings)
        table["curvature"] = shapes[:, arcs.CURVATURE]
        table["length"] = table["handover"] = shapes[:, arcs.LENGTH]
        table["handover"][self.last] -= HANDOVER
        ends = np.cumsum(shapes[:, arcs.LENGTH])
        to_end = np.maximum(ends[self.last][self.lane] - ends, 0.0)
        table["lane_length"] = shapes[:, arcs.LENGTH] + to_end
        table["lane_station"] = table["lane_length"][self.first[:-1]][self.lane]
        table["lane_station"] -= table["lane_length"]
        table["slot"] = -1
        for field, name in (("width", "width"), ("limit", "speed_limit"), ("priority", "priority")):
            table[field] = np.array([getattr(lane, name) for lane in lanes])[self.lane]

    def _link_successors(self) -> NDArray[np.float32]:
        onward = [[arc + 1] for arc in range(len(self.table))]
        self.table["successors"] = 1
        for lane, last in zip(self.road.lanes, self.last, strict=True):
            joined = [self.arcs_of(other)[0] for other in lane.successors]
            if ways_on(lane):
                onward[last], self.table["successors"][last] = joined, len(joined)
            else:
                onward[last], onward[last + 1] = [last + 1, *joined], [last + 1]
        counts = np.array([len(options) for options in onward])
        self.table["branches"], self.table["first_successor"] = counts, np.cumsum(counts) - counts
        links = [arc for options in onward for arc in options]
        self.table["first_choice"] = self.table["first_successor"]
        self.table["choices"] = self.table["successors"]
        for lane, last in zip(self.road.lanes, self.last, strict=True):
            if len(ways_on(lane)) > 1:
                # A branch that forks again is the way to more places, so it is twice as likely.
                again = [self.arcs_of(i)[0] for i in lane.successors if self._forks_again(i)]
                self.table["first_choice"][last] = len(links)
                self.table["choices"][last] += len(again)
                links += [*onward[last], *again]
        return np.array(links, np.float32)

    def _forks_again(self, lane_id: int) -> bool:
        passed = set()
        while len(ways := ways_on(self.road.lane(lane_id))) == 1 and lane_id not in passed:
            passed.add(lane_id)
            lane_id = ways[0]
        return len(ways) > 1

    def _link_neighbours(self) -> None:
        lengths = self.shapes[:, arcs.LENGTH].tolist()
        starts = []  # These are the starts of each lane's arcs, as shares of its length.
        for first, last, end in zip(self.first, self.last, self.first[1:], strict=False):
            total, run = sum(lengths[first : last + 1]), [0.0]
            for length in lengths[first : end - 1]:
                run.append(run[-1] + length / total)
            starts.append(run)
        for side in ("left", "right"):
            beside = []
            for lane, own in zip(self.road.lanes, starts, strict=True):
                if getattr(lane, side) is None:
                    beside += [-1] * len(own)
                else:
                    other = self.road.index[getattr(lane, side)]
                    found = (bisect.bisect(starts[other], share + 1e-6) - 1 for share in own)
                    beside += [self.first[other] + i for i in found]
            self.table[side] = beside

    def _measure_gaps(self) -> None:
        for lane in self.road.lanes:
            for first in (self.arcs_of(other)[0] for other in ways_on(lane)):
                gap = math.dist(lane.centre[-1], self.shapes[first, : arcs.HEADING])
                if gap > _MAX_JOINT_GAP:
                    self.lead_ins[first] = max(self.lead_ins[first], gap + HANDOVER)

    def _mark_dead_ends(self) -> None:
        marks = self._fork_marks()
        for lane, last in zip(self.road.lanes, self.last, strict=True):
            if is_dead_end(lane):
                marks[last], marks[last + 1] = 0.0, -FAR
        self.table["dead_end"] = self.distance_to_marks(marks, self.first_successors())

    def _fork_marks(self) -> NDArray[np.float64]:
        """Return marks that hide what is beyond a fork, until a car has taken that branch."""
        return np.where(self.table["successors"] > 1, LOOKAHEAD, FAR)

    def _mark_stop_lines(self) -> None:
        self.table["line"], self.table["red_light"] = -1, FAR
        # Where an arc has several, a light outranks a sign, and a sign a crosswalk.
        for place, line in sorted(enumerate(self.road.stop_lines), key=lambda pair: -pair[1].kind):
            arc = self.table[int(self.arc_at(line.lane, line.station))]
            arc["line"], arc["line_station"] = place, line.station - arc["lane_station"]

    def _find_stems(self) -> NDArray[np.int64]:
        stems = np.arange(len(self.table))
        for lane, last in zip(self.road.lanes, self.last, strict=True):
            if len(ways_on(lane)) > 1:
                stems[[self.arcs_of(other)[0] for other in lane.successors]] = last
        return stems

    def _mark_branches(self) -> None:
        """A branch runs from a fork to the next fork or join."""
        branches, forks = self.table["branch"], self.table["fork"]
        branches[:] = forks[:] = -1
        for lane, last in zip(self.road.lanes, self.last, strict=True):
            for start in lane.successors if len(ways_on(lane)) > 1 else ():
                first, ways = self.arcs_of(start)[0], [start]
                self.table["turn"][self.arcs_of(start)] = _indicated(lane, self.road.lane(start))
                while len(ways) == 1 and len(self.predecessors[ways[0]]) == 1:
                    own = self.arcs_of(ways[0])
                    branches[own.start : own.stop], forks[own.start : own.stop] = first, last
                    ways = list(ways_on(self.road.lane(ways[0])))


@inline
def along_ego_way(shapes: Matrix, table: Array, arc: int, station: float) -> tuple[int, float]:
    """Return the arc and station that a station past an arc's end means, on the ego's way."""
    while station > shapes[arc, arcs.LENGTH] and table[arc]["ego_next"] != arc:
        station -= shapes[arc, arcs.LENGTH]
        arc = int(table[arc]["ego_next"])
    return arc, station


def ways_on(lane: Lane) -> tuple[int, ...]:
    """Return the successors that cars really take."""
    return () if lane.open_end else lane.successors


def is_dead_end(lane: Lane) -> bool:
    return not (lane.successors or lane.open_end)


def _fit(lane: Lane) -> NDArray[np.float64]:
    shapes = np.zeros((len(lane.centre), 5))
    count = arcs.fit(lane.centre.copy(), shapes)
    shapes[count, arcs.CURVATURE :] = 0.0, FAR
    return shapes[: count if ways_on(lane) else count + 1]


def straightest(lane: Lane, options: Iterable[Lane]) -> Lane:
    """Return the way on that avoids a dead end, and then turns least."""
    return min(options, key=lambda other: (is_dead_end(other), abs(_turn_between(lane, other))))


def _indicated(lane: Lane, branch: Lane) -> int:
    if branch.turn_direction is not None:
        return branch.turn_direction
    turn = _turn_between(lane, branch)
    return (turn > _INDICATED_TURN) - (turn < -_INDICATED_TURN)


def _turn_between(lane: Lane, onward: Lane) -> float:
    """Return how far left a car turns from the end of one lane to the end of the next [rad]."""
    (ax, ay), (bx, by) = (
        (either.centre[-1] - either.centre[-2]).tolist() for either in (lane, onward)
    )
    return math.atan2(ax * by - ay * bx, ax * bx + ay * by)
