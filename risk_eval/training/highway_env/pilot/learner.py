"""Proximal policy optimisation of the pilot, a round at a time."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from risk_eval.training.highway_env.pilot.network import Network
from risk_eval.training.highway_env.pilot.practice import STEPS, Experience, drive
from risk_eval.training.highway_env.pilot.scenes import LESSONS, Drive, make_starts
from risk_planner.highway_env.pilot.features import CRASH_COSTS
from risk_planner.highway_env.pilot.pilot import ACTIONS, VALUE
from risk_planner.rollout.step import SPEC
from risk_planner.search import WIDTH, Batch

DRIVES = 600
"""The drives in a round. Each is WIDTH worlds of STEPS steps."""
_DISCOUNT = 0.95
"""The discount on reward, for each step."""
_GAE_LAMBDA = 0.7
"""The decay of generalised advantage estimation, for each step."""
_MINIBATCH = 2048
"""The size of a minibatch [steps]."""
_CLIP = (0.75, 1.33)
"""PPO's limits on the ratio of an action's new chance to its old one."""
_MUON_RATE = 0.007
"""The first learning rate of the hidden weights."""
_ADAM_RATE = _MUON_RATE / 4
"""The first learning rate of the other parameters."""
_LAST_RATE_SHARE = 0.02
"""Both rates fall evenly to this share."""
_MUON_OPTIONS: dict[str, Any] = {"weight_decay": 0.01, "momentum": 0.9}
"""Muon's other settings."""
_MAX_GRADIENT_NORM = 1.0
"""A longer gradient is cut to this length."""
_ENTROPY_WEIGHT = 0.1
"""The first weight of the entropy bonus."""
_ENTROPY_DECAY = 0.9
"""The share of that weight that is gone by the last round."""
_VALUE_WEIGHT = 5.0
"""The weight of the critic's squared error in the loss."""
_VALUE_SCALE = 10.0
"""The return for each unit of the network's value."""
_VALUE_OFFSET = 15.0
"""The return at which the network's value is 0."""
_WARM_UP = 0.08
"""For this share of the training, crashes cost less. Otherwise it learns never to set off."""
_FIRST_CRASH_SHARE = 0.02
"""In the first round, a crash costs this share of its price."""
_UNIT_CRASH_COST = 10.0
"""Advantages are scaled by the root of this price over that of a crash."""
_MIN_CRASH_COST = 20.0
"""In that scaling, a lower price counts as this one."""
_FULL_ADVANTAGE = 0.5
"""A step with a smaller advantage is learnt from only with a chance in proportion."""
_MIN_KEPT = 0.12
"""That chance is never below this."""


class _Round(NamedTuple):
    """One round's practice."""

    number: int
    experience: Experience
    lessons: NDArray[np.int64]
    crash_costs: NDArray[np.float32]
    rng: np.random.Generator


class Learner:
    """While it learns from one round, a second thread practises the next."""

    def __init__(self, drives: list[list[Drive]], seed: int) -> None:
        torch.manual_seed(seed)
        self.network = Network()
        self._seed, self._weights = seed, self.network.weights()
        self._starts = make_starts(drives, self._weights)
        self._experiences = Experience.allocate(DRIVES), Experience.allocate(DRIVES)
        self._upcoming: _Round | None = None
        self._batch = Batch.allocate(SPEC.actions, SPEC.channels)
        named = dict(self.network.named_parameters())
        hidden = [
            named.pop(name) for name in list(named) if "weight" in name and "scores" not in name
        ]
        self._optimisers = (
            (torch.optim.Muon(hidden, **_MUON_OPTIONS), _MUON_RATE),
            (torch.optim.Adam(named.values(), fused=True), _ADAM_RATE),
        )

    def learn_round(self, number: int, rounds: int) -> dict[str, tuple[float, float]]:
        """Practise and learn. Return each lesson's share of crashed drives, and reward a step."""
        self._weights[:] = self.network.weights()
        practice, done = self._upcoming, number / rounds
        if practice is None or practice.number != number:
            practice = self._practise(number, rounds)
        for optimiser, rate in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate * (1 + _LAST_RATE_SHARE - done)
        with ThreadPoolExecutor(1) as pool:
            more = number + 1 < rounds
            upcoming = pool.submit(self._practise, number + 1, rounds) if more else None
            with _flushing_subnormals():
                self._learn(practice, _ENTROPY_WEIGHT * (1 - _ENTROPY_DECAY * done))
            self._upcoming = upcoming.result() if upcoming else None
        return _figures(practice)

    def _practise(self, number: int, rounds: int) -> _Round:
        rng, experience = np.random.default_rng([self._seed, number]), self._experiences[number % 2]
        chosen = rng.choice(len(self._starts.models), DRIVES, p=self._starts.chances)
        least, most = np.log(CRASH_COSTS)
        # Most of the practice is at the low prices that the default settings use.
        crash_costs = np.exp(least + (most - least) * rng.random(DRIVES) ** 2).astype(np.float32)
        crash_costs *= min(_FIRST_CRASH_SHARE + number / rounds / _WARM_UP, 1.0)
        uniform = rng.random((DRIVES, STEPS, WIDTH), np.float32)
        for row, start in enumerate(chosen):
            model = self._starts.models[start]
            model.root.setup["crash_cost"] = crash_costs[row]
            drive(model, self._batch, int(rng.integers(2**47)), uniform[row], experience, row)
        return _Round(number, experience, self._starts.lessons[chosen], crash_costs, rng)

    def _learn(self, practice: _Round, entropy: float) -> None:
        experience, crash_costs, rng = practice.experience, practice.crash_costs, practice.rng
        advantage, returns = _advantages(experience)
        # Drives at a high crash cost would otherwise drown out the rest.
        scale = np.sqrt(_UNIT_CRASH_COST / np.maximum(crash_costs, _MIN_CRASH_COST))
        advantage *= scale[:, None, None]
        # Most steps teach nothing. Skipping them, and weighting the rest, leaves no bias.
        chance = np.clip(np.abs(advantage) / _FULL_ADVANTAGE, _MIN_KEPT, 1.0)
        kept = np.flatnonzero(experience.alive[:, :-1] & (rng.random(chance.shape) < chance))
        weight = chance.mean() / chance
        arrays = (
            getattr(experience, name)
            for name in ("own", "cars", "mask", "allowed", "action", "chance")
        )
        columns = [torch.from_numpy(a).flatten(0, 2) for a in (*arrays, advantage, returns, weight)]
        for rows in np.array_split(rng.permutation(kept), max(len(kept) // _MINIBATCH, 1)):
            own, cars, mask, *rest = (c.index_select(0, torch.from_numpy(rows)) for c in columns)
            self.network.zero_grad()
            _loss(self.network(own, cars, mask), entropy, *rest).backward()
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), _MAX_GRADIENT_NORM)
            for optimiser, _ in self._optimisers:
                optimiser.step()


def _figures(practice: _Round) -> dict[str, tuple[float, float]]:
    return {
        f"{lesson.scenario}, {lesson.stress}": (
            float(1 - practice.experience.alive[rows, -1].mean()),
            float(np.maximum(practice.experience.reward[rows], 0.0).mean()),
        )
        for number, lesson in enumerate(LESSONS)
        if (rows := practice.lessons == number).any()
    }


@contextmanager
def _flushing_subnormals() -> Iterator[None]:
    """The gradients of unlikely actions are tiny, and so slow. The mode is the whole thread's."""
    was_flushing = sys.float_info.min / 2 == 0
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(was_flushing)


def _advantages(experience: Experience) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return generalised advantage estimates, and the returns on the scale of the network."""
    value = (experience.value * _VALUE_SCALE + _VALUE_OFFSET) * experience.alive
    advantage = experience.reward + _DISCOUNT * value[:, 1:] - value[:, :-1]
    for t in range(STEPS - 2, -1, -1):
        advantage[:, t] += (
            _DISCOUNT * _GAE_LAMBDA * experience.alive[:, t + 1] * advantage[:, t + 1]
        )
    return advantage, (advantage + value[:, :-1] - _VALUE_OFFSET) / _VALUE_SCALE


def _loss(
    outputs: torch.Tensor,
    entropy: float,
    allowed: torch.Tensor,
    action: torch.Tensor,
    old_chance: torch.Tensor,
    advantage: torch.Tensor,
    returns: torch.Tensor,
    weight: torch.Tensor,
) -> torch.Tensor:
    log_chances = outputs[:, :ACTIONS].masked_fill(~allowed, -1e4).log_softmax(dim=1)
    chances = log_chances.exp()
    ratio = chances.gather(1, action[:, None])[:, 0] / old_chance
    gain = torch.minimum(ratio * advantage, ratio.clamp(*_CLIP) * advantage)
    gain -= entropy * (chances * log_chances).sum(dim=1)
    return (weight * (_VALUE_WEIGHT * (outputs[:, VALUE] - returns) ** 2 - gain)).mean()
