"""The Intelligent Driver Model (Treiber, Hennecke and Helbing, 2000), for filter and rollout.

A driver with a `gap_offset` judges gaps as that much longer, such as from centre to centre. One
that `reverses` backs away from what is too near.
"""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.simd import Bundle, Floats, clip, maximum, minimum, where

MAX_ACCELERATION = 6.0
"""The limit on speeding up and on braking, which is about what tyres give on a wet road [m/s^2]."""
_SETTLING_RATE = 2.0
"""The rate at which a driver who wants to stand sheds speed, where IDM would divide by 0 [1/s]."""


@inline
def free_acceleration(driver: Bundle, speed: Floats) -> Floats:
    ratio = maximum(speed, 0.0) / maximum(driver.desired_speed, 0.01)
    square = ratio * ratio
    free = driver.comfortable_acceleration * (1.0 - square * square)
    return where(driver.desired_speed > 0.0, free, -_SETTLING_RATE * speed)


@inline
def desired_gap(driver: Bundle, speed: Floats, lead_speed: Floats) -> Floats:
    return driver.jam_gap + speed * (driver.time_gap + (speed - lead_speed) * driver.closing_factor)


@inline
def braking(driver: Bundle, speed: Floats, gap: Floats, lead_speed: Floats) -> Floats:
    """Return the interaction term."""
    wanted = desired_gap(driver, speed, lead_speed)
    wanted = where(driver.reverses > 0.0, wanted, maximum(wanted, 0.0))
    ratio = wanted / maximum(abs(gap + driver.gap_offset), 0.1)
    return driver.comfortable_acceleration * ratio * ratio


@inline
def idm(driver: Bundle, speed: Floats, slowing: Floats) -> Floats:
    """Return the acceleration, given the interaction term."""
    return clip(free_acceleration(driver, speed) - slowing, -MAX_ACCELERATION, MAX_ACCELERATION)


@inline
def short_of_reversing(driver: Bundle, speed: Floats, wanted: Floats, time: float) -> Floats:
    """Return the wanted acceleration; but a car that never reverses only halts, in `time`."""
    return where(
        driver.reverses > 0.0, wanted, maximum(wanted, minimum(speed * (-1.0 / time), 1.0))
    )
