"""Conditional value at risk, and an upper confidence bound on it.

CVaR at level alpha is the mean of the worst 1 - alpha of outcomes. By Rockafellar and Uryasev,

    CVaR(Z) = min over v of  v + E[(Z - v)+] / (1 - alpha),

so an upper bound on the mean excess over any one level v bounds the CVaR. For a loss Y in [0, 1]
with mean m and a stake s in (0, 1), the product of (1 - s Y_i) / (1 - s m) is a non-negative
martingale, and so is a mixture of those over stakes. By Ville's inequality that ever reaches
1 / delta with chance at most delta. Solving for m gives a bound that adapts to the variance and
holds whenever sampling stops. Delta is shared among fixed levels, and the least bound is taken.

Under importance sampling, Y is the loss times its likelihood ratio, over the greatest ratio. That
lies in [0, 1] too, and its mean under the sampling is the true mean over that ratio.
"""

from __future__ import annotations

import math

import numpy as np
from numba.cpython.unsafe.tuple import tuple_setitem
from numpy.typing import ArrayLike, NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector

__all__ = ["cvar", "cvar_upper_bound", "paper_sample_size", "sample_size"]

_BINS = 100
"""The public functions count losses in a histogram with this many bins."""
_LEVEL_ZERO_SHARE = 0.9
"""Level 0 gets this share of delta, since rare losses are the case that matters."""
_STAKES = 0.95, 0.75, 0.5, 0.28, 0.14, 0.06, 0.025, 0.008
"""The martingale is a mixture over these stakes."""
_STAKE_SHARES = 0.6, 0.13, 0.07, 0.04, 0.04, 0.04, 0.04, 0.04
"""These are their weights. The boldest stake has the most, since it suits rare losses."""
_NEWTON_STEPS = 3
"""This many of Newton's steps tighten a bound."""
_MAX_ROLLOUTS = 2**62
"""`sample_size` looks no further than this."""


def cvar(losses: ArrayLike, alpha: float = 0.9) -> float:
    """Return the mean of the worst 1 - alpha of `losses`, splitting the sample at the quantile."""
    _check_probability("alpha", alpha)
    worst_first = np.sort(_checked(losses))[::-1]
    tail = (1.0 - alpha) * len(worst_first)
    weights = np.clip(tail - np.arange(len(worst_first)), 0.0, 1.0) / tail
    return float(np.clip(weights @ worst_first, worst_first[-1], worst_first[0]))


def cvar_upper_bound(losses: ArrayLike, alpha: float = 0.9, delta: float = 0.05) -> float:
    """Return a value that the true CVaR exceeds with chance at most `delta`.

    The losses must be independent draws in [0, 1].
    """
    _check_probability("alpha", alpha)
    _check_probability("delta", delta)
    values = _checked(losses)
    if values.min() < 0 or values.max() > 1:
        raise ValueError(
            f"losses must lie in [0, 1], but these span [{values.min():g}, {values.max():g}]"
        )
    histogram, count = np.zeros(_BINS), float(len(values))
    _fill_histogram(values, histogram)
    return float(_bound_of_shares(histogram / count, count, float(alpha), float(delta)))


def paper_sample_size(
    alpha: float = 0.9, delta: float = 0.05, epsilon: float = 0.05, channels: int = 1
) -> int:
    """Return the rollouts that the paper's Theorem 1 asks for, with its beta_C of sqrt(2)."""
    _check_question(alpha, delta, epsilon, channels)
    return math.ceil(4.0 * math.log(2 * channels / delta) / ((1.0 - alpha) * epsilon) ** 2)


def sample_size(
    alpha: float = 0.9,
    delta: float = 0.05,
    epsilon: float = 0.05,
    channels: int = 1,
    loss_rate: float = 0.0,
) -> int:
    """Return the rollouts after which `cvar_upper_bound` is within `epsilon` of the CVaR.

    That depends on the losses: here a share `loss_rate` of them are 1, and the rest 0.
    """
    _check_question(alpha, delta, epsilon, channels)
    if not 0 <= loss_rate <= 1:
        raise ValueError(f"loss_rate must lie in [0, 1], not {loss_rate!r}")
    shares = np.zeros(_BINS)
    shares[-1] = loss_rate
    target = min(loss_rate / (1.0 - alpha), 1.0) + epsilon
    too_few, enough = 0, _MAX_ROLLOUTS
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        if _bound_of_shares(shares, float(count), float(alpha), delta / channels) <= target:
            enough = count
        else:
            too_few = count
    if enough == _MAX_ROLLOUTS:
        raise ValueError(f"no number of rollouts brings the bound within epsilon = {epsilon:g}")
    return enough


# A histogram of n bins holds in bin i the weight of the loss (i + 1) / n. What is left is at 0.


@inline
def add_loss(histogram: NDArray[np.floating], loss: float) -> None:
    """Split one loss between its two nearest bins, keeping its mean.

    That can only raise a CVaR or its bound, so the bound stays valid.
    """
    position = min(loss, 1.0) * len(histogram)
    below = int(position)
    if below > 0:
        histogram[below - 1] += 1.0 - (position - below)
    if below < len(histogram):
        histogram[below] += position - below


@inline
def histogram_cvar(shares: NDArray[np.floating], alpha: float) -> float:
    """Return the CVaR of a histogram of probabilities. At alpha = 0 that is its mean."""
    room, total = 1.0 - alpha, 0.0
    for i in range(len(shares) - 1, -1, -1):
        taken = min(shares[i], room)
        total += taken * (i + 1)
        room -= taken
    return total / (len(shares) * (1.0 - alpha))


@kernel
def weighted_bound(
    shares: Matrix, weights: Vector, count: float, alpha: float, delta: float
) -> float:
    """Return the upper bound on CVaR from `count` losses, drawn by importance sampling.

    Row i of `shares` is the histogram of those whose likelihood ratio is `weights[i]`, as shares
    of all. The first weight is the greatest.
    """
    bins, best = shares.shape[1], 1.0
    for level in range(bins):
        if count <= 0 or level / bins >= best:
            break
        share = _LEVEL_ZERO_SHARE if level == 0 else (1 - _LEVEL_ZERO_SHARE) / (bins - 1)
        excess = _mean_bound(shares, weights, count, delta * share, level, False)
        best = min(best, level / bins + excess * (bins - level) / bins / (1.0 - alpha))
    return best


@inline
def chance_bound(shares: Matrix, weights: Vector, count: float, delta: float) -> float:
    """Likewise for the chance of any loss. If each is 0 or 1, it misses only where that does."""
    return _mean_bound(shares, weights, count, delta * _LEVEL_ZERO_SHARE, 0, True)


@inner
def _mean_bound(
    shares: Matrix, weights: Vector, count: float, delta: float, level: int, whole: bool
) -> float:
    """Bound the mean excess over a level, as a share of the most. `whole` counts any as that."""
    bins, best, growths = shares.shape[1], 1.0, _STAKES
    for j in range(len(_STAKES)):
        growth = math.log(delta * _STAKE_SHARES[j]) / count
        for stratum in range(len(weights)):
            stake = _STAKES[j] * weights[stratum] / weights[0]
            for i in range(level, bins):
                if shares[stratum, i] > 0:
                    excess = 1.0 if whole else (i + 1 - level) / (bins - level)
                    growth += shares[stratum, i] * math.log1p(-stake * excess)
        best = min(best, -math.expm1(growth) / _STAKES[j])  # Where this stake alone is enough.
        growths = tuple_setitem(growths, j, growth)
    return min(_tightened(best, growths, count) * weights[0], 1.0)


@inline
def _tightened(mean: float, growths: tuple[float, ...], count: float) -> float:
    """Move a bound on the mean down, towards where the mixture's wealth is just 1 / delta.

    The wealth's logarithm is convex and rises with the mean, so Newton's steps never pass that.
    """
    for _ in range(_NEWTON_STEPS):
        wealth = slope = 0.0
        for j in range(len(_STAKES)):
            part = math.exp(min(count * (growths[j] - math.log1p(-_STAKES[j] * mean)), 0.0))
            wealth += part
            slope += part * count * _STAKES[j] / (1.0 - _STAKES[j] * mean)
        if wealth <= 1.0:
            break
        mean -= math.log(wealth) * wealth / slope
    return mean


@kernel
def _fill_histogram(losses: Vector, histogram: Vector) -> None:
    for loss in losses:
        add_loss(histogram, loss)


def _bound_of_shares(shares: Vector, count: float, alpha: float, delta: float) -> float:
    return weighted_bound(shares[None], np.ones(1), count, alpha, delta)


def _checked(losses: ArrayLike) -> NDArray[np.float64]:
    values = np.array(losses, dtype=np.float64)
    if values.ndim != 1:
        raise ValueError(f"losses must be one-dimensional, not of shape {values.shape}")
    if not len(values):
        raise ValueError("losses is empty: CVaR needs at least one sample")
    if np.isnan(values).any():
        raise ValueError("losses contains NaN")
    if np.isinf(values).any():
        raise ValueError("losses contains an infinite value")
    return values


def _check_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}")


def _check_question(alpha: float, delta: float, epsilon: float, channels: int) -> None:
    for name, value in (("alpha", alpha), ("delta", delta), ("epsilon", epsilon)):
        _check_probability(name, value)
    if channels < 1:
        raise ValueError(f"channels must be at least 1, not {channels!r}")
