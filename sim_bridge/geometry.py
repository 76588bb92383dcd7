"""Footprints and lane outlines. A point is x + iy."""

from __future__ import annotations

import cmath
import math

import numpy as np
import shapely
from numpy.typing import NDArray

from risk_planner import Ego, Vehicle

Body = Ego | Vehicle
Points = NDArray[np.complex128]


def corners(body: Body) -> list[complex]:
    """Return the front left, rear left, rear right and front right corners."""
    centre, facing = complex(body.x, body.y), cmath.exp(1j * body.heading)
    front, left = facing * body.length / 2, 1j * facing * body.width / 2
    return [centre + reach for reach in (front + left, left - front, -front - left, front - left)]


def footprint(body: Body) -> shapely.Polygon:
    return shapely.polygons([(corner.real, corner.imag) for corner in corners(body)])


def gap(a: Body, b: Body) -> float:
    """Return the distance between two footprints, which is 0 if they touch [m]."""
    return float(footprint(a).distance(footprint(b)))


def radius(body: Body) -> float:
    """Return that of the circle round a footprint [m]."""
    return math.hypot(body.length, body.width) / 2


def relative(ego: Body, other: Body) -> tuple[float, float]:
    """Return how far the other's centre is ahead of the ego's, and how far to its left [m]."""
    local = complex(other.x - ego.x, other.y - ego.y) * cmath.exp(-1j * ego.heading)
    return local.real, local.imag


def strip(centre: NDArray[np.float64], left: float, right: float) -> Points:
    """Return the outline that runs to the left of a centre line, and then back on its right."""
    line = centre @ np.array([1, 1j])
    steps = np.exp(1j * np.angle(np.diff(line)))
    normals = 1j * np.exp(1j * np.angle(np.r_[steps[0], steps[:-1] + steps[1:], steps[-1]]))
    return np.r_[line + left * normals, (line - right * normals)[::-1]]
