"""How near the ego came to anything, between the frames as well as in them."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from risk_planner import Scene
from sim_bridge.geometry import Body, Points, radius

_SHARES = np.linspace(0.1, 1.0, 10)
"""The moments of a frame at which clearance is measured. At 130 km/h a frame is 3.6 m long."""
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


@dataclass(frozen=True)
class Approach:
    """The closest that a driver came to any object."""

    clearance: float = math.inf
    """The least distance between the footprints, which is 0 in a collision [m]."""
    impact_speed: float | None = None
    """The ego's speed relative to what it touched, or None if it touched nothing [m/s]."""

    def after(self, before: Scene, scene: Scene) -> Approach:
        """Return the closest so far, given a further frame. Both scenes have the same objects."""
        closest, ego = self, scene.ego
        for was, other in zip(before.vehicles, scene.vehicles, strict=True):
            apart, was_apart = _centre(other) - _centre(ego), _centre(was) - _centre(before.ego)
            slack = radius(ego) + radius(other) + abs(apart - was_apart)
            if abs(apart) - slack > closest.clearance:
                continue
            gaps = shapely.distance(_between(before.ego, ego), _between(was, other))
            moment = gaps.argmin()
            if gaps[moment] < closest.clearance:
                speed = before.ego.speed + _SHARES[moment] * (ego.speed - before.ego.speed)
                impact = abs(cmath.rect(speed, ego.heading) - complex(other.vx, other.vy))
                closest = Approach(float(gaps[moment]), None if gaps[moment] else impact)
        return closest


def footprints(body: Body, centres: Points, headings: NDArray[np.float64]) -> NDArray[np.object_]:
    """Return the body's footprint in each of several poses."""
    outline = _CORNERS.real * body.length + 1j * _CORNERS.imag * body.width
    corners = centres[:, None] + np.exp(1j * headings)[:, None] * outline
    return np.asarray(shapely.polygons(corners.view(float).reshape(-1, len(outline), 2)))


def _between(first: Body, last: Body) -> NDArray[np.object_]:
    turn = math.remainder(last.heading - first.heading, math.tau)
    centres = _centre(first) + _SHARES * (_centre(last) - _centre(first))
    return footprints(last, centres, first.heading + _SHARES * turn)


def _centre(body: Body) -> complex:
    return complex(body.x, body.y)
