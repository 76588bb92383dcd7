"""Bringing the ego and the traffic, observed at different moments, to the same one."""

from __future__ import annotations

import dataclasses
import math

from risk_planner.ros.messages.geometry import rotate
from risk_planner.scene import MAX_SPEED, Ego, Vehicle


def advance_ego(ego: Ego, yaw_rate: float, duration: float) -> Ego:
    """Move the ego on at constant speed and rate of turn."""
    turn = yaw_rate * duration
    dx, dy = rotate(ego.speed * duration, 0.0, ego.heading + turn / 2)
    return dataclasses.replace(ego, x=ego.x + dx, y=ego.y + dy, heading=ego.heading + turn)


def advance_vehicles(vehicles: tuple[Vehicle, ...], duration: float) -> tuple[Vehicle, ...]:
    """Move each object on at constant velocity. One whose velocity is absurd keeps its place."""
    if duration == 0:
        return vehicles
    return tuple(
        dataclasses.replace(v, x=v.x + v.vx * duration, y=v.y + v.vy * duration)
        if math.hypot(v.vx, v.vy) <= MAX_SPEED
        else v
        for v in vehicles
    )


def without_ego(vehicles: tuple[Vehicle, ...], ego: Ego) -> tuple[Vehicle, ...]:
    """Drop the ego from a list that includes it: no other object's centre can lie so close."""
    return tuple(v for v in vehicles if not math.hypot(v.x - ego.x, v.y - ego.y) <= ego.width / 2)
