"""One decision: grow a tree, freeze its plans, check them on fresh rollouts, and choose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.config import SearchConfig
from risk_planner.core.model import WIDTH, ModelSpec
from risk_planner.core.structs import Vector
from risk_planner.decision import Effort
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.budget import Budget, Pacer
from risk_planner.search.certification import Estimates
from risk_planner.search.commitment_check import CommitmentCheck
from risk_planner.search.final_selection import Verdict, order
from risk_planner.search.horizon_check import HorizonCheck
from risk_planner.search.options import Preference, SearchOptions
from risk_planner.search.parallel import Order, Sampling, WorkerPool
from risk_planner.search.tree import ROOT, Tree, prune
from risk_planner.search.trials import Frozen, Trials

_CHECK_STREAM = 1 << 61
"""This bit turns a seed into that of the check, whose worlds are unrelated to the tree's."""
_AUDIT_STREAM = 1 << 62
"""This one does the same for an audit."""
_NO_OPTIONS = SearchOptions()


@dataclass(frozen=True)
class Outcome:
    """The result of a search, for A actions and K channels."""

    action: int
    certified: bool
    actions: tuple[int, ...]
    """Those that were available."""
    estimates: Estimates
    plans: Estimates
    """The same, but with the risks of the plans to their horizon, whatever is certified."""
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
        self._pool = WorkerPool(spec, config.threads, config.horizon, nodes)
        self._seed = 0
        self._check: CommitmentCheck | HorizonCheck

    def run(
        self,
        models: Sequence[Any],
        thresholds: Sequence[float],
        seed: int,
        options: SearchOptions = _NO_OPTIONS,
        *,
        deadline: float | None = None,
        repeat: Effort | None = None,
    ) -> Outcome:
        """Choose an action.

        Args:
            models: One for each thread, all at the same root.
            thresholds: What is left of each channel's budget, divided by the horizon.
            deadline: On `time.perf_counter`; by default, the time budget from now.
            repeat: An earlier run's effort, to use in place of `seed` and the budgets.
        """
        budget = Budget.of(self.config, options, self._pool.unit, deadline, repeat)
        limits, self._seed = np.array(thresholds, np.float64), repeat.seed if repeat else seed
        algorithm = Algorithm.of(self.config, options)
        frozen = self._frozen = self._grow(models, algorithm, limits, budget)
        verdict = self._certify(frozen, limits, options, budget)
        action, estimates = verdict.action, verdict.estimates
        return Outcome(
            action=action,
            certified=bool(
                estimates.rollouts[action] and (estimates.bound[action] <= limits).all()
            ),
            actions=tuple(sorted(frozen.plans)),
            estimates=estimates,
            plans=verdict.plans,
            blame=verdict.blame,
            multipliers=frozen.plans[action].multiplier[ROOT].copy(),
            effort=Effort(self._seed, frozen.searched + verdict.rollouts, frozen.searched),
            steps=frozen.steps + verdict.steps,
        )

    def audit(self, action: int, rollouts: int, seed: int = 0) -> Estimates:
        """Check the last search's plan for `action` again, on rollouts that it has never seen.

        Rare events are as rare in them as they really are.
        """
        sampling = self._check.sampling(int(action))._replace(rare_share=0.0)
        stream = self._seed ^ seed ^ _AUDIT_STREAM
        trials = Trials(self._frozen, stream, sampling, self._check.deltas)
        trials.run({int(action): rollouts}, rollouts, math.inf)  # Numba takes no enumeration.
        return trials.read()

    def trace(self, action: int) -> None:
        """Run one batch of the plan for `action` in the first model, for that to look at."""
        frozen = self._frozen
        whole = frozen.algorithm._replace(horizon=self.config.horizon)
        orders = [Order(frozen.plans[action], action, 0, WIDTH)]
        list(self._pool.check(frozen.models[:1], whole, self._seed, Sampling(), orders))

    def _grow(
        self, models: Sequence[Any], algorithm: Algorithm, thresholds: Vector, budget: Budget
    ) -> Frozen:
        """Grow each thread's tree from a new root, and return the plans that they hold."""
        config, pool, searched, steps = self.config, self._pool, 0, 0
        # A plan that spent its whole budget could never be certified: a bound is above its CVaR.
        reserve = config.reserve * np.abs(thresholds) if algorithm.alpha else 0.0
        for worker in pool.workers:
            worker.tree.budget[:] = thresholds - reserve
            worker.tree.samples[ROOT] = 0

        def grow(count: int) -> None:
            nonlocal searched, steps
            steps += pool.grow(models, algorithm, self._seed, searched, searched + count)
            searched += count

        pacer = Pacer(pool.unit)
        pacer.spend_roughly(grow, budget.tree_rollouts, budget.tree_deadline)
        plans = self._best_plans(algorithm)
        return Frozen(
            pool, models, plans, algorithm, config.alpha, searched, steps, pacer.unit_seconds
        )

    def _certify(
        self, frozen: Frozen, thresholds: Vector, options: SearchOptions, budget: Budget
    ) -> Verdict:
        """Check the plans on fresh rollouts, with what is left of the budget, and choose one."""
        config, preference, seed = self.config, options.preference, self._seed ^ _CHECK_STREAM
        if preference.action in frozen.plans and frozen.searched < preference.fades_at:
            # A yardstick must not change from tick to tick with the luck of a thin tree.
            prune(frozen.plans[preference.action], preference.action)
        else:
            preference = Preference()
        if options.commitment:
            commitment = options.commitment._replace(deterministic=budget.ends_early)
            self._check = CommitmentCheck(frozen, config, thresholds, seed, preference, commitment)
        else:
            projected = options.projected_rollouts
            self._check = HorizonCheck(frozen, config, thresholds, seed, preference, projected)
        # A whole batch's time is kept back for `trace`.
        kept_back = frozen.batch_seconds * config.horizon / frozen.algorithm.horizon
        deadline = budget.deadline - min(kept_back, config.time_budget)
        return self._check.run(budget.rollouts - frozen.searched, deadline)

    def _best_plans(self, algorithm: Algorithm) -> dict[int, Tree]:
        """Give each root action the best plan that any tree has for it; best action first."""

        def merit(candidate: tuple[int, Tree]) -> tuple[float, ...]:
            action, tree = candidate
            risk = tree.risk[ROOT, action] if algorithm.constrained else tree.budget
            return order(risk, tree.budget, tree.utility[ROOT, action])

        trees = [worker.tree for worker in self._pool.workers]
        actions = range(self._pool.spec.actions)
        plans: dict[int, Tree] = {}
        tried = [
            (action, tree) for tree in trees for action in actions if tree.samples[ROOT, action]
        ]
        for action, tree in sorted(tried, key=merit):
            plans.setdefault(action, tree)
        return plans
