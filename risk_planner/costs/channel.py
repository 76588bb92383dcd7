"""What a cost channel is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Channel:
    measure: Any
    """Compiled `(model, dt)`: return the cost of this instant, from 0 to 1, and the index of the
    car behind it, or 0. The next instant is `dt` away."""
    lasting: bool = False
    """A cost, once met, is charged for every step that is left. Otherwise it is a rate."""
    fatal: bool = False
    """Any cost ends the rollout, and earns `-crash_cost`."""
    every_frame: bool = False
    """Otherwise it is measured once a substep."""
