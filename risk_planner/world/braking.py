"""What a vehicle's own limits on braking and jerk allow."""

from __future__ import annotations

import math

from scipy.optimize import brentq

from risk_planner.scene import MAX_SPEED, Mission

OTHERS_BRAKING = 8.0
"""The hardest that another driver is expected to brake [m/s^2]."""
REACTION_TIME = 0.5
"""From a fresh report of a danger until the ego begins to brake [s]."""
EMERGENCY_SHARE = 0.9
"""The share of its hardest braking that the ego counts on for a stop that it must be able to
make."""
_PLANNED_SHARE = 0.75
"""The share of its hardest braking that it plans a stop or a bend on. The rest is for
corrections."""
_ROLL_OUT = 0.15
"""By how much letting off the brakes may lengthen a planned stop [m]."""


def most_planned_braking(mission: Mission) -> float:
    """Return the hardest braking to plan on [m/s^2].

    To let off a braking b at a jerk j lengthens a stop by b^3 / (24 j^2).
    """
    by_jerk = (24 * _ROLL_OUT * mission.max_jerk**2) ** (1 / 3)
    return float(min(_PLANNED_SHARE * mission.max_deceleration, by_jerk))


def stopping_distance(speed: float, mission: Mission, delay: float, share: float = 1.0) -> float:
    """Return how far an emergency stop takes, after a delay, with a share of the most braking."""
    jerk = mission.max_jerk
    braking = min(share * mission.max_deceleration, math.sqrt(2 * jerk * speed))
    if not braking:
        return 0.0
    ramp = braking / jerk
    return speed * (delay + 0.5 * ramp) + speed**2 / (2 * braking) - braking * ramp**2 / 24


def fastest_to_stop(distance: float, mission: Mission, delay: float, share: float = 1.0) -> float:
    """Return the highest speed from which an emergency stop takes no more than a distance."""

    def overrun(speed: float) -> float:
        return stopping_distance(speed, mission, delay, share) - max(distance, 0.0)

    return MAX_SPEED if overrun(MAX_SPEED) <= 0 else float(brentq(overrun, 0.0, MAX_SPEED))
