"""Autoware's and CARLA's object lists as vehicles. Neither message package is imported."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any

from risk_planner.ros.geometry import pose_from_message, rotate
from risk_planner.ros.messages import traffic_from_message
from risk_planner.scene import Kind, Vehicle

_MOVING = 0.5
"""Above this speed, velocity tells which way an object faces [m/s]."""

# autoware_perception_msgs: ObjectClassification, Shape and TrackedObjectKinematics.
_AUTOWARE_KINDS = {
    **dict.fromkeys(range(1, 7), Kind.VEHICLE),  # CAR to BICYCLE
    **dict.fromkeys((7, 8), Kind.PEDESTRIAN),  # PEDESTRIAN, ANIMAL
}
_HARMLESS = (10, 11)  # OVER_DRIVABLE, UNDER_DRIVABLE
_BOUNDING_BOX, _CYLINDER, _POLYGON = range(3)
_UNAVAILABLE, _SIGN_UNKNOWN, _AVAILABLE = range(3)

# derived_object_msgs/Object and shape_msgs/SolidPrimitive.
_CARLA_KINDS = {
    4: Kind.PEDESTRIAN,
    **dict.fromkeys(range(5, 10), Kind.VEHICLE),  # BIKE to OTHER_VEHICLE
}
_SOLID_BOX = 1
_SOLID_RADIUS_AT = {2: 0, 3: 1, 4: 1}  # SPHERE, CYLINDER, CONE


def from_tracked_objects(message: Any) -> tuple[Vehicle, ...]:
    vehicles = (
        _from_autoware(
            item,
            item.kinematics.pose_with_covariance.pose,
            item.kinematics.twist_with_covariance.twist,
            item.kinematics.orientation_availability,
        )
        for item in message.objects
    )
    return tuple(filter(None, vehicles))


def from_predicted_objects(message: Any) -> tuple[Vehicle, ...]:
    """Only the present state is read: the planner makes its own predictions."""
    vehicles = (
        _from_autoware(
            item,
            item.kinematics.initial_pose_with_covariance.pose,
            item.kinematics.initial_twist_with_covariance.twist,
            _AVAILABLE,
        )
        for item in message.objects
    )
    return tuple(filter(None, vehicles))


def _from_autoware(item: Any, pose: Any, twist: Any, orientation: int) -> Vehicle | None:
    """`existence_probability` is not read, since real objects often have 0 there."""
    likeliest = max(item.classification, key=lambda c: c.probability, default=None)
    label = likeliest.label if likeliest else 0
    if label in _HARMLESS:
        return None
    x, y, frame = pose_from_message(pose)
    forward, leftward = twist.linear.x, twist.linear.y  # In the object's own frame.
    turn = 0.0
    if orientation == _SIGN_UNKNOWN and forward < -_MOVING:
        turn = math.pi
    elif orientation == _UNAVAILABLE and math.hypot(forward, leftward) > _MOVING:
        turn = math.atan2(leftward, forward)

    shape = item.shape
    if shape.type == _BOUNDING_BOX:
        length, width = shape.dimensions.x, shape.dimensions.y
    elif shape.type == _CYLINDER:
        length = width = shape.dimensions.x
    elif shape.type == _POLYGON:
        (ahead, left), length, width = _enclose(shape.footprint.points, turn)
        dx, dy = rotate(ahead, left, frame + turn)
        x, y = x + dx, y + dy
    else:
        raise ValueError(f"an object has the unknown shape type {shape.type}")

    digest = hashlib.blake2b(bytes(item.object_id.uuid), digest_size=8).digest()
    vx, vy = rotate(forward, leftward, frame)
    heading = math.remainder(frame + turn, math.tau)
    kind = _AUTOWARE_KINDS.get(label, Kind.OBSTACLE)
    return Vehicle(int.from_bytes(digest, "big") >> 1, x, y, heading, vx, vy, length, width, kind)


def _enclose(points: Sequence[Any], turn: float) -> tuple[tuple[float, float], float, float]:
    """Return the centre, length and width of a footprint's box, on axes turned by `turn`."""
    corners = [rotate(point.x, point.y, -turn) for point in points] or [(0.0, 0.0)]
    xs, ys = zip(*corners, strict=True)
    if not math.isfinite(sum(xs) + sum(ys)):
        raise ValueError("an object has a non-finite footprint")
    return ((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2), max(xs) - min(xs), max(ys) - min(ys)


def from_object_array(message: Any) -> tuple[Vehicle, ...]:
    """CARLA's twists are in the map frame, and valid although `detection_level` is never set."""
    return tuple(
        Vehicle(
            item.id,
            *pose_from_message(item.pose),
            item.twist.linear.x,
            item.twist.linear.y,
            *_solid_size(item),
            _CARLA_KINDS.get(item.classification, Kind.OBSTACLE),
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


CONVERSIONS: dict[str, Callable[[Any], tuple[Vehicle, ...]]] = {
    "risk-planner": traffic_from_message,
    "autoware-tracked": from_tracked_objects,
    "autoware-predicted": from_predicted_objects,
    "carla": from_object_array,
}
"""By `traffic_type`. Each raises ValueError for an object that it cannot read."""
