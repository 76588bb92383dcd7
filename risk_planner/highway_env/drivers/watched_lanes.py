"""Which lanes a driver of highway-env's kind watches at a junction, from each arc near the ego.

They are its own lane, one lane of each road that leaves from its end, and one of each road that
arrives at its start. On another road it picks the lane with the same number, counted from the
left, or else the leftmost. That need not be the lane that it will drive into.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from risk_planner.world import arcs
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import FAR, MAX_NEARBY, NEARBY
from risk_planner.world.state import Root

_OVERHANG = 5.0
"""How far past its ends a car counts as on a lane [m]. This and the next are highway-env's."""
_VERGE = 1.0
"""How far beside its edges a car counts as on a lane [m]."""
_MAX_WATCHED = 16
"""The arcs that a driver watches from any one."""
_WATCH = np.dtype(
    [
        ("count", np.int32),
        ("watched", np.int32, (_MAX_WATCHED,)),  # the arcs that a driver on it watches
        ("shifts", np.float32, (_MAX_WATCHED,)),  # and how far past its start each of them starts
    ]
)


class WatchedLanes:
    """Describes the arcs of one lane_table as the ego comes near them."""

    def __init__(self, lane_table: LaneTable) -> None:
        self._lane_table = lane_table
        self._finite = np.flatnonzero(lane_table.shapes[:, arcs.LENGTH] < FAR)
        self._arriving: dict[int, list[int]] = defaultdict(list)
        for lane in lane_table.road.lanes:
            for successor in lane.successors:
                self._arriving[successor].append(lane.id)
        self._described = np.zeros(len(lane_table.shapes), NEARBY)
        self._watches = np.zeros(len(lane_table.shapes), _WATCH)
        self._known = np.zeros(len(lane_table.shapes), np.bool_)

    def stage(self, root: Root, x: float, y: float) -> int:
        """Give the arcs nearest a point their slots in the model. Return how many there are."""
        chosen, shapes = self._finite, self._lane_table.shapes
        if len(chosen) > MAX_NEARBY:
            starts = np.hypot(shapes[chosen, arcs.X] - x, shapes[chosen, arcs.Y] - y)
            order = np.argsort(starts - shapes[chosen, arcs.LENGTH], kind="stable")
            chosen = np.sort(chosen[order[:MAX_NEARBY]])
        for arc in chosen[~self._known[chosen]]:
            self._describe(int(arc))
        watches, slots = self._watches[chosen], self._lane_table.table["slot"]
        slots[chosen] = np.arange(len(chosen))
        watched = slots[watches["watched"]].astype(np.int64)
        counts = (np.arange(_MAX_WATCHED) < watches["count"][:, None]) & (watched >= 0)
        root.nearby[: len(chosen)] = self._described[chosen]
        rows, ranks = np.nonzero(counts)
        root.nearby["ranks"][rows, watched[counts]] = ranks
        root.nearby["shifts"][rows, watched[counts]] = watches["shifts"][counts]
        root.sights[: len(chosen)] = np.bitwise_or.reduce(counts << watched.clip(0), axis=1)
        return len(chosen)

    def _describe(self, arc: int) -> None:
        lane_table, record = self._lane_table, self._described[arc]
        lane = lane_table.road.lane(lane_table.lane_id(arc))
        own = lane_table.finite_arcs_of(lane.id)
        record["arc"], record["reach"] = arc, 0.5 * lane.width + _VERGE
        record["first"] = -_OVERHANG if arc == own[0] else -0.5
        record["last"] = lane_table.shapes[arc, arcs.LENGTH] + (
            _OVERHANG if arc == own[-1] else 0.5
        )
        record["box"] = _box(
            lane_table.shapes[arc], record["first"], record["last"], record["reach"]
        )

        abreast = self._abreast(lane.id)
        number, start = abreast.index(lane.id), -float(lane_table.table["lane_station"][arc])
        before = (other for beside in abreast for other in self._arriving[beside])
        lanes = [(lane.id, start)]
        lanes += [(i, start + self._length(lane.id)) for i in self._pick(lane.successors, number)]
        lanes += [(i, start - self._length(i)) for i in self._pick(before, number)]
        watched = [
            (other, shift + lane_table.table["lane_station"][other])
            for lane_id, shift in lanes
            for other in lane_table.finite_arcs_of(lane_id)
        ]
        # On lanes of many arcs, those furthest behind and then those furthest ahead are left out.
        kept = sorted(watched, key=lambda pair: max(pair[1], -4.0 * pair[1]))[:_MAX_WATCHED]
        shifts: dict[int, float] = {}
        for other, shift in filter(kept.__contains__, watched):
            shifts.setdefault(other, shift)  # In a loop, one lane is both ahead and behind.
        watch, count = self._watches[arc], len(shifts)
        watch["count"] = count
        watch["watched"][:count], watch["shifts"][:count] = list(shifts), list(shifts.values())
        self._known[arc] = True

    def _pick(self, lane_ids: Iterable[int], number: int) -> list[int]:
        """Return the watched lane of each road that these lanes belong to."""
        roads = (self._abreast(lane_id) for lane_id in lane_ids)
        return list(dict.fromkeys(road[number if number < len(road) else 0] for road in roads))

    def _abreast(self, lane_id: int) -> list[int]:
        """Return the lanes of this one's road, from the left."""
        road, lanes = self._lane_table.road, [lane_id]
        while (left := road.lane(lanes[0]).left) is not None and left not in lanes:
            lanes.insert(0, left)
        while (right := road.lane(lanes[-1]).right) is not None and right not in lanes:
            lanes.append(right)
        return lanes

    def _length(self, lane_id: int) -> float:
        return float(self._lane_table.table["lane_length"][self._lane_table.arcs_of(lane_id)[0]])


def _box(shape: NDArray[np.float64], first: float, last: float, reach: float) -> tuple[float, ...]:
    """Return the least and most of along, then of across, in the axes of the arc's start."""
    stations = np.linspace(first, last, 17)
    half_turns = 0.5 * shape[arcs.CURVATURE] * stations
    chords = stations * np.sinc(half_turns / np.pi)
    along, across, room = chords * np.cos(half_turns), chords * np.sin(half_turns), reach + 0.3
    return along.min() - room, along.max() + room, across.min() - room, across.max() + room
