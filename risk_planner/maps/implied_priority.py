"""Who gives way where a map does not say: what the shape of a junction implies."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from risk_planner.maps.conflicts import Conflict
from risk_planner.maps.graph import LaneGraph
from risk_planner.road import Lane

TURN = math.radians(45)
"""The least change of heading that is a turn and not a bend in the road [rad]."""
ONCOMING = math.radians(130)
"""The least angle between two approaches that face each other [rad]."""
MAX_RING = 320.0
"""The way round the largest roundabout [m]."""

_APPROACH = (20.0, 50.0)
"""A path through a junction is traced back to its lane's start, but within these distances [m]."""
_EXIT = (8.0, 30.0)
"""It is traced on to its lane's end, but within these distances [m]."""
_ROUNDNESS = 1.3
"""The most that a roundabout's greatest radius exceeds its least by. A square's does by 1.41."""
_MEDIAN = 15.0
"""How far to each side oncoming lanes are looked for [m]."""
_VOTERS = 500
"""How many of the longest lanes decide on which side of the road cars drive."""
_OPPOSITE = -0.9
"""A lane is oncoming if the cosine of its angle to ours is less than this."""
_PATH_SAMPLES = 12
"""At how many places the heading of a path through a junction is taken."""


class _Path(NamedTuple):
    heading: float
    """On the approach."""
    turn: float
    """Anticlockwise."""


class ImpliedPriority:
    def __init__(self, graph: LaneGraph) -> None:
        self._graph, self._road = graph, graph.road
        self._rings: dict[int, bool] = {}

    def gives_way(self, conflict: Conflict) -> bool:
        """A car gives way to a roundabout, and to oncoming traffic that it turns across."""
        lane, station, other, other_station = conflict
        if self._is_on_ring(lane) or self._is_on_ring(other):
            return not self._is_on_ring(lane)
        ours, theirs = self._path(lane, station), self._path(other, other_station)
        if abs(math.remainder(ours.heading - theirs.heading, math.tau)) < ONCOMING:
            return False
        return ours.turn * self.oncoming_side > TURN > theirs.turn * self.oncoming_side

    @cached_property
    def oncoming_side(self) -> int:
        """1 where oncoming traffic passes on the left, and -1 in left-hand traffic."""
        lanes = self._road.lanes
        tree = shapely.STRtree([shapely.LineString(lane.centre) for lane in lanes])
        votes = 0.0
        for lane in sorted(lanes, key=lambda lane: -lane.length)[:_VOTERS]:
            x, y, heading = lane.pose_at(lane.length / 2)
            for side in (1, -1):
                aside = side * np.array([-math.sin(heading), math.cos(heading)])
                ray = shapely.LineString(np.outer([1.0, _MEDIAN], aside) + np.array([x, y]))
                others = (lanes[i] for i in tree.query(ray, predicate="intersects"))
                headings = (other.pose_at(other.project(x, y)[0])[2] for other in others)
                if any(math.cos(each - heading) < _OPPOSITE for each in headings):
                    votes += side * lane.length
        return 1 if votes >= 0 else -1

    def _path(self, lane: Lane, station: float) -> _Path:
        back = float(np.clip(station, *_APPROACH))
        ahead = float(np.clip(lane.length - station, *_EXIT))
        offsets = np.linspace(-back, ahead, _PATH_SAMPLES).tolist()
        headings = np.unwrap([self._heading(lane, station + offset) for offset in offsets])
        return _Path(float(headings[0]), float(headings[-1] - headings[0]))

    def _heading(self, lane: Lane, station: float) -> float:
        """Past the lane's ends, the straightest way is followed."""
        while station < 0 and (behind := self._graph.predecessors[lane.id]):
            lane = min(map(self._road.lane, behind), key=_bend)
            station += lane.length
        while station > lane.length and lane.successors:
            station -= lane.length
            lane = min(map(self._road.lane, lane.successors), key=_bend)
        return lane.pose_at(station)[2]

    def _is_on_ring(self, lane: Lane) -> bool:
        if lane.id not in self._rings:
            self._rings[lane.id] = _is_round(self._loop(lane))
        return self._rings[lane.id]

    def _loop(self, lane: Lane) -> list[Lane]:
        """Return the lanes of the shortest way round to `lane`, if it is short enough."""
        distances = self._graph.downstream(lane.id, MAX_RING - lane.length)
        if lane.id not in distances:
            return []
        loop = [lane]
        while distances[loop[-1].id] > 0:
            behind = (i for i in self._graph.predecessors[loop[-1].id] if i in distances)
            nearest = min(behind, key=lambda i: distances[i] + self._road.lane(i).length)
            loop.append(self._road.lane(nearest))
        return loop[::-1]


def _bend(lane: Lane) -> float:
    return abs(math.remainder(lane.pose_at(lane.length)[2] - lane.pose_at(0.0)[2], math.tau))


def _is_round(loop: list[Lane]) -> bool:
    if not loop:
        return False
    ring = shapely.LineString(np.concatenate([lane.centre for lane in loop]))
    middle = ring.centroid
    return shapely.hausdorff_distance(middle, ring) <= _ROUNDNESS * middle.distance(ring)
