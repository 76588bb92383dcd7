"""Which rollout policy drives a scene.

A learned one drives better on roads like those that it was trained on, and may not on others. So it
and the rules drive the same few worlds of the scene, and the rules take over if they clearly do
better.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from risk_planner.rollout.simulator import Simulator
from risk_planner.search import DEFAULT_POLICY, WIDTH

# These are set by judgement.
_STEPS = 12
_STANDARD_ERRORS = 3.0
_LEAST_GAIN = 1.0
"""In reward, of which a step at full speed earns 1."""
_STREAM = 1 << 60
"""Turns the search's seed into that of an unrelated stream."""


def select_policy(
    simulator: Simulator,
    policies: Sequence[str],
    horizon: int,
    seed: int,
    thoroughness: float = 1.0,
) -> None:
    """Give the loaded scene to the first policy, or to the last if that earns it."""
    if len(policies) > 1:
        first, last = policies[0], policies[-1]
        steps = min(math.ceil(thoroughness * _STEPS), horizon)
        with simulator.set_up(fine_steps=0):  # A policy that is lost shows it in the coarse model.
            learned, rules = (_earnings(simulator, it, steps, seed) for it in (first, last))
        gain = rules - learned
        doubt = _STANDARD_ERRORS * gain.std(ddof=1) / math.sqrt(WIDTH)
        simulator.policy = first if gain.mean() < _LEAST_GAIN + doubt else last


def _earnings(simulator: Simulator, policy: str, steps: int, seed: int) -> NDArray[np.float64]:
    simulator.policy = policy
    simulator.reset(seed ^ _STREAM)
    total = np.zeros(WIDTH)
    for _ in range(steps):
        total += simulator.step(DEFAULT_POLICY)[0]
    return total
