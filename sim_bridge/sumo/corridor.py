"""The lanes that a trip may use, and how far along them a point is."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from risk_planner import Lane, StopKind
from sim_bridge.sumo.road_map import RoadMap, is_for_the_ego
from sim_bridge.sumo.trips import Trip, links_between

_NEARBY = 15.0
"""A point is looked for this far from where it was, so that a loop is not cut short [m]."""
_OFF_ROUTE_HANDICAP = 0.3
"""Where lanes overlap, how much nearer one must be to be taken for the route's own [m]."""


class Place(NamedTuple):
    lane: Lane
    station: float
    offset: float
    """To the left of the lane's centre [m]."""
    distance: float
    """From the lane's centre line, which ends where the lane does [m]."""
    progress: float
    """Along the trip [m]."""


class Corridor:
    """Every lane of a trip's edges, and of the junctions between them."""

    def __init__(self, roads: RoadMap, trip: Trip, route: tuple[int, ...]) -> None:
        self.length = 0.0
        self.lights: list[tuple[float, dict[int, int]]] = []
        """In order: how far along each set of lights is, and its signal for each lane."""
        self._lanes: list[Lane] = []
        signal_lines = [line for line in roads.road.stop_lines if line.kind == StopKind.SIGNAL]
        columns = []
        for leg in filter(None, _legs(roads, trip)):
            length = max(sum(lane.length for lane in way) for way in leg)
            lights: dict[int, int] = {}
            for way in leg:
                scale, before = length / sum(lane.length for lane in way), 0.0
                for lane in way:
                    progress = self.length + (before + lane.stations) * scale
                    columns.append(self._segments(lane, progress, lane.id in route))
                    before += lane.length
                    for line in signal_lines:
                        if line.lane == lane.id and line.signal is not None:
                            lights[lane.id] = line.signal
                            where = float(np.interp(line.station, lane.stations, progress))
            if lights:
                self.lights.append((where, lights))
            self.length += length
        stacked = [np.concatenate(column) for column in zip(*columns, strict=True)]
        self._starts, steps, self._stations, self._from, self._to, self._owners = stacked[:6]
        self._handicaps = stacked[6]
        self._lengths = np.abs(steps)
        self._directions = steps / self._lengths

    def _segments(self, lane: Lane, progress: np.ndarray, on_route: bool) -> list[np.ndarray]:
        points = lane.centre @ np.array([1, 1j])
        count = len(points) - 1
        self._lanes.append(lane)
        return [
            *(points[:-1], np.diff(points), lane.stations[:-1], progress[:-1], progress[1:]),
            np.full(count, len(self._lanes) - 1),
            np.full(count, 0.0 if on_route else _OFF_ROUTE_HANDICAP),
        ]

    def locate(self, x: float, y: float, near: float, ahead: float = _NEARBY) -> Place:
        """Return the nearest place whose progress is from a little before `near` to `ahead` on."""
        local = (complex(x, y) - self._starts) / self._directions
        along = np.minimum(np.maximum(local.real, 0.0), self._lengths)
        distances = np.abs(local - along)
        within = (self._to >= near - _NEARBY) & (self._from <= near + ahead)
        i = np.where(within, distances + self._handicaps, math.inf).argmin()
        progress = self._from[i] + (self._to[i] - self._from[i]) * along[i] / self._lengths[i]
        return Place(
            self._lanes[self._owners[i]],
            float(self._stations[i] + along[i]),
            float(local[i].imag),
            float(distances[i]),
            float(progress),
        )


def _legs(roads: RoadMap, trip: Trip) -> Iterator[list[list[Lane]]]:
    """Yield each edge and each junction, as the ways that lead through it side by side."""
    for edge, following in itertools.pairwise((*trip.edges, "")):
        lanes = [(lane,) for lane in roads.net.edges[edge] if is_for_the_ego(lane)]
        for ways in (lanes, [link.via for link in links_between(roads, edge, following)]):
            yield [list(map(roads.road.lane, ids)) for way in ways if (ids := roads.known(*way))]
