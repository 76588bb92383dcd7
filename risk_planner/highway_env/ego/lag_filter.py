"""How late the ego answers its commands, by the scenes' own clock.

Stale data under a fresh stamp and a slow actuator look alike: a command takes hold some time after
the scene that it was planned from. This is a Bayesian filter on that lag. It also has to learn how
briskly the speed settles and how well it is measured, since either could pass for a lag. Noticing
one takes a change of speed, two more scenes and exact odometry.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from risk_planner.highway_env.ego.control import TAU_SPEED
from risk_planner.world.records import DT

# The grid and its prior are set by judgement.
_LAGS = DT * np.arange(4.0)[:, None]
"""The lags that are told apart [s]."""
_TIME_CONSTANTS = TAU_SPEED * np.geomspace(0.65, 1.5, 100)
"""The time constants of the speed that are told apart [s]."""
_ERRORS = np.array([0.01, 0.04, 0.15, 0.6, 2.5])[:, None, None]
"""The deviations of a predicted speed that are told apart [m/s]."""
_PRIOR = np.array([0.85, 0.1, 0.03, 0.02])[:, None] * np.ones_like(_ERRORS * _TIME_CONSTANTS)
_PRIOR /= _PRIOR.sum()
_UNEXPLAINED = 0.03
"""The likelihood of a speed that has nothing to do with the commands [s/m]."""
_CHANGE = 0.002
"""The chance, in a second, that everything is drawn anew."""


@dataclass(frozen=True)
class LagFilter:
    time: float
    speed: float
    commands: tuple[tuple[float, float], ...]
    """Times and target speeds. The first is in force whatever the lag."""
    weights: NDArray[np.float64] = field(default_factory=lambda: _PRIOR)
    """[errors, lags, time constants]"""

    @staticmethod
    def first(time: float, speed: float, target: float) -> LagFilter:
        return LagFilter(time, speed, ((-math.inf, target),))

    @property
    def lag(self) -> float:
        """The likeliest, a whole number of substeps [s]."""
        return DT * int(self.weights.sum(axis=(0, 2)).argmax())

    def commanded(self, target: float) -> LagFilter:
        """Return it after a decision for the scene that it last saw."""
        if target == self.commands[-1][1]:
            return self
        return replace(self, commands=(*self.commands, (self.time, target)))

    def observed(self, time: float, speed: float) -> LagFilter:
        """Return it after the next scene."""
        misses = (speed - self._predict(time)) / _ERRORS
        fits = np.exp(-0.5 * np.minimum(misses * misses, 100.0)) / _ERRORS + _UNEXPLAINED
        fresh = min(_CHANGE * (time - self.time), 1.0)
        weights = ((1 - fresh) * self.weights + fresh * _PRIOR) * fits
        in_force = sum(since + _LAGS.max() <= time for since, _ in self.commands)
        return LagFilter(time, speed, self.commands[in_force - 1 :], weights / weights.sum())

    def _predict(self, time: float) -> NDArray[np.float64]:
        """Return [lags, time constants]: the speed then. Each change of target adds its own."""
        speeds, before = np.full(_PRIOR.shape[1:], self.speed), self.speed
        for since, target in self.commands:
            acting = np.clip(time - since - _LAGS, 0.0, time - self.time)
            speeds -= (target - before) * np.expm1(-acting / _TIME_CONSTANTS)
            before = target
        return speeds
