"""The car-following law."""

from __future__ import annotations

from typing import Any

from risk_planner.core.jit import inner
from risk_planner.core.simd import (
    Floats,
    maximum,
    minimum,
    where,
)
from risk_planner.ego.cruise.kinematics import FREE, stop_within
from risk_planner.world.sensing import STANDING_SPEED

STANDSTILL_GAP, _LEAST_GAP = 2.5, 1.8
"""Behind one that stands, and in an emergency [m]."""
_GAP_GAIN, _SPEED_GAIN = 0.4, 0.8
"""Of the following law [1/s^2, 1/s]. It is nearly critically damped."""
EASING, CLOSING_BRAKING = 1.5, 1.8
"""To open a gap that is merely short, and to close up to a slower leader [m/s^2]."""
_OPENING = 1.2
"""It opens such a gap no faster than this [m/s]."""
_SUDDEN, _SUDDENNESS = 4.0, 0.8
"""What is added to a leader's braking, for each m/s^2 that it is past the first of these."""
_SETTLED = 0.5
"""A standing ego does not creep up to a standing leader for less [m]."""


@inner
def follow(
    setup: Any,
    speed: Floats,
    gap: Floats,
    lead_speed: Floats,
    trend: Floats,
    standstill: Floats,
) -> Floats:
    """Return the acceleration behind a leader, whose own acceleration is `trend`."""
    closing, braking = speed - lead_speed, maximum(-trend, 0.0)
    wanted_gap = maximum(standstill, STANDSTILL_GAP + setup.following_time * speed)
    most_easing = min(EASING, setup.harsh_braking)
    easing = minimum(_SPEED_GAIN * (closing + _OPENING), most_easing)
    linear = maximum(_GAP_GAIN * (gap - wanted_gap) - _SPEED_GAIN * closing, -easing)
    linear = where((lead_speed < STANDING_SPEED) & (gap > standstill + _SETTLED), FREE, linear)

    # Hard braking is measured late, and may get harder.
    braking += _SUDDENNESS * maximum(braking - _SUDDEN, 0.0)
    room, reserve = gap - standstill, standstill - _LEAST_GAP
    matching = stop_within(setup, maximum(closing, 0.0), room, reserve, CLOSING_BRAKING) - braking
    halt = lead_speed * lead_speed / maximum(2.0 * braking, 0.02)
    stopping = stop_within(setup, speed, room + halt, reserve, CLOSING_BRAKING)
    spare = maximum(room + reserve, 0.0)
    halts_first = (closing <= 0.0) | (lead_speed * closing < 2.0 * spare * braking)
    most = minimum(linear, where(halts_first, stopping, matching))
    waits = (maximum(speed, lead_speed) < STANDING_SPEED) & (room < _SETTLED)
    return where(waits, minimum(most, -most_easing), most)
