"""What a passenger feels, measured from the car's states and not from what it was told."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_planner import Ego

COMFORT = 3.0
"""The most braking and cornering [m/s^2], and the most jerk [m/s^3], of a smooth drive."""
_HELD = 0.07
"""The brakes stop the car at once from below this, and that is not felt as a jolt [m/s]."""


@dataclass(frozen=True)
class Motion:
    """One value for each tick between two states."""

    acceleration: NDArray[np.float64]
    """Forwards [m/s^2]."""
    sideways: NDArray[np.float64]
    """Acceleration to the left [m/s^2]."""
    jerk: NDArray[np.float64]
    """The change in `acceleration` from the tick before [m/s^3]."""

    @classmethod
    def of(cls, egos: Sequence[Ego], tick: float) -> Motion:
        speeds = np.array([ego.speed for ego in egos])
        acceleration = np.diff(speeds) / tick
        for i in np.flatnonzero((speeds[1:] == 0) & (speeds[:-1] > 0) & (speeds[:-1] < _HELD)):
            acceleration[i] = acceleration[i - 1] / 2 if i else 0.0
        turn = np.diff(np.unwrap([ego.heading for ego in egos])) / tick
        # A car that stands has no acceleration. What a moving one had before the start is unknown.
        before = [0.0] if speeds[0] == 0 else acceleration[:1]
        jerk = np.diff(acceleration, prepend=before) / tick
        return cls(acceleration, turn * (speeds[1:] + speeds[:-1]) / 2, jerk)

    @property
    def peak_braking(self) -> float:
        return float((-self.acceleration).max(initial=0.0)) + 0.0

    @property
    def peak_cornering(self) -> float:
        return float(np.abs(self.sideways).max(initial=0.0))

    @property
    def peak_jerk(self) -> float:
        return float(np.abs(self.jerk).max(initial=0.0))
