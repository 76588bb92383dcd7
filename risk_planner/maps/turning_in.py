"""Whether a car can get onto a route from where it is, without leaving the road."""

from __future__ import annotations

import cmath
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.road import Lane, Road
from risk_planner.scene import Ego, Mission

_LOCK = Mission().max_curvature
"""The tightest curvature that the car is steered to [1/m]."""
_STEP = 0.5
"""The length of each step by which the car is driven [m]."""
_LENGTH = 15.0
"""How far it is driven in all [m]."""
_LOOK_AHEAD = 3.0
"""How far ahead lies the point that it steers for [m]."""
_OVERHANG = 0.2
"""A car whose side is this far over the road's edge is still on the road [m]."""
_AS_COMPLEX = np.array([1, 1j])

Places = NDArray[np.complex128]


def can_turn_into(road: Road, ego: Ego, route: tuple[int, ...], station: float) -> bool:
    """`station` is the ego's on the route's first lane. Any lane or shoulder counts as road."""
    line = _line_ahead(road, route, station)
    place, heading, sides = complex(ego.x, ego.y), ego.heading, []
    aim = round(_LOOK_AHEAD / _STEP)
    for _ in range(round(_LENGTH / _STEP)):
        nearest = int(np.abs(line - place).argmin())
        if nearest + aim >= len(line):
            break
        bearing = math.remainder(cmath.phase(line[nearest + aim] - place) - heading, math.tau)
        turn = _STEP * min(max(2 * bearing / _LOOK_AHEAD, -_LOCK), _LOCK)
        place, heading = place + cmath.rect(_STEP, heading + turn / 2), heading + turn
        sides += [place + side * cmath.rect(ego.width / 2, heading) for side in (1j, -1j)]
    pending = np.array(sides, complex)
    for lane in itertools.chain(map(road.lane, route[:2]), road.lanes):
        if not len(pending):
            break
        if math.dist(lane.centre[0], (ego.x, ego.y)) < lane.length + lane.width + 2 * _LENGTH:
            pending = pending[_outside(lane, pending) > _OVERHANG]
    return not len(pending)


def _line_ahead(road: Road, route: tuple[int, ...], station: float) -> Places:
    """Return points a step apart along the route, up to its first lane change."""
    lanes, reach = [road.lane(route[0])], station + _LENGTH + _LOOK_AHEAD
    for lane_id in route[1:]:
        if lane_id not in lanes[-1].successors or sum(lane.length for lane in lanes) > reach:
            break
        lanes.append(road.lane(lane_id))
    points = np.concatenate([lane.centre for lane in lanes]) @ _AS_COMPLEX
    stations = np.concatenate(([0.0], np.abs(np.diff(points)).cumsum()))
    at = np.arange(station, max(min(reach, stations[-1]), station + _STEP), _STEP)
    return np.asarray(np.interp(at, stations, points))


def _outside(lane: Lane, points: Places) -> NDArray[np.float64]:
    line, lengths = lane.centre @ _AS_COMPLEX, np.diff(lane.stations)
    local = (points[:, None] - line[:-1]) * lengths / np.diff(line)
    edge = lane.width / 2 + np.where(local.imag > 0, lane.left_shoulder, lane.right_shoulder)
    return (np.abs(local - np.clip(local.real, 0.0, lengths)) - edge).min(axis=1)
