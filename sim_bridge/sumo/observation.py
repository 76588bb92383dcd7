"""What sensors could see of SUMO's traffic, and nothing else."""

from __future__ import annotations

import math
from typing import Any

import libsumo

from risk_planner import Ego, Kind, Light, Signal, Vehicle
from sim_bridge.sumo.road_map import RoadMap
from sim_bridge.sumo.session import EGO

SENSOR_RANGE = 150.0
"""For vehicles and lights [m]."""
PEDESTRIAN_RANGE = 60.0
"""[m]"""
_LIGHTS = {
    **dict.fromkeys("rus", Light.RED),  # u is red with amber, and s is red with a green arrow.
    **dict.fromkeys("yY", Light.AMBER),
    **dict.fromkeys("gG", Light.GREEN),
}


class Observer:
    """Watches one episode. Track ids count up in the order in which objects come into range."""

    def __init__(self, roads: RoadMap) -> None:
        self.names: dict[int, str] = {}
        """SUMO's name for each track."""
        self._tracks: dict[tuple[Kind, str], tuple[int, float, float]] = {}
        self._signals: dict[str, list[tuple[int, int]]] = {}
        self._places: dict[str, set[tuple[float, float]]] = {}
        for link in roads.links:
            if link.light:
                self._places.setdefault(link.light[0], set()).add(tuple(link.source.shape[-1]))
        for (name, index), signal in roads.signals.items():
            self._signals.setdefault(name, []).append((index, signal))

    def objects(self, ego: Ego) -> tuple[Vehicle, ...]:
        here, found = (ego.x, ego.y), []
        for domain, kind, reach in (
            (libsumo.vehicle, Kind.VEHICLE, SENSOR_RANGE),
            (libsumo.person, Kind.PEDESTRIAN, PEDESTRIAN_RANGE),
        ):
            for name in domain.getIDList():
                if math.dist(domain.getPosition(name), here) > reach or name == EGO:
                    continue
                if kind == Kind.VEHICLE or not domain.getVehicle(name):
                    found.append(self._see(domain, name, kind))
        return tuple(found)

    def signals(self, ego: Ego) -> tuple[Signal, ...]:
        seen = []
        for name, places in self._places.items():
            if any(math.dist(place, (ego.x, ego.y)) <= SENSOR_RANGE for place in places):
                state = libsumo.trafficlight.getRedYellowGreenState(name)
                seen += [
                    Signal(signal, _LIGHTS.get(state[index], Light.UNKNOWN))
                    for index, signal in self._signals[name]
                ]
        return tuple(seen)

    def _see(self, domain: Any, name: str, kind: Kind) -> Vehicle:
        if (kind, name) not in self._tracks:
            track = len(self._tracks) + 1
            self._tracks[kind, name] = track, domain.getLength(name), domain.getWidth(name)
            self.names[track] = name
        track, length, width = self._tracks[kind, name]
        x, y, heading = centre_pose(domain, name, length)
        speed = domain.getSpeed(name)
        vx, vy = speed * math.cos(heading), speed * math.sin(heading)
        return Vehicle(track, x, y, heading, vx, vy, length, width, kind)


def centre_pose(domain: Any, name: str, length: float) -> tuple[float, float, float]:
    """SUMO gives the middle of the front bumper, and degrees clockwise from north."""
    x, y = domain.getPosition(name)
    heading = math.remainder(math.radians(90 - domain.getAngle(name)), math.tau)
    return x - length / 2 * math.cos(heading), y - length / 2 * math.sin(heading), heading


def bumper(ego: Ego) -> tuple[float, float]:
    reach = ego.length / 2
    return ego.x + reach * math.cos(ego.heading), ego.y + reach * math.sin(ego.heading)


def relative(ego: Ego, other: Vehicle) -> tuple[float, float]:
    """Return how far the other's centre is ahead of the ego's, and how far to its left."""
    dx, dy = other.x - ego.x, other.y - ego.y
    cos, sin = math.cos(ego.heading), math.sin(ego.heading)
    return dx * cos + dy * sin, dy * cos - dx * sin


def speed_of(other: Vehicle) -> float:
    return math.hypot(other.vx, other.vy)
