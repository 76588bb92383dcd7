"""The collision constraint's multiplier, carried from one tick to the next.

The tree's multipliers reach only the first few actions of a plan, while most of its risk is taken
later, by the default policy. So the constraint also sets the price of a crash, which the pilot is
told and the search's values include. It rises while plans are too risky, and then fades.
"""

from __future__ import annotations

from dataclasses import dataclass

# These are tuned in highway-env, on seeds below 1000.
MOST = 3.0
"""A higher price buys far more waiting than safety."""
_RATE = 3.0
"""The power of the overrun by which it grows in a second."""
_LEAST_OVERRUN = 0.9
"""However safe the plan. A hazard that is merely being waited out has not gone."""


@dataclass(frozen=True)
class CrashPenalty:
    factor: float = 1.0
    """On `crash_cost`."""
    overrun: float = _LEAST_OVERRUN
    """The last plan's risk over the threshold."""

    def after(self, elapsed: float) -> CrashPenalty:
        """Take the dual step for the time that has passed, up to a second."""
        factor = self.factor * self.overrun ** (_RATE * min(elapsed, 1.0))
        return CrashPenalty(min(max(factor, 1.0), MOST))

    def shown(self, risk: float, threshold: float) -> CrashPenalty:
        """Note the estimated risk of the plan that was chosen."""
        return CrashPenalty(self.factor, max(risk / max(threshold, 1e-3), _LEAST_OVERRUN))
