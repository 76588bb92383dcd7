"""The subscriptions to speed limits that `stack: autoware` adds to the node.

Autoware's selector may not be running, and does not repeat its choice for a planner that has been
restarted. So the node also hears what the selector hears, all of which is latched.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from risk_planner.ros.autoware.speed_limits import SpeedLimits
from risk_planner.ros.messages.geometry import ros_type

_LIMIT = "autoware_internal_planning_msgs/msg/VelocityLimit"
_LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class LimitSubscriptions:
    """Hands the lowest limit to `receive`, as a serialised VelocityLimit, after each message."""

    def __init__(self, node: Node, receive: Callable[[bytes], None]) -> None:
        """Raises ImportError if the message package is missing."""
        self._node, self._receive = node, receive
        self._limits = limits = SpeedLimits()
        self._subscriptions = [
            node.create_subscription(ros_type(type_name), topic, partial(self._hear, note), qos)
            for topic, type_name, qos, note in (
                ("velocity_limit", _LIMIT, QoSProfile(depth=1), partial(limits.replace, "chosen")),
                ("velocity_limit/default", _LIMIT, _LATCHED, partial(limits.replace, "default")),
                ("velocity_limit/candidates", _LIMIT, _LATCHED, limits.request),
                ("velocity_limit/clear", f"{_LIMIT}ClearCommand", _LATCHED, limits.withdraw),
            )
        ]

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _hear(self, note: Callable[[Any], None], message: Any) -> None:
        note(message)
        lowest = ros_type(_LIMIT)(stamp=message.stamp, max_velocity=self._limits.lowest)
        self._receive(serialize_message(lowest))
