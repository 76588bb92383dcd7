"""Spending rollouts against a count, a steady clock, or both."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from risk_planner.config import SearchConfig
from risk_planner.decision import Effort
from risk_planner.search.options import SearchOptions

CAUTIOUS = 0.5
"""A slice of work is sized to take this share of the time that is left."""
HASTY = 0.85
"""That share where an overrun does little harm. Threads meet after each slice, so few are best."""
_UNUSED_SHARE = 0.25
"""The tree stops growing once no more than this share of its time is left."""
_MAX_SLOWDOWN = 2
"""One slow slice raises the time that the next is expected to take by at most this factor."""
_CERTIFYING_ROLLOUTS = 1500
"""A rollout budget keeps this many for a commitment's bound, about what a chance of 0.5% takes."""
_CHOOSING_ROLLOUTS = 800
"""It keeps them only out of what it has beyond this many."""
_DETERMINISTIC_TREE = 128
"""This many rollouts are enough for the tree where all worlds are alike."""


class Budget(NamedTuple):
    """What a search may spend, in all and on its tree. Any of the limits may be infinite."""

    rollouts: float
    tree_rollouts: float
    deadline: float
    tree_deadline: float
    ends_early: bool
    """Every further rollout of a plan would go as its first did, so the check ends there."""

    @staticmethod
    def of(
        config: SearchConfig,
        options: SearchOptions,
        unit: int,
        deadline: float | None,
        repeat: Effort | None,
    ) -> Budget:
        """`unit` is the number of rollouts that keeps every thread busy. See `Search.run`."""
        now, share = time.perf_counter(), options.tree_scale * config.search_share
        rollouts, tree_rollouts = config.rollout_budget or math.inf, math.inf
        commitment = options.commitment
        ends_early = bool(commitment and commitment.deterministic and not config.rollout_budget)
        if repeat:
            rollouts, tree_rollouts = repeat.rollouts, repeat.search_rollouts
        elif config.rollout_budget:
            spare = max(rollouts - _CHOOSING_ROLLOUTS, 0) if commitment else 0
            shared = rollouts - min(spare, _CERTIFYING_ROLLOUTS)
            tree_rollouts = min(max(round(share * shared / unit), 1) * unit, rollouts)
        elif ends_early:
            tree_rollouts = math.ceil(_DETERMINISTIC_TREE / unit) * unit
        if repeat or not config.time_budget:
            deadline = math.inf
        elif deadline is None:
            deadline = now + config.time_budget
        return Budget(rollouts, tree_rollouts, deadline, now + share * (deadline - now), ends_early)


class Pacer:
    """Cuts work into slices that end before a deadline. Where it cuts never alters a result."""

    def __init__(self, unit: int, unit_seconds: float = math.inf) -> None:
        self._unit, self.unit_seconds = unit, unit_seconds

    def spend_roughly(
        self, work: Callable[[int], None], max_rollouts: float, deadline: float
    ) -> None:
        """Like `spend`, but it leaves the last of the time unused rather than cut it up."""
        self.spend(
            work, max_rollouts, deadline, HASTY, _UNUSED_SHARE * (deadline - time.perf_counter())
        )

    def spend(
        self,
        work: Callable[[int], None],
        max_rollouts: float,
        deadline: float,
        share: float,
        min_seconds: float = 0.0,
    ) -> int:
        """Call `work(rollouts)` until `max_rollouts` are done or time is up. Return how many."""
        done = 0
        while done < max_rollouts:
            started = time.perf_counter()
            if deadline == math.inf:
                count = int(max_rollouts)
            elif self.unit_seconds == math.inf:
                count = int(min(self._unit, max_rollouts))
            elif deadline - started > max(self.unit_seconds, min_seconds):
                units = max(int(share * (deadline - started) / self.unit_seconds), 1)
                count = int(min(units * self._unit, max_rollouts - done))
            else:
                break
            work(count)
            done += count
            # A stall of the whole process says nothing of the next slice, so rises are capped.
            seconds = (time.perf_counter() - started) / math.ceil(count / self._unit)
            self.unit_seconds = min(seconds, _MAX_SLOWDOWN * self.unit_seconds)
        return done
