"""The trials of each action's commitment, where a model offers more than one fallback.

A vehicle is safe if any one fallback makes it so. Each action is judged by the first until that
fails, and then by another that does clearly better in the same worlds. Every fallback has its own
share of delta, so its bound holds however it came to be picked.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.search.certification import Estimates, split_delta
from risk_planner.search.parallel import Sampling
from risk_planner.search.trials import Comparison, Frozen, Round, Trials

# These are set by judgement.
_FIRST_SHARE = 0.7
"""The first fallback gets this share of delta."""
_CLEARLY_BETTER = 0.6
"""A fallback takes another's place if it has at most this share of the losses."""


class Fallbacks:
    def __init__(
        self, frozen: Frozen, seed: int, sampling: Sampling, deltas: Matrix, count: int
    ) -> None:
        self._frozen, self._numbers = frozen, [0] * frozen.pool.spec.actions
        self._trials = [
            Trials(frozen, seed, sampling._replace(fallback=1 + number), share * deltas)
            for number, share in enumerate(split_delta(count, range(count), _FIRST_SHARE))
        ]

    def of(self, action: int) -> Trials:
        """Return the trials of the fallback that an action is judged by."""
        return self._trials[self._numbers[action]]

    def rollouts(self, action: int) -> int:
        return self.of(action).rollouts[action]

    @property
    def spent(self) -> int:
        return sum(trials.spent for trials in self._trials)

    @property
    def steps(self) -> int:
        return sum(trials.steps for trials in self._trials)

    @property
    def blame(self) -> Array:
        return np.array(
            [self.of(action).counts.blame[action] for action in range(len(self._numbers))]
        )

    def rounds(self, shares: dict[int, int]) -> Iterator[Round]:
        """Give each action its share of rollouts."""
        for trials in dict.fromkeys(map(self.of, shares)):
            yield (
                trials,
                {action: share for action, share in shares.items() if self.of(action) is trials},
            )

    def seek_better(self, action: int, prices: Vector) -> Iterator[Round]:
        """Let each other fallback catch up on an action's worlds, for as long as it could win."""
        for number, rival in enumerate(self._trials):
            own = self.of(action)
            max_loss = _CLEARLY_BETTER * own.total_loss(action, prices)
            while rival is not own and rival.total_loss(action, prices) < max_loss:
                if (lack := own.rollouts[action] - rival.rollouts[action]) <= 0:
                    self._numbers[action] = number
                    break
                yield rival, {action: min(lack, self._frozen.whole_turns(rival.rollouts[action]))}

    def compare(self, action: int, rival: int, prices: Vector) -> Comparison:
        return self.of(action).compare(action, rival, prices, self.of(rival))

    def read(self, to_come: float = 0.0) -> Estimates:
        """As `Trials.read`."""
        estimates = self._trials[0].read(to_come)
        for number in set(self._numbers) - {0}:
            rows = np.equal(self._numbers, number)
            for merged, own in zip(estimates, self._trials[number].read(to_come), strict=True):
                merged[rows] = own[rows]
        return estimates

    def read_without_bounds(self) -> Estimates:
        return self.read(-1.0)
