"""Autoware's LaneletRoute as a mission's route."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Any

from risk_planner.road import Road
from risk_planner.ros.messages.geometry import pose_from_message


@dataclass(frozen=True)
class LaneletRoute:
    segments: tuple[tuple[int, ...], ...]
    """The lanelets that lie abreast in each, the preferred one first."""
    goal: tuple[float, float, float]
    """The pose of the rear axle."""


def route_from_message(message: Any) -> LaneletRoute:
    segments = tuple(
        (segment.preferred_primitive.id, *(primitive.id for primitive in segment.primitives))
        for segment in message.segments
    )
    return LaneletRoute(segments, pose_from_message(message.goal_pose))


def lanes_of(route: LaneletRoute, road: Road) -> tuple[int, ...]:
    """Return the preferred lanes, with those that join them. Raises ValueError.

    A first or last segment that the road lacks is taken for a shoulder, which is no lane there.
    """
    if not route.segments:
        raise ValueError("it is empty")
    lanes: list[int] = []
    abreast: list[int] = []
    for place, segment in enumerate(route.segments):
        known = [lane for lane in segment if lane in road.index]
        if known:
            lanes += _way(road, lanes[-1], known[0], {*abreast, *known}) if lanes else known[:1]
            abreast = known
        elif 0 < place < len(route.segments) - 1 or (place and not lanes):
            raise ValueError(f"the map has no lane for its lanelet {segment[0]}")
    if not lanes:
        raise ValueError(f"the map has no lane for its lanelet {route.segments[0][0]}")
    return tuple(lanes)


def _way(road: Road, start: int, end: int, allowed: set[int]) -> tuple[int, ...]:
    """Return the lanes after `start` up to `end`. A lane change comes as early as it can."""
    ways: dict[int, tuple[int, ...]] = {start: ()}
    queue = deque([start])
    while queue and end not in ways:
        lane = road.lane(queue.popleft())
        for other in (lane.left, lane.right, *lane.successors):
            if other is not None and other in allowed and other not in ways:
                ways[other] = (*ways[lane.id], other)
                queue.append(other)
    if end not in ways:
        raise ValueError(f"the map has no way from its lanelet {start} to {end}")
    return ways[end]
