"""CommonRoad's vehicle 2, as the simulated vehicle."""

from __future__ import annotations

import math

from commonroad.common.solution import VehicleType, vehicle_parameters

from risk_planner import Ego
from sim_bridge.simulator import SimulatorError
from sim_bridge.vehicle import VehicleDescription

VEHICLE_2 = VehicleType.BMW_320i
_PARAMETERS = vehicle_parameters[VEHICLE_2]
_WHEELBASE = _PARAMETERS.a + _PARAMETERS.b
_FIXED = {
    "ego_length": _PARAMETERS.l,
    "ego_width": _PARAMETERS.w,
    "rear_axle": _PARAMETERS.b,
    "max_curvature_rate": _PARAMETERS.steering.v_max / _WHEELBASE,
}
"""What the official checker takes for granted. Its other limits are wider than a Mission's."""


def as_vehicle_2(vehicle: VehicleDescription) -> VehicleDescription:
    """Return the description with that car's size and steering. Refuse one that has others."""
    if changed := [name for name in vehicle.changes() if name in _FIXED]:
        raise SimulatorError(
            "a planning problem is driven by CommonRoad's vehicle 2, "
            f"so {', '.join(changed)} cannot be set"
        )
    return vehicle.updated(**_FIXED)


def single_track_state(ego: Ego, curvature: float) -> list[float]:
    """Return a row of `Outcome.states`. Its position is the centre's, but its speed the axle's."""
    speed = ego.speed / math.hypot(1.0, _PARAMETERS.b * curvature)
    return [ego.x, ego.y, ego.heading, speed, math.atan(_WHEELBASE * curvature)]
