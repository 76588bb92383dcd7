"""Ranking the actions, and when the evidence is good enough to depart from the default policy.

A vehicle that is asked ten times a second acts on every passing preference, and where actions are
close, or none is within the thresholds, the preference is mostly sampling noise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.search.certification import Estimates
from risk_planner.search.options import MIN_GAIN

# This is set by judgement.
STANDARD_ERRORS = 3.0
"""An action must be better than the default by this many standard errors."""


class Verdict(NamedTuple):
    """The result of a check."""

    action: int
    estimates: Estimates
    """With the risks that are certified."""
    plans: Estimates
    """With the risks of the plans to their horizon."""
    blame: Array
    rollouts: int
    steps: int


def order(risk: Vector, limits: Vector, utility: float) -> tuple[float, ...]:
    """Return a key that puts the lesser overrun first, gravest channel first, and then utility."""
    return (*np.maximum(risk - limits, 0.0).tolist(), -utility)


def rank(
    actions: list[int], risks: Matrix, utility: Vector, limits: Vector, tolerance: float
) -> list[int]:
    """Order the actions: by utility those that are within the limits, then the rest by risk.

    If none is, those within the tolerance of the least risk take that place.
    """
    if not (risks[actions] <= limits).all(axis=1).any():
        lowest = risks[min(actions, key=lambda action: order(risks[action], limits, 0.0))]
        limits = np.where(lowest > limits, lowest + tolerance, limits)
    return sorted(actions, key=lambda action: order(risks[action], limits, utility[action]))


def prefer_default(
    ranked: list[int],
    estimates: Estimates,
    default_action: int,
    thresholds: NDArray[np.float64],
    strength: float = 1.0,
    min_gain: float = MIN_GAIN,
) -> list[int]:
    """Move the default action up a ranking, past every action that does not outweigh it.

    `strength`, from 0 to 1, scales the evidence that this takes.
    """
    errors = strength * STANDARD_ERRORS
    better = [
        action
        for action in ranked
        if action != default_action
        and _outweighs(estimates, action, default_action, thresholds, errors, min_gain)
    ]
    return list(dict.fromkeys([*better, default_action, *ranked]))


def _outweighs(
    estimates: Estimates,
    rival: int,
    default_action: int,
    thresholds: NDArray[np.float64],
    errors: float,
    min_gain: float,
) -> bool:
    """Return whether `rival` passes where the default is seen to fail, or is clearly better."""
    if not (estimates.rollouts[rival] and estimates.rollouts[default_action]):
        return False
    passes, default_passes = (
        (estimates.judged[action] <= thresholds).all() for action in (rival, default_action)
    )
    if default_passes and not passes:
        return False
    risk = estimates.estimate()
    if passes and (risk[default_action] > thresholds).any():
        return True
    if not passes:
        for k in np.flatnonzero(risk[[rival, default_action]].max(axis=0) > thresholds):
            if _is_safer(estimates, rival, default_action, int(k), errors):
                return True
            if risk[rival, k] > max(risk[default_action, k], thresholds[k]):
                return False
        if (risk[rival] > thresholds).any():
            return False
    error = math.hypot(estimates.error[rival], estimates.error[default_action])
    return estimates.utility[rival] - estimates.utility[default_action] > min_gain + errors * error


def _is_safer(
    estimates: Estimates, rival: int, default_action: int, channel: int, errors: float
) -> bool:
    """Compare mean losses, at the greatest variance that a loss in [0, 1] can have."""
    counts, means = (
        estimates.rollouts[[rival, default_action]],
        estimates.mean[[rival, default_action], channel],
    )
    pooled = counts @ means / counts.sum()
    error = math.sqrt(max(pooled * (1 - pooled), 0.0) * (1 / counts).sum())
    return means[1] - means[0] > MIN_GAIN + errors * error
