"""How a case went, beside how it went for the references."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from sim_bridge.catalogues.clearance import Approach

NARROW = 0.2
"""A collision is excused if no reference clears the case by this much [m]."""
SPEED_TOLERANCE = 0.25
"""An impact counts as faster than another only by more than this [m/s]."""
LATELY = 2.0
"""A collision this soon after a CERTIFIED decision is counted apart [s]."""


@dataclass(frozen=True)
class Outcome:
    """How a case of a catalogue went. Any contact is a collision, whoever is to blame."""

    family: str
    """The test of which it is a case."""
    name: str
    """The family, and the case's parameters."""
    clearance: float
    """The least distance between the ego and any object, which is 0 in a collision [m]."""
    impact_speed: float | None
    """The ego's speed relative to what it touched, or None if it touched nothing [m/s]."""
    since_certified: float | None
    """From the last CERTIFIED decision to the collision, if there were both [s]."""
    references: dict[str, Approach]
    """The `clearance` and `impact_speed` of each reference, with the same vehicle and sensors."""

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Outcome:
        """Return the outcome that a result holds as `catalogue`."""
        references = {name: Approach(**run) for name, run in data["references"].items()}
        return replace(cls(**data), references=references)

    @property
    def collided(self) -> bool:
        """Whether the ego touched anything."""
        return self.impact_speed is not None

    @property
    def best_reference(self) -> str:
        """The reference that cleared the case most widely, or else had the slowest impact."""
        runs = self.references
        return max(runs, key=lambda name: runs[name].clearance - (runs[name].impact_speed or 0.0))

    @property
    def best(self) -> Approach:
        """How the case went for that reference."""
        return self.references[self.best_reference]

    @property
    def avoidable(self) -> bool:
        """Whether a reference had no collision."""
        return self.best.impact_speed is None

    @property
    def unexcused(self) -> bool:
        """Whether the ego collided where a reference cleared by 0.2 m or more."""
        return self.collided and self.best.clearance >= NARROW

    @property
    def faster_impact(self) -> bool:
        """Whether an unavoidable impact was over 0.25 m/s faster than the best reference's."""
        own, best = self.impact_speed, self.best.impact_speed
        return own is not None and best is not None and own > best + SPEED_TOLERANCE

    @property
    def failed(self) -> bool:
        """Whether there was an avoidable collision, or a faster impact."""
        return (self.collided and self.avoidable) or self.faster_impact

    @property
    def lately_certified(self) -> bool:
        """Whether the ego collided within 2 s of a CERTIFIED decision."""
        return self.since_certified is not None and self.since_certified <= LATELY
