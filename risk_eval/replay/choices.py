"""The settings that a user gives a replay, and which of them ask for a change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from risk_planner.ros.parameter_file import PARAMETERS

_NO_ROAD = {"map_file": "", "straight_lanes": 0}


@dataclass(frozen=True)
class Choices:
    values: Mapping[str, Any] = field(default_factory=dict)
    typed: frozenset[str] = frozenset()
    """The names that were given one by one, and not in a file."""

    def under(self, upper: Choices) -> Choices:
        typed = (self.typed - upper.values.keys()) | upper.typed
        return Choices(layered(self.values, upper.values), typed)

    def asked(self, recorded: Mapping[str, Any]) -> set[str]:
        """A file may list every parameter. A default or a recorded value in it asks for nothing."""
        return set(self.typed).union(
            name
            for name, value in self.values.items()
            if name in PARAMETERS and value not in (PARAMETERS[name].default, recorded.get(name))
        )


def names_a_road(values: Mapping[str, Any]) -> bool:
    return any(map(values.get, _NO_ROAD))


def layered(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """A map file above takes the place of a straight road below, and the other way round."""
    return {**lower, **(_NO_ROAD if names_a_road(upper) else {}), **upper}
