"""Whether two footprints touch, and whose doing that is."""

from __future__ import annotations

import math
from dataclasses import dataclass

from risk_planner import Ego, Kind, Vehicle

LANE_CHANGE_BLAME = 4.0
"""For this long after it starts a lane change, every collision is the ego's [s]."""
SAME_WAY = math.radians(30)


@dataclass(frozen=True)
class Collision:
    time: float
    other: int
    """The id of the object."""
    from_behind: bool
    """A car that cannot react ran into the ego. Every other collision counts as the ego's."""


def gap(a: Ego | Vehicle, b: Ego | Vehicle) -> float:
    """Return the widest gap between two footprints along any of their sides; below 0 they touch."""
    sides = (a.heading, a.heading + math.pi / 2, b.heading, b.heading + math.pi / 2)
    return max(abs(_ahead(a, b, side)) - _reach(a, side) - _reach(b, side) for side in sides)


def is_from_behind(ego: Ego, other: Vehicle, since_lane_change: float) -> bool:
    """A faster vehicle going the same way hit the tail of an ego that was keeping its lane."""
    return (
        other.kind == Kind.VEHICLE
        and abs(math.remainder(other.heading - ego.heading, math.tau)) < SAME_WAY
        and _ahead(ego, other, ego.heading) < -ego.length / 2
        and math.hypot(other.vx, other.vy) > ego.speed
        and since_lane_change > LANE_CHANGE_BLAME
    )


def _ahead(a: Ego | Vehicle, b: Ego | Vehicle, direction: float) -> float:
    return (b.x - a.x) * math.cos(direction) + (b.y - a.y) * math.sin(direction)


def _reach(body: Ego | Vehicle, direction: float) -> float:
    angle = direction - body.heading
    return (body.length * abs(math.cos(angle)) + body.width * abs(math.sin(angle))) / 2
