"""Which default policy drives a scene.

The pilot drives better on roads like those that it was trained on, and may not on others. So both
drive the same few worlds of the scene in hand, and the rules take over if they clearly do better.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.search import DEFAULT_POLICY, WIDTH
from risk_planner.traffic.simulation import Simulation

_STEPS = 12
_STANDARD_ERRORS = 3.0
_LEAST_GAIN = 1.0
"""In reward, of which a step at full speed earns 1."""
_STREAM = 1 << 60
"""Turns the search's seed into that of an unrelated stream."""


def audition(simulation: Simulation, seed: int) -> None:
    """Hand the loaded scene from the pilot to the rules, if they earn it."""
    if simulation.piloted and simulation.config.default_policy == "auto":
        pilot, rules = (_earnings(simulation, piloted, seed ^ _STREAM) for piloted in (True, False))
        gain = rules - pilot
        doubt = _STANDARD_ERRORS * gain.std(ddof=1) / math.sqrt(WIDTH)
        simulation.piloted = gain.mean() < _LEAST_GAIN + doubt


def _earnings(simulation: Simulation, piloted: bool, seed: int) -> NDArray[np.float64]:
    simulation.piloted = piloted
    simulation.reset(seed)
    total = np.zeros(WIDTH)
    for _ in range(min(_STEPS, simulation.config.horizon)):
        total += simulation.step(DEFAULT_POLICY)[0]
    return total
