"""The commands that a vehicle has been sent, and which it obeys a while later."""

from __future__ import annotations

import math
from collections import deque

_MEMORY = 5.0
"""How late odometry may be, and still find the commands that were on their way [s]."""


class DelayLine:
    """Each value takes effect `lag` after it is sent. Before the first, the value is 0."""

    def __init__(self, lag: float) -> None:
        self._lag = lag
        self._sent: deque[tuple[float, float]] = deque([(-math.inf, 0.0)])

    @property
    def last(self) -> float:
        return self._sent[-1][1]

    def send(self, time: float, value: float) -> None:
        """If time has stepped back, the value takes the place of those that were sent since."""
        sent = self._sent
        while sent[-1][0] >= time:
            sent.pop()
        sent.append((time, value))
        while sent[1][0] < time - self._lag - _MEMORY:
            del sent[1]

    def spans(self, start: float, duration: float) -> list[tuple[float, float]]:
        """Return each value that is in effect from `start` on, and for how long. There is one."""
        spans, end = [], duration
        for time, value in reversed(self._sent):
            begins = max(time + self._lag - start, 0.0)
            if begins < end or begins == 0.0:
                spans.append((value, end - begins))
                end = begins
            if begins == 0.0:
                break
        return spans[::-1]
