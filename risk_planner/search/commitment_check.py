"""Certifying what the vehicle commits to: the first action, and then a fallback until it is safe.

An action's value comes from rollouts of its whole plan, and its risk from these shorter ones. The
choice goes by the estimates, so that a short budget costs the certificate and not the driving.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from risk_planner.config import SearchConfig
from risk_planner.core.structs import Matrix, Vector
from risk_planner.search.certification import Estimates, might_be_better, split_delta
from risk_planner.search.fallbacks import Fallbacks
from risk_planner.search.final_selection import STANDARD_ERRORS, Verdict
from risk_planner.search.options import Commitment, Preference
from risk_planner.search.parallel import Sampling
from risk_planner.search.trials import Frozen, Round, Trials

# These are set by judgement.
_RARE_SHARE = 0.2
"""At least this share of the worlds get a rare event. More would loosen the bound on the rest."""
_BINS = 40
"""The histograms of a commitment's losses have this many bins."""
_FAVOURITE_SHARE = 0.8
"""The action that is likeliest to be chosen gets this share of delta."""
_GRAVEST_SHARE = 0.95
"""The first channel gets this share of each action's delta."""
_RACE_LENGTH = 0.8
"""Telling close values apart may take this many times the tree's rollouts."""
_RACE_ROUNDS = 6
"""Those are spent in about this many rounds."""
_UNCONSTRAINED_RACE = 2.0
"""An algorithm that chooses by value alone spends this many times more on that than on bounds."""
_MIN_EVIDENCE = 96
"""An action gets this many rollouts before it is dismissed as no safer than one that is too
risky."""
_GROWTH = 0.5
"""Each round adds this share to the rollouts for risk."""
_BENEFIT_OF_DOUBT = 0.5
"""The preferred action fails only if its risk is too high by this many standard errors."""
_LARGE_GAIN = 0.2
"""More value than this is given up only for a risk that is clearly over its threshold."""
_MIN_THRESHOLD = 0.01
"""Where risks are weighed against each other, each counts in times its threshold, or this."""
_ENDLESS = 1e6
"""This many rollouts would leave next to nothing between a bound and its estimate."""
_COMMITMENT_STREAM = 1 << 59
"""This bit turns the seed of the plans' worlds into that of the commitments'."""


class CommitmentCheck:
    def __init__(
        self,
        frozen: Frozen,
        config: SearchConfig,
        thresholds: Vector,
        seed: int,
        preference: Preference,
        commitment: Commitment,
    ) -> None:
        self._frozen, self._tolerance, self._thresholds = frozen, config.tolerance, thresholds
        self._preference, self._commitment = preference, commitment
        self._aims = thresholds * (1 - config.reserve if frozen.algorithm.alpha else 1.0)
        self._prices = 1 / np.maximum(thresholds, _MIN_THRESHOLD)
        self._actions = sorted(frozen.plans, key=lambda action: action != preference.action)
        spec, chance = frozen.pool.spec, commitment.rare_chance
        by_action = split_delta(spec.actions, self._actions, _FAVOURITE_SHARE)
        by_channel = split_delta(spec.channels, range(spec.channels), _GRAVEST_SHARE)
        self.deltas = config.delta * np.outer(by_action, by_channel)
        tilted = Sampling(0, chance, max(chance, _RARE_SHARE) if chance else 0.0, _BINS)
        self._plans = Trials(frozen, seed, tilted, self.deltas)
        self._fallbacks = Fallbacks(
            frozen, seed ^ _COMMITMENT_STREAM, tilted, self.deltas, commitment.fallbacks
        )

    def sampling(self, action: int) -> Sampling:
        """Return how the worlds behind an action's bound were drawn."""
        return self._fallbacks.of(action).sampling

    def run(self, max_rollouts: float, deadline: float) -> Verdict:
        """Spend fresh rollouts where the choice is open. Only where it stops depends on time."""
        plans, fallbacks = self._plans, self._fallbacks
        for trials, shares in self._rounds():
            if not trials.run(shares, max_rollouts - plans.spent - fallbacks.spent, deadline):
                break
        values, risks = (
            plans.read_without_bounds(),
            fallbacks.read(_ENDLESS * self._commitment.deterministic),
        )
        return Verdict(
            self._choose(values, risks)[0],
            risks._replace(value=values.value, utility=values.utility, error=values.error),
            values,
            fallbacks.blame,
            plans.spent + fallbacks.spent,
            plans.steps + fallbacks.steps,
        )

    def _rounds(self) -> Iterator[Round]:
        frozen, plans, fallbacks = self._frozen, self._plans, self._fallbacks
        (first, *others), unit = self._actions, frozen.pool.unit
        size = frozen.whole_turns(_RACE_LENGTH * frozen.searched / _RACE_ROUNDS)
        yield from fallbacks.rounds({first: unit})
        yield plans, dict.fromkeys(self._actions, frozen.whole_turns(size / 2))
        yield from fallbacks.rounds(dict.fromkeys(others, unit))
        values, risks = plans.read_without_bounds(), fallbacks.read_without_bounds()
        while not self._commitment.deterministic:
            if self._commitment.fallbacks > 1 and (failing := self._failing(values, risks)):
                for action in failing:
                    yield from fallbacks.seek_better(action, self._prices)
                risks = fallbacks.read_without_bounds()
            leader, contenders = self._choose(values, risks)
            if racers := self._racers(leader, values, risks):
                yield plans, {min(racers, key=plans.rollouts.__getitem__): size}
                values = plans.read_without_bounds()
                continue
            # Contenders are kept level, since only the worlds that both have had compare them.
            level = (1 + _GROWTH / len(contenders)) * fallbacks.rollouts(leader)
            if len(contenders) == 1:
                level += _GROWTH * fallbacks.spent
            level = frozen.whole_turns(max(level, fallbacks.rollouts(leader) + unit))
            contenders.sort(key=fallbacks.rollouts)
            lacks = {rival: level - fallbacks.rollouts(rival) for rival in contenders}
            yield from fallbacks.rounds({rival: lack for rival, lack in lacks.items() if lack > 0})
            risks = fallbacks.read_without_bounds()

    def _failing(self, values: Estimates, risks: Estimates) -> list[int]:
        """Return the actions that would be preferred to the first that passes."""
        estimate = risks.cvar if self._frozen.algorithm.alpha else risks.mean
        fails = (estimate > self._aims).any(axis=1).tolist()
        preferred = self._preferred(values, risks)
        tried = preferred if self._frozen.algorithm.constrained else preferred[:1]
        return list(takewhile(fails.__getitem__, tried))

    def _choose(self, values: Estimates, risks: Estimates) -> tuple[int, list[int]]:
        """Return the choice so far, and the actions whose risks could yet change it, with that."""
        preferred = self._preferred(values, risks)
        if not self._frozen.algorithm.constrained:
            return preferred[0], preferred[:1]
        judged, hoped = _risks(risks, 0.0), _risks(risks, 1.0)
        judged[preferred[0]] = _risks(risks, _BENEFIT_OF_DOUBT)[preferred[0]]
        passes, may_pass = ((risk <= self._aims).all(axis=1).tolist() for risk in (judged, hoped))
        for place, action in enumerate(preferred):
            if not passes[action]:
                continue
            for rival in preferred[:place]:
                # The reserve only makes room for the bound. So much value is given up only for a
                # risk that is clearly past the threshold itself.
                is_costly = values.utility[rival] - values.utility[action] > _LARGE_GAIN
                if is_costly and (hoped[rival] <= self._thresholds).all():
                    return rival, [rival]
            if place and not self._is_safer(action, preferred[0]):
                return preferred[0], [preferred[0], action]
            return action, [action, *(rival for rival in preferred[:place] if may_pass[rival])]

        # None is within the thresholds. So a lesser risk wins, if the difference is more than luck.
        leader, contenders = preferred[0], preferred[:1]
        for action in preferred[1:]:
            base, excess, error = self._fallbacks.compare(action, leader, self._prices)
            excess += self._tolerance * base
            if excess < error or may_pass[action] or risks.rollouts[action] < _MIN_EVIDENCE:
                contenders.append(action)
            if excess < -error:
                leader = action
        return leader, contenders

    def _is_safer(self, action: int, rival: int) -> bool:
        """An action may seem to pass only because it has yet to meet the rival's bad worlds."""
        trials = self._fallbacks
        level = trials.rollouts(action) >= trials.rollouts(rival)
        return level or trials.compare(action, rival, self._prices).excess < 0

    def _preferred(self, values: Estimates, risks: Estimates) -> list[int]:
        """Order the actions that have been tried, as if all were safe."""
        utility = values.utility.tolist()
        if (default := self._preference.action) is not None:
            unproven = [rival for rival in self._actions[1:] if not self._is_better(rival, utility)]
            utility[default] = max(
                utility[rival] for rival in (default, *unproven)
            )  # It wins a tie.
        tried = [action for action in self._actions if risks.rollouts[action]] or self._actions
        return sorted(tried, key=lambda action: -utility[action])

    def _is_better(self, action: int, utility: list[float]) -> bool:
        preference, default = self._preference, self._actions[0]
        gain = utility[action] - utility[default] - preference.min_gain
        # Without a constraint, value is all that can turn an algorithm from a risk.
        errors = STANDARD_ERRORS if self._frozen.algorithm.constrained else 1.0
        errors *= preference.strength(self._frozen.searched)
        return gain > 0 and gain > errors * self._plans.compare(action, default).error

    def _racers(self, leader: int, values: Estimates, risks: Estimates) -> list[int]:
        """Return the actions whose values need more rollouts."""
        spent, frozen = self._plans.spent, self._frozen
        rivals = [action for action in self._actions if action != leader]
        if spent < _RACE_LENGTH * frozen.searched:
            limits = np.maximum(self._aims, risks.cvar[leader])
            may_pass = (_risks(risks, 1.0) <= limits).all(axis=1)
            rivals = [
                rival
                for rival in rivals
                if may_pass[rival] and self._might_win(values, rival, leader)
            ]
        elif frozen.algorithm.constrained or spent > _UNCONSTRAINED_RACE * self._fallbacks.spent:
            rivals = []
        return [leader, *rivals] if rivals else []

    def _might_win(self, values: Estimates, rival: int, leader: int) -> bool:
        """Against the default action, a gain that is too small to act on need not be measured."""
        if leader != self._preference.action:
            return might_be_better(values, rival, leader)
        gain = values.utility[rival] - values.utility[leader] - self._preference.min_gain
        return bool(gain > -self._plans.compare(rival, leader).error)


def _risks(estimates: Estimates, errors: float) -> Matrix:
    """Return [A, K] estimates, less so many standard errors: a rare loss is known by its count."""
    doubt = errors / np.sqrt(np.maximum(estimates.hits, 1.0))
    return np.maximum(estimates.estimate(), 0.0) * (1 - doubt)
