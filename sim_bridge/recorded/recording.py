"""A road and the tracks on it, of which any car's can be the ego's."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from risk_planner import Ego, Kind, Mission, Road, Scene, Signal, Vehicle
from risk_planner.maps import MapError, find_route, lanes_at
from sim_bridge.recorded.signals import TrafficLight
from sim_bridge.referee import distance_along
from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle import TICK

LONG_ENOUGH = 3.0
"""The shortest track whose car is driven in closed loop [s]."""
_SENSOR_RANGE = 200.0
"""A recording shows every car, so this stands for what its drivers could see [m]."""


@dataclass(frozen=True)
class Track:
    """One object's state at each tick from `first_tick` on."""

    first_tick: int
    states: tuple[Vehicle, ...]

    @property
    def duration(self) -> float:
        return (len(self.states) - 1) * TICK


@dataclass(frozen=True)
class Recording:
    name: str
    road: Road
    tracks: dict[int, Track]
    fixtures: tuple[Vehicle, ...] = ()
    """Parked cars and other obstacles that are there all the time."""
    lights: tuple[TrafficLight, ...] = ()

    def egos(self, shortest: float = LONG_ENOUGH) -> list[int]:
        """Return the motor vehicles that start on a lane and are tracked for `shortest` [s]."""
        return [
            car
            for car, track in sorted(self.tracks.items())
            if track.duration > shortest - TICK / 2
            and (first := track.states[0]).kind == Kind.VEHICLE
            and lanes_at(self.road, first.x, first.y, first.heading)
        ]

    def default_ego(self) -> int:
        """Return the car that is tracked for longest, and of several the one that goes farthest."""
        cars = self.egos(TICK)
        if not cars:
            raise SimulatorError(f"{self.name} has no car with a trajectory that starts on a lane")
        tracks = self.tracks
        return max(cars, key=lambda car: (tracks[car].duration, distance_along(tracks[car].states)))

    def others(self, car: int, time: float) -> tuple[Vehicle, ...]:
        """Return everything but `car` that is there at `time`."""
        tick = round(time / TICK)
        return self.fixtures + tuple(
            track.states[tick - track.first_tick]
            for other, track in self.tracks.items()
            if other != car and 0 <= tick - track.first_tick < len(track.states)
        )

    def signals_at(self, time: float) -> tuple[Signal, ...]:
        """Return what each traffic light shows at `time`, on the clock of `others`."""
        return tuple(Signal(light.id, light.at(time)) for light in self.lights)

    def scenes(self, car: int) -> Iterator[Scene]:
        """Yield what `car` saw at each tick. Its route leads to where its track ends."""
        track = self.tracks[car]
        last = track.states[-1]
        try:
            route = find_route(self.road, as_ego(track.states[0]), last.x, last.y, last.heading)
        except MapError:  # The driver crossed a solid line, or left the map.
            route = ()
        mission = Mission(route, sensor_range=_SENSOR_RANGE)
        for tick, state in enumerate(track.states, track.first_tick):
            time = tick * TICK
            others, signals = self.others(car, time), self.signals_at(time)
            yield Scene(time, self.road, as_ego(state), others, mission, signals)


def as_ego(vehicle: Vehicle) -> Ego:
    speed = vehicle.vx * math.cos(vehicle.heading) + vehicle.vy * math.sin(vehicle.heading)
    return Ego(vehicle.x, vehicle.y, vehicle.heading, speed, vehicle.length, vehicle.width)
