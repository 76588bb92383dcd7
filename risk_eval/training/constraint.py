"""The Lagrangian that turns a limit on episodes' losses into a penalty on reward."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_planner.risk import cvar

_INTEGRAL_GAIN = 0.01
"""How far a round moves the multiplier, for each tau by which the risk is too high."""
_PROPORTIONAL_GAIN = 0.05
"""The gain that damps the circling of plain dual ascent round the limit."""
_LEVEL_GAIN = 0.3
"""The share of the way to the value at risk that the level goes in a round."""


@dataclass
class Constraint:
    """level + E[(loss - level)+] / (1 - alpha) <= tau, after Rockafellar and Uryasev.

    With the level following the value at risk, the left side is the CVaR: that is CPPO. With the
    level held at 0, it is the mean loss over 1 - alpha: that is TRPO-Lagrange.
    """

    alpha: float
    tau: float
    on_tail: bool
    level: float = 0.0
    integral: float = 0.0
    multiplier: float = 0.0

    def penalty(self, losses: NDArray[np.float64]) -> NDArray[np.float64]:
        return self.multiplier * np.maximum(losses - self.level, 0.0) / (1 - self.alpha)

    def update(self, losses: NDArray[np.float64]) -> None:
        """Take a dual step, from the losses of a batch of whole episodes."""
        risk = cvar(losses, self.alpha) if self.on_tail else losses.mean() / (1 - self.alpha)
        excess = min(float(risk) / self.tau - 1, 1.0)
        self.integral = max(self.integral + _INTEGRAL_GAIN * excess, 0.0)
        self.multiplier = max(self.integral + _PROPORTIONAL_GAIN * excess, 0.0)
        if self.on_tail:
            # No feasible policy has a value at risk above tau. Were the level to follow a
            # beginner's up to the greatest loss, nothing would exceed it and nothing be learnt.
            at_risk = min(float(np.quantile(losses, self.alpha)), self.tau)
            self.level += _LEVEL_GAIN * (at_risk - self.level)
