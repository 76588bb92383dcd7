"""What fresh rollouts have shown of each root action, and the bounds that follow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.risk import add_loss, chance_bound, histogram_cvar, weighted_bound
from risk_planner.search.algorithms import Algorithm, to_payoff, to_utility, wasserstein_margin

COUNT, WEIGHT, PAYOFF, VALUE, VALUE_SQUARED = range(5)
_STANDARD_ERRORS = 1.5
"""A rival gets more rollouts while its value is within this many standard errors of the
leader's."""
_STRATA = 2
"""Worlds are counted in two strata: those without a rare event, and those with one."""


class Counts(NamedTuple):
    weights: Vector
    """[strata] The likelihood ratio of a world."""
    sums: Matrix
    """[A, 5] Indexed by COUNT and the names after it. All but the count are weighted."""
    losses: Annotated[Array, np.float64, 4]
    """[A, K, strata, bins] Histograms, unweighted."""
    blame: Annotated[Array, np.float64, 3]
    """[A, K, causes] Cost by cause."""

    @staticmethod
    def allocate(actions: int, channels: int, causes: int, bins: int) -> Counts:
        shapes = (actions, 5), (actions, channels, _STRATA, bins), (actions, channels, causes)
        return Counts(np.ones(_STRATA), *(np.zeros(shape) for shape in shapes))


class Estimates(NamedTuple):
    """What the counts show. Rows of actions without rollouts hold no value and the worst risk."""

    rollouts: Vector
    """[A]"""
    value: Vector
    """[A]"""
    utility: Vector
    """[A] What the algorithm ranks by."""
    error: Vector
    """[A] Standard error of the value."""
    chance: Vector
    """[A] Upper confidence bound on the chance of any loss in the first channel."""
    hits: Matrix
    """[A, K] Rollouts with any loss."""
    mean: Matrix
    """[A, K] Mean loss."""
    cvar: Matrix
    """[A, K]"""
    bound: Matrix
    """[A, K] Upper confidence bound on the CVaR, plus the Wasserstein margin."""
    judged: Matrix
    """[A, K] What the algorithm holds against the thresholds."""

    @staticmethod
    def allocate(actions: int, channels: int) -> Estimates:
        return Estimates(*np.zeros((5, actions)), *np.zeros((5, actions, channels)))

    def estimate(self) -> NDArray[np.float64]:
        """Return [A, K]: what is judged, without any margin; -inf if nothing is constrained."""
        return np.minimum(self.judged, self.cvar)


@inline
def count_rollout(
    counts: Counts,
    algorithm: Algorithm,
    action: int,
    stratum: int,
    value: float,
    loss: NDArray[np.float64],
) -> None:
    total, weight = 0.0, counts.weights[stratum]
    for k in range(len(loss)):
        add_loss(counts.losses[action, k, stratum], loss[k])
        total += loss[k]
    counts.sums[action, COUNT] += 1.0
    counts.sums[action, WEIGHT] += weight
    counts.sums[action, PAYOFF] += weight * to_payoff(algorithm, value, total)
    counts.sums[action, VALUE] += weight * value
    counts.sums[action, VALUE_SQUARED] += weight * value * value


@kernel
def read(
    counts: Counts,
    algorithm: Algorithm,
    alpha: float,
    deltas: Matrix,
    to_come: float,
    work: Matrix,
    estimates: Estimates,
) -> None:
    """Fill `estimates`. `work` is [strata + 1, bins], to work in.

    With `to_come` negative, the bounds are left at 1.
    """
    shares, weighted = work[:_STRATA], work[_STRATA]
    for action in range(len(counts.sums)):
        count = counts.sums[action, COUNT]
        scale = 1.0 / counts.sums[action, WEIGHT] if count else 1.0
        value = counts.sums[action, VALUE] * scale
        variance = max(counts.sums[action, VALUE_SQUARED] * scale - value * value, 0.0)
        estimates.rollouts[action], estimates.value[action] = count, value
        estimates.error[action] = math.sqrt(variance * scale)
        utility = to_utility(algorithm, counts.sums[action, PAYOFF] * scale) if count else -math.inf
        estimates.utility[action], estimates.chance[action] = utility, 1.0
        margin = wasserstein_margin(algorithm, count + to_come)
        for k in range(counts.losses.shape[1]):
            estimate = bound = mean = 1.0
            if count:
                estimates.hits[action, k] = _divide(counts, action, k, shares, weighted)
                estimate, mean = histogram_cvar(weighted, alpha), histogram_cvar(weighted, 0.0)
            if count and to_come >= 0:
                delta, samples = deltas[action, k], count + to_come
                bound = weighted_bound(shares, counts.weights, samples, alpha, delta)
                bound = min(max(bound + margin, estimate), 1.0)
                if k == 0:
                    chance = chance_bound(shares, counts.weights, samples, delta)
                    estimates.chance[action] = min(chance + margin * (1.0 - alpha), 1.0)
            estimates.cvar[action, k], estimates.bound[action, k] = min(estimate, 1.0), bound
            estimates.mean[action, k] = min(mean, 1.0)
            judged = bound if algorithm.alpha else mean
            estimates.judged[action, k] = judged if algorithm.constrained else -math.inf


@inline
def _divide(counts: Counts, action: int, channel: int, shares: Matrix, weighted: Vector) -> float:
    """Write each stratum's share of the rollouts by loss, and their weighted sum. Return the
    number of rollouts with any loss."""
    hits = 0.0
    for i in range(len(weighted)):
        weighted[i] = 0.0
        for stratum in range(_STRATA):
            hits += counts.losses[action, channel, stratum, i]
            share = counts.losses[action, channel, stratum, i] / counts.sums[action, COUNT]
            shares[stratum, i] = share
            weighted[i] += counts.weights[stratum] * share
    return hits


def split_delta(count: int, members: Sequence[int], first_share: float) -> Vector:
    """Return shares that sum to 1 over the members, of which the first gets the most."""
    shares = np.full(count, (1 - first_share) / max(len(members) - 1, 1))
    shares[members[0]] = first_share if len(members) > 1 else 1.0
    return shares


def might_beat(
    estimates: Estimates, rival: int, leader: int, thresholds: NDArray[np.float64]
) -> bool:
    """Return whether more rollouts could well show the rival to be safe enough, and better."""
    # A rare loss is known only as well as it has been counted: one crash proves little.
    losses = np.maximum(estimates.rollouts[rival] * estimates.mean[rival], 1.0)
    hope = np.minimum(estimates.judged[rival], estimates.cvar[rival] * (1 - losses**-0.5))
    safe = (hope <= np.maximum(thresholds, estimates.cvar[leader])).all()
    return bool(safe) and might_be_better(estimates, rival, leader)


def might_be_better(estimates: Estimates, rival: int, leader: int) -> bool:
    doubt = _STANDARD_ERRORS * math.hypot(estimates.error[leader], estimates.error[rival])
    return bool(estimates.utility[leader] - estimates.utility[rival] < doubt)
