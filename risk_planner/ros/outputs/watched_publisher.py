"""Hearing another node that publishes the planner's commands.

Counting publishers would not do: one that is inactive, or was killed a moment ago, is still listed.
"""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from risk_planner.ros.inputs.stream import Envelope
from risk_planner.ros.inputs.subscriptions import waiting_in
from risk_planner.ros.messages.geometry import ros_type, stamp_from_message

_DEPTH = 20
"""How many messages are held between two ticks [messages]."""


class WatchedPublisher:
    """Hears its own topic, and calls `on_rival(topic)` for each message that it did not send."""

    def __init__(
        self, node: Node, type_name: str, topic: str, depth: int, on_rival: Callable[[str], None]
    ) -> None:
        self._on_rival = on_rival
        self._publisher = node.create_publisher(ros_type(type_name), topic, depth)
        self.topic_name = str(self._publisher.topic_name)
        self._unheard: deque[int] = deque(maxlen=_DEPTH)
        """The stamps of its own messages that have yet to come back."""
        self._has_heard_rival = False
        any_publisher = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._subscription = node.create_subscription(
            ros_type(type_name), topic, self._hear, any_publisher, raw=True
        )

    def publish(self, message: Any) -> None:
        self._unheard.append(stamp_from_message(message.header.stamp))
        self._publisher.publish(message)

    def listen(self) -> bool:
        """Take in what is queued. Return whether a rival has been heard since the last call."""
        for data in waiting_in(self._subscription):
            self._hear(data)
        heard, self._has_heard_rival = self._has_heard_rival, False
        return heard

    def _hear(self, data: bytes) -> None:
        """On simulated time a rival has the same stamps, and then one of them comes too often."""
        with contextlib.suppress(ValueError):
            self._unheard.remove(Envelope.open(data).stamp)
            return
        self._has_heard_rival = True
        self._on_rival(self.topic_name)
