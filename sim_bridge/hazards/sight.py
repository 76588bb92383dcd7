"""What a sensor at the ego's centre sees past the footprints of other objects."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence

from risk_planner import Ego, Kind, Vehicle

RANGE = 150.0
"""[m]"""
_SPOTS = ((0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))


def visible(ego: Ego, objects: Sequence[Vehicle]) -> tuple[Vehicle, ...]:
    """Return each object whose centre, or any corner, is in plain view. It is seen whole."""
    eye = complex(ego.x, ego.y)
    return tuple(
        body
        for body in objects
        if any(in_view(eye, spot, (o for o in objects if o is not body)) for spot in _spots(body))
    )


def in_view(eye: complex, spot: complex, objects: Iterable[Vehicle]) -> bool:
    """Pedestrians hide nothing; all else is opaque."""
    return abs(spot - eye) <= RANGE and not any(
        body.kind != Kind.PEDESTRIAN and _crosses(eye, spot, body) for body in objects
    )


def _spots(body: Vehicle) -> Iterable[complex]:
    centre, turn = complex(body.x, body.y), cmath.exp(1j * body.heading)
    return (centre + turn * complex(i * body.length, j * body.width) / 2 for i, j in _SPOTS)


def _crosses(start: complex, end: complex, body: Vehicle) -> bool:
    """Whether no axis separates the segment from the footprint."""
    turn = cmath.exp(-1j * body.heading)
    middle = ((start + end) / 2 - complex(body.x, body.y)) * turn
    half = (end - start) / 2 * turn
    length, width = body.length / 2, body.width / 2
    return (
        abs(middle.real) < length + abs(half.real)
        and abs(middle.imag) < width + abs(half.imag)
        and abs((middle.conjugate() * half).imag) < length * abs(half.imag) + width * abs(half.real)
    )
