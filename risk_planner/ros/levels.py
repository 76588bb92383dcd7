"""Telling the ego's level from a bridge above it or a road below."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from risk_planner.maps.surface import Surface
from risk_planner.ros.observations import Fix, Sighting
from risk_planner.scene import Vehicle

_GRADE = 0.05
"""How steeply the ground may part from what is known of it."""
_BESIDE = 10.0
"""An object is compared with the ground that is at most this much further than the nearest [m]."""


def on_own_level(
    sightings: Sequence[Sighting], fix: Fix, surface: Surface | None, gap: float
) -> tuple[Vehicle, ...]:
    """Leave out objects that are over `gap` above or below the ego's road. In doubt, keep them.

    A z of exactly 0 is what a stack gives that knows no heights.
    """
    vehicles = tuple(sighting.vehicle for sighting in sightings)
    rows = [row for row, (_, z) in enumerate(sightings) if z]
    if not (gap and rows and math.isfinite(fix.z + fix.slope)):
        return vehicles
    ego = fix.ego
    places = np.array([(vehicles[row].x, vehicles[row].y) for row in rows])
    heights = np.array([sightings[row].z for row in rows])
    ground = surface.around(ego.x, ego.y, fix.z) if surface and fix.z else None
    if ground and ground.has_relief and abs(ground.height - fix.z) < gap / 2:
        rise = np.abs(heights[:, None] - ground.points[:, 2])
        distances = cdist(places, ground.points[:, :2])
        is_beside = distances <= distances.min(axis=1, keepdims=True) + _BESIDE
        excess = np.where(is_beside, rise - _GRADE * distances, np.inf).min(axis=1)
    else:  # The road goes on level, or as the ego points, or in between.
        away = places - (ego.x, ego.y)
        climb = fix.slope * (away @ (math.cos(ego.heading), math.sin(ego.heading)))
        rise = np.abs(heights - fix.z - climb / 2) - np.abs(climb / 2)
        excess = rise - _GRADE * np.hypot(*away.T)
    elsewhere = {row for row, far in zip(rows, excess, strict=True) if gap < far < math.inf}
    return tuple(vehicle for row, vehicle in enumerate(vehicles) if row not in elsewhere)
