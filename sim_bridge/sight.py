"""What a sensor at the ego's centre sees past the footprints of other objects."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import shapely

from risk_planner import Ego, Kind, Vehicle
from sim_bridge.geometry import corners, footprint, radius

RANGE = 150.0
"""How far the sensor reaches, unless the vehicle's description says otherwise [m]."""


def visible(ego: Ego, objects: Sequence[Vehicle], reach: float = RANGE) -> tuple[Vehicle, ...]:
    """Return each object whose centre, or any corner, is in plain view. It is reported whole."""
    eye = complex(ego.x, ego.y)
    return tuple(
        body
        for body in objects
        if any(
            in_view(eye, point, (other for other in objects if other is not body), reach)
            for point in (complex(body.x, body.y), *corners(body))
        )
    )


def in_view(eye: complex, point: complex, objects: Iterable[Vehicle], reach: float = RANGE) -> bool:
    """Pedestrians hide nothing, and all else is opaque."""
    return abs(point - eye) <= reach and not any(
        body.kind != Kind.PEDESTRIAN and _hides(body, eye, point) for body in objects
    )


def _hides(body: Vehicle, eye: complex, point: complex) -> bool:
    ray, centre = point - eye, complex(body.x, body.y) - eye
    share = min(max((centre / ray).real, 0.0), 1.0) if ray else 0.0
    if abs(centre - share * ray) > radius(body):  # The ray misses even the circle round the body.
        return False
    line = shapely.linestrings([(eye.real, eye.imag), (point.real, point.imag)])
    return bool(footprint(body).intersects(line))
