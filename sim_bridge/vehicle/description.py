"""The vehicle that a parameter file describes."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from risk_planner import Ego, Mission
from risk_planner.ros.settings import InputSettings
from risk_planner.scene import MAX_SPEED

CAR_LENGTH = 4.7
"""The ego's length where neither the world nor a description gives one [m]."""
CAR_WIDTH = 1.85
"""The ego's width where neither the world nor a description gives one [m]."""
CAR_DYNAMICS = {
    "rear_axle": 1.4,
    "steering_lag": 0.3,
    "speed_lag": 0.2,
    "max_curvature_rate": 0.2,
}
"""How the ego moves where neither the world nor a description says: as config/vehicles/car.yaml."""

_SIZES = {"ego_length": "length", "ego_width": "width"}
"""The field of `Ego` that each of these parameters sets."""
VEHICLE_PARAMETERS = (
    *_SIZES,
    *(item.name for item in dataclasses.fields(Mission) if item.name in InputSettings.parameters()),
)
"""The node's parameters that end up in `Ego` or `Mission`."""


@dataclass(frozen=True)
class VehicleDescription:
    """Each value takes the place of the world's own. The world keeps those that are left out."""

    values: tuple[tuple[str, Any], ...] = ()
    """Pairs of a name in VEHICLE_PARAMETERS and its value."""

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> VehicleDescription:
        """Pick the vehicle out of the node's parameters. Raises ParameterError."""
        given = {name: parameters[name] for name in VEHICLE_PARAMETERS if name in parameters}
        checked = InputSettings().updated(given)
        return cls(tuple((name, getattr(checked, name)) for name in given))

    def get(self, name: str, default: Any = None) -> Any:
        """Return a parameter's value, or `default` if it is left to the world."""
        return dict(self.values).get(name, default)

    def updated(self, **values: Any) -> VehicleDescription:
        """Return a copy with these parameters set too."""
        return self.of(dict(self.values) | values)

    def changes(self) -> list[str]:
        """Return the names of the values that are not the node's defaults."""
        return [name for name, value in self.values if value != getattr(InputSettings(), name)]

    def ego(
        self,
        pose: tuple[float, float, float] = (0.0, 0.0, 0.0),
        speed: float = 0.0,
        size: tuple[float, float] = (CAR_LENGTH, CAR_WIDTH),
    ) -> Ego:
        """Return the vehicle at a pose, within its speed cap. `size` is the world's own."""
        length, width = map(self.get, _SIZES, size)
        return Ego(*pose, min(speed, self.get("max_speed", MAX_SPEED)), length, width)

    def mission(self, own: Mission) -> Mission:
        """Return the world's own mission, with this vehicle's limits."""
        limits = {name: value for name, value in self.values if name not in _SIZES}
        if limits.get("max_speed") == MAX_SPEED:  # That is how a parameter file says "no cap".
            del limits["max_speed"]
        dynamics: dict[str, Any] = {
            name: getattr(own, name) or value for name, value in CAR_DYNAMICS.items()
        }
        return dataclasses.replace(own, **(dynamics | limits))
