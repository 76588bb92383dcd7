"""The conversion of each kind of object list."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from risk_planner.ros.autoware.objects import from_predicted_objects, from_tracked_objects
from risk_planner.ros.carla.objects import from_object_array
from risk_planner.ros.inputs.observations import Sighting
from risk_planner.ros.messages.conversions import traffic_from_message

CONVERSIONS: dict[str, Callable[[Any], tuple[Sighting, ...]]] = {
    "risk-planner": lambda message: tuple(map(Sighting, traffic_from_message(message))),
    "autoware-tracked": from_tracked_objects,
    "autoware-predicted": from_predicted_objects,
    "carla": from_object_array,
}
"""By `traffic_type`. What cannot be read of an object is NaN, and the planner deals with that."""
