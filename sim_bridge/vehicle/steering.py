"""Steering feedback: how to get back to a line."""

from __future__ import annotations

import math

from risk_planner import Mission

OFFSET_LAG = 0.9
"""[s]"""
HEADING_LAG = 0.28
"""[s]"""
SLOWEST = 2.5
"""Below this the lags are distances, since a car steers by moving [m/s]."""
MAX_ANGLE_TO_LINE = 0.5
"""[rad]"""


def correction(
    offset: float, angle: float, speed: float, max_acceleration: float, mission: Mission
) -> float:
    """Return the curvature to add to the line's own, for a car left of it and turned left of it."""
    pace = max(speed, SLOWEST)
    most = max_acceleration / max(speed, 1e-3) ** 2
    steepest = min(
        MAX_ANGLE_TO_LINE,
        math.atan2(mission.max_lateral_speed, speed),
        # From this angle, half of the steering straightens the car in time.
        math.sqrt(min(most, mission.max_curvature) * abs(offset)),
    )
    wanted = within(-offset / (OFFSET_LAG * pace), steepest)
    return within((wanted - angle) / (HEADING_LAG * pace), most)


def within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
