"""The way from the ego to its goal along the centres of its route's lanes."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_planner import Lane, Scene, StopKind

STEP = 0.25
"""The distance between two values of a course [m]."""
_END_ZONE = 1.0
"""A stop sign this close to the start or the goal costs no stop of its own [m]."""


@dataclass(frozen=True)
class Course:
    """Values at even steps. Changing lane is taken to add no distance and no bend."""

    length: float
    """From the start to the goal [m]."""
    headings: NDArray[np.float64]
    """Unwrapped [rad]."""
    limits: NDArray[np.float64]
    """The speed limits, within the vehicle's own cap [m/s]."""
    changes: tuple[int, ...]
    """The route's lane changes: 1 for left, -1 for right."""
    stops: tuple[float, ...] = ()
    """The distances at which the car has to stand for a stop sign [m]."""

    @property
    def step(self) -> float:
        return self.length / len(self.limits)

    def turn_beyond(self, curvature: float) -> float:
        """Return the most that any part turns farther than a car at `curvature` does [rad]."""
        possible = curvature * self.step * np.arange(len(self.headings))
        leads = (side * self.headings - possible for side in (1, -1))
        return max(float((lead - np.minimum.accumulate(lead)).max()) for lead in leads)

    @classmethod
    def of(cls, start: Scene) -> Course:
        assert start.mission.goal is not None
        lanes = [start.road.lane(lane) for lane in start.mission.route]
        stretches, changes = [lanes[:1]], []
        for last, lane in itertools.pairwise(lanes):
            if lane.id in last.successors:
                stretches.append([lane])
            else:
                stretches[-1].append(lane)
                changes.append(1 if lane.id == last.left else -1)
        spans = [[0.0, 1.0] for _ in stretches]
        spans[0][0] = _share(lanes[0], start.ego.x, start.ego.y)
        spans[-1][1] = _share(lanes[-1], *start.mission.goal)
        parts = [_sample(abreast, *span) for abreast, span in zip(stretches, spans, strict=True)]
        lengths, headings, limits = np.concatenate(parts, axis=1)
        if start.mission.max_speed is not None:
            limits = np.minimum(limits, start.mission.max_speed)
        ends, stops, driven = np.cumsum(lengths), [], 0.0
        for abreast, (since, until), part in zip(stretches, spans, parts, strict=True):
            lane = abreast[-1]
            for line in start.road.stop_lines:
                if line.kind == StopKind.STOP and line.lane == lane.id:
                    stop = driven + line.station - since * lane.length - start.ego.length / 2
                    is_reached = line.station <= until * lane.length + start.ego.length
                    if is_reached and _END_ZONE < stop < ends[-1] - _END_ZONE:
                        stops.append(stop)
            driven += part[0].sum()
        count = max(round(ends[-1] / STEP), 2)
        at = np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)
        return cls(
            float(ends[-1]), np.unwrap(headings)[at], limits[at], tuple(changes), tuple(stops)
        )


def _share(lane: Lane, x: float, y: float) -> float:
    return min(max(lane.project(x, y)[0] / lane.length, 0.0), 1.0)


def _sample(abreast: list[Lane], first: float, last: float) -> NDArray[np.float64]:
    """Return the lengths, headings and limits of short steps between two shares of a stretch."""
    length = max(last - first, 0.0) * (abreast[0].length + abreast[-1].length) / 2
    count = int(2 * length / STEP) + 1
    progress = (np.arange(count) + 0.5) / count
    shares = first + progress * (last - first)
    leaving, joining = (_directions(lane, shares) for lane in (abreast[0], abreast[-1]))
    headings = np.angle((1 - progress) * leaving + progress * joining)
    limit = max(lane.speed_limit for lane in abreast)
    return np.array([np.full(count, length / count), headings, np.full(count, limit)])


def _directions(lane: Lane, shares: NDArray[np.float64]) -> NDArray[np.complex128]:
    steps = np.diff(lane.centre @ np.array([1, 1j]))
    piece = np.searchsorted(lane.stations[1:-1], shares * lane.length)
    return (steps / np.abs(steps))[piece]
