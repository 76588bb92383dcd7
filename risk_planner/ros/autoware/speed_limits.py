"""The lowest speed limit that Autoware's parts ask for. Its comfortable stop is a limit of 0."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from risk_planner.ros.messages.geometry import stamp_from_message


class SpeedLimits:
    """A latched request and its withdrawal may come in either order, so their stamps decide."""

    def __init__(self) -> None:
        self._standing: dict[str, float] = {}
        """By source, the limits that hold until the next from that source."""
        self._requests: dict[str, tuple[int, float]] = {}
        """By sender, the stamp and the limit of its last request or withdrawal."""

    @property
    def lowest(self) -> float:
        """NaN if any is [m/s]."""
        requested = (limit for _, limit in self._requests.values())
        return float(np.min([math.inf, *self._standing.values(), *requested]))

    def replace(self, source: str, message: Any) -> None:
        self._standing[source] = message.max_velocity

    def request(self, message: Any) -> None:
        self._note(message, message.max_velocity)

    def withdraw(self, message: Any) -> None:
        if message.command:
            self._note(message, math.inf)

    def _note(self, message: Any, limit: float) -> None:
        stamp = stamp_from_message(message.stamp)
        if stamp >= self._requests.get(message.sender, (stamp,))[0]:
            self._requests[message.sender] = stamp, limit
