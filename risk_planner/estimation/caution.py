"""How much wider than fitted each kind's random motion has to be, with these sensors and people.

A factor for each kind and axis follows the share of road users who end up further from their mean
prediction than nearly all of its samples. This is adaptive conformal inference (Gibbs and Candes,
2021).
"""

from __future__ import annotations

import numpy as np

from risk_planner.core.model import WIDTH
from risk_planner.core.structs import Array
from risk_planner.estimation.lookahead import Misses
from risk_planner.world.records import ORDERLY, PERSON_MOTION
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_MOST = 3.0
"""The largest factor. The least is 1, so calm traffic never narrows the fitted tails."""
_OUTLIERS = 2
"""A road user is outside the prediction if fewer than this many samples are further out."""
_STEP_SIZE = 0.5
"""How far one check moves a factor's logarithm, if every road user is outside."""
_DOUBT = 0.6
"""Few road users are little evidence: each leaves this share of the step untaken."""


def no_caution() -> Array:
    return np.ones((PERSON_MOTION + 1, 2))


def adapted(factors: Array, found: Misses) -> Array:
    """Return the [kinds, 2] factors, along the course and across it, after one more check."""
    objects = found.initial_states
    moves = np.abs(objects["speed"]) > STANDING_SPEED
    misses = found.misses[ORDERLY][:, moves]
    misses = np.stack([misses.real, misses.imag], axis=-1)
    mean = misses.mean(axis=0)
    is_outside = (np.abs(misses - mean) > np.abs(mean)).sum(axis=0) < _OUTLIERS
    members = objects["motion"][moves] == np.arange(len(factors))[:, None]
    counts = members.sum(axis=1, keepdims=True)
    shares = members.astype(float) @ is_outside / np.maximum(counts, 1)
    steps = _STEP_SIZE * (shares - _OUTLIERS / (WIDTH + 1)) * (1.0 - _DOUBT**counts)
    return np.clip(factors * np.exp(steps), 1.0, _MOST)
