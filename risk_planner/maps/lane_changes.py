"""Where a lane change can be driven. It may run on from one pair of lanes to the next."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from risk_planner.road import Lane, Road

_AT_END = 1e-6
"""A station this near a lane's end is at it [m]."""


class Change(NamedTuple):
    lanes: tuple[int, ...]
    """The lanes that the car's centre enters, which crosses the line halfway through."""
    station: float
    """Where it is over, on the last of them [m]."""


class _Abreast(NamedTuple):
    """The stations between which two lanes run side by side."""

    start: float
    end: float
    target_start: float
    target_end: float

    def on_target(self, station: float) -> float:
        share = (station - self.start) / max(self.end - self.start, _AT_END)
        return self.target_start + share * (self.target_end - self.target_start)


def changes_from(road: Road, lane: Lane, station: float, length: float) -> Iterator[Change]:
    """Yield the changes of `length` that begin on `lane`, as soon as may be after `station`."""
    for side in ("left", "right"):
        if (target := getattr(lane, side)) is not None:
            yield from _along(road, side, lane, road.lane(target), station, length)


def _along(
    road: Road, side: str, lane: Lane, target: Lane, station: float, length: float
) -> Iterator[Change]:
    pending: list[tuple[Lane, Lane, float, float, bool, tuple[int, ...]]]
    pending = [(lane, target, station, length, False, ())]
    visited = {(lane.id, target.id)}
    while pending:
        lane, target, station, to_go, has_crossed, entered = pending.pop()
        abreast = _abreast(lane, target)
        station = max(station, abreast.start)
        if (room := abreast.end - station) < 0:
            continue
        if not has_crossed and to_go - room <= length / 2:
            has_crossed, entered = True, (*entered, target.id)
        if to_go <= room:
            yield Change(entered, abreast.on_target(station + to_go))
            continue
        lane_ends = abreast.end > lane.length - _AT_END
        target_ends = abreast.target_end > target.length - _AT_END
        for next_lane in map(road.lane, lane.successors) if lane_ends else (lane,):
            next_target = getattr(next_lane, side)
            goes_on = next_target in (target.successors if target_ends else (target.id,))
            if goes_on and (next_lane.id, next_target) not in visited:
                visited.add((next_lane.id, next_target))
                if has_crossed:
                    further = (*entered, next_target) if target_ends else entered
                else:
                    further = (*entered, next_lane.id) if lane_ends else entered
                start = 0.0 if lane_ends else abreast.end
                beside = road.lane(next_target)
                pending.append((next_lane, beside, start, to_go - room, has_crossed, further))


def _abreast(lane: Lane, target: Lane) -> _Abreast:
    """Neighbours mostly start and end together, but a ramp may lie along part of a long lane."""
    start, target_start, end, target_end = 0.0, 0.0, lane.length, target.length
    together = lane.width + target.width
    if math.dist(lane.centre[0], target.centre[0]) > together:
        start, target_start = _stations(lane, target, 0)
    if math.dist(lane.centre[-1], target.centre[-1]) > together:
        end, target_end = _stations(lane, target, -1)
    return _Abreast(start, end, target_start, target_end)


def _stations(lane: Lane, target: Lane, end: int) -> tuple[float, float]:
    on_lane, on_target = lane.project(*target.centre[end])[0], target.project(*lane.centre[end])[0]
    return min(max(on_lane, 0.0), lane.length), min(max(on_target, 0.0), target.length)
