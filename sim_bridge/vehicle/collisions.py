"""Whether two footprints touch, and whose doing that is."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from risk_planner import Ego, Kind, Lane, Road, Vehicle
from risk_planner.maps import lanes_at

LANE_CHANGE_BLAME = 4.0
"""For this long after it starts a lane change, every collision is the ego's [s]."""
PULL_OUT_BLAME = 6.0
"""For this long after it enters a car's path, being hit by that car is the ego's fault [s]."""
SAME_WAY = math.radians(30)
SWERVE = 0.9
"""A car whose distance from its lane's centre varies by more did not keep its lane [m]."""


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


class Scorer:
    """Finds the ego's collisions. It remembers the last seconds, to see who got in whose way."""

    def __init__(self, road: Road) -> None:
        self.road = road
        self._past: deque[tuple[float, Ego, Sequence[Vehicle]]] = deque()

    def update(
        self, time: float, ego: Ego, others: Sequence[Vehicle], lane_change: float = -math.inf
    ) -> list[Collision]:
        """Return what the ego touches now. Call it every tick.

        `lane_change` is when the ego last started one, if that is known.
        """
        self._past.append((time, ego, others))
        while self._past[0][0] < time - PULL_OUT_BLAME:
            self._past.popleft()
        kept_lane = time - lane_change > LANE_CHANGE_BLAME
        return [
            Collision(
                time,
                other.id,
                kept_lane and _hits_the_tail(ego, other) and not self._pulled_out_before(other),
            )
            for other in others
            if _is_close(ego, other) and gap(ego, other) < 0
        ]

    def _pulled_out_before(self, other: Vehicle) -> bool:
        """Whether the ego came into the path of `other`: from the kerb, a lane or a side road."""
        pairs = [(ego, v) for _, ego, others in self._past for v in others if v.id == other.id]
        trail = [(state.x, state.y) for _, state in pairs]
        trail.append((other.x + math.cos(other.heading), other.y + math.sin(other.heading)))
        path = Lane(0, np.array(trail), 1.0, 1.0)
        clear = [
            ego
            for ego, _ in pairs
            if abs(path.project(ego.x, ego.y)[1]) > (ego.width + other.width) / 2
        ]
        if not clear:
            return False
        # Their paths were apart and have met. That is the ego's doing, unless it was the other's.
        lanes = [(state, self._lane_of(state)) for _, state in pairs[::3]]
        offsets = [abs(lane.project(state.x, state.y)[1]) for state, lane in lanes if lane]
        if offsets and max(offsets) - min(offsets) > SWERVE:
            return False
        own = self._lane_of(clear[-1])
        if own is None:
            return True
        on_its_lane = abs(own.project(clear[-1].x, clear[-1].y)[1]) < own.width / 2
        x, y, heading = path.pose_at(path.project(clear[-1].x, clear[-1].y)[0])
        theirs = lanes_at(self.road, x, y, heading)
        return not (on_its_lane and theirs and _gives_way(theirs[0], own))

    def _lane_of(self, body: Ego | Vehicle) -> Lane | None:
        return next(iter(lanes_at(self.road, body.x, body.y, body.heading)), None)


def _gives_way(lane: Lane, other: Lane) -> bool:
    if other.id in lane.yields_to or lane.id in other.yields_to:
        return lane.id not in other.yields_to
    return lane.priority < other.priority


def _hits_the_tail(ego: Ego, other: Vehicle) -> bool:
    """Whether a faster vehicle that is going the same way is behind the ego."""
    return (
        other.kind == Kind.VEHICLE
        and abs(math.remainder(other.heading - ego.heading, math.tau)) < SAME_WAY
        and _ahead(ego, other, ego.heading) < -ego.length / 2
        and math.hypot(other.vx, other.vy) > ego.speed
    )


def _is_close(a: Ego, b: Vehicle) -> bool:
    return math.hypot(b.x - a.x, b.y - a.y) < (a.length + a.width + b.length + b.width) / 2


def _ahead(a: Ego | Vehicle, b: Ego | Vehicle, direction: float) -> float:
    return (b.x - a.x) * math.cos(direction) + (b.y - a.y) * math.sin(direction)


def _reach(body: Ego | Vehicle, direction: float) -> float:
    angle = direction - body.heading
    return (body.length * abs(math.cos(angle)) + body.width * abs(math.sin(angle))) / 2
