"""Spares highway-env its tests of cars that are far apart. No drive changes by a bit.

Each frame, highway-env compares every car with every other, once to find its leader and once for
collisions. Here a broad phase picks the few that can matter, and highway-env's code judges those.
"""

from __future__ import annotations

import bisect
import copy
from typing import Any

import gymnasium as gym
import numpy as np
from highway_env.road.road import LaneIndex, Road

_VERGE = 1.0
"""highway-env counts a car as on a lane up to this far beside it [m]."""
_SLACK = 0.01
"""The margin on the reach of two cars, which covers rounding [m]."""


class WithBroadPhase(gym.Wrapper):
    """Speeds up the motorways. It replaces the road's methods, so other wrappers go outside it."""

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        result, road = super().reset(**arguments), self.get_wrapper_attr("road")
        if type(road) is Road and not road.neighbour_vehicles_connected_lanes:
            phase = _BroadPhase(road)
            vars(road).update(act=phase.act, step=phase.step, neighbour_vehicles=phase.neighbours)
        return result


class _BroadPhase:
    def __init__(self, road: Road) -> None:
        self._road, self._subset = road, copy.copy(road)
        self._queues: dict[LaneIndex, list[tuple[float, int]]] | None = None
        """By lane, each car's station and index. Kept only while drivers decide, and none moves."""

    def act(self) -> None:
        self._queues = {}
        try:
            Road.act(self._road)
        finally:
            self._queues = None

    def neighbours(self, car: Any, lane_index: LaneIndex | None = None) -> Any:
        road, lane_index = self._road, lane_index or car.lane_index
        if self._queues is None or not lane_index:
            return Road.neighbour_vehicles(road, car, lane_index)
        lane = road.network.get_lane(lane_index)
        if lane_index not in self._queues:
            places = (
                (other.position, *lane.local_coordinates(other.position)) for other in road.vehicles
            )
            self._queues[lane_index] = sorted(
                (place[1], i) for i, place in enumerate(places) if lane.on_lane(*place, _VERGE)
            )
        queue = self._queues[lane_index]
        rank = bisect.bisect_left(queue, (lane.local_coordinates(car.position)[0], -1))
        near = queue[max(rank - 1, 0) : rank + 2]  # The car itself may be the first ahead.
        chosen = sorted(i for station, i in queue if near[0][0] <= station <= near[-1][0])
        self._subset.vehicles, self._subset.objects = (
            [road.vehicles[i] for i in chosen],
            road.objects,
        )
        return Road.neighbour_vehicles(self._subset, car, lane_index)

    def step(self, dt: float) -> None:
        cars = self._road.vehicles
        for car in cars:
            car.step(dt)
        places = np.array([complex(*car.position) for car in cars])
        reach = max(car.diagonal + abs(car.speed) * dt for car in cars) + _SLACK
        near = np.triu(np.abs(places[:, None] - places) <= reach, 1)
        for car, row in zip(cars, near, strict=True):
            for other in [*(cars[i] for i in np.flatnonzero(row)), *self._road.objects]:
                car.handle_collisions(other, dt)
