"""What fresh rollouts have shown of each root action, and the bounds that follow."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.risk import add_loss, histogram_bound, histogram_cvar
from risk_planner.search.algorithms import Algorithm, to_payoff, to_utility, wasserstein_margin

COUNT, PAYOFF, VALUE, VALUE_SQUARED = range(4)
_STANDARD_ERRORS = 1.5
"""In value: how far behind the leader a rival may be, and still be worth more rollouts."""


class Counts(NamedTuple):
    sums: Matrix
    """[A, 4] Indexed by COUNT, PAYOFF, VALUE and VALUE_SQUARED."""
    losses: Annotated[Array, np.float64, 3]
    """[A, K, H] Histograms."""
    blame: Annotated[Array, np.float64, 3]
    """[A, K, causes] Cost by cause."""

    @staticmethod
    def allocate(actions: int, channels: int, causes: int, horizon: int) -> Counts:
        shapes = (actions, 4), (actions, channels, horizon), (actions, channels, causes)
        return Counts(*(np.zeros(shape) for shape in shapes))


class Estimates(NamedTuple):
    """A counts, read. Rows of actions without rollouts hold no value and the worst risk."""

    rollouts: Vector
    """[A]"""
    value: Vector
    """[A]"""
    utility: Vector
    """[A] What the algorithm ranks by."""
    error: Vector
    """[A] Standard error of the value."""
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
        return Estimates(*np.zeros((4, actions)), *np.zeros((4, actions, channels)))

    def estimate(self) -> NDArray[np.float64]:
        """Return [A, K]: what is judged, without any margin; -inf if nothing is constrained."""
        return np.minimum(self.judged, self.cvar)


@inline
def count_rollout(
    counts: Counts, algorithm: Algorithm, action: int, value: float, loss: NDArray[np.float64]
) -> None:
    total = 0.0
    for k in range(len(loss)):
        add_loss(counts.losses[action, k, : algorithm.horizon], loss[k])
        total += loss[k]
    counts.sums[action, COUNT] += 1.0
    counts.sums[action, PAYOFF] += to_payoff(algorithm, value, total)
    counts.sums[action, VALUE] += value
    counts.sums[action, VALUE_SQUARED] += value * value


@kernel
def read(
    counts: Counts,
    algorithm: Algorithm,
    alpha: float,
    delta: float,
    to_come: float,
    shares: Vector,
    estimates: Estimates,
) -> None:
    """Fill `estimates`. With rollouts `to_come`, bounds are as if those went the same."""
    for action in range(len(counts.sums)):
        count = counts.sums[action, COUNT]
        scale = 1.0 / max(count, 1.0)
        value = counts.sums[action, VALUE] * scale
        variance = max(counts.sums[action, VALUE_SQUARED] * scale - value * value, 0.0)
        estimates.rollouts[action], estimates.value[action] = count, value
        estimates.error[action] = math.sqrt(variance * scale)
        utility = to_utility(algorithm, counts.sums[action, PAYOFF] * scale) if count else -math.inf
        estimates.utility[action] = utility
        for k in range(counts.losses.shape[1]):
            estimate = bound = mean = 1.0
            if count:
                for i in range(len(shares)):
                    shares[i] = counts.losses[action, k, i] * scale
                estimate, mean = histogram_cvar(shares, alpha), histogram_cvar(shares, 0.0)
                bound = histogram_bound(shares, count + to_come, alpha, delta)
                bound = min(bound + wasserstein_margin(algorithm, count + to_come), 1.0)
            estimates.cvar[action, k], estimates.bound[action, k] = min(estimate, 1.0), bound
            estimates.mean[action, k] = mean
            judged = bound if algorithm.alpha else mean
            estimates.judged[action, k] = judged if algorithm.constrained else -math.inf


def might_beat(
    estimates: Estimates, rival: int, leader: int, thresholds: NDArray[np.float64]
) -> bool:
    """Return whether more rollouts could well show the rival to be safe enough, and better."""
    # A rare loss is known only as well as it has been counted: one crash proves little.
    losses = np.maximum(estimates.rollouts[rival] * estimates.mean[rival], 1.0)
    hope = np.minimum(estimates.judged[rival], estimates.cvar[rival] * (1 - losses**-0.5))
    doubt = _STANDARD_ERRORS * math.hypot(estimates.error[leader], estimates.error[rival])
    safe = (hope <= np.maximum(thresholds, estimates.cvar[leader])).all()
    return bool(safe and estimates.utility[leader] - estimates.utility[rival] < doubt)
