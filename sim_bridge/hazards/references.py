"""Two drivers to measure the hazards by. They see only the Scene, keep their lane, and only brake.

`Heedless` shows that the hazards are demanding, and `Careful` that each can be avoided.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from risk_planner import Action, Decision, Ego, Lane, Scene, Status, Vehicle
from risk_planner.decision import NO_LANE
from sim_bridge.sight import in_view
from sim_bridge.vehicle import TICK
from sim_bridge.vehicle.lane_keeping import SPEED_LAG

_MARGIN = 1.5
"""The distance that is kept to whatever the ego stops for [m]."""
_BESIDE = 0.2
"""What is closer than this to the ego's side is in its path [m]."""
_URGENT = 3.0
"""The heedless driver brakes once it needs this much [m/s^2]."""
_GENTLE = 3.0
"""The careful driver's braking for a cue [m/s^2]."""
_FIRM = 5.0
"""The braking that it counts on, if the worst happens [m/s^2]."""
_LEADER_BRAKING = 7.5
"""The braking that it expects of a leader, if the worst happens [m/s^2]."""
_RESPONSE = 0.3
"""Its reaction time, and the time in which it closes on a wanted speed [s]."""
_MOVING = 0.3
"""Whatever is slower than this stands [m/s]."""
_HEADWAY = 1.3
"""The time gap that it keeps to a leader [s]."""
_CLOSING_GAIN = 1.5
"""The braking for each m/s at which it closes on a leader [1/s]."""
_VERGE = 2.5
"""What is within this of the ego's side may get in its way [m]."""
_SIDE_ROAD_VERGE = 2.0
"""Where a road crosses, what is further than this from its side is not yet entering [m]."""
_FORESIGHT = 3.0
"""What enters the path further ahead than this much driving at the limit can wait [s]."""
_WARY = 0.63
"""The share of the limit at which something that stands on the verge is approached."""
_WARY_FROM = 1.5
"""That speed is reached this much driving at the limit before the object [s]."""
_WARY_UNTIL = 0.9
"""That speed is given up this much driving at the limit before the object [s]."""
_OVERTAKING = 5.0
"""The most by which a car in the next lane is overtaken [m/s]."""
_OVERTAKING_TIME = 2.0
"""That speed is reached this long before the ego draws level [s]."""
_YIELDING = 4.0
"""A car that has slowed to this, short of the verge's inner half, is giving way [m/s]."""
_UNSEEN_SPEED = 9.0
"""The speed of a car that may come out of a side road [m/s]."""
_SIGHT_SPACING = 3.0
"""The distance between the points of a side road that must be in view [m]."""


class PathObject(NamedTuple):
    """An object, relative to the ego's path."""

    ahead: float
    """From the ego's front to its near end [m]."""
    extent: float
    """Along the path [m]."""
    aside: float
    """From the ego's side to its near side [m]."""
    speed: float
    """Along the path [m/s]."""
    inward: float
    """Its speed towards the middle of the path [m/s]."""


class Heedless:
    """Holds the limit, and brakes only for what is in its path."""

    def __init__(self, start: Scene) -> None:
        lanes = [start.road.lane(lane) for lane in start.mission.route]
        cap = start.mission.max_speed
        self._limit = lanes[0].speed_limit if cap is None else min(lanes[0].speed_limit, cap)
        self._path = Lane(0, np.vstack([lane.centre for lane in lanes]), 1.0, lanes[0].speed_limit)
        self._acceleration, self._lag = 0.0, start.mission.speed_lag

    def plan(self, scene: Scene) -> Decision:
        ego, mission = scene.ego, scene.mission
        front = self._path.project(ego.x, ego.y)[0] + ego.length / 2
        objects = [self._place(body, ego, front) for body in scene.vehicles]
        objects = [other for other in objects if other.ahead + other.extent > 0]
        wanted = min(self._accelerations(scene, front, objects))
        wanted = min(max(wanted, -mission.max_deceleration), mission.max_acceleration)
        step = mission.max_jerk * TICK
        self._acceleration += min(max(wanted - self._acceleration, -step), step)
        target = max(ego.speed + self._acceleration * (SPEED_LAG + self._lag), 0.0)
        return Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, target, scene.time)

    def _accelerations(
        self, scene: Scene, front: float, objects: list[PathObject]
    ) -> Iterator[float]:
        """Yield the most that each consideration allows."""
        speed = scene.ego.speed
        yield (self._limit - speed) / SPEED_LAG
        for other in objects:
            if other.aside < _BESIDE:
                needed = _braking_for(other, speed)
                if needed > _URGENT or other.ahead < _MARGIN:
                    yield -math.inf
                elif self._acceleration < 0 < needed:
                    yield -needed

    def _place(self, body: Vehicle, ego: Ego, front: float) -> PathObject:
        station, offset = self._path.project(body.x, body.y)
        heading = self._path.pose_at(station)[2]
        cos, sin = abs(math.cos(body.heading - heading)), abs(math.sin(body.heading - heading))
        extent, breadth = body.length * cos + body.width * sin, body.length * sin + body.width * cos
        velocity = complex(body.vx, body.vy) * cmath.exp(-1j * heading)
        aside = abs(offset) - (breadth + ego.width) / 2
        inward = -math.copysign(1.0, offset) * velocity.imag
        return PathObject(station - extent / 2 - front, extent, aside, velocity.real, inward)


class Careful(Heedless):
    """Also leaves room, slows for whatever might get in its way, and for what it cannot see."""

    def __init__(self, start: Scene) -> None:
        super().__init__(start)
        lanes = {lane.id: lane for lane in start.road.lanes if lane.id not in start.mission.route}
        entered = {successor for lane in lanes.values() for successor in lane.successors}
        self._crossings = [
            lane for lane in lanes.values() if lane.id in entered and lane.successors
        ]

    def _accelerations(
        self, scene: Scene, front: float, objects: list[PathObject]
    ) -> Iterator[float]:
        yield from super()._accelerations(scene, front, objects)
        speed = scene.ego.speed
        for other in objects:
            if other.aside < _BESIDE or self._is_entering(other):
                yield from _keep_behind(other, speed, self._lag)
            elif other.inward > _YIELDING:
                yield _approach(speed, _able_to_stop(other.ahead), _FIRM)
            elif other.aside < _VERGE:
                yield _approach(speed, self._passing_speed(other), _GENTLE)
        for lane in self._crossings:
            yield _approach(speed, self._speed_for_view(scene, front, lane), _FIRM)

    def _place(self, body: Vehicle, ego: Ego, front: float) -> PathObject:
        """Measure for the moment at which the brakes will act."""
        now = super()._place(body, ego, front)
        return now._replace(
            ahead=now.ahead + (now.speed - ego.speed) * self._lag,
            aside=now.aside - now.inward * self._lag,
        )

    def _is_entering(self, other: PathObject) -> bool:
        soon = other.inward > _MOVING and other.aside < _VERGE
        return (
            soon
            and other.ahead < _FORESIGHT * self._limit
            and not (self._crossings and other.aside > _SIDE_ROAD_VERGE)
        )

    def _passing_speed(self, other: PathObject) -> float:
        if other.speed > _YIELDING:
            room = max(other.ahead - _OVERTAKING_TIME * _OVERTAKING, 0.0)
            return other.speed + math.sqrt(_OVERTAKING**2 + _GENTLE * room)
        if other.ahead + other.extent < _WARY_UNTIL * self._limit:
            return math.inf
        room = max(other.ahead + other.extent - _WARY_FROM * self._limit, 0.0)
        return math.sqrt((_WARY * self._limit) ** 2 + _GENTLE * room)

    def _speed_for_view(self, scene: Scene, front: float, lane: Lane) -> float:
        """Stay able to stop, until a car that is still hidden would come too late to matter."""
        x, y, heading = lane.pose_at(lane.length / 2)
        ego = scene.ego
        ahead = self._path.project(x, y)[0] - lane.width / 2 - front - ego.speed * self._lag
        clearing = (ahead + lane.width + ego.length) / max(ego.speed, _YIELDING)
        back = -cmath.exp(1j * heading)
        spots = (
            complex(x, y) + back * d for d in np.arange(0, _UNSEEN_SPEED * clearing, _SIGHT_SPACING)
        )
        occluders = [body for body in scene.vehicles if math.hypot(body.vx, body.vy) < _MOVING]
        if ahead < 0 or all(in_view(complex(ego.x, ego.y), spot, occluders) for spot in spots):
            return math.inf
        return max(_able_to_stop(ahead + _MARGIN), _YIELDING)


def _braking_for(other: PathObject, speed: float) -> float:
    """Return the steady braking that keeps the margin, if the object keeps its speed."""
    closing = max(speed - max(other.speed, 0.0), 0.0)
    return closing**2 / (2 * max(other.ahead - _MARGIN, 0.01))


def _keep_behind(other: PathObject, speed: float, lag: float) -> Iterator[float]:
    lead = max(other.speed, 0.0)
    if lead > _YIELDING:
        spare = other.ahead - _MARGIN - (_HEADWAY + lag) * speed
        yield max(spare + _CLOSING_GAIN * (lead - speed), -_GENTLE)
    allowed = _able_to_stop(other.ahead - _MARGIN + lead**2 / (2 * _LEADER_BRAKING))
    yield _approach(speed, allowed, math.inf)


def _able_to_stop(distance: float) -> float:
    lag = _FIRM * _RESPONSE
    return math.sqrt(lag**2 + 2 * _FIRM * max(distance - _MARGIN, 0.0)) - lag


def _approach(speed: float, wanted: float, braking: float) -> float:
    return max((wanted - speed) / _RESPONSE, -braking)


DRIVERS = {"careful": Careful, "heedless": Heedless}
