"""Estimates with 95% confidence intervals, each from one value an episode."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from risk_planner.risk import cvar

CONFIDENCE = 0.95
"""The chance that an interval holds the true value."""
TAIL_LEVEL = 0.9
"""The paper's CVaR is at this level, whatever the planner's alpha."""
_RESAMPLES = 1000
"""The bootstrap's resamples."""


class Estimate(NamedTuple):
    value: float
    low: float | None = None
    """None where a single episode allows no interval."""
    high: float | None = None


def share(flags: Sequence[bool]) -> Estimate:
    """Clopper and Pearson's exact interval."""
    interval = stats.binomtest(sum(flags), len(flags)).proportion_ci(CONFIDENCE)
    return Estimate(sum(flags) / len(flags), float(interval.low), float(interval.high))


def rate(count: int, exposure: float) -> Estimate:
    """Events for each unit of exposure, with Garwood's exact Poisson interval."""
    low = stats.gamma.ppf((1 - CONFIDENCE) / 2, count) if count else 0.0
    high = stats.gamma.ppf((1 + CONFIDENCE) / 2, count + 1)
    return Estimate(count / exposure, float(low / exposure), float(high / exposure))


def mean(sample: ArrayLike) -> Estimate:
    """Student's interval."""
    values = np.asarray(sample)
    centre = float(np.mean(values))
    if len(values) < 2:
        return Estimate(centre)
    reach = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1) * stats.sem(values))
    return Estimate(centre, centre - reach, centre + reach)


def tail(values: Sequence[float]) -> Estimate:
    """CVaR, with a percentile bootstrap interval."""
    return percentiles(cvar(values, TAIL_LEVEL), resampled_tails(values))


def tail_difference(values: Sequence[float], others: Sequence[float]) -> Estimate:
    """The same for one CVaR less another, where the two samples are paired by seed."""
    difference = cvar(values, TAIL_LEVEL) - cvar(others, TAIL_LEVEL)
    return percentiles(difference, resampled_tails(values) - resampled_tails(others))


def resampled_tails(values: Sequence[float], resamples: int = _RESAMPLES) -> np.ndarray:
    """Samples of one size are always resampled alike, which keeps pairs together."""
    if len(values) < 2:
        return np.empty(0)
    picks = np.random.default_rng(0).integers(len(values), size=(resamples, len(values)))
    return np.array([cvar(sample, TAIL_LEVEL) for sample in np.asarray(values)[picks]])


def discordance(flags: Sequence[bool], others: Sequence[bool]) -> tuple[int, int, float]:
    """Count the pairs in which only one side is set, and give McNemar's exact p-value."""
    pairs = list(zip(flags, others, strict=True))
    first, second = pairs.count((True, False)), pairs.count((False, True))
    p_value = stats.binomtest(first, first + second).pvalue if first + second else 1.0
    return first, second, float(p_value)


def percentiles(value: float, resampled: np.ndarray) -> Estimate:
    if not len(resampled):
        return Estimate(value)
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Estimate(value, float(low), float(high))
