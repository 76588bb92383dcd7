"""What the search of an ego with permitted speeds changes from one tick to the next.

**The price of a crash.** The tree's multipliers reach only the first few actions of a plan, while
most of its risk is taken later, by the rollout policy. So the collision constraint also sets the
price of a crash, which the pilot is told and the search's values include. It rises while plans are
too risky, and then fades.

**The rollout policy.** The pilot drives better on roads like those that it was trained on, and may
not on others. So it and the rules drive the same few worlds of each scene, and the rules take over
if they clearly do better.

The numbers are tuned in highway-env, on seeds below 1000.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_planner.config import PlannerConfig
from risk_planner.core.model import DEFAULT_POLICY, WIDTH
from risk_planner.ego.controller import Adaptation
from risk_planner.world.rollouts import Rollouts

POLICIES = "pilot", "step-rules"
MAX_PRICE_FACTOR = 3.0
"""The most that `crash_cost` is multiplied by. A higher price buys far more waiting than safety."""
_PRICE_RATE = 3.0
"""The power of the overrun by which the price grows in a second [1/s]."""
_MIN_OVERRUN = 0.9
"""However safe the plan, since a hazard that is merely being waited out has not gone."""
_PLAN_SLACK = 5.0
"""A whole plan may hold this many times its commitment's risk, before a crash costs more."""
_TRIAL_STEPS = 12
"""How long the two policies drive when they are compared [steps]."""
_MIN_GAIN = 1.0
"""The reward by which the rules must beat the pilot. A step at full speed earns 1."""
_STANDARD_ERRORS = 3.0
"""The standard errors by which they must exceed that gain."""
_STREAM = 1 << 60
"""Turns the search's seed into that of an unrelated stream."""


@dataclass(frozen=True)
class CrashPrice(Adaptation):
    factor: float = 1.0
    """On `crash_cost`."""
    overrun: float = _MIN_OVERRUN
    """The last plan's risk over the threshold."""

    def after(self, elapsed: float) -> CrashPrice:
        """Take the dual step for the time that has passed, up to a second."""
        factor = self.factor * self.overrun ** (_PRICE_RATE * min(elapsed, 1.0))
        return CrashPrice(min(max(factor, 1.0), MAX_PRICE_FACTOR))

    def before_search(
        self, rollouts: Rollouts, config: PlannerConfig, elapsed: float, seed: int
    ) -> CrashPrice:
        price = self.after(elapsed)
        rollouts.root.setup["crash_cost"] *= price.factor
        if config.default_policy == "auto":
            _select_policy(rollouts, config, seed)
        return price

    def after_search(self, config: PlannerConfig, risk: float) -> CrashPrice:
        threshold = (_PLAN_SLACK if config.certify == "commitment" else 1.0) * config.tau_collision
        return CrashPrice(self.factor, max(risk / max(threshold, 1e-3), _MIN_OVERRUN))


def _select_policy(rollouts: Rollouts, config: PlannerConfig, seed: int) -> None:
    steps = min(math.ceil(config.thoroughness * _TRIAL_STEPS), config.horizon)
    with rollouts.set_up(fine_steps=0):  # A policy that is lost shows it in the coarse model.
        pilot, rules = (_returns(rollouts, policy, steps, seed) for policy in POLICIES)
    gain = rules - pilot
    doubt = _STANDARD_ERRORS * gain.std(ddof=1) / math.sqrt(WIDTH)
    rollouts.use_policy(POLICIES[0 if gain.mean() < _MIN_GAIN + doubt else 1])


def _returns(rollouts: Rollouts, policy: str, steps: int, seed: int) -> NDArray[np.float64]:
    rollouts.use_policy(policy)
    rollouts.reset(seed ^ _STREAM)
    total = np.zeros(WIDTH)
    for _ in range(steps):
        total += rollouts.step(DEFAULT_POLICY)[0]
    return total
