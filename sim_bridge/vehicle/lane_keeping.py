"""The controller that is told only a lane and a speed: cruise control and lane keeping."""

from __future__ import annotations

import cmath
import math

import numpy as np

from risk_planner import Ego, Mission
from sim_bridge.vehicle.guide import Guide
from sim_bridge.vehicle.steering import correction

SPEED_LAG = 0.6
"""[s]"""
CRAWL = 0.05
"""Below this, with a lower target, the brakes hold the car [m/s]."""
PREVIEW = 1.0
"""The centre line is averaged over this much driving, ahead and behind [s]."""
MIN_PREVIEW = 3.0
"""[m]"""
MAX_CORRECTION = 1.5
"""Sideways acceleration on top of the bend's own, as in a lane change [m/s^2]."""
MAX_SIDEWAYS = 3.0
"""In a bend, the correction is only what that leaves of this, down to MIN_CORRECTION [m/s^2]."""
MIN_CORRECTION = 0.4

# A triangular window, and the weights that give the averaged line's first derivative.
_SAMPLES = np.linspace(-1.0, 1.0, 17)
_WINDOW = (1 - np.abs(_SAMPLES)) / (1 - np.abs(_SAMPLES)).sum()
_SLOPE = np.sign(_SAMPLES) * np.where(np.abs(_SAMPLES) == 1, 0.5, 1.0)
_SLOPE /= _SLOPE @ _SAMPLES


def next_speed(speed: float, target: float, mission: Mission, duration: float) -> float:
    acceleration = (target - speed) / SPEED_LAG
    acceleration = min(max(acceleration, -mission.max_deceleration), mission.max_acceleration)
    speed = max(speed + acceleration * duration, 0.0)
    return 0.0 if target < speed < CRAWL else speed


def curvature(ego: Ego, guide: Guide, mission: Mission, speed: float, duration: float) -> float:
    """Return the curvature with which to drive for `duration`, at this mean speed.

    A surveyed line has corners, so the car follows its running average. That cuts a bend which is
    taken at 3 m/s^2 by a quarter of a metre.
    """
    preview, distance = max(PREVIEW * ego.speed, MIN_PREVIEW), speed * duration
    points = guide.points(distance / 2 + preview * _SAMPLES) - complex(ego.x, ego.y)
    tangent = complex(_SLOPE @ points) / preview
    if abs(tangent) < 1e-6:  # The line doubles back on itself.
        return 0.0
    second = complex(points[0] - 2 * points[len(points) // 2] + points[-1]) / preview**2
    bend = (second / tangent).imag / abs(tangent)
    # The line was sampled half a step ahead, where its bend is the step's mean.
    seen = -complex(_WINDOW @ points) / tangent * abs(tangent)
    offset = seen.imag - bend * seen.real**2 / 2
    angle = math.remainder(ego.heading - cmath.phase(tangent) - bend * seen.real, math.tau)
    spare = min(max(MAX_SIDEWAYS - abs(bend) * speed**2, MIN_CORRECTION), MAX_CORRECTION)
    return bend + correction(offset, angle, speed, spare, mission)
