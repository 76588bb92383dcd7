"""A planning problem's goal, in the terms of a Mission."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import shapely

from sim_bridge.problems.judge import area_of

_SPEED_MARGIN = 0.15
"""The share of a window of speed that is left unused at each end."""


@dataclass(frozen=True)
class Goal:
    """One of the states that solve a problem. Its times count from the ego's start [s]."""

    opens: float
    closes: float
    region: shapely.Geometry | None
    """Where the ego's centre must be. None: anywhere on the road."""
    heading: float | None
    """The middle of its window [rad]."""
    min_speed: float
    """A little inside its window, as `max_speed` is [m/s]."""
    max_speed: float

    @classmethod
    def of(cls, state: Any, first_step: int, time_step: float) -> Goal:
        """Read a state of commonroad-io's `GoalRegion`."""
        steps, region, heading, speeds = state.time_step, None, None, (0.0, math.inf)
        if state.has_value("position"):
            region = area_of(state.position)
        if state.has_value("orientation"):
            heading = (state.orientation.start + state.orientation.end) / 2
        if state.has_value("velocity"):
            low, high = max(state.velocity.start, 0.0), max(state.velocity.end, 0.0)
            margin = _SPEED_MARGIN * (high - low)
            speeds = low + margin if low else 0.0, high - margin
        opens, closes = ((step - first_step) * time_step for step in (steps.start, steps.end))
        return cls(opens, closes, region, heading, *speeds)

    def nearest_speed(self, speed: float) -> float:
        return min(max(speed, self.min_speed), self.max_speed)
