"""The node's subscriptions, and why one of them may be hearing nothing."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from risk_planner.ros.messages.geometry import ros_type
from risk_planner.ros.settings import INPUT_TOPICS, INPUTS, TRANSFORMS, NodeSettings

_DEPTH = 20
"""A queue holds what 200 Hz odometry sends during a tick of 100 ms [messages]."""
_TF_DEPTH = 100
"""The queue of a TF topic is as long as in tf2 [messages]."""


class Subscriptions:
    """Hands each input to `receive(role, data)`, still serialised."""

    def __init__(
        self, node: Node, settings: NodeSettings, receive: Callable[[str, bytes], None]
    ) -> None:
        self._node = node
        self._types = settings.input_types
        self._has_tf = importlib.util.find_spec("tf2_msgs") is not None
        unused = settings.unused_roles.union(() if self._has_tf else TRANSFORMS)
        # A missing package is found before anything is subscribed to.
        classes = {role: ros_type(name) for role, name in self._types.items() if role not in unused}
        self._by_role = {
            role: node.create_subscription(
                message_class,
                INPUT_TOPICS[role],
                partial(receive, role),
                _qos(role, settings),
                raw=True,
            )
            for role, message_class in classes.items()
        }

    def take_waiting(self, roles: Iterable[str]) -> Iterable[tuple[str, bytes]]:
        """Yield what is queued. The executor would leave all but one message until after a tick."""
        for role in roles:
            if subscription := self._by_role.get(role):
                for data in waiting_in(subscription):
                    yield role, data

    def has_publisher(self, role: str) -> bool:
        subscription = self._by_role.get(role)
        return subscription is not None and self._node.count_publishers(subscription.topic_name) > 0

    def mismatch(self, role: str) -> str:
        """Say why a publisher on the role's topic cannot be heard. DDS itself is just silent."""
        if role not in self._by_role:
            return ""
        topic, wanted = self._by_role[role].topic_name, self._by_role[role].qos_profile
        for publisher in self._node.get_publishers_info_by_topic(topic):
            offered = publisher.qos_profile
            if publisher.topic_type != self._types[role]:
                remedy = f"; set {role}_type" if role in ("traffic", "signals") else ""
                return f"{topic} carries {publisher.topic_type}, not {self._types[role]}{remedy}"
            if offered.reliability == ReliabilityPolicy.BEST_EFFORT != wanted.reliability:
                offer = "best-effort"
            elif offered.durability == DurabilityPolicy.VOLATILE != wanted.durability:
                offer = "volatile"
            else:
                continue
            parameter = INPUTS[role].qos_parameter
            if parameter.endswith("durability" if offer == "volatile" else "reliability"):
                remedy = f"set {parameter} to {offer}"
            else:
                remedy = "latch it" if offer == "volatile" else "make it reliable"
            return f"QoS mismatch: the publisher of {topic} is {offer}; {remedy}"
        return ""

    def absence(self, role: str) -> str:
        """Name the role's topic if nothing publishes it."""
        if role in TRANSFORMS and not self._has_tf:
            return "TF is not heard, since the ROS package tf2_msgs is not installed"
        if role not in self._by_role or self.has_publisher(role):
            return ""
        return f"nothing publishes {self._by_role[role].topic_name}"


def waiting_in(subscription: Any) -> Iterator[bytes]:
    """Take the messages that are queued, still serialised."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, True)
        if taken is None:
            return
        yield taken[0]


def _qos(role: str, settings: NodeSettings) -> QoSProfile:
    if role == "tf":
        return QoSProfile(depth=_TF_DEPTH)
    if role == "tf_static":
        return QoSProfile(depth=_TF_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    is_carlas = role == "signals" and settings.signals_type == "carla"
    parameter = None if is_carlas else INPUTS[role].qos_parameter
    choice = getattr(settings, parameter) if parameter else "transient-local"
    if choice == "transient-local":
        return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    if choice == "best-effort":
        return QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
    return QoSProfile(depth=_DEPTH)
