"""The paper's formulation: the bounds cover each plan to its horizon, and they choose."""

from __future__ import annotations

import numpy as np

from risk_planner.config import SearchConfig
from risk_planner.core.structs import Vector
from risk_planner.search.certification import Estimates, might_beat
from risk_planner.search.final_selection import Verdict, prefer_default, rank
from risk_planner.search.options import Preference
from risk_planner.search.parallel import Sampling
from risk_planner.search.trials import Frozen, Trials

_ROUNDS = 10
"""On one thread, the check decides anew where its rollouts go about this many times."""
_THREADED_ROUND_FACTOR = 3
"""Threads wait for each other after every round, so theirs are this many times as long."""
_RACE_SHARE = 0.65
"""This share of the check may go to telling close rivals apart."""
_LEADER_SHARE = 0.8
"""The leading action is expected to get this share of the rollouts that are left."""


class HorizonCheck:
    def __init__(
        self,
        frozen: Frozen,
        config: SearchConfig,
        thresholds: Vector,
        seed: int,
        preference: Preference,
        projected_rollouts: int,
    ) -> None:
        self._frozen, self._config, self._thresholds = frozen, config, thresholds
        self._preference, self._projected = preference, projected_rollouts
        spec = frozen.pool.spec
        delta = config.delta / (len(frozen.plans) * spec.channels)
        self.deltas = np.full((spec.actions, spec.channels), delta)
        self._trials = Trials(frozen, seed, Sampling(), self.deltas)

    def sampling(self, action: int) -> Sampling:
        """Return how the worlds behind an action's bound were drawn."""
        return self._trials.sampling

    def run(self, max_rollouts: float, deadline: float) -> Verdict:
        """Spend fresh rollouts where the choice is open. Only where it stops depends on time."""
        frozen, trials, share = self._frozen, self._trials, self._config.search_share
        expected = frozen.searched * (1 - share) / share
        size = frozen.whole_turns(expected / _ROUNDS)
        # The default goes first: if time runs out in the first round, it is the likely choice.
        in_turn = sorted(frozen.plans, key=lambda action: action != self._preference.action)
        shares = dict.fromkeys(in_turn, frozen.whole_turns(size / 2))
        size *= 1 if self._config.threads == 1 else _THREADED_ROUND_FACTOR
        while (
            trials.run(shares, max_rollouts - trials.spent, deadline)
            and trials.spent < max_rollouts
        ):
            shares = {self._next(expected): size}
        estimates = trials.read()
        action = self._rank(estimates)[0]
        return Verdict(
            action, estimates, estimates, trials.counts.blame, trials.spent, trials.steps
        )

    def _next(self, expected: float) -> int:
        """Return the action that is on course to win, or at first a rival that is too close."""
        spent = self._trials.spent
        to_come = max(_LEADER_SHARE * (expected - spent), 0.0) + max(
            self._projected - expected, 0.0
        )
        estimates = self._trials.read(to_come)
        leader, *others = self._rank(estimates)
        contenders = [leader]
        if spent < _RACE_SHARE * expected:
            contenders += [a for a in others if might_beat(estimates, a, leader, self._thresholds)]
        return min(contenders, key=self._trials.rollouts.__getitem__)

    def _rank(self, estimates: Estimates) -> list[int]:
        preference, actions = self._preference, list(self._frozen.plans)
        risks, tolerance = estimates.judged, self._config.tolerance
        ranked = rank(actions, risks, estimates.utility, self._thresholds, tolerance)
        if preference.action is None:
            return ranked
        strength = preference.strength(self._frozen.searched)
        return prefer_default(
            ranked, estimates, preference.action, self._thresholds, strength, preference.min_gain
        )
