"""What the ego touches, and whose doing that is.

A contact is the ego's doing if any of these holds:

- It is moving, unless a faster vehicle that goes the same way runs into its tail.
- It drives on into something that it was already touching.
- It is in the lane of the vehicle that hits it, and has no right of way there.
- It has just changed lane, or pulled out in front of that vehicle.
"""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Container, Iterable
from dataclasses import dataclass

import numpy as np

from risk_planner import Ego, Lane, Road, Scene, Vehicle
from risk_planner.maps import lanes_at
from sim_bridge.geometry import Body, footprint, radius, relative

LANE_CHANGE_BLAME = 4.0
"""For this long after the ego has moved across its lane, being hit is its fault [s]."""
PULL_OUT_BLAME = 6.0
"""For this long after it enters a vehicle's path, being hit by that vehicle is its fault [s]."""
SAME_WAY = math.radians(30)
"""Two vehicles whose headings differ by less are going the same way [rad]."""
SWERVE = 0.9
"""A vehicle whose distance from its lane's centre varies by more did not keep its lane [m]."""
_NUDGE = 0.01
"""An overlap is measured again this much further on, to see whether the ego is leaving it [m]."""
_STRIDE = 3
"""Lanes are looked up for one past frame in so many, since that is slow."""


@dataclass(frozen=True)
class Contact:
    time: float
    other: int
    """The id of the object."""
    at_fault: bool
    """It is the ego's doing."""
    from_behind: bool
    """A vehicle that was going the same way ran into the ego, through no fault of the ego's."""


class Contacts:
    """Finds the ego's contacts. It remembers the last seconds, to see who got in whose way."""

    def __init__(self, start: Scene) -> None:
        self._road = start.road
        self._past = deque([start])
        self._touching: set[int] = set()

    def update(self, scene: Scene, with_priority: Container[int] = ()) -> list[Contact]:
        """Return each contact that begins in this frame, or that becomes the ego's doing in it.

        `with_priority` holds the objects that the world knows to have right of way over the ego.
        """
        ego, before = scene.ego, self._past[-1].ego
        self._past.append(scene)
        while self._past[0].time < scene.time - PULL_OUT_BLAME:
            self._past.popleft()
        touched, contacts = _touched(ego, scene.vehicles), []
        for other in touched:
            if other.id not in self._touching:
                # An ego that has just stopped counts as moving if its last move made the touch.
                is_moving = ego.speed > 0 or not _touched(before, [other])
                rear_ended = _hits_the_tail(ego, other)
                at_fault = (is_moving and not rear_ended) or other.id in with_priority
                at_fault = at_fault or (other.kind.is_driven and self._is_in_the_way(other))
                contacts.append(
                    Contact(scene.time, other.id, at_fault, rear_ended and not at_fault)
                )
            elif ego.speed > 0 and not _is_leaving(ego, other):
                contacts.append(Contact(scene.time, other.id, at_fault=True, from_behind=False))
        self._touching = {other.id for other in touched}
        return contacts

    def _is_in_the_way(self, other: Vehicle) -> bool:
        now = self._past[-1]
        lately = [scene.ego for scene in self._past if scene.time >= now.time - LANE_CHANGE_BLAME]
        return (
            _blocks_the_lane(self._road, now.ego, other)
            or self._has_swerved(lately)
            or (_hits_the_tail(now.ego, other) and self._pulled_out_before(other))
        )

    def _pulled_out_before(self, other: Vehicle) -> bool:
        """Whether the ego came into the path of `other`: from the kerb, a lane or a side road."""
        pairs = [(s.ego, state) for s in self._past for state in s.vehicles if state.id == other.id]
        trail = [(state.x, state.y) for _, state in pairs]
        trail.append((other.x + math.cos(other.heading), other.y + math.sin(other.heading)))
        path = Lane(0, np.array(trail), 1.0, 1.0)
        clear = [
            ego
            for ego, _ in pairs
            if abs(path.project(ego.x, ego.y)[1]) > (ego.width + other.width) / 2
        ]
        # If their paths were apart and have met, that is the ego's doing unless the other swerved.
        if not clear or self._has_swerved([state for _, state in pairs]):
            return False
        own = self._lane_of(clear[-1])
        if own is None:
            return True
        on_its_lane = abs(own.project(clear[-1].x, clear[-1].y)[1]) < own.width / 2
        x, y, heading = path.pose_at(path.project(clear[-1].x, clear[-1].y)[0])
        theirs = lanes_at(self._road, x, y, heading)
        return not (on_its_lane and theirs and _gives_way(theirs[0], own))

    def _has_swerved(self, states: list[Ego] | list[Vehicle]) -> bool:
        lanes = [(state, self._lane_of(state)) for state in states[::-_STRIDE]]
        offsets = [abs(lane.project(state.x, state.y)[1]) for state, lane in lanes if lane]
        return bool(offsets) and max(offsets) - min(offsets) > SWERVE

    def _lane_of(self, body: Body) -> Lane | None:
        return next(iter(lanes_at(self._road, body.x, body.y, body.heading)), None)


def _touched(ego: Ego, objects: Iterable[Vehicle]) -> list[Vehicle]:
    """Circles, and then the ego's two sides, rule out nearly all objects before any polygon."""
    reach = radius(ego)
    return [
        other
        for other in objects
        if math.hypot(other.x - ego.x, other.y - ego.y) < reach + radius(other)
        and abs(relative(ego, other)[1]) < ego.width / 2 + radius(other)
        and footprint(ego).intersects(footprint(other))
    ]


def _is_leaving(ego: Ego, other: Vehicle) -> bool:
    """Whether driving on makes the overlap smaller."""
    x, y = ego.x + _NUDGE * math.cos(ego.heading), ego.y + _NUDGE * math.sin(ego.heading)
    states, theirs = (ego, dataclasses.replace(ego, x=x, y=y)), footprint(other)
    now, later = (footprint(state).intersection(theirs).area for state in states)
    return bool(later < now) and not math.isclose(later, now, rel_tol=1e-6)


def _blocks_the_lane(road: Road, ego: Ego, other: Vehicle) -> bool:
    """Whether they touch in a lane that is the other's and not the ego's, and need not give way."""
    spot = footprint(ego).intersection(footprint(other)).centroid
    reach = ego.length / 2
    tail = ego.x - reach * math.cos(ego.heading), ego.y - reach * math.sin(ego.heading)
    own = [lane for point in ((ego.x, ego.y), tail) for lane in lanes_at(road, *point, ego.heading)]
    onward = {lane_id for lane in own for lane_id in (lane.id, *lane.successors)}
    driven = lanes_at(road, other.x, other.y, other.heading)
    ahead = {lane_id for lane in driven for lane_id in (lane.id, *lane.successors)}
    theirs = [lane for lane in lanes_at(road, spot.x, spot.y, other.heading) if lane.id in ahead]
    return any(
        lane.id not in onward and not any(_gives_way(lane, mine) for mine in own) for lane in theirs
    ) and not (_hits_the_tail(ego, other) and any(lane.id in onward for lane in theirs))


def _gives_way(lane: Lane, other: Lane) -> bool:
    if other.id in lane.yields_to or lane.id in other.yields_to:
        return lane.id not in other.yields_to
    return lane.priority < other.priority


def _hits_the_tail(ego: Ego, other: Vehicle) -> bool:
    """Whether a faster vehicle that is going the same way is behind the ego."""
    return (
        other.kind.is_driven
        and abs(math.remainder(other.heading - ego.heading, math.tau)) < SAME_WAY
        and relative(ego, other)[0] < -ego.length / 2
        and math.hypot(other.vx, other.vy) > ego.speed
    )
