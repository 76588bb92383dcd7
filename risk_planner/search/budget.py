"""Spending rollouts against a count, a steady clock, or both."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

CAUTIOUS, HASTY = 0.5, 0.85
"""The share of the time left that a slice is sized to take. Threads meet after each, so where
overrunning does little harm, fewer slices are better."""
_CRUMB = 0.25


class Pacer:
    """Cuts work into slices that end before a deadline. Where it cuts never alters a result."""

    def __init__(self, unit: int, unit_seconds: float = math.inf) -> None:
        self._unit, self.unit_seconds = unit, unit_seconds

    def spend_roughly(self, work: Callable[[int], None], most: float, deadline: float) -> None:
        """Like `spend`, but it leaves the last of the time unused rather than cut it up."""
        self.spend(work, most, deadline, HASTY, _CRUMB * (deadline - time.perf_counter()))

    def spend(
        self,
        work: Callable[[int], None],
        most: float,
        deadline: float,
        share: float,
        crumb: float = 0.0,
    ) -> int:
        """Call `work(rollouts)` until `most` are done or time is up. Return how many were."""
        done = 0
        while done < most:
            started = time.perf_counter()
            if deadline == math.inf:
                count = int(most)
            elif self.unit_seconds == math.inf:
                count = int(min(self._unit, most))
            elif deadline - started > max(self.unit_seconds, crumb):
                units = max(int(share * (deadline - started) / self.unit_seconds), 1)
                count = int(min(units * self._unit, most - done))
            else:
                break
            work(count)
            done += count
            # A stall of the whole process says nothing of the next slice, so rises are capped.
            seconds = (time.perf_counter() - started) / math.ceil(count / self._unit)
            self.unit_seconds = min(seconds, 2 * self.unit_seconds)
        return done
