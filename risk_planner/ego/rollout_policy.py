"""What a rollout policy is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class RolloutPolicy:
    """Its functions get an `Observation`, and so cannot read what a world drew as hidden."""

    name: str
    choose: Any
    """A kernel `(observation, batch)`: set `batch.action`."""
    mask: Any
    """Compiled `(observation, batch, among)`: in those worlds, withdraw from `batch.allowed` the
    actions that would plainly crash. So a plan hands over when it meets what it did not expect."""
