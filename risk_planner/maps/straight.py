"""A plain straight road, for a test track or a stack that has no map."""

from __future__ import annotations

import math

import numpy as np

from risk_planner.maps.errors import MapError
from risk_planner.road import Lane, Road

MAX_STRAIGHT_LANES = 64


def straight_road(
    lanes: int = 3,
    length: float = 10_000.0,
    lane_width: float = 3.5,
    speed_limit: float = 25.0,
    x: float = 0.0,
    y: float = 0.0,
    heading: float = 0.0,
    open_end: bool = True,
) -> Road:
    """Return parallel lanes. Lane 0 is the rightmost, and its centre starts at (x, y)."""
    if not 1 <= lanes <= MAX_STRAIGHT_LANES:
        raise MapError(f"a straight road has 1 to {MAX_STRAIGHT_LANES} lanes, not {lanes}")
    for name, size in (
        ("length", length),
        ("lane_width", lane_width),
        ("speed_limit", speed_limit),
    ):
        if not 0 < size < math.inf:
            raise MapError(f"a straight road's {name} must be positive and finite, not {size}")
    if not math.isfinite(x + y + heading):
        raise MapError("a straight road's x, y and heading must be finite")
    ahead = np.array([math.cos(heading), math.sin(heading)])
    leftward = np.array([-ahead[1], ahead[0]])
    rightmost = np.array([x, y]) + np.outer([0.0, length], ahead)
    return Road(
        tuple(
            Lane(
                id=i,
                centre=rightmost + i * lane_width * leftward,
                width=lane_width,
                speed_limit=speed_limit,
                left=i + 1 if i + 1 < lanes else None,
                right=i - 1 if i > 0 else None,
                open_end=open_end,
            )
            for i in range(lanes)
        )
    )
