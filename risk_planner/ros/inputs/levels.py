"""Telling the ego's level from a bridge above it or a road below."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from risk_planner.maps.lanelet2.surface import Ground, Surface
from risk_planner.ros.inputs.odometry import Fix
from risk_planner.ros.messages.observations import Detection
from risk_planner.scene import MAX_COORDINATE, Vehicle

Array = NDArray[np.float64]

_GRADE = 0.05
"""How steeply the ground may part from what is known of it [m/m]."""
_BESIDE = 10.0
"""An object is compared with the ground that is at most this much further than the nearest [m]."""
_FLAT = 2.5
"""A height within this of 0 may be from a source that takes the world to be flat [m]."""
_HIGHEST_BRIDGE = 15.0
"""Heights that are further apart may be counted from different zeros [m]."""


def on_own_level(
    detections: Sequence[Detection], fix: Fix, surface: Surface | None, gap: float
) -> tuple[Vehicle, ...]:
    """Leave out the objects that are surely over `gap` above or below the ego's road.

    A z of exactly 0 is what a stack gives that knows no heights. Heights that the odometry and the
    objects may count differently are trusted only if most objects are at the height of the road.
    """
    vehicles = tuple(detection.vehicle for detection in detections)
    rows = [
        row
        for row, (vehicle, z) in enumerate(detections)
        if z and abs(vehicle.x) + abs(vehicle.y) + abs(z) < MAX_COORDINATE
    ]
    if not (gap and rows and fix.has_height and math.isfinite(fix.z + fix.slope)):
        return vehicles
    places = np.array([(vehicles[row].x, vehicles[row].y) for row in rows])
    heights = np.array([detections[row].z for row in rows])
    ground = surface.around(fix.ego.x, fix.ego.y, fix.z) if surface else None
    if ground and ground.has_relief and abs(ground.height - fix.z) < gap / 2:
        rise, excess = _from_ground(places, heights, ground)
        is_ego_sure = True
    else:
        rise, excess = _from_plane(places, heights, fix)
        is_ego_sure = abs(fix.z) > _FLAT
    is_elsewhere = excess > gap
    if np.mean(rise < gap / 2) <= 0.5:
        is_elsewhere &= is_ego_sure & (np.abs(heights) > _FLAT) & (rise < _HIGHEST_BRIDGE)
    elsewhere = set(np.compress(is_elsewhere, rows).tolist())
    return tuple(vehicle for row, vehicle in enumerate(vehicles) if row not in elsewhere)


def _from_ground(places: Array, heights: Array, ground: Ground) -> tuple[Array, Array]:
    """Return how far each object is above or below, and how much of that no slope explains."""
    distances = cdist(places, ground.points[:, :2])
    is_beside = distances <= distances.min(axis=1, keepdims=True) + _BESIDE
    rises = np.where(is_beside, np.abs(heights[:, None] - ground.points[:, 2]), np.inf)
    return rises.min(axis=1), (rises - _GRADE * distances).min(axis=1)


def _from_plane(places: Array, heights: Array, fix: Fix) -> tuple[Array, Array]:
    """Likewise, for a road that goes on level, or as the ego points, or in between."""
    ego = fix.ego
    away = places - (ego.x, ego.y)
    climb = fix.slope * (away @ (math.cos(ego.heading), math.sin(ego.heading)))
    rise = np.abs(heights - fix.z - climb / 2) - np.abs(climb / 2)
    return rise, rise - _GRADE * np.hypot(*away.T)
