"""One decision: grow a tree, freeze its plans, check them on fresh rollouts, and choose."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.config import SearchConfig
from risk_planner.core.model import WIDTH, ModelSpec
from risk_planner.decision import Effort
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.budget import CAUTIOUS, HASTY, Pacer
from risk_planner.search.certification import Estimates, might_beat, read
from risk_planner.search.final_selection import LEAST_GAIN, prefer_default
from risk_planner.search.parallel import Order, WorkerPool
from risk_planner.search.tree import ROOT, Tree, prune

_ROUNDS = 10
"""About how many times the check decides anew where its rollouts go, on one thread. Threads
wait for each other after every round, so several take fewer.
"""
_RACE_SHARE = 0.65
"""The share of the check that may go to telling close rivals apart."""
_CHECK_STREAM, _AUDIT_STREAM = 1 << 61, 1 << 62
"""Turn a seed into that of an unrelated stream."""


@dataclass(frozen=True)
class Outcome:
    """The result of a search, for A actions and K channels."""

    action: int
    certified: bool
    actions: tuple[int, ...]
    """Those that were available."""
    estimates: Estimates
    blame: NDArray[np.float64]
    """[A, K, causes] Cost by cause."""
    multipliers: NDArray[np.float32]
    """[K] The root's."""
    effort: Effort
    steps: int


class Search:
    """An anytime search, with all its memory. `config` may be replaced between runs, if its
    threads and horizon stay the same."""

    def __init__(self, spec: ModelSpec, config: SearchConfig, nodes: int = 4096) -> None:
        self.config = config
        self._spec = spec
        self._pool = WorkerPool(spec, config.threads, config.horizon, nodes)
        self._unit = config.threads * WIDTH
        self._models: Sequence[Any] = ()
        self._thresholds = np.zeros(spec.channels)
        self._plans: dict[int, Tree] = {}
        self._checked = [0] * spec.actions
        self._default_action: int | None = None
        self._default_strength, self._least_gain = 1.0, LEAST_GAIN
        self._seed = self._searched = self._steps = 0

    def run(
        self,
        models: Sequence[Any],
        thresholds: Sequence[float],
        seed: int,
        *,
        horizon: int | None = None,
        default_action: int | None = None,
        default_until: float = math.inf,
        least_gain: float = LEAST_GAIN,
        benefit: int = 0,
        deadline: float | None = None,
        repeat: Effort | None = None,
    ) -> Outcome:
        """Choose an action.

        Args:
            models: One for each thread, all at the same root.
            thresholds: What is left of each channel's budget, divided by the horizon.
            horizon: The steps to look ahead, if fewer than configured.
            default_action: An action that is chosen unless the evidence for another outweighs it.
            default_until: That preference fades as the tree grows, and ends at this many rollouts.
            least_gain: In value, for which that action is given up.
            benefit: The check backs the action that would win with at least this many rollouts.
                Otherwise a short check backs one that is safe enough to be certified by few.
            deadline: On `time.perf_counter`; by default, the time budget from now.
            repeat: An earlier run's effort, to use in place of `seed` and the budgets.
        """
        config, now = self.config, time.perf_counter()
        most: float = config.rollout_budget or math.inf
        to_search: float = math.inf
        if repeat:
            seed, most, to_search = repeat.seed, repeat.rollouts, repeat.search_rollouts
        elif config.rollout_budget:
            to_search = min(self._whole_turns(config.search_share * most), most)
        if repeat or not config.time_budget:
            deadline = math.inf
        elif deadline is None:
            deadline = now + config.time_budget

        self._start(models, thresholds, seed, horizon or config.horizon)
        pacer = Pacer(self._unit)
        pacer.spend_roughly(self._grow, to_search, now + config.search_share * (deadline - now))
        self._default_action = default_action if self._searched < default_until else None
        self._default_strength = 1.0 - self._searched / max(default_until, 1)
        self._least_gain = least_gain
        self._freeze()
        # A batch's time is kept back for `trace`.
        kept_back = pacer.unit_seconds if self._searched else 0.0
        self._check(pacer, most - self._searched, deadline - kept_back, benefit)

        estimates = self._read()
        action = self._rank(estimates)[0]
        return Outcome(
            action=action,
            certified=bool(
                estimates.rollouts[action] and (estimates.bound[action] <= thresholds).all()
            ),
            actions=tuple(sorted(self._plans)),
            estimates=estimates,
            blame=self._pool.counts().blame.copy(),
            multipliers=self._plans[action].multiplier[ROOT].copy(),
            effort=Effort(seed, self._searched + sum(self._checked), self._searched),
            steps=self._steps,
        )

    def audit(self, action: int, rollouts: int, seed: int = 0) -> Estimates:
        """Run the last search's plan for `action` again, on rollouts that it has never seen."""
        self._pool.clear_counts()
        action = int(action)  # Numba would compile afresh for an enumeration.
        stream = self._seed ^ seed ^ _AUDIT_STREAM
        self._pool.check(
            self._models, self._algorithm, stream, Order(self._plans[action], action, 0, rollouts)
        )
        return self._read()

    def trace(self, action: int) -> None:
        """Run one batch of the plan for `action` in the first model, for that to look at."""
        order = Order(self._plans[action], action, 0, WIDTH)
        self._pool.check(self._models[:1], self._algorithm, self._seed, order)

    def _start(
        self,
        models: Sequence[Any],
        thresholds: Sequence[float],
        seed: int,
        horizon: int,
    ) -> None:
        if not 1 <= horizon <= self.config.horizon:
            raise ValueError(f"horizon must lie in 1 to {self.config.horizon}, not {horizon}")
        self._models, self._seed, self._algorithm = models, seed, Algorithm.of(self.config, horizon)
        self._thresholds[:] = thresholds
        self._searched = self._steps = 0
        self._checked = [0] * self._spec.actions
        self._pool.clear_counts()
        # A plan that spent its whole budget could never be certified: a bound is above its CVaR.
        reserve = self.config.reserve * np.abs(self._thresholds) if self._algorithm.alpha else 0.0
        for worker in self._pool.workers:
            worker.tree.budget[:] = self._thresholds - reserve
            worker.tree.samples[ROOT] = 0

    def _grow(self, count: int) -> None:
        start, self._searched = self._searched, self._searched + count
        self._steps += self._pool.grow(
            self._models, self._algorithm, self._seed, start, self._searched
        )

    def _freeze(self) -> None:
        """Give each root action the best plan that any tree has for it; best action first."""
        candidates = [
            (
                self._order(tree.risk[ROOT, action], tree.budget, tree.utility[ROOT, action]),
                action,
                tree,
            )
            for tree in (worker.tree for worker in self._pool.workers)
            for action in range(self._spec.actions)
            if tree.samples[ROOT, action]
        ]
        self._plans = {}
        for _, action, tree in sorted(candidates, key=lambda candidate: candidate[0]):
            self._plans.setdefault(action, tree)
        if self._default_action is not None and self._default_action in self._plans:
            # A yardstick must not change from tick to tick with the luck of a thin tree.
            prune(self._plans[self._default_action], self._default_action)

    def _check(self, pacer: Pacer, most: float, deadline: float, benefit: int) -> None:
        """Spend fresh rollouts where the choice is open. Only where it stops depends on time."""
        share = self.config.search_share
        expected = self._searched * (1 - share) / share
        size = self._whole_turns(expected / _ROUNDS)
        # The default goes first: if time runs out in the first round, it is the likely choice.
        in_turn = sorted(self._plans, key=lambda action: action != self._default_action)
        shares = dict.fromkeys(in_turn, self._whole_turns(size / 2))
        size, haste = (size, CAUTIOUS) if self.config.threads == 1 else (3 * size, HASTY)
        while (spent := sum(self._checked)) < most:
            shares = shares or {self._next(spent, expected, benefit): size}
            count = sum(shares.values())
            work = functools.partial(self._check_some, shares)
            if pacer.spend(work, min(count, most - spent), deadline, haste) < count:
                return

    def _check_some(self, shares: dict[int, int], count: int) -> None:
        """Take `count` rollouts from the actions' shares in turn, and run them in one go."""
        orders = []
        while count:
            action = next(iter(shares))
            taken, start = min(count, shares[action]), self._checked[action]
            orders.append(Order(self._plans[action], action, start, start + taken))
            self._checked[action] += taken
            count -= taken
            shares[action] -= taken
            if not shares[action]:
                del shares[action]
        seed = self._seed ^ _CHECK_STREAM
        self._steps += self._pool.check(self._models, self._algorithm, seed, *orders)

    def _next(self, spent: int, expected: float, benefit: int) -> int:
        """Return the action that is on course to win, or at first a rival that is too close."""
        estimates = self._read(
            to_come=max(0.8 * (expected - spent), 0.0) + max(benefit - expected, 0.0)
        )
        leader, *others = self._rank(estimates)
        contenders = [leader]
        if spent < _RACE_SHARE * expected:
            contenders += [a for a in others if might_beat(estimates, a, leader, self._thresholds)]
        return min(contenders, key=self._checked.__getitem__)

    def _read(self, to_come: float = 0.0) -> Estimates:
        estimates = Estimates.allocate(self._spec.actions, self._spec.channels)
        delta = self.config.delta / (len(self._plans) * self._spec.channels)
        shares = np.zeros(self._algorithm.horizon)
        read(
            self._pool.counts(),
            self._algorithm,
            self.config.alpha,
            delta,
            to_come,
            shares,
            estimates,
        )
        return estimates

    def _rank(self, estimates: Estimates) -> list[int]:
        """Order the actions: by utility those that pass the risk check, then the rest by risk.

        If none passes, those within the tolerance of the least risk take that place.
        """
        limits, actions = self._thresholds, list(self._plans)
        if not (estimates.judged[actions] <= limits).all(axis=1).any():
            least = min(actions, key=lambda a: self._order(estimates.judged[a], limits, 0.0))
            judged = estimates.judged[least]
            limits = np.where(judged > limits, judged + self.config.tolerance, limits)
        ranked = sorted(
            actions, key=lambda a: self._order(estimates.judged[a], limits, estimates.utility[a])
        )
        if self._default_action is None or self._default_action not in self._plans:
            return ranked
        return prefer_default(
            ranked,
            estimates,
            self._default_action,
            self._thresholds,
            self._default_strength,
            self._least_gain,
        )

    def _order(self, risk: NDArray[Any], limits: NDArray[Any], utility: Any) -> tuple[float, ...]:
        overruns = np.maximum(risk - limits, 0.0).tolist() if self._algorithm.constrained else ()
        return (*overruns, -utility)

    def _whole_turns(self, rollouts: float) -> int:
        return max(round(rollouts / self._unit), 1) * self._unit
