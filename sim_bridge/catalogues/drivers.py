"""The catalogues' reference drivers. They see only the Scene, keep their lane, and only brake."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import shapely

from risk_planner import Action, Decision, Lane, Scene, Status, Vehicle
from risk_planner.decision import NO_LANE
from sim_bridge.catalogues.clearance import footprints
from sim_bridge.geometry import Points, radius
from sim_bridge.vehicle import TICK
from sim_bridge.vehicle.guide import Guide
from sim_bridge.vehicle.lane_keeping import SPEED_LAG

REACTION = 0.75
"""The reaction time of R157's drivers [s]."""
_JERK = 12.65
"""The rate at which they build up braking [m/s^3]."""
_FULL_BRAKING = 0.774 * 9.81
"""Their hardest braking, if the vehicle has it [m/s^2]."""
_NEGLIGIBLE = 0.01
"""A lower speed is rounding [m/s]."""
_ROWS = 10
"""The rows of a trajectory that follow the brakes' delay."""
_CHORD = 2.0
"""A route's direction and curvature are measured over this distance to each side [m]."""
_SLACK = 0.1
"""They follow this far beyond the gap at which they would brake [m]."""


class Reference(ABC):
    """Holds its speed, and never regains what it has lost by braking."""

    def __init__(self, start: Scene) -> None:
        road, route = start.road, start.mission.route
        self._guide = Guide(road, route, road.lane(route[0]), start.ego)
        self._last = start
        self._pending = [0.0] * round(start.mission.speed_lag / TICK)
        """The braking that it has asked for, and that is yet to act [m/s^2]."""

    def plan(self, scene: Scene) -> Decision:
        ego, last = scene.ego, self._last.ego
        self._guide.follow(ego, math.hypot(ego.x - last.x, ego.y - last.y))
        braking = min(self._braking(scene), scene.mission.max_deceleration)
        rows = self._trajectory(scene, np.array(self._pending + [braking] * _ROWS))
        self._last, self._pending = scene, [*self._pending, braking][1:]
        target = max(ego.speed - braking * (SPEED_LAG + scene.mission.speed_lag), 0.0)
        return Decision(
            Action.IDLE, Status.UNCERTIFIED, NO_LANE, target, scene.time, trajectory=rows
        )

    def _trajectory(self, scene: Scene, braking: np.ndarray) -> tuple[tuple[float, ...], ...]:
        """Return rows along the middle of the route, given the braking of each tick."""
        speeds = np.maximum(scene.ego.speed - TICK * (np.cumsum(braking) - braking), 0.0)
        stations = TICK * (np.cumsum(speeds) - (speeds + speeds[0]) / 2)
        points, courses, curvatures = self._path(stations)
        headings = courses - np.arcsin(np.clip(scene.mission.rear_axle * curvatures, -1.0, 1.0))
        times, accelerations = TICK * np.arange(len(speeds)), -braking * (speeds > 0)
        rows = np.c_[times, points.real, points.imag, headings, speeds, accelerations, curvatures]
        return tuple(map(tuple, rows.tolist()))

    def _path(self, stations: np.ndarray) -> tuple[Points, np.ndarray, np.ndarray]:
        """Return the route's points, directions and curvatures at distances from the ego."""
        before, points, after = self._guide.points(stations + np.c_[[-_CHORD, 0.0, _CHORD]])
        turning = np.angle((after - points) / (points - before))
        return points, np.angle(after - before), turning / _CHORD

    @abstractmethod
    def _braking(self, scene: Scene) -> float:
        """Return the deceleration to ask for [m/s^2]."""


class EmergencyBrake(Reference):
    """Brakes to a stop when a collision is near, if others go straight on as they are braking."""

    DELAY = 0.2
    """From finding a collision to asking for the brakes [s]."""
    MIN_HORIZON = 1.5
    """It always acts on a collision that is this near [s]."""
    MARGIN = 0.8
    """Otherwise it acts this long before the last moment at which the vehicle could stop [s]."""
    STEPS = 40
    """The number of moments at which it looks for a collision."""

    _alarm = math.inf

    def _braking(self, scene: Scene) -> float:
        if self._alarm == math.inf and self._foresees_a_collision(scene):
            self._alarm = scene.time
        is_due = scene.time - self._alarm > self.DELAY - TICK / 2
        return scene.mission.max_deceleration if is_due else 0.0

    def _foresees_a_collision(self, scene: Scene) -> bool:
        ego = scene.ego
        horizon = self.MARGIN + ego.speed / (2 * scene.mission.max_deceleration)
        times = np.linspace(0.0, max(horizon, self.MIN_HORIZON), self.STEPS)
        own, headings, _ = self._path(ego.speed * times)
        for other in scene.vehicles:
            path = complex(other.x, other.y) + self._travel(other, scene.time, times)
            near = abs(path - own) < radius(ego) + radius(other)
            if near.any():
                theirs = footprints(other, path[near], np.array([other.heading]))
                if shapely.intersects(footprints(ego, own[near], headings[near]), theirs).any():
                    return True
        return False

    def _travel(self, other: Vehicle, now: float, times: np.ndarray) -> np.ndarray:
        speed, direction = cmath.polar(complex(other.vx, other.vy))
        was = next((body for body in self._last.vehicles if body.id == other.id), other)
        braking = max(math.hypot(was.vx, was.vy) - speed, 0.0) / max(now - self._last.time, TICK)
        times = np.minimum(times, speed / braking) if braking else times
        return cmath.rect(1.0, direction) * (speed - braking * times / 2) * times


class Ahead(NamedTuple):
    """An object whose centre is ahead of the ego's, measured by the ego's lane."""

    gap: float
    """From the ego's front to its rear [m]."""
    length: float
    """Its extent along the lane [m]."""
    aside: float
    """From the ego's side to its near side [m]."""
    speed: float
    """Along the lane [m/s]."""
    inward: float
    """Its speed towards the ego's path [m/s]."""


class R157Driver(Reference):
    """Reacts once it has found the scene unsafe for REACTION, and then builds up its braking."""

    COASTING = 0.0
    """Its deceleration while it reacts [m/s^2]."""

    _unsafe_for = 0.0
    _pedal = 0.0

    @staticmethod
    @abstractmethod
    def gap(speed: float) -> float:
        """Return the distance at which it follows a leader [m]."""

    @abstractmethod
    def _demand(self, scene: Scene, other: Ahead) -> float:
        """Return the braking that an object calls for [m/s^2]."""

    def _braking(self, scene: Scene) -> float:
        objects = filter(None, (_place(self._guide.lane, scene, body) for body in scene.vehicles))
        demand = max((self._demand(scene, other) for other in objects), default=0.0)
        if demand and self._unsafe_for < REACTION:
            self._unsafe_for += TICK
            demand = self.COASTING
        self._pedal = min(demand, self._pedal + _JERK * TICK)
        return self._pedal


class CarefulHuman(R157Driver):
    """The competent and careful human brakes fully for whatever is slower and in its way."""

    COASTING = 0.4
    TIME_GAP = 2.0
    """The gap at which it follows [s]."""

    @staticmethod
    def gap(speed: float) -> float:
        return CarefulHuman.TIME_GAP * speed

    def _demand(self, scene: Scene, other: Ahead) -> float:
        is_alarmed = self._unsafe_for > 0 or other.speed < scene.ego.speed - _NEGLIGIBLE
        return _FULL_BRAKING if is_alarmed and other.aside < 0 else 0.0


class FuzzySafety(R157Driver):
    """Mattas and others' model brakes in proportion to a proactive grade, then a critical one."""

    COMFORTABLE = 4.0
    """Its braking at the full proactive grade [m/s^2]."""
    HARD = 6.0
    """Its braking at the full critical grade [m/s^2]."""
    LEADER_BRAKING = 7.0
    """The hardest braking that it expects of a leader [m/s^2]."""
    MARGIN = 2.0
    """The gap that must be left at rest. Twice as much is wholly safe [m]."""
    PASSING_MARGIN = 0.1
    """It ignores what it will have passed this long before that reaches its side [s]."""

    @staticmethod
    def gap(speed: float) -> float:
        return FuzzySafety._proactive_gaps(speed, speed)[1] + _SLACK

    @classmethod
    def _proactive_gaps(cls, speed: float, leader: float) -> tuple[float, float]:
        """Return the gap that is wholly unsafe if the leader brakes, and that which is safe."""
        base = cls.MARGIN + speed * REACTION - leader**2 / (2 * cls.LEADER_BRAKING)
        return base + speed**2 / (2 * cls.HARD), base + speed**2 / (
            2 * cls.COMFORTABLE
        ) + cls.MARGIN

    def _demand(self, scene: Scene, other: Ahead) -> float:
        ego = scene.ego
        closing = ego.speed - other.speed
        if other.aside > 0:
            passing = (other.gap + other.length + ego.length) / max(closing, _NEGLIGIBLE)
            if closing <= 0 or other.inward * (passing + self.PASSING_MARGIN) < other.aside:
                return 0.0
        if critical := self._critical_grade(scene, other.gap, closing):
            return self.COMFORTABLE + critical * (self.HARD - self.COMFORTABLE)
        return self.COMFORTABLE * _grade(other.gap, *self._proactive_gaps(ego.speed, other.speed))

    def _critical_grade(self, scene: Scene, gap: float, closing: float) -> float:
        """Return how unsafe the gap is if the leader keeps its speed, from 0 to 1."""
        if closing <= _NEGLIGIBLE:
            return 0.0
        braking = (self._last.ego.speed - scene.ego.speed) / TICK
        later = closing - min(braking, self.COMFORTABLE) * REACTION
        if later <= _NEGLIGIBLE:
            return float(gap < closing**2 / (2 * braking))
        closed = (closing + later) / 2 * REACTION
        return _grade(gap, *(closed + later**2 / (2 * b) for b in (self.HARD, self.COMFORTABLE)))


class ResponsibilitySensitive(R157Driver):
    """Shalev-Shwartz and others' RSS brakes fully while both of its distances are unsafe."""

    ACCELERATION = 3.0
    """The most that it allows for the ego to speed up while it reacts [m/s^2]."""
    BRAKING = 6.0
    """The braking that it counts on, and expects of a leader [m/s^2]."""
    SIDEWAYS = 1.0
    """The other's lateral acceleration, and then its lateral braking [m/s^2]."""
    LATERAL_MARGIN = 0.3
    """The gap that must be left between their sides [m]."""

    @staticmethod
    def gap(speed: float) -> float:
        return ResponsibilitySensitive._safe_gap(speed, speed) + _SLACK

    @classmethod
    def _safe_gap(cls, speed: float, leader: float) -> float:
        return _response(speed, cls.ACCELERATION, cls.BRAKING) - leader**2 / (2 * cls.BRAKING)

    def _demand(self, scene: Scene, other: Ahead) -> float:
        drift = _response(max(other.inward, 0.0), self.SIDEWAYS, self.SIDEWAYS)
        is_close = other.gap < self._safe_gap(scene.ego.speed, other.speed)
        return _FULL_BRAKING if is_close and other.aside < self.LATERAL_MARGIN + drift else 0.0


def _response(speed: float, acceleration: float, braking: float) -> float:
    """Return the distance covered by speeding up for REACTION, and then braking to a stop."""
    later = speed + acceleration * REACTION
    return (speed + later) / 2 * REACTION + later**2 / (2 * braking)


def _grade(gap: float, unsafe: float, safe: float) -> float:
    return min(max((safe - gap) / (safe - unsafe), 0.0), 1.0)


def _place(lane: Lane, scene: Scene, body: Vehicle) -> Ahead | None:
    ego = scene.ego
    station, offset = lane.project(body.x, body.y)
    distance, heading = station - lane.project(ego.x, ego.y)[0], lane.pose_at(station)[2]
    if distance < 0:
        return None
    cos, sin = abs(math.cos(body.heading - heading)), abs(math.sin(body.heading - heading))
    length, breadth = body.length * cos + body.width * sin, body.length * sin + body.width * cos
    velocity = complex(body.vx, body.vy) * cmath.rect(1.0, -heading)
    gap, aside = distance - (length + ego.length) / 2, abs(offset) - (breadth + ego.width) / 2
    return Ahead(gap, length, aside, velocity.real, -math.copysign(1.0, offset) * velocity.imag)


R157_DRIVERS: dict[str, type[R157Driver]] = {
    "cc": CarefulHuman,
    "fsm": FuzzySafety,
    "rss": ResponsibilitySensitive,
}
NCAP_DRIVERS: dict[str, type[Reference]] = {"aeb": EmergencyBrake}
