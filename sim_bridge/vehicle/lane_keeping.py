"""Cruise control and lane keeping, for a vehicle that is told only a lane and a speed."""

from __future__ import annotations

import cmath
import dataclasses
import math

import numpy as np

from risk_planner import Ego, Mission
from risk_planner.ros.follower.plan import along_arc
from sim_bridge.vehicle.guide import Guide
from sim_bridge.vehicle.model import travel, within

SPEED_LAG = 0.6
"""The time constant with which the speed follows its target [s]."""
CRAWL = 0.05
"""Below this speed, with a lower target, the brakes hold the vehicle [m/s]."""
FINAL_BRAKING = 0.28
"""How hard they take off that last of the speed [m/s^2]."""
PREVIEW = 1.0
"""The centre line is averaged over this much driving, ahead and behind [s]."""
MIN_PREVIEW = 3.0
"""The least distance over which it is averaged [m]."""
OFFSET_LAG = 0.9
"""The time constant with which an offset from the line is closed [s]."""
HEADING_LAG = 0.28
"""The time constant with which the heading turns to the one that closes the offset [s]."""
SLOWEST = 2.5
"""Below this speed those two lags are distances, since a vehicle steers by moving [m/s]."""
MAX_ANGLE_TO_LINE = 0.5
"""The steepest angle at which the line is approached [rad]."""
MAX_CORRECTION = 1.5
"""The most sideways acceleration on top of the bend's own, as in a lane change [m/s^2]."""
MAX_SIDEWAYS = 3.0
"""In a bend, the correction is only what the bend leaves of this [m/s^2]."""
MIN_CORRECTION = 0.4
"""The correction that is allowed however tight the bend is [m/s^2]."""

# These are a triangular window, and the weights that give the averaged line's first derivative.
_SAMPLES = np.linspace(-1.0, 1.0, 17)
_WINDOW = (1 - np.abs(_SAMPLES)) / (1 - np.abs(_SAMPLES)).sum()
_SLOPE = np.sign(_SAMPLES) * np.where(np.abs(_SAMPLES) == 1, 0.5, 1.0)
_SLOPE /= _SLOPE @ _SAMPLES


def lane_trajectory(
    ego: Ego,
    expected: tuple[Ego, float, float],
    guide: Guide,
    target_speed: float,
    mission: Mission,
    duration: float,
) -> tuple[tuple[float, ...], ...]:
    """Return the rows of a `Decision.trajectory` with the controls for the next `duration`.

    They act after the vehicle's lags, so they are chosen for what `Follower.expected` gives.
    """
    steered, slip, speed = expected
    acceleration = (target_speed - speed) / SPEED_LAG
    acceleration = min(max(acceleration, -mission.max_deceleration), mission.max_acceleration)
    if target_speed < speed + acceleration * duration < CRAWL:
        acceleration = -min(speed / duration, FINAL_BRAKING)
    lead, lag = ego.speed * mission.steering_lag, mission.speed_lag
    distance = travel(speed, acceleration, duration)[1]
    course = dataclasses.replace(steered, heading=steered.heading + slip)
    curvature = _curvature(course, guide, mission, distance / duration, distance, lead)

    def row(time: float, station: float, speed: float, acceleration: float) -> tuple[float, ...]:
        x, y, heading = along_arc(course.x, course.y, course.heading, curvature, station - lead)
        return time, x, y, heading - slip, speed, acceleration, curvature

    # The follower would take its own braking, handed back to it, for a reason to go on braking.
    pending = (
        [row(0.0, 0.0, ego.speed, max((speed - ego.speed) / lag, acceleration))] if lag else []
    )
    start, rest = lag * (ego.speed + speed) / 2, duration + max(mission.steering_lag - lag, 0.0)
    final, distance = travel(speed, acceleration, rest)
    return (
        *pending,
        row(lag, start, speed, acceleration),
        row(lag + rest, start + distance, final, acceleration),
    )


def _curvature(
    ego: Ego, guide: Guide, mission: Mission, speed: float, distance: float, lead: float
) -> float:
    """Return the curvature with which to drive for `distance` at this mean speed, `lead` ahead.

    A surveyed line has corners, so the vehicle follows its running average. That cuts a bend which
    is taken at 3 m/s^2 by a quarter of a metre.
    """
    preview = max(PREVIEW * ego.speed, MIN_PREVIEW)
    points = guide.points(lead + distance / 2 + preview * _SAMPLES) - complex(ego.x, ego.y)
    tangent = complex(_SLOPE @ points) / preview
    if abs(tangent) < 1e-6:  # The line doubles back on itself.
        return 0.0
    second = complex(points[0] - 2 * points[len(points) // 2] + points[-1]) / preview**2
    bend = (second / tangent).imag / abs(tangent)
    # The line was sampled half a step ahead, where its bend is the step's mean.
    local = -complex(_WINDOW @ points) / tangent * abs(tangent)
    offset = local.imag - bend * local.real**2 / 2
    angle = math.remainder(ego.heading - cmath.phase(tangent) - bend * local.real, math.tau)
    spare = min(max(MAX_SIDEWAYS - abs(bend) * speed**2, MIN_CORRECTION), MAX_CORRECTION)
    tightest = spare / max(speed, 1e-3) ** 2
    steepest = min(
        MAX_ANGLE_TO_LINE,
        math.atan2(mission.max_lateral_speed, speed),
        # From this angle, half of the steering straightens the vehicle in time.
        math.sqrt(min(tightest, mission.max_curvature) * abs(offset)),
    )
    pace = max(speed, SLOWEST)
    wanted = within(-offset / (OFFSET_LAG * pace), steepest)
    return bend + within((wanted - angle) / (HEADING_LAG * pace), tightest)
