"""How a steered vehicle answers its commands, and whether it does."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from risk_planner.ego.cruise.kinematics import FIRM_BRAKING
from risk_planner.ego.cruise.motion import SPEED_LAG
from risk_planner.world.sensing import STANDING_SPEED

_MEMORY = 10.0
"""Of the estimate of its speed lag [s]."""
_PRIOR = 0.01
"""The evidence that SPEED_LAG counts for [m^2/s]: that of a command of 0.1 m/s for a second."""
_LAGS = 0.1, 2.0
"""The least and the most [s]."""
_SMOOTHING = 0.3
"""Of the measured acceleration [s]."""
_ACCELERATION_TOLERANCE, _GRACE = 1.0, 0.95
"""A vehicle is not following if its acceleration is this far off [m/s^2], for this long [s]."""
_LEEWAY = 2.0
"""A plan starts from the last one's acceleration, within this of the measured [m/s^2]."""
_LONGEST_TICK = 0.55
"""After longer, the last plan says little of the present [s]."""


@dataclass(frozen=True)
class Response:
    time: float
    speed: float
    measured: float = 0.0
    """Acceleration."""
    planned: float | None = None
    """The acceleration that was asked for at `time`."""
    expected: float = 0.0
    """What was asked for, smoothed like `measured`."""
    command: float = 0.0
    """The target speed at `time`, less the speed."""
    squares: float = 0.0
    """The sums of a regression of acceleration on command."""
    products: float = 0.0
    astray: float = 0.0
    """For how long it has not been following [s]."""

    @property
    def follows(self) -> bool:
        return self.astray < _GRACE

    @property
    def lag(self) -> float:
        """The time constant with which its speed closes on a target [s]."""
        rate = (self.products + _PRIOR / SPEED_LAG) / (self.squares + _PRIOR)
        return 1.0 / min(max(rate, 1.0 / _LAGS[1]), 1.0 / _LAGS[0])

    @property
    def acceleration(self) -> float:
        """What a plan starts from."""
        if self.planned is None:
            return self.measured
        expected = self.planned - self.expected
        return min(
            max(self.planned, self.measured + expected - _LEEWAY),
            self.measured + expected + _LEEWAY,
        )

    def observed(self, time: float, speed: float) -> Response:
        if (elapsed := time - self.time) <= 0:
            return self
        seen, kept = (speed - self.speed) / elapsed, math.exp(-elapsed / _SMOOTHING)
        now = replace(self, time=time, speed=speed, measured=seen + kept * (self.measured - seen))
        if self.planned is None or elapsed > _LONGEST_TICK:
            off = self.planned is not None and abs(self.command) > 1.0 and seen * self.command <= 0
            return replace(now, planned=None, astray=elapsed * off)
        expected = self.planned + kept * (self.expected - self.planned)
        off = abs(now.measured - expected) > _ACCELERATION_TOLERANCE
        now = replace(now, expected=expected, astray=(self.astray + elapsed) * off)
        if self.planned < -FIRM_BRAKING or min(speed, self.speed) < STANDING_SPEED:
            return now  # It is at a limit.
        kept = math.exp(-elapsed / _MEMORY)
        squares = kept * self.squares + elapsed * self.command**2
        return replace(
            now, squares=squares, products=kept * self.products + elapsed * self.command * seen
        )

    def commanded(self, acceleration: float, target_speed: float) -> Response:
        expected = self.measured if self.planned is None else self.expected
        return replace(
            self, planned=acceleration, expected=expected, command=target_speed - self.speed
        )
