"""The accelerations that meet a speed or a place smoothly.

`setup` is the root's SETUP, which says what the driving style and the vehicle's own limits allow.
"""

from __future__ import annotations

from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Floats, maximum, minimum, splat, sqrt, where

JERK = 2.75
"""In comfort, with the usual driving style [m/s^3]."""
FIRM_BRAKING = 2.9
"""The most that is still comfortable in it [m/s^2]. Anything harder is an emergency."""
FREE = 100.0
"""An acceleration that stands for "no limit" [m/s^2]."""
_PLANNED_SHARE = 0.85
"""Of the jerk, what is planned on."""
_KEENNESS = 1.0
"""In an emergency, what it adds for each m/s^2 that it needs beyond firm braking."""
HARD_BRAKING, _NEARLY_HARD = 4.4, 3.8
"""Harder braking surprises those behind, so then it adds only for what it needs past the second."""
_SETTLING_RATE = 3.0
"""At which the last of a difference in speed goes [1/s]."""


@inline
def close_up(setup: Any, margin: Floats) -> Floats:
    """Return the acceleration that uses up a margin of speed, and eases off just in time."""
    jerk = _PLANNED_SHARE * setup.jerk
    knee = jerk / _SETTLING_RATE
    size = sqrt(2.0 * jerk * abs(margin) + knee * knee) - knee
    return where(margin > 0.0, size, -size)


@inline
def needed_braking(speed: Floats, distance: Floats, final: Floats) -> Floats:
    return (speed * speed - final * final) / (2.0 * maximum(distance, 0.02))


@inline
def approach(setup: Any, speed: Floats, distance: Floats, final: Floats, braking: float) -> Floats:
    """Like `approach_at`, with no more than the usual braking."""
    return approach_at(setup, speed, distance, final, min(braking, setup.usual_braking))


@inner
def approach_at(
    setup: Any, speed: Floats, distance: Floats, final: Floats, braking: float
) -> Floats:
    """Return the most acceleration from which `braking` still gives the final speed in time."""
    braking = min(braking, setup.planned_braking)
    allowed = sqrt(final * final + 2.0 * braking * maximum(distance, 0.0))
    early = close_up(setup, allowed - speed) - braking * speed / maximum(allowed, 0.1)
    return where(speed > allowed, -needed_braking(speed, distance, final), early)


@inner
def stop_within(
    setup: Any, speed: Floats, distance: Floats, reserve: Floats, braking: float
) -> Floats:
    """Like `approach` for a stop. Rather than brake harder than firmly, it uses up a reserve."""
    zero, harsh = splat(0.0), setup.harsh_braking
    gentle = maximum(approach(setup, speed, distance, zero, braking), -harsh)
    needed = needed_braking(speed, distance + reserve, zero)
    # In an emergency it brakes harder than it must at first, and so keeps some of the reserve.
    keen = minimum(needed + _KEENNESS * (needed - harsh), HARD_BRAKING)
    keen = maximum(keen, needed + _KEENNESS * (needed - _NEARLY_HARD))
    keen = minimum(keen, needed_braking(speed, distance, zero))
    return where(needed > harsh, -keen, gentle)


@inner
def travel_time(distance: Floats, speed: Floats, gain: Floats, top: Floats) -> Floats:
    """Return the time over a distance, speeding up by `gain` until the top speed."""
    distance, gain = maximum(distance, 0.0), maximum(gain, 0.01)
    rising = maximum(top - speed, 0.0) / gain
    covered = 0.5 * (speed + top) * rising
    within = (sqrt(speed * speed + 2.0 * gain * distance) - speed) / gain
    beyond = rising + (distance - covered) / maximum(maximum(top, 0.5 * (speed + top)), 0.01)
    return where(distance < covered, within, beyond)
