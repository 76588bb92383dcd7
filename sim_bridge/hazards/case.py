"""One drive's road and cast, and the pieces from which their moves are scripted."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from risk_planner import Kind, Mission, Road, Scene, Vehicle
from sim_bridge import sight
from sim_bridge.drives import DriveCase
from sim_bridge.hazards.roads import Frame
from sim_bridge.vehicle import CAR_LENGTH, RATE, VehicleDescription

BUMPER = CAR_LENGTH / 2
"""The station of the ego's front at the start, whatever its length [m]."""
DURATION = 11.0
"""The length of a drive [s]."""
_END = round(DURATION * RATE) + 1
"""The number of frames in a drive."""
_SPEEDING = 1.2
"""The ego is taken never to drive faster than this multiple of the limit."""
_INSTANT = 1e-3
"""Velocities are measured over this [s]."""
_TIMES = np.arange(0.0, DURATION + 1.0, 0.02)
"""The times at which a steered course is worked out [s]."""

Script = Callable[[float, float], tuple[float, float]]
"""Station and offset, given the time since the start and the time since the trigger, or 0."""
Size = tuple[float, float]
"""Length and width [m]."""


@dataclass(frozen=True)
class Actor:
    script: Script
    size: Size
    kind: Kind = Kind.VEHICLE
    facing: float | Callable[[float], float] | None = None
    """Its angle from the lane, away from the kerb: fixed, or by the time. None: as it moves."""
    resting: float = 0.0
    """Without `facing`, that angle while it stands."""

    def state(self, number: int, frame: Frame, time: float, trigger_time: float) -> Vehicle:
        now, soon = (self.script(t, max(t - trigger_time, 0.0)) for t in (time, time + _INSTANT))
        point = frame.point(*now)
        velocity = (frame.point(*soon) - point) / _INSTANT
        angle = self.facing(time) if callable(self.facing) else self.facing
        if angle is None:
            moving = abs(velocity) > _INSTANT
            angle = math.atan2(soon[1] - now[1], soon[0] - now[0]) if moving else self.resting
        pose = point.real, point.imag, frame.heading(now[0], angle)
        return Vehicle(number, *pose, velocity.real, velocity.imag, *self.size, self.kind)

    def road_user(self, number: int, frame: Frame, earliest: int | None) -> dict[str, Any]:
        """Return its entry in a drive whose trigger is not passed before the frame `earliest`."""

        def track(first: int, trigger_time: float) -> list[tuple[float, ...]]:
            states = (self.state(number, frame, n / RATE, trigger_time) for n in range(first, _END))
            return [(state.x, state.y, state.heading, state.vx, state.vy) for state in states]

        own = track(0, math.inf)
        length, width = self.size
        user: dict[str, Any] = {"id": number, "length": length, "width": width, "kind": self.kind}
        if earliest is not None and self.script(DURATION, DURATION) != self.script(DURATION, 0.0):
            # Until it has come to rest, its move depends on when it is set off.
            resting = next(
                n for n in range(earliest, _END) if np.allclose(own[n], own[-1], 0, 1e-9)
            )
            triggers = range(earliest, resting + 1)
            user["on_trigger"] = [(n / RATE, track(n, n / RATE)) for n in triggers]
        while len(own) > 1 and own[-1] == own[-2]:
            own.pop()
        return user | {"track": own}


@dataclass(frozen=True)
class Case:
    """The ego starts with its front at BUMPER, at the limit. Nobody reacts to how fast it goes."""

    frame: Frame
    road: Road
    actors: tuple[Actor, ...]
    trigger: float = math.inf
    """The station at which the ego's front sets off the moves that wait for it [m]."""

    @property
    def limit(self) -> float:
        return self.road.lane(0).speed_limit

    def start(self, vehicle: VehicleDescription) -> Scene:
        route = [0]
        while successors := self.road.lane(route[-1]).successors:
            route.append(successors[0])
        station = BUMPER - vehicle.ego().length / 2
        point = self.frame.point(station, 0.0)
        ego = vehicle.ego((point.real, point.imag, self.frame.heading(station)), self.limit)
        mission = Mission(tuple(route), follows_trajectory=True, sensor_range=sight.RANGE)
        return Scene(0.0, self.road, ego, (), vehicle.mission(mission))

    def as_drive(self, vehicle: VehicleDescription) -> DriveCase:
        trigger = earliest = None
        if math.isfinite(self.trigger):
            # The trigger is measured where the ego's centre will be, as a lane is drawn in chords.
            front = vehicle.ego().length / 2
            centre = self.frame.point(self.trigger - front, 0.0)
            station, _ = self.road.lane(0).project(centre.real, centre.imag)
            trigger = {"lane": 0, "station": station + front}
            earliest = math.floor((self.trigger - BUMPER) / (_SPEEDING * self.limit) * RATE)
        cast = enumerate(self.actors, start=1)
        return DriveCase.of(
            self.start(vehicle),
            duration=DURATION,
            occlusion=True,
            trigger=trigger,
            vehicles=[actor.road_user(number, self.frame, earliest) for number, actor in cast],
        )


Author = Callable[[np.random.Generator, bool], Case]
"""Draws a hazard or, given True, its harmless twin. Both take the same draws."""


class Run:
    """Distance against time. Each change is a start, a size of acceleration, and a new speed."""

    def __init__(self, speed: float, *changes: tuple[float, float, float]) -> None:
        self._speed, self._changes = speed, changes

    def __call__(self, time: float) -> float:
        distance, speed = self._speed * time, self._speed
        for start, rate, final in self._changes:
            lasts, elapsed = abs(final - speed) / rate, max(time - start, 0.0)
            changing = min(elapsed, lasts)
            distance += math.copysign(rate, final - speed) * changing * (elapsed - changing / 2)
            speed = final
        return distance


def ease(elapsed: float, duration: float) -> float:
    """Return the share of a sideways move that is done."""
    return (1 - math.cos(math.pi * min(max(elapsed / duration, 0.0), 1.0))) / 2


def steered(run: Run, angle: Callable[[float], float]) -> Callable[[float], complex]:
    """Return the way made good by a time, as station + 1j * offset, at an angle from the lane."""
    steps = np.diff([run(time) for time in _TIMES])
    turns = np.exp(1j * np.array([angle(time) for time in (_TIMES[1:] + _TIMES[:-1]) / 2]))
    points = np.r_[0.0, np.cumsum(steps * turns)]
    return lambda time: complex(np.interp(time, _TIMES, points))


def standing(station: float, offset: float) -> Script:
    return lambda *_: (station, offset)


def car_size(rng: np.random.Generator) -> Size:
    return rng.uniform(4.0, 5.0), rng.uniform(1.7, 1.95)


def large_size(rng: np.random.Generator) -> Size:
    """A van, or else a bus or lorry."""
    if rng.random() < 0.5:
        return rng.uniform(5.5, 7.0), rng.uniform(2.1, 2.3)
    return rng.uniform(9.0, 12.0), rng.uniform(2.4, 2.55)
