"""The ego and the objects as one message gave them, with the heights that a Scene leaves out."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from risk_planner.ros.inputs.extrapolation import advance_ego
from risk_planner.ros.inputs.tf_buffer import Transform
from risk_planner.ros.messages.geometry import SECOND, pose_from_message, rotate, stamp_from_message
from risk_planner.scene import MAX_COORDINATE, MAX_SPEED, Ego

_CREEPING = 1.0
"""Below this speed a yaw rate says little of the steering [m/s]."""


@dataclass(frozen=True)
class Fix:
    """One odometry message in the map frame."""

    stamp: int
    """[ns]"""
    ego: Ego
    yaw_rate: float
    z: float = 0.0
    slope: float = 0.0
    """The sine of the angle by which the vehicle points uphill."""
    has_height: bool = True
    """False if the message's own z is 0, wherever a transform has put that."""

    @property
    def is_sound(self) -> bool:
        ego = self.ego
        in_range = abs(ego.x) + abs(ego.y) < MAX_COORDINATE and abs(ego.speed) <= MAX_SPEED
        return in_range and math.isfinite(ego.heading + self.yaw_rate)

    def slip(self, offset: float) -> float:
        """Return by how much a point `offset` ahead of the rear axle moves left of the heading."""
        return math.atan(offset * self.yaw_rate / max(self.ego.speed, _CREEPING))

    def at(self, stamp: int) -> Ego:
        """Return the ego at another time, had it kept its speed and its rate of turn."""
        return advance_ego(self.ego, self.yaw_rate, (stamp - self.stamp) / SECOND)


def fix_from_message(
    message: Any, body: tuple[float, float, float], transform: Transform | None
) -> Fix:
    """`body` is the length, the width and how far the centre lies ahead of the odometry's origin.

    The twist is in the vehicle's own frame, so a transform leaves it alone.
    """
    pose, twist = message.pose.pose, message.twist.twist
    (x, y, heading), z, q = pose_from_message(pose), pose.position.z, pose.orientation
    size = q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w
    slope = 2 * (q.x * q.z - q.w * q.y) / size if size else 0.0
    if transform and math.isfinite(heading + slope):
        level = math.sqrt(max(1 - slope * slope, 0.0))
        x, y, z = transform.points((x, y, z)).tolist()
        east, north, slope = transform.vectors((*rotate(level, 0.0, heading), slope)).tolist()
        heading = math.atan2(north, east)
    length, width, offset = body
    dx, dy = rotate(offset, 0.0, heading)
    ego = Ego(x + dx, y + dy, heading, twist.linear.x, length, width)
    return Fix(
        stamp_from_message(message.header.stamp),
        ego,
        twist.angular.z,
        z,
        slope,
        bool(pose.position.z),
    )
