"""How a steered car moves under a steady acceleration and curvature. It does not reverse."""

from __future__ import annotations

import math


def travel(speed: float, acceleration: float, duration: float) -> tuple[float, float]:
    """Return the speed after `duration`, and the distance covered."""
    speed = max(speed, 0.0)
    final = speed + acceleration * duration
    if final < 0:
        return 0.0, speed**2 / (-2 * acceleration)
    return final, (speed + final) / 2 * duration


def along_arc(
    x: float, y: float, heading: float, curvature: float, distance: float
) -> tuple[float, float, float]:
    half = curvature * distance / 2
    chord = distance * math.sin(half) / half if half else distance
    direction = heading + half
    return x + chord * math.cos(direction), y + chord * math.sin(direction), direction + half
