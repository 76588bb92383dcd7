"""The node's subscriptions, and why one of them may be hearing nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from risk_planner.ros.geometry import ros_type
from risk_planner.ros.settings import INPUT_TOPICS, NodeSettings

_QOS_PARAMETERS = {
    "road": "road_durability",
    "road_details": "road_durability",
    "mission": "road_durability",
    "mission_details": "road_durability",
    "signals": "traffic_reliability",
    "goal": "goal_durability",
    "ego": "ego_reliability",
    "traffic": "traffic_reliability",
}
_DEPTH = 20
"""Holds what 200 Hz odometry sends while a tick keeps the executor busy for 100 ms."""


class Subscriptions:
    """Hands each input to `receive(role, data)`, still serialised."""

    def __init__(
        self, node: Node, settings: NodeSettings, receive: Callable[[str, bytes], None]
    ) -> None:
        self._node = node
        self._types = settings.input_types
        self._by_role = {
            role: node.create_subscription(
                ros_type(type_name),
                INPUT_TOPICS[role],
                partial(receive, role),
                _qos(getattr(settings, _QOS_PARAMETERS[role])),
                raw=True,
            )
            for role, type_name in self._types.items()
            if not (role in ("road", "road_details") and settings.names_a_road)
        }

    def take_waiting(self, roles: Iterable[str]) -> Iterable[tuple[str, bytes]]:
        """Yield what is queued. The executor would leave all but one message until after a tick."""
        for role in roles:
            if subscription := self._by_role.get(role):
                for _ in range(_DEPTH):
                    with subscription.handle:
                        taken = subscription.handle.take_message(subscription.msg_type, True)
                    if taken is None:
                        break
                    yield role, taken[0]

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
                remedy = "; set traffic_type" if role == "traffic" else ""
                return f"{topic} carries {publisher.topic_type}, not {self._types[role]}{remedy}"
            if offered.reliability == ReliabilityPolicy.BEST_EFFORT != wanted.reliability:
                offer = "best-effort"
            elif offered.durability == DurabilityPolicy.VOLATILE != wanted.durability:
                offer = "volatile"
            else:
                continue
            parameter = _QOS_PARAMETERS[role]
            settable = (offer == "volatile") == parameter.endswith("durability")
            remedy = f"set {parameter} to {offer}" if settable else "make it reliable"
            return f"QoS mismatch: the publisher of {topic} is {offer}; {remedy}"
        return ""

    def absence(self, role: str) -> str:
        """Name the role's topic if nothing publishes it."""
        if role not in self._by_role or self.has_publisher(role):
            return ""
        return f"nothing publishes {self._by_role[role].topic_name}"

    def close(self) -> None:
        for subscription in self._by_role.values():
            self._node.destroy_subscription(subscription)


def _qos(choice: str) -> QoSProfile:
    if choice == "transient-local":
        return QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    if choice == "best-effort":
        return QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
    return QoSProfile(depth=_DEPTH)
