"""CARLA's object list as detections. Its message package is not imported."""

from __future__ import annotations

from typing import Any

from risk_planner.ros.messages.geometry import pose_from_message
from risk_planner.ros.messages.observations import Detection
from risk_planner.scene import Kind, Vehicle

# derived_object_msgs/Object and shape_msgs/SolidPrimitive.
_KINDS = {
    4: Kind.PEDESTRIAN,
    **dict.fromkeys((5, 8), Kind.RIDER),  # BIKE, MOTORCYCLE
    **dict.fromkeys((6, 7, 9), Kind.VEHICLE),  # CAR, TRUCK, OTHER_VEHICLE
}
_SOLID_BOX = 1
_SOLID_RADIUS_AT = {2: 0, 3: 1, 4: 1}  # SPHERE, CYLINDER, CONE


def from_object_array(message: Any) -> tuple[Detection, ...]:
    """CARLA's twists are in the map frame, and valid although `detection_level` is never set."""
    return tuple(
        Detection(
            Vehicle(
                item.id,
                *pose_from_message(item.pose),
                item.twist.linear.x,
                item.twist.linear.y,
                *_solid_size(item),
                _KINDS.get(item.classification, Kind.OBSTACLE),
            ),
            item.pose.position.z,
        )
        for item in message.objects
    )


def _solid_size(item: Any) -> tuple[float, float]:
    solid, dimensions = item.shape.type, item.shape.dimensions
    if solid == _SOLID_BOX and len(dimensions) >= 2:
        return float(dimensions[0]), float(dimensions[1])
    if solid in _SOLID_RADIUS_AT and len(dimensions) > _SOLID_RADIUS_AT[solid]:
        diameter = 2 * float(dimensions[_SOLID_RADIUS_AT[solid]])
        return diameter, diameter
    raise ValueError(f"object {item.id} has no usable shape (type {solid})")
