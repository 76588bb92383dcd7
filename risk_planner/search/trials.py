"""Fresh rollouts of frozen plans, and what they have shown so far."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from risk_planner.core.structs import Matrix, Vector
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.budget import CAUTIOUS, HASTY, Pacer
from risk_planner.search.certification import Counts, Estimates, read
from risk_planner.search.parallel import Order, Sampling, WorkerPool
from risk_planner.search.tree import Tree
from risk_planner.search.work_queue import WorkQueue, settle


class Frozen(NamedTuple):
    """What a search hands to its check."""

    pool: WorkerPool
    models: Sequence[Any]
    plans: dict[int, Tree]
    """For each root action, the best in the tree first."""
    algorithm: Algorithm
    alpha: float
    """Of the CVaR that is reported, whatever the algorithm constrains."""
    searched: int
    """The rollouts that grew the tree."""
    steps: int
    """The steps that those took."""
    batch_seconds: float

    def whole_turns(self, rollouts: float) -> int:
        """Round to what keeps every thread busy."""
        return max(round(rollouts / self.pool.unit), 1) * self.pool.unit


class Comparison(NamedTuple):
    base: float
    """The rival's mean."""
    excess: float
    """The action's, over that."""
    error: float
    """The standard error of the excess."""


class Trials:
    """Every action gets the same numbered worlds, so that they differ by less than their noise."""

    def __init__(self, frozen: Frozen, seed: int, sampling: Sampling, deltas: Matrix) -> None:
        """`deltas` is [A, K]: the chance that each bound may miss."""
        self._frozen, self._seed, self.sampling, self._deltas = frozen, seed, sampling, deltas
        self._pacer, spec = Pacer(frozen.pool.unit, frozen.batch_seconds), frozen.pool.spec
        bins = sampling.bins or frozen.algorithm.horizon
        self.counts = Counts.allocate(spec.actions, spec.channels, spec.causes, bins)
        self.counts.weights[:] = sampling.weights
        self.rollouts, self.steps = [0] * spec.actions, 0
        self._results: list[list[WorkQueue]] = [[] for _ in range(spec.actions)]

    @property
    def spent(self) -> int:
        return sum(self.rollouts)

    def run(self, shares: dict[int, int], max_rollouts: float, deadline: float) -> bool:
        """Give each action in turn its share of rollouts. Return whether the budget allowed it."""
        count = sum(shares.values())
        work = functools.partial(self._run_some, dict(shares))
        haste = CAUTIOUS if len(self._frozen.pool.workers) == 1 else HASTY
        return self._pacer.spend(work, min(count, max_rollouts), deadline, haste) == count

    def read(self, to_come: float = 0.0) -> Estimates:
        """With rollouts `to_come`, the bounds are as if those went the same."""
        estimates = Estimates.allocate(*self._deltas.shape)
        frozen, work = self._frozen, np.zeros((3, self.counts.losses.shape[-1]))
        read(self.counts, frozen.algorithm, frozen.alpha, self._deltas, to_come, work, estimates)
        return estimates

    def read_without_bounds(self) -> Estimates:
        """Like `read`, but quicker, since the bounds take most of its time."""
        return self.read(-1.0)

    def total_loss(self, action: int, prices: Vector) -> float:
        """Return the weighted sum of an action's priced losses."""
        if not self.rollouts[action]:
            return 0.0
        losses, rare = self._first(action, self.rollouts[action], prices)
        return float(self.counts.weights[rare.astype(np.int64)] @ losses)

    def compare(
        self, action: int, rival: int, prices: Vector | None = None, rivals: Trials | None = None
    ) -> Comparison:
        """Compare two actions in the worlds that both have had: by value, or by priced losses.

        The rival's rollouts may be those of other trials with the same seed.
        """
        rivals = rivals or self
        count = min(self.rollouts[action], rivals.rollouts[rival])
        if count < 2:
            return Comparison(0.0, 0.0, math.inf)
        own, rare = self._first(action, count, prices)
        other, _ = rivals._first(rival, count, prices)
        weights = self.counts.weights[rare.astype(np.int64)]
        weights /= weights.sum()
        excess = float(weights @ (own - other))
        spread = weights * (own - other - excess)
        return Comparison(float(weights @ other), excess, math.sqrt(spread @ spread))

    def _first(self, action: int, count: int, prices: Vector | None) -> tuple[Vector, Vector]:
        parts = self._results[action]
        totals = [part.value if prices is None else part.loss @ prices for part in parts]
        return np.concatenate(totals)[:count], np.concatenate([part.rare for part in parts])[:count]

    def _run_some(self, shares: dict[int, int], count: int) -> None:
        """Take `count` rollouts from the actions' shares in turn, and run them in one go."""
        frozen, orders = self._frozen, []
        while count:
            action = next(iter(shares))
            taken, start = min(count, shares[action]), self.rollouts[action]
            orders.append(Order(frozen.plans[action], action, start, start + taken))
            self.rollouts[action] += taken
            count -= taken
            shares[action] -= taken
            if not shares[action]:
                del shares[action]
        for action, queue, steps in frozen.pool.check(
            frozen.models, frozen.algorithm, self._seed, self.sampling, orders
        ):
            settle(queue, self.counts, frozen.algorithm, action)
            self.steps += steps
            self._results[action].append(queue)


Round = tuple[Trials, dict[int, int]]
"""The rollouts that each of some actions is to get."""
