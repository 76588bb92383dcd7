"""The bridge's topics, and all its waiting."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from risk_planner import Scene
from risk_planner.ros import messages
from risk_planner.ros.geometry import make_header, ros_type, stamp_from_message, stamp_to_message

RESEND_PERIOD = 1.0
"""A planner that has only just appeared may miss a scene. It answers a repeat alike [s]."""
_POLL_PERIOD = 0.1


class BridgeError(Exception):
    """The drive cannot go on."""


class Stopped(Exception):
    """The user has ended the drive."""


class Link:
    """Sends scenes and collects decisions. Stamps are in nanoseconds."""

    def __init__(self, node: Node, timeout: float, is_stopped: Callable[[], bool]) -> None:
        self._node = node
        self._timeout = timeout
        self._is_stopped = is_stopped
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._inbox: list[Any] = []
        self._last_heard = time.monotonic()

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._decisions = node.create_subscription(
            ros_type("risk_planner/msg/Decision"), "planner/decision", self._receive, 100
        )
        publisher = node.create_publisher
        self._road = publisher(ros_type("risk_planner/msg/Road"), "road", latched)
        self._mission = publisher(ros_type("risk_planner/msg/Mission"), "mission", latched)
        self._clock = publisher(ros_type("rosgraph_msgs/msg/Clock"), "/clock", 10)
        self._ego = publisher(ros_type("nav_msgs/msg/Odometry"), "ego/odometry", 10)
        self._traffic = publisher(ros_type("risk_planner/msg/Traffic"), "traffic", 10)

    def wait_for_planner(self, timeout: float) -> None:
        def is_there() -> bool:
            listens = self._ego.get_subscription_count() and self._traffic.get_subscription_count()
            return bool(listens and self._decisions.get_publisher_count())

        notice = min(timeout, 5.0)
        if self.wait(notice, is_there):
            return
        print("waiting for the planner, which compiles itself on its first run", flush=True)
        if not self.wait(timeout - notice, is_there):
            raise BridgeError(
                f"no planner appeared on {self._decisions.topic_name} within {timeout:g} s. "
                "Is planner_node running and active, with this namespace and ROS_DOMAIN_ID?"
            )

    def begin_episode(self, stamp: int, scene: Scene) -> None:
        """Publish the map. Its stamp tells the planner which scenes it belongs with."""
        if self._node.count_publishers(self._traffic.topic_name) > 1:
            raise BridgeError(
                f"another node publishes {self._traffic.topic_name}, and the two would get each "
                "other's decisions. End it, or give this drive a ROS_DOMAIN_ID of its own."
            )
        header = make_header(ros_type, stamp)
        self._road.publish(messages.road_to_message(ros_type, header, scene.road))
        self._mission.publish(
            messages.mission_to_message(ros_type, header, scene.mission, scene.ego)
        )
        self._last_heard = time.monotonic()

    def send(self, stamp: int, scene: Scene) -> None:
        header = make_header(ros_type, stamp)
        self._clock.publish(self._clock.msg_type(clock=stamp_to_message(ros_type, stamp)))
        self._ego.publish(messages.ego_to_message(ros_type, header, scene.ego))
        self._traffic.publish(messages.traffic_to_message(ros_type, header, scene.vehicles))

    def ask(self, stamp: int, scene: Scene) -> Any:
        """Send the scene, and return the decision on it."""
        deadline = time.monotonic() + self._timeout
        while (left := deadline - time.monotonic()) > 0:
            self.send(stamp, scene)
            if self.wait(min(left, RESEND_PERIOD), lambda: bool(self._planned_on(stamp))):
                return self.collect(stamp)[0]
        raise self._silence()

    def collect(self, since: int) -> list[Any]:
        """Hand over the decisions that have come in on scenes of that stamp or later."""
        decisions = self._planned_on(since)
        self._inbox.clear()
        if time.monotonic() - self._last_heard > self._timeout:
            raise self._silence()
        return decisions

    def wait(self, duration: float, done: Callable[[], bool] = lambda: False) -> bool:
        """Take in messages for `duration` seconds, or until `done`; return whether it was."""
        deadline = time.monotonic() + duration
        while not self._is_stopped():
            left = max(deadline - time.monotonic(), 0.0)
            received = len(self._inbox)
            self._executor.spin_once(timeout_sec=min(left, _POLL_PERIOD))
            if done():
                return True
            if not left and len(self._inbox) == received:
                return False
        raise Stopped

    def _receive(self, decision: Any) -> None:
        self._inbox.append(decision)
        self._last_heard = time.monotonic()

    def _planned_on(self, since: int) -> list[Any]:
        return [each for each in self._inbox if stamp_from_message(each.input_stamp) >= since]

    def _silence(self) -> BridgeError:
        return BridgeError(
            f"the planner has not answered for {self._timeout:g} s. If it is alive and needs "
            "that long, raise planner_timeout."
        )
