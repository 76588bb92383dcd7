"""One test of a catalogue. A point is x + iy, and the ego drives along the x axis at first.

A test begins at time 0, with the ego's front at the origin. The drive begins HOLD earlier.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace

from risk_planner import Kind, Mission, Road, Scene, Vehicle
from sim_bridge import sight
from sim_bridge.vehicle import VehicleDescription

KMH = 1 / 3.6
"""One kilometre an hour [m/s]."""
HOLD = 3.0
"""Before a test, the ego is held at the test speed for this long while its driver observes [s]."""
_INSTANT = 1e-4
"""Velocities are measured over this [s]."""


@dataclass(frozen=True)
class Body:
    length: float
    width: float
    kind: Kind = Kind.VEHICLE


@dataclass(frozen=True)
class Target:
    """An object that moves by the clock, and points the way that it moves."""

    body: Body
    position: Callable[[float], complex]
    """Its centre at a time of the test."""
    heading: float = 0.0
    """The way that it points while it stands [rad]."""
    revealed: float | None = None
    """The time from which it is seen, whatever is in the way [s]. None: by line of sight."""

    def state(self, number: int, time: float) -> Vehicle:
        point, body = self.position(time), self.body
        velocity = (self.position(time + _INSTANT) - point) / _INSTANT
        pose = point.real, point.imag, cmath.phase(velocity) if velocity else self.heading
        motion = velocity.real, velocity.imag
        return Vehicle(number, *pose, *motion, body.length, body.width, body.kind)


def standing(body: Body, point: complex, heading: float = 0.0) -> Target:
    return Target(body, lambda _: point, heading)


@dataclass(frozen=True)
class Layout:
    """The ego starts on lane 0, whose limit is the test speed, and follows its successors."""

    road: Road
    ego: Body
    targets: tuple[Target, ...]
    duration: float
    """The length of the test [s]."""
    open_gap: float | None = None
    """The gap to the leader at the start, if each driver may keep its own instead [m]."""

    @property
    def speed(self) -> float:
        return self.road.lane(0).speed_limit

    def start(self, vehicle: VehicleDescription, early: float = 0.0) -> Scene:
        """Return the scene `early` seconds before the test begins, without its targets."""
        route = [0]
        while successors := self.road.lane(route[-1]).successors:
            route.append(successors[0])
        ego = vehicle.ego(speed=self.speed, size=(self.ego.length, self.ego.width))
        ego = replace(ego, x=-ego.length / 2 - ego.speed * early)
        mission = Mission(
            tuple(route), may_change_lane=False, follows_trajectory=True, sensor_range=sight.RANGE
        )
        return Scene(0.0, self.road, ego, (), vehicle.mission(mission))


@dataclass(frozen=True)
class Case:
    family: str
    parameters: str
    """In words, with their units."""
    lay_out: Callable[[], Layout]
    """Builds the road and the targets, which is put off so that a catalogue is cheap to list."""

    @property
    def name(self) -> str:
        return f"{self.family}: {self.parameters}"
