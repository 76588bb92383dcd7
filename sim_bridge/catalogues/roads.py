"""The test tracks. Traffic keeps to the right, and the ego's lane runs along the x axis."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from risk_planner import Lane, Road, StopKind, StopLine
from sim_bridge.geometry import Points

LANE_WIDTH = 3.5
"""The width of every lane [m]."""
_BEHIND = 250.0
"""How far before the origin a road begins [m]."""
_DRIVING_TIME = 60.0
"""A road outlasts the longest test, and the planner's horizon after it [s]."""
_ARM = 300.0
"""The length of a junction's arms [m]."""
_MOUTH = 5.5
"""From the middle of a crossroads to its give-way lines [m]."""
_BEND_SPACING = 4.0
"""The distance between the points of a bend [m]."""
_TURN_POINTS = 41
"""The number of points of a turn."""
_ENTRY_RADIUS = 1500.0
"""The radius at which a turn's clothoids meet the straights [m]."""


def along(station: float, offset: float, radius: float | None = None) -> complex:
    """Return a point by the ego's lane, which bends to the left from the origin with `radius`."""
    if radius is None or station < 0:
        return complex(station, offset)
    angle = station / radius
    return 1j * (radius - (radius - offset) * complex(math.cos(angle), math.sin(angle)))


def carriageway(limit: float, radius: float | None = None) -> Road:
    """The ego's lane, and one on its left that goes the same way."""
    end = _ARM + limit * _DRIVING_TIME
    stations = [-_BEHIND, *(np.arange(0.0, end, _BEND_SPACING) if radius else [end])]
    own, other = (
        _lanes(number, limit, [along(s, number * LANE_WIDTH, radius) for s in stations])[0]
        for number in range(2)
    )
    return Road((replace(own, left=1), replace(other, right=0)))


def street(limit: float) -> Road:
    """The ego's lane, and an oncoming one."""
    own = np.array([-_BEHIND, _ARM + limit * _DRIVING_TIME])
    return Road((*_lanes(0, limit, own), *_lanes(1, limit, own[::-1] + 1j * LANE_WIDTH)))


def crossroads(limit: float, middle: float, crossing_limit: float) -> Road:
    """The ego's street has priority over one whose centre line crosses it at x = `middle`."""
    centre = complex(middle, LANE_WIDTH / 2)
    way = np.array([-_ARM - middle, -_MOUTH, _MOUTH, _ARM + middle]) - 0.5j * LANE_WIDTH
    lanes: list[Lane] = []
    for direction in (1, -1, 1j, -1j):
        legs = itertools.pairwise(centre + direction * way)
        lanes += _lanes(len(lanes), crossing_limit if direction.imag else limit, *legs)
    major, minor = lanes[:6], lanes[6:]
    minor[1::3] = [replace(lane, yields_to=(1, 4)) for lane in minor[1::3]]
    lines = [StopLine(lane.id, lane.length, StopKind.GIVE_WAY) for lane in minor[::3]]
    return Road((*(replace(lane, priority=1) for lane in major), *minor), tuple(lines))


def side_road(limit: float, start: float, turn: Points, oncoming_limit: float) -> Road:
    """The ego leaves its street at x = `start`. A left turn gives way to the oncoming lane."""
    turn = start + turn
    side, far = int(np.sign(turn[-1].imag)), turn[-1].real + _MOUTH
    own = _lanes(0, limit, [-_BEHIND, start], turn, [turn[-1], turn[-1] + 1j * side * _ARM])
    straight_on = _lanes(3, limit, [start, far], [far, far + _ARM])
    way = np.array([far + _ARM, far, start, -_BEHIND]) + 1j * LANE_WIDTH
    oncoming = _lanes(5, oncoming_limit, *itertools.pairwise(way))
    own[0] = replace(own[0], successors=(1, 3))
    own[1] = replace(own[1], turn_direction=side, yields_to=(6,) if side > 0 else ())
    return Road((*own, *straight_on, *oncoming))


def quarter_turn(radius: float, clothoid_angle: float) -> Points:
    """Return a left turn from the origin: a clothoid, an arc of `radius`, and a clothoid."""
    clothoid = 2 * clothoid_angle / (1 / radius + 1 / _ENTRY_RADIUS)
    knots = np.cumsum([0.0, clothoid, (math.pi / 2 - 2 * clothoid_angle) * radius, clothoid])
    stations, step = np.linspace(0.0, knots[-1], _TURN_POINTS, retstep=True)
    radii = np.array([_ENTRY_RADIUS, radius, radius, _ENTRY_RADIUS])
    turning = step * np.interp(stations[1:] - step / 2, knots, 1 / radii)
    return np.r_[0.0, np.cumsum(step * np.exp(1j * (np.cumsum(turning) - turning / 2)))]


def _lanes(first: int, limit: float, *legs: Sequence[complex] | Points) -> list[Lane]:
    """Return lanes that follow one another, with ids from `first`. The last runs off the map."""
    last = first + len(legs) - 1
    return [
        Lane(
            number,
            np.c_[np.real(leg), np.imag(leg)],
            LANE_WIDTH,
            limit,
            successors=() if number == last else (number + 1,),
            open_end=number == last,
        )
        for number, leg in enumerate(legs, first)
    ]
