"""The lowest speed limit that Autoware's parts ask for. Its comfortable stop is a limit of 0.

Autoware's selector may not be running, and does not repeat its choice for a planner that has been
restarted. So the node also hears what the selector hears, all of which is latched.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from risk_planner.ros.messages.geometry import ros_type, stamp_from_message

_LIMIT = "autoware_internal_planning_msgs/msg/VelocityLimit"
_LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class SpeedLimits:
    """A latched request and its withdrawal may come in either order, so their stamps decide."""

    def __init__(self) -> None:
        self._standing: dict[str, float] = {}
        """By source, the limits that hold until the next from that source."""
        self._requests: dict[str, tuple[int, float]] = {}
        """By sender, the stamp and the limit of its last request or withdrawal."""

    @property
    def lowest(self) -> float:
        """NaN if any is [m/s]."""
        requested = (limit for _, limit in self._requests.values())
        return float(np.min([math.inf, *self._standing.values(), *requested]))

    def replace(self, source: str, message: Any) -> None:
        self._standing[source] = message.max_velocity

    def request(self, message: Any) -> None:
        self._note(message, message.max_velocity)

    def withdraw(self, message: Any) -> None:
        if message.command:
            self._note(message, math.inf)

    def _note(self, message: Any, limit: float) -> None:
        stamp = stamp_from_message(message.stamp)
        if stamp >= self._requests.get(message.sender, (stamp,))[0]:
            self._requests[message.sender] = stamp, limit


def subscribe_to_limits(node: Node, receive: Callable[[bytes], None]) -> None:
    """Hand the lowest limit to `receive`, as a serialised VelocityLimit, after each message.

    Raises ImportError if the message package is missing.
    """
    limits = SpeedLimits()

    def hear(note: Callable[[Any], None], message: Any) -> None:
        note(message)
        lowest = ros_type(_LIMIT)(stamp=message.stamp, max_velocity=limits.lowest)
        receive(serialize_message(lowest))

    for topic, type_name, qos, note in (
        ("velocity_limit", _LIMIT, QoSProfile(depth=1), partial(limits.replace, "chosen")),
        ("velocity_limit/default", _LIMIT, _LATCHED, partial(limits.replace, "default")),
        ("velocity_limit/candidates", _LIMIT, _LATCHED, limits.request),
        ("velocity_limit/clear", f"{_LIMIT}ClearCommand", _LATCHED, limits.withdraw),
    ):
        node.create_subscription(ros_type(type_name), topic, partial(hear, note), qos)
