"""Which strips of a Lanelet2 map follow each other, and which lie side by side."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from risk_planner.maps.bounds import Points, stations_of
from risk_planner.maps.lanelet2.strips import Strip

SAME_PLACE = 0.05
"""Two nodes this close were meant to be one [m]."""
MAX_STEP = 1.0
"""How far apart the centres may be of lanelets that meet at only one of their corners [m]."""
BLEND = 15.0
"""The length over which a centre line is bent to close such a step [m]."""


class Links:
    """Lanes are joined at their corners, so that a bridge never joins the road below it."""

    def __init__(self, strips: Mapping[int, Strip], without_length: Iterable[Strip]) -> None:
        self._same = DisjointSet()
        for strip in without_length:
            for nodes in (strip.left.nodes, strip.right.nodes):
                self._same.add(nodes[0])
                self._same.add(nodes[-1])
                self._same.merge(nodes[0], nodes[-1])
        starting_at = defaultdict(list)
        for lane_id, strip in strips.items():
            starting_at[self._corners(strip, 0)].append(lane_id)
        self.successors = {
            lane_id: tuple(starting_at.get(self._corners(strip, -1), ()))
            for lane_id, strip in strips.items()
        }
        self.centres = {lane_id: strip.centre for lane_id, strip in strips.items()}
        self.mended: list[tuple[int, int]] = []
        """The lanes that were joined although the map has them just miss."""
        self._join_loose_ends(strips)
        self._left_of = {strip.right.nodes: lane_id for lane_id, strip in strips.items()}
        self._right_of = {strip.left.nodes: lane_id for lane_id, strip in strips.items()}

    def left(self, strip: Strip) -> int | None:
        return self._left_of.get(strip.left.nodes) if strip.left.crossed_leftward else None

    def right(self, strip: Strip) -> int | None:
        return self._right_of.get(strip.right.nodes) if strip.right.crossed_rightward else None

    def _corners(self, strip: Strip, end: int) -> tuple[int, ...]:
        nodes = strip.left.nodes[end], strip.right.nodes[end]
        return tuple(self._same[node] if node in self._same else node for node in nodes)  # noqa: SIM401

    def _join_loose_ends(self, strips: Mapping[int, Strip]) -> None:
        ids = list(strips)
        entered = {lane_id for successors in self.successors.values() for lane_id in successors}
        starts = KDTree([strip.centre[0] for strip in strips.values()])
        nearby = starts.query_ball_point([strip.centre[-1] for strip in strips.values()], MAX_STEP)
        for before, near in zip(ids, nearby, strict=True):
            is_dead_end = not self.successors[before]
            for after in (ids[i] for i in sorted(near)):
                is_loose = before != after and (is_dead_end or after not in entered)
                if is_loose and _just_miss(strips[before], strips[after]):
                    self._join(before, after, is_dead_end)

    def _join(self, before: int, after: int, is_dead_end: bool) -> None:
        self.successors[before] += (after,)
        self.mended.append((before, after))
        centres = self.centres
        if is_dead_end:
            centres[before] = _starting_at(centres[before][::-1], centres[after][0])[::-1]
        else:
            centres[after] = _starting_at(centres[after], centres[before][-1])


def _just_miss(before: Strip, after: Strip) -> bool:
    left = math.dist(before.left.points[-1], after.left.points[0])
    right = math.dist(before.right.points[-1], after.right.points[0])
    leaving, entering = before.centre[-1] - before.centre[-2], after.centre[1] - after.centre[0]
    return (
        min(left, right) <= SAME_PLACE
        and max(left, right) <= min(before.width, after.width) / 2
        and leaving @ entering > 0
    )


def _starting_at(line: Points, start: Points) -> Points:
    stations = stations_of(line)
    pull = np.interp(stations, [0.0, min(BLEND, stations[-1])], [1.0, 0.0])
    return line + np.outer(pull, start - line[0])
