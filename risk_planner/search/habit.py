"""When the check's evidence is good enough to depart from the default policy.

A vehicle that is asked ten times a second acts on every passing preference, and where actions are
close, or none is within the thresholds, the preference is mostly sampling noise.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.search.tally import Figures

_STANDARD_ERRORS = 3.0
_LEAST_GAIN = 0.01
"""In value, or in mean loss."""


def with_habit(
    ranked: list[int],
    figures: Figures,
    habit: int,
    thresholds: NDArray[np.float64],
    strength: float = 1.0,
) -> list[int]:
    """Move the habit up a ranking, past every action that does not outweigh it.

    `strength`, from 0 to 1, scales the evidence that this takes.
    """
    errors = strength * _STANDARD_ERRORS
    better = [a for a in ranked if a != habit and outweighs(figures, a, habit, thresholds, errors)]
    return list(dict.fromkeys([*better, habit, *ranked]))


def outweighs(
    figures: Figures,
    rival: int,
    habit: int,
    thresholds: NDArray[np.float64],
    errors: float = _STANDARD_ERRORS,
) -> bool:
    """Return whether `rival` passes where `habit` is seen to fail, or is clearly better."""
    if not (figures.rollouts[rival] and figures.rollouts[habit]):
        return False
    passes, habit_passes = ((figures.judged[a] <= thresholds).all() for a in (rival, habit))
    if habit_passes and not passes:
        return False
    risk = figures.estimate()
    if passes and (risk[habit] > thresholds).any():
        return True
    if not passes:
        for k in np.flatnonzero(risk[[rival, habit]].max(axis=0) > thresholds):
            if _is_safer(figures, rival, habit, int(k), errors):
                return True
            if risk[rival, k] > max(risk[habit, k], thresholds[k]):
                return False
        if (risk[rival] > thresholds).any():
            return False
    error = math.hypot(figures.error[rival], figures.error[habit])
    return figures.merit[rival] - figures.merit[habit] > _LEAST_GAIN + errors * error


def _is_safer(figures: Figures, rival: int, habit: int, channel: int, errors: float) -> bool:
    """Compare mean losses, at the greatest variance that a loss in [0, 1] can have."""
    counts, means = figures.rollouts[[rival, habit]], figures.mean[[rival, habit], channel]
    pooled = counts @ means / counts.sum()
    error = math.sqrt(max(pooled * (1 - pooled), 0.0) * (1 / counts).sum())
    return means[1] - means[0] > _LEAST_GAIN + errors * error
