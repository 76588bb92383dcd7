"""Walks up and down a road's lanes."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable

from risk_planner.road import Road


class LaneGraph:
    def __init__(self, road: Road) -> None:
        self.road = road
        self.predecessors: dict[int, list[int]] = {lane.id: [] for lane in road.lanes}
        for lane in road.lanes:
            for successor in lane.successors:
                self.predecessors[successor].append(lane.id)

    def downstream(self, lane_id: int, reach: float) -> dict[int, float]:
        """Return the lanes that start within `reach` of a lane's end, and how far from it [m]."""
        return self._walk(lane_id, reach, lambda each: self.road.lane(each).successors)

    def upstream(self, lane_id: int, reach: float) -> dict[int, float]:
        """Return the lanes that end within `reach` of a lane's start, and how far from it [m]."""
        return self._walk(lane_id, reach, self.predecessors.__getitem__)

    def _walk(
        self, lane_id: int, reach: float, onward: Callable[[int], Iterable[int]]
    ) -> dict[int, float]:
        found: dict[int, float] = {}
        queue = [(0.0, each) for each in sorted(onward(lane_id))]
        while queue and queue[0][0] <= reach:
            distance, lane_id = heapq.heappop(queue)
            if lane_id not in found:
                found[lane_id] = distance
                for each in onward(lane_id):
                    heapq.heappush(queue, (distance + self.road.lane(lane_id).length, each))
        return found
