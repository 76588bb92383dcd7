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
from risk_planner.search.budget import Pacer
from risk_planner.search.certification import Estimates
from risk_planner.search.commitment_check import CommitmentCheck
from risk_planner.search.final_selection import LEAST_GAIN, Advice, order
from risk_planner.search.horizon_check import HorizonCheck
from risk_planner.search.parallel import Order, Sampling, WorkerPool
from risk_planner.search.tree import ROOT, Tree, prune
from risk_planner.search.trials import Frozen, Trials

_TO_CERTIFY, _MIN_TO_CHOOSE = 1500, 800
"""Of a rollout budget, so many are kept for a commitment's bound, as far as it has more than the
second number. They are about what a chance of 0.5% takes."""
_CERTAIN_TREE = 128
"""Rollouts that are enough for the tree, where each tells all that there is to know of its plan."""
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
        commits: bool = False,
        fallbacks: int = 1,
        rare_chance: float = 0.0,
        tree_scale: float = 1.0,
        radius_factor: float = 1.0,
        certain: bool = False,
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
            commits: Certify the first action and a fallback, and not the whole plan.
            fallbacks: How many the model has for that. Any one that is safe will do.
            rare_chance: That the model has a rare event in a world, if it can draw more of them.
            tree_scale: On `search_share`.
            radius_factor: On `radius_floor`: the model's recent errors over its usual ones.
            certain: All worlds are alike. Unless a rollout budget asks for more, a commitment's
                search then ends after a few, which are as good as any number.
            deadline: On `time.perf_counter`; by default, the time budget from now.
            repeat: An earlier run's effort, to use in place of `seed` and the budgets.
        """
        config, now, unit = self.config, time.perf_counter(), self._pool.unit
        share = tree_scale * config.search_share
        most: float = config.rollout_budget or math.inf
        to_search, exact = math.inf, certain and commits and not config.rollout_budget
        if repeat:
            seed, most, to_search = repeat.seed, repeat.rollouts, repeat.search_rollouts
        elif config.rollout_budget:
            kept = min(max(most - _MIN_TO_CHOOSE, 0), _TO_CERTIFY) if commits else 0
            to_search = min(max(round(share * (most - kept) / unit), 1) * unit, most)
        elif exact:
            to_search = math.ceil(_CERTAIN_TREE / unit) * unit
        if repeat or not config.time_budget:
            deadline = math.inf
        elif deadline is None:
            deadline = now + config.time_budget

        limits = np.array(thresholds, np.float64)
        algorithm = self._start(limits, seed, horizon or config.horizon)
        algorithm = algorithm._replace(radius_floor=radius_factor * algorithm.radius_floor)
        grow, pacer = functools.partial(self._grow, models, algorithm), Pacer(unit)
        pacer.spend_roughly(grow, to_search, now + share * (deadline - now))
        plans, searched = self._freeze(algorithm), self._searched
        if default_action in plans and searched < default_until:
            # A yardstick must not change from tick to tick with the luck of a thin tree.
            prune(plans[default_action], default_action)
        else:
            default_action = None

        strength = 1.0 - searched / max(default_until, 1)
        advice = Advice(
            default_action, strength, least_gain, benefit, rare_chance, exact, fallbacks
        )
        self._frozen = Frozen(
            self._pool, models, plans, algorithm, config.alpha, searched, pacer.unit_seconds
        )
        kind = CommitmentCheck if commits else HorizonCheck
        self._check = kind(self._frozen, config, limits, advice, seed ^ _CHECK_STREAM)
        # A whole batch's time is kept back for `trace`.
        kept_back = pacer.unit_seconds * config.horizon / algorithm.horizon
        verdict = self._check.run(most - searched, deadline - min(kept_back, config.time_budget))
        action, estimates = verdict.action, verdict.estimates
        return Outcome(
            action=action,
            certified=bool(
                estimates.rollouts[action] and (estimates.bound[action] <= limits).all()
            ),
            actions=tuple(sorted(plans)),
            estimates=estimates,
            plans=verdict.plans,
            blame=verdict.blame,
            multipliers=plans[action].multiplier[ROOT].copy(),
            effort=Effort(seed, searched + verdict.rollouts, searched),
            steps=self._steps + verdict.steps,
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

    def _start(self, thresholds: NDArray[np.float64], seed: int, horizon: int) -> Algorithm:
        if not 1 <= horizon <= self.config.horizon:
            raise ValueError(f"horizon must lie in 1 to {self.config.horizon}, not {horizon}")
        algorithm = Algorithm.of(self.config, horizon)
        self._seed, self._searched, self._steps = seed, 0, 0
        # A plan that spent its whole budget could never be certified: a bound is above its CVaR.
        reserve = self.config.reserve * np.abs(thresholds) if algorithm.alpha else 0.0
        for worker in self._pool.workers:
            worker.tree.budget[:] = thresholds - reserve
            worker.tree.samples[ROOT] = 0
        return algorithm

    def _grow(self, models: Sequence[Any], algorithm: Algorithm, count: int) -> None:
        start, self._searched = self._searched, self._searched + count
        self._steps += self._pool.grow(models, algorithm, self._seed, start, self._searched)

    def _freeze(self, algorithm: Algorithm) -> dict[int, Tree]:
        """Give each root action the best plan that any tree has for it; best action first."""

        def merit(candidate: tuple[int, Tree]) -> tuple[float, ...]:
            action, tree = candidate
            risk = tree.risk[ROOT, action] if algorithm.constrained else tree.budget
            return order(risk, tree.budget, tree.utility[ROOT, action])

        trees = [worker.tree for worker in self._pool.workers]
        actions = range(self._pool.spec.actions)
        plans: dict[int, Tree] = {}
        tried = [(action, it) for it in trees for action in actions if it.samples[ROOT, action]]
        for action, tree in sorted(tried, key=merit):
            plans.setdefault(action, tree)
        return plans
