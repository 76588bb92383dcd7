"""What time it is on the clock that stamps the input, and so how late that input is."""

from __future__ import annotations

from collections import deque

import numpy as np

from risk_planner.ros.messages.geometry import SECOND

_MAX_AHEAD = SECOND
"""A stamp that is further ahead of the node's clock is of another clock [ns]."""
OTHER_CLOCK = 3600 * SECOND
"""So is one that is further behind it [ns]."""
_PROMPT = SECOND // 10
"""This much lateness is ordinary, and is part of `actuation_delay` [ns]."""
_MEMORY = 10 * SECOND
"""How long a prompt message vouches for another clock, which may have been paused since [ns]."""
_SPAN = SECOND
"""The time over which the pace of another clock is measured [ns]."""


class InputClock:
    """It is the node's ROS clock, unless the stamps are plainly of another.

    Another clock, such as a simulator's or that of a bag, is known only by its stamps. The message
    that came soonest after its stamp is then taken to have come at once.
    """

    def __init__(self) -> None:
        self.is_shared = False
        self.time = 0
        """At the last tick [ns]."""
        self._samples: deque[tuple[int, int]] = deque()
        """The arrival and the stamp of each tick's newest message."""
        self._earliest = 0
        """The planner must not be led back before a time that it has planned for [ns]."""

    def present(self, stamp: int, arrival: int, now: int, ros_time: int | None, limit: int) -> int:
        """Return the time to plan for, given the newest message's `stamp` and `arrival`.

        Input that is later than `limit` will be refused. All are in nanoseconds.
        """
        self._note(stamp, arrival)
        self.is_shared = ros_time is not None and -_MAX_AHEAD <= ros_time - stamp <= OTHER_CLOCK
        self.time = ros_time if ros_time is not None and self.is_shared else self._estimate(now)
        present = max(self.time - _PROMPT, stamp, self._earliest)
        self._earliest = min(present, stamp + limit)
        return present

    def _note(self, stamp: int, arrival: int) -> None:
        if self._samples and stamp < self._samples[-1][1]:
            self._samples.clear()
        if not self._samples:
            self._earliest = stamp
        if not self._samples or stamp > self._samples[-1][1]:
            self._samples.append((arrival, stamp))
        while arrival - self._samples[0][0] > _MEMORY and len(self._samples) > 1:
            self._samples.popleft()

    def _estimate(self, now: int) -> int:
        newest = self._samples[-1][1]
        arrivals, stamps = (np.array(self._samples) - (now, newest)).astype(np.float64).T
        return newest + round(float(np.max(stamps - _pace(arrivals, stamps) * arrivals)))


def _pace(arrivals: np.ndarray, stamps: np.ndarray) -> float:
    """Return how fast a slow simulator's clock runs, or else 1. The median passes over a stall."""
    whole = arrivals + _SPAN <= arrivals[-1]
    if not whole.any():
        return 1.0
    gains = np.interp(arrivals[whole] + _SPAN, arrivals, stamps) - stamps[whole]
    return min(float(np.median(gains)) / _SPAN, 1.0)
