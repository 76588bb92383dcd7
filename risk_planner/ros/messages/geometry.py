"""ROS's standard stamps, headers and poses, on any message classes.

rclpy and `rosbags` generate different classes with the same fields. Functions that read a message
take either; those that build one take `types`, which looks a class up by its full name.
"""

from __future__ import annotations

import dataclasses
import functools
import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.road import Road, StopLine

Types = Callable[[str], Any]
"""`ros_type`, or `typestore.bag_type`."""

SECOND = 1_000_000_000
"""[ns]"""
LAST_STAMP = (2**31 - 1) * SECOND
"""The latest whole second that a message can hold [ns]."""
_NORM_ERROR = 0.1
"""By how much a quaternion that was typed or rounded may miss a length of 1."""


@functools.cache
def ros_type(name: str) -> Any:
    """Import rclpy's class for a name such as nav_msgs/msg/Odometry."""
    package, _, class_name = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), class_name)
    except ImportError as error:
        raise ImportError(
            f"{name} needs the ROS package {package}: install or build it, and source its "
            f"workspace ({error})"
        ) from None


def build(types: Types, name: str, /, **fields: Any) -> Any:
    """Make a message. Give every field, and numeric arrays as NumPy arrays of the right dtype."""
    message_class = types(name)
    if not dataclasses.is_dataclass(message_class):  # rclpy wants lists where rosbags wants arrays.
        fields = {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in fields.items()}
    return message_class(**fields)


def nanoseconds(time: float) -> int:
    """Convert seconds, without the rounding that a product would add to times since 1970."""
    whole = math.floor(time)
    return whole * SECOND + round((time - whole) * SECOND)


def stamp_from_message(stamp: Any) -> int:
    return int(stamp.sec) * SECOND + int(stamp.nanosec)


def stamp_to_message(types: Types, stamp: int) -> Any:
    return build(types, "builtin_interfaces/msg/Time", sec=stamp // SECOND, nanosec=stamp % SECOND)


def make_header(types: Types, stamp: int, frame: str = "map") -> Any:
    """`stamp` is in nanoseconds."""
    return build(types, "std_msgs/msg/Header", stamp=stamp_to_message(types, stamp), frame_id=frame)


def pose_from_message(pose: Any) -> tuple[float, float, float]:
    """Return x, y and heading. That is NaN if the quaternion is no rotation, as when left unset."""
    q = pose.orientation
    heading = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return pose.position.x, pose.position.y, heading if is_rotation(q) else math.nan


def is_rotation(quaternion: Any) -> bool:
    q = quaternion
    return abs(math.hypot(q.x, q.y, q.z, q.w) - 1) < _NORM_ERROR


def pose_to_message(types: Types, x: float, y: float, heading: float) -> Any:
    z, w = math.sin(heading / 2), math.cos(heading / 2)
    return build(
        types,
        "geometry_msgs/msg/Pose",
        position=build(types, "geometry_msgs/msg/Point", x=float(x), y=float(y), z=0.0),
        orientation=build(types, "geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=z, w=w),
    )


def rotate(x: float, y: float, angle: float) -> tuple[float, float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


def stop_line_ends(road: Road, line: StopLine) -> NDArray[np.float64]:
    """Return where the line meets its lane's left and right edges."""
    lane = road.lane(line.lane)
    x, y, heading = lane.pose_at(line.station)
    dx, dy = rotate(0.0, lane.width / 2, heading)
    return np.array([(x + dx, y + dy), (x - dx, y - dy)])
