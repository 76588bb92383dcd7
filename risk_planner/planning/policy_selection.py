"""Which default policy drives a scene.

The pilot drives better on roads like those that it was trained on, and may not on others. So both
drive the same few worlds of the scene in hand, and the rules take over if they clearly do better.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.rollout.simulator import Simulator
from risk_planner.search import DEFAULT_POLICY, WIDTH

_STEPS = 12
_STANDARD_ERRORS = 3.0
_LEAST_GAIN = 1.0
"""In reward, of which a step at full speed earns 1."""
_STREAM = 1 << 60
"""Turns the search's seed into that of an unrelated stream."""


def select_policy(simulator: Simulator, seed: int) -> None:
    """Hand the loaded scene from the pilot to the rules, if they earn it."""
    if simulator.piloted and simulator.config.default_policy == "auto":
        pilot, rules = (_earnings(simulator, piloted, seed ^ _STREAM) for piloted in (True, False))
        gain = rules - pilot
        doubt = _STANDARD_ERRORS * gain.std(ddof=1) / math.sqrt(WIDTH)
        simulator.piloted = gain.mean() < _LEAST_GAIN + doubt


def _earnings(simulator: Simulator, piloted: bool, seed: int) -> NDArray[np.float64]:
    simulator.piloted = piloted
    simulator.reset(seed)
    total = np.zeros(WIDTH)
    for _ in range(min(_STEPS, simulator.config.horizon)):
        total += simulator.step(DEFAULT_POLICY)[0]
    return total
