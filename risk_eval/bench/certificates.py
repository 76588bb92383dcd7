"""What followed CERTIFIED decisions, beside the chance of a collision that they allowed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from risk_planner import Decision, Status

WINDOW = 3.0
"""A collision within this time of a decision is held against it [s]."""
_ROUNDING = 1e-6
"""Times that are closer together than this are the same [s]."""


@dataclass(frozen=True)
class Certificates:
    certified: int
    followed: int
    """Those with a collision within WINDOW."""
    chances: float
    """The sum of their `Decision.collision_chance`."""

    @classmethod
    def of(cls, decisions: Iterable[Decision], collisions: Sequence[float]) -> Certificates:
        """`collisions` are times, on the clock of the decisions' stamps."""
        certified = [decision for decision in decisions if decision.status == Status.CERTIFIED]
        followed = sum(
            any(_ROUNDING < time - decision.stamp < WINDOW + _ROUNDING for time in collisions)
            for decision in certified
        )
        return cls(len(certified), followed, sum(d.collision_chance for d in certified))
