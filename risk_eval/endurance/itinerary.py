"""Which trips make up a distance. Their order is fixed, so a longer run extends a shorter one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from risk_planner.core.errors import InputError

STRESS = ("aggressive", "noise")
"""The stress of a run, unless another is asked for."""
TOWN_SHARE = 0.2
"""The share of the distance that is driven in town, unless another is asked for."""
PARTS = {
    part: tuple(f"sumo-{name}{traffic}" for traffic in ("", "-dense") for name in names)
    for part, names in (
        ("motorway", ("motorway", "merge", "exit")),
        ("town", ("town", "crossroads", "roundabout", "signals")),
    )
}
"""The scenarios of each, which take turns."""
_LONG_TRIP = {"motorway": 1200.0, "town": 400.0}
"""The length that a trip is assumed to have until some are driven [m]."""
_STUCK_TRIPS = 16
"""After this many trips, their mean length tells whether the run can ever finish."""
_STUCK_DISTANCE = 5.0
"""Trips whose mean length is less will never make up the distance [m]."""


@dataclass(frozen=True)
class Endurance:
    """What is asked for."""

    kilometres: float
    town_share: float = TOWN_SHARE
    first_seed: int = 0

    def itineraries(self) -> list[Itinerary]:
        shares = {"motorway": 1 - self.town_share, "town": self.town_share}
        return [
            Itinerary(part, 1000 * self.kilometres * share, self.first_seed)
            for part, share in shares.items()
            if share
        ]


@dataclass
class Itinerary:
    """One part's trips: the fewest, in their order, that reach `distance` [m]."""

    part: str
    distance: float
    first_seed: int
    driven: list[float] = field(default_factory=list)
    """The length of each trip so far [m]."""

    @property
    def remaining(self) -> float:
        return max(self.distance - sum(self.driven), 0.0)

    def next_trips(self) -> Iterator[tuple[str, int]]:
        """Yield the scenario and seed of about as many trips as are still needed."""
        done, scenarios = len(self.driven), PARTS[self.part]
        if self.remaining and done >= _STUCK_TRIPS and sum(self.driven) < _STUCK_DISTANCE * done:
            raise InputError(
                f"the ego drove {sum(self.driven):.0f} m in {done} {self.part} trips, "
                "so it would never finish; check the planner's settings"
            )
        usual = (sum(self.driven) + _LONG_TRIP[self.part]) / (done + 1)
        for number in range(done, done + math.ceil(self.remaining / usual)):
            yield scenarios[number % len(scenarios)], self.first_seed + number // len(scenarios)
