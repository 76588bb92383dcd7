"""Proximal policy optimisation of the pilot, a round at a time."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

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
"""In a round. Each is WIDTH worlds of STEPS steps."""
_DISCOUNT, _TRACE = 0.95, 0.7
_MINIBATCH = 2048
_CLIP = 0.75, 1.33
_RATE = 0.007
_ENTROPY, _VALUE_WEIGHT = 0.1, 5.0
_VALUE_SCALE, _VALUE_OFFSET = 10.0, 15.0
_WARM_UP = 0.08
"""For this share of the training, crashes cost less. Otherwise it learns never to set off."""
_TELLING, _LEAST_KEPT = 0.5, 0.12
"""A step whose advantage is below the first is kept in proportion, or with at least this chance."""


class _Session(NamedTuple):
    """One round's practice."""

    number: int
    seen: Experience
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
        self._upcoming: _Session | None = None
        self._batch = Batch.allocate(SPEC.actions, SPEC.channels)
        named = dict(self.network.named_parameters())
        hidden = [
            named.pop(name) for name in list(named) if "weight" in name and "scores" not in name
        ]
        self._optimisers = (
            (torch.optim.Muon(hidden, weight_decay=0.01, momentum=0.9), _RATE),
            (torch.optim.Adam(named.values(), fused=True), _RATE / 4),
        )

    def learn_round(self, number: int, rounds: int) -> dict[str, tuple[float, float]]:
        """Practise and learn. Return each lesson's share of crashed drives, and reward a step."""
        self._weights[:] = self.network.weights()
        session, done = self._upcoming, number / rounds
        if session is None or session.number != number:
            session = self._practise(number, rounds)
        for optimiser, rate in self._optimisers:
            optimiser.param_groups[0]["lr"] = rate * (1.02 - done)
        with ThreadPoolExecutor(1) as pool:
            more = number + 1 < rounds
            upcoming = pool.submit(self._practise, number + 1, rounds) if more else None
            with _flushing_subnormals():
                self._learn(session, _ENTROPY * (1 - 0.9 * done))
            self._upcoming = upcoming.result() if upcoming else None
        return _figures(session)

    def _practise(self, number: int, rounds: int) -> _Session:
        rng, seen = np.random.default_rng([self._seed, number]), self._experiences[number % 2]
        chosen = rng.choice(len(self._starts.models), DRIVES, p=self._starts.chances)
        least, most = np.log(CRASH_COSTS)
        # Most of the practice is at the low prices that the default settings use.
        crash_costs = np.exp(least + (most - least) * rng.random(DRIVES) ** 2).astype(np.float32)
        crash_costs *= min(0.02 + number / rounds / _WARM_UP, 1.0)
        luck = rng.random((DRIVES, STEPS, WIDTH), np.float32)
        for row, start in enumerate(chosen):
            model = self._starts.models[start]
            model.root.setup["crash_cost"] = crash_costs[row]
            drive(model, self._batch, int(rng.integers(2**47)), luck[row], seen, row)
        return _Session(number, seen, self._starts.lessons[chosen], crash_costs, rng)

    def _learn(self, session: _Session, entropy: float) -> None:
        seen, crash_costs, rng = session.seen, session.crash_costs, session.rng
        advantage, returns = _advantages(seen)
        # Drives at a high crash cost would otherwise drown out the rest.
        advantage *= np.sqrt(10.0 / np.maximum(crash_costs, 20.0))[:, None, None]
        # Most steps teach nothing. Skipping them, and weighting the rest, leaves no bias.
        chance = np.clip(np.abs(advantage) / _TELLING, _LEAST_KEPT, 1.0)
        kept = np.flatnonzero(seen.alive[:, :-1] & (rng.random(chance.shape) < chance))
        weight = chance.mean() / chance
        arrays = seen.own, seen.cars, seen.heeded, seen.allowed, seen.action, seen.chance
        columns = [torch.from_numpy(a).flatten(0, 2) for a in (*arrays, advantage, returns, weight)]
        for rows in np.array_split(rng.permutation(kept), max(len(kept) // _MINIBATCH, 1)):
            own, cars, heeded, *rest = (c.index_select(0, torch.from_numpy(rows)) for c in columns)
            self.network.zero_grad()
            _loss(self.network(own, cars, heeded), entropy, *rest).backward()
            torch.nn.utils.clip_grad_norm_(self.network.parameters(), 1.0)
            for optimiser, _ in self._optimisers:
                optimiser.step()


def _figures(session: _Session) -> dict[str, tuple[float, float]]:
    return {
        f"{lesson.scenario}, {lesson.stress}": (
            float(1 - session.seen.alive[rows, -1].mean()),
            float(np.maximum(session.seen.reward[rows], 0.0).mean()),
        )
        for number, lesson in enumerate(LESSONS)
        if (rows := session.lessons == number).any()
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


def _advantages(seen: Experience) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return generalised advantage estimates, and the returns on the scale of the network."""
    value = (seen.value * _VALUE_SCALE + _VALUE_OFFSET) * seen.alive
    advantage = seen.reward + _DISCOUNT * value[:, 1:] - value[:, :-1]
    for t in range(STEPS - 2, -1, -1):
        advantage[:, t] += _DISCOUNT * _TRACE * seen.alive[:, t + 1] * advantage[:, t + 1]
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
