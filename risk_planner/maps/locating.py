"""Which lanes a pose is on."""

from __future__ import annotations

import math
from typing import NamedTuple

from risk_planner.road import Lane, Road

VERGE = 1.5
"""How far outside every lane and shoulder a pose may be, and still belong to the nearest [m]."""
MAX_HEADING_ERROR = math.radians(60)
"""A pose that is further askew is not on the lane [rad]."""


class Fit(NamedTuple):
    lane: Lane
    station: float
    misfit: float
    """The distance from the centre line, and a lane's width for each radian askew [m]."""
    is_inside: bool
    """On the lane itself, not its shoulder or verge."""


def lanes_at(road: Road, x: float, y: float, heading: float | None = None) -> list[Lane]:
    """Return the lanes that hold a pose, best fit first: in a junction there are several.

    A pose on a shoulder, or just off the road, belongs to the nearest lane.
    """
    fits = fits_at(road, x, y, heading)
    return [fit.lane for fit in fits if fit.is_inside] or [fit.lane for fit in fits[:1]]


def fits_at(road: Road, x: float, y: float, heading: float | None) -> list[Fit]:
    """Return each lane that a pose is on or beside, best fit first."""
    fits = []
    for lane in road.lanes:
        beside = lane.width + lane.left_shoulder + lane.right_shoulder + VERGE
        is_near = math.dist(lane.centre[0], (x, y)) <= lane.length + beside
        if is_near and (fit := _fit(lane, x, y, heading)):
            fits.append(fit)
    return sorted(fits, key=lambda fit: fit.misfit)


def _fit(lane: Lane, x: float, y: float, heading: float | None) -> Fit | None:
    projected, offset = lane.project(x, y)
    station = min(max(projected, 0.0), lane.length)
    lane_x, lane_y, lane_heading = lane.pose_at(station)
    distance = math.hypot(x - lane_x, y - lane_y)
    turn = 0.0 if heading is None else abs(math.remainder(heading - lane_heading, math.tau))
    reach = lane.width / 2 + VERGE
    if abs(projected - station) <= VERGE:
        reach += lane.left_shoulder if offset > 0 else lane.right_shoulder
    if distance > reach or turn > MAX_HEADING_ERROR:
        return None
    is_inside = projected == station and distance <= lane.width / 2 + 1e-9
    return Fit(lane, station, distance + turn * lane.width, is_inside)
