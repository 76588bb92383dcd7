"""What sensors could see of SUMO's traffic, and nothing else."""

from __future__ import annotations

import math
from typing import Any

import libsumo

from risk_planner import Ego, Kind, Light, Signal, Vehicle
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.session import EGO

SENSOR_RANGE = 150.0
"""How far off the ego sees vehicles and lights [m]."""
PEDESTRIAN_RANGE = 60.0
"""How far off it sees people [m]."""
_AT_THE_LINE = 4.0
"""A front bumper that is this close to the end of a lane is at its stop line [m]."""
_STOPPED = 0.1
"""Below this speed the ego has come to the full stop that a light may ask for [m/s]."""
_RIGHT_INDICATOR, _LEFT_INDICATOR = 1, 2
"""Their bits among a vehicle's lamps."""
_RIDDEN = ("bicycle", "moped", "motorcycle", "scooter")
"""SUMO's classes of riders."""
_STOP_THEN_GO = "s"
"""SUMO's state for a turn on red: stop at the line, and then go, giving way."""
_LIGHTS = {
    **dict.fromkeys("ru" + _STOP_THEN_GO, Light.RED),  # The state u is red with amber.
    **dict.fromkeys("yY", Light.AMBER),
    **dict.fromkeys("gG", Light.GREEN),
}


class Observer:
    """Watches one episode. Track ids count up in the order in which objects come into range."""

    def __init__(self, roads: RoadMap, sensor_range: float = SENSOR_RANGE) -> None:
        self._sensor_range = sensor_range
        self.names: dict[int, str] = {}
        """SUMO's name for each track."""
        self._tracks: dict[tuple[Kind, str], tuple[int, float, float]] = {}
        self._signal_ids = roads.signals
        self._stop_lines: dict[str, dict[int, set[tuple[float, float]]]] = {}
        """The positions of the stop lines, by traffic light and by place in its state."""
        self._stopped_at: set[int] = set()
        """The signals that say to stop and then go, and at which the ego has stopped."""
        for link in roads.links:
            if link.light:
                name, index = link.light
                lines = self._stop_lines.setdefault(name, {}).setdefault(index, set())
                lines.add(tuple(link.source.shape[-1]))

    def objects(self, ego: Ego) -> tuple[Vehicle, ...]:
        position, found = (ego.x, ego.y), []
        for domain, kind, reach in (
            (libsumo.vehicle, Kind.VEHICLE, self._sensor_range),
            (libsumo.person, Kind.PEDESTRIAN, PEDESTRIAN_RANGE),
        ):
            for name in domain.getIDList():
                if math.dist(domain.getPosition(name), position) > reach or name == EGO:
                    continue
                if kind == Kind.VEHICLE or not domain.getVehicle(name):
                    found.append(self._track(domain, name, kind))
        return tuple(found)

    def signals(self, ego: Ego) -> tuple[Signal, ...]:
        """A light that says to stop and then go is red until the ego has stopped, and then green.

        The road's `yields_to` makes the ego give way on that green.
        """
        position, signals, stopped_at = (ego.x, ego.y), [], set()
        for name, lines in self._stop_lines.items():
            if not any(_is_near(position, each, self._sensor_range) for each in lines.values()):
                continue
            states = libsumo.trafficlight.getRedYellowGreenState(name)
            for index in sorted(lines):
                signal, state = self._signal_ids[name, index], states[index]
                light = _LIGHTS.get(state, Light.UNKNOWN)
                if (
                    state == _STOP_THEN_GO
                    and (ego.speed < _STOPPED or signal in self._stopped_at)
                    and _is_near(bumper(ego), lines[index], _AT_THE_LINE)
                ):
                    stopped_at.add(signal)
                    light = Light.GREEN
                signals.append(Signal(signal, light))
        self._stopped_at = stopped_at
        return tuple(signals)

    def _track(self, domain: Any, name: str, kind: Kind) -> Vehicle:
        if (kind, name) not in self._tracks:
            track = len(self._tracks) + 1
            self._tracks[kind, name] = track, domain.getLength(name), domain.getWidth(name)
            self.names[track] = name
        track, length, width = self._tracks[kind, name]
        x, y, heading = centre_pose(domain, name, length)
        speed = domain.getSpeed(name)
        vx, vy = speed * math.cos(heading), speed * math.sin(heading)
        if kind == Kind.PEDESTRIAN:
            return Vehicle(track, x, y, heading, vx, vy, length, width, kind)
        lamps = domain.getSignals(name)
        indicator = bool(lamps & _LEFT_INDICATOR) - bool(lamps & _RIGHT_INDICATOR)
        kind = Kind.RIDER if domain.getVehicleClass(name) in _RIDDEN else kind
        return Vehicle(track, x, y, heading, vx, vy, length, width, kind, indicator)


def _is_near(point: tuple[float, float], others: set[tuple[float, float]], reach: float) -> bool:
    return any(math.dist(point, other) <= reach for other in others)


def centre_pose(domain: Any, name: str, length: float) -> tuple[float, float, float]:
    """SUMO gives the middle of the front bumper, and degrees clockwise from north."""
    x, y = domain.getPosition(name)
    heading = math.remainder(math.radians(90 - domain.getAngle(name)), math.tau)
    return x - length / 2 * math.cos(heading), y - length / 2 * math.sin(heading), heading


def bumper(ego: Ego) -> tuple[float, float]:
    reach = ego.length / 2
    return ego.x + reach * math.cos(ego.heading), ego.y + reach * math.sin(ego.heading)


def speed_of(other: Vehicle) -> float:
    return math.hypot(other.vx, other.vy)
