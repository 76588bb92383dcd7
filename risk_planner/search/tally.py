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
from risk_planner.search.rule import Rule, to_merit, to_payoff, wasserstein_margin

COUNT, PAYOFF, VALUE, VALUE_SQUARED = range(4)
_STANDARD_ERRORS = 1.5
"""In value: how far behind the leader a rival may be, and still be worth more rollouts."""


class Tally(NamedTuple):
    sums: Matrix
    """[A, 4] Indexed by COUNT, PAYOFF, VALUE and VALUE_SQUARED."""
    losses: Annotated[Array, np.float64, 3]
    """[A, K, H] Histograms."""
    blame: Annotated[Array, np.float64, 3]
    """[A, K, causes] Cost by cause."""

    @staticmethod
    def allocate(actions: int, channels: int, causes: int, horizon: int) -> Tally:
        shapes = (actions, 4), (actions, channels, horizon), (actions, channels, causes)
        return Tally(*(np.zeros(shape) for shape in shapes))


class Figures(NamedTuple):
    """A tally, read. Rows of actions without rollouts hold no value and the worst risk."""

    rollouts: Vector
    """[A]"""
    value: Vector
    """[A]"""
    merit: Vector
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
    def allocate(actions: int, channels: int) -> Figures:
        return Figures(*np.zeros((4, actions)), *np.zeros((4, actions, channels)))

    def estimate(self) -> NDArray[np.float64]:
        """Return [A, K]: what is judged, without any margin; -inf if nothing is constrained."""
        return np.minimum(self.judged, self.cvar)


@inline
def count_rollout(
    tally: Tally, rule: Rule, action: int, value: float, loss: NDArray[np.float64]
) -> None:
    total = 0.0
    for k in range(len(loss)):
        add_loss(tally.losses[action, k, : rule.horizon], loss[k])
        total += loss[k]
    tally.sums[action, COUNT] += 1.0
    tally.sums[action, PAYOFF] += to_payoff(rule, value, total)
    tally.sums[action, VALUE] += value
    tally.sums[action, VALUE_SQUARED] += value * value


@kernel
def read(
    tally: Tally,
    rule: Rule,
    alpha: float,
    delta: float,
    to_come: float,
    shares: Vector,
    figures: Figures,
) -> None:
    """Fill `figures`. With rollouts `to_come`, bounds are forecasts: as if those went the same."""
    for action in range(len(tally.sums)):
        count = tally.sums[action, COUNT]
        scale = 1.0 / max(count, 1.0)
        value = tally.sums[action, VALUE] * scale
        variance = max(tally.sums[action, VALUE_SQUARED] * scale - value * value, 0.0)
        figures.rollouts[action], figures.value[action] = count, value
        figures.error[action] = math.sqrt(variance * scale)
        merit = to_merit(rule, tally.sums[action, PAYOFF] * scale) if count else -math.inf
        figures.merit[action] = merit
        for k in range(tally.losses.shape[1]):
            estimate = bound = mean = 1.0
            if count:
                for i in range(len(shares)):
                    shares[i] = tally.losses[action, k, i] * scale
                estimate, mean = histogram_cvar(shares, alpha), histogram_cvar(shares, 0.0)
                bound = histogram_bound(shares, count + to_come, alpha, delta)
                bound = min(bound + wasserstein_margin(rule, count + to_come), 1.0)
            figures.cvar[action, k], figures.bound[action, k] = min(estimate, 1.0), bound
            figures.mean[action, k] = mean
            judged = bound if rule.alpha else mean
            figures.judged[action, k] = judged if rule.constrained else -math.inf


def might_beat(figures: Figures, rival: int, leader: int, thresholds: NDArray[np.float64]) -> bool:
    """Return whether more rollouts could well show the rival to be safe enough, and better."""
    # A rare loss is known only as well as it has been counted: one crash proves little.
    losses = np.maximum(figures.rollouts[rival] * figures.mean[rival], 1.0)
    hope = np.minimum(figures.judged[rival], figures.cvar[rival] * (1 - losses**-0.5))
    doubt = _STANDARD_ERRORS * math.hypot(figures.error[leader], figures.error[rival])
    safe = (hope <= np.maximum(thresholds, figures.cvar[leader])).all()
    return bool(safe and figures.merit[leader] - figures.merit[rival] < doubt)
