"""The bridge's topics, and all its waiting."""

from __future__ import annotations

import dataclasses
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from risk_planner import Decision, Scene
from risk_planner.ros import scenes
from risk_planner.ros.geometry import (
    SECOND,
    make_header,
    ros_type,
    stamp_from_message,
    stamp_to_message,
)
from risk_planner.ros.messages import decision_from_message
from risk_planner.ros.settings import INPUT_TOPICS, NodeSettings
from risk_planner.ros.trajectory import TRAJECTORY_TYPE, decision_with_trajectory, goes_with

RESEND_PERIOD = 1.0
"""A planner that has only just appeared may miss a scene. It answers a repeat alike [s]."""
_POLL_PERIOD = 0.1
_LATCHED = ("road", "road_details", "mission", "mission_details")
_STREAMED = ("ego", "traffic", "signals")


class Answer(NamedTuple):
    decision: Decision
    """Its stamp counts from the episode's start, as the simulator's time does."""
    algorithm: str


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
        self._trajectories: deque[Any] = deque(maxlen=100)
        self._received = 0
        self._start, self._tracks = 0, False
        self._last_heard = time.monotonic()

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._decisions = node.create_subscription(
            ros_type("risk_planner/msg/Decision"), "planner/decision", self._receive, 100
        )
        self._trajectory = node.create_subscription(
            ros_type(TRAJECTORY_TYPE), "planner/trajectory", self._receive_trajectory, 100
        )
        self._clock = node.create_publisher(ros_type("rosgraph_msgs/msg/Clock"), "/clock", 10)
        self._inputs = {
            role: node.create_publisher(
                ros_type(name), INPUT_TOPICS[role], 10 if role in _STREAMED else latched
            )
            for role, name in NodeSettings().input_types.items()
            if role in _STREAMED + _LATCHED
        }
        self._ego, self._traffic = self._inputs["ego"], self._inputs["traffic"]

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
        self._publish(scenes.road_messages(ros_type, header, scene.road))
        self._publish(scenes.mission_messages(ros_type, header, scene))
        self._start, self._tracks = stamp, scene.mission.follows_trajectory
        self._last_heard = time.monotonic()

    def send(self, stamp: int, scene: Scene) -> None:
        header = make_header(ros_type, stamp)
        self._clock.publish(self._clock.msg_type(clock=stamp_to_message(ros_type, stamp)))
        self._publish(scenes.observation_messages(ros_type, header, scene))

    def ask(self, stamp: int, scene: Scene) -> Answer:
        """Send the scene, and return the decision on it."""
        deadline = time.monotonic() + self._timeout
        while (left := deadline - time.monotonic()) > 0:
            self.send(stamp, scene)
            if self.wait(min(left, RESEND_PERIOD), lambda: bool(self._planned_on(stamp))):
                return self.collect(stamp)[0]
        raise self._silence()

    def collect(self, since: int) -> list[Answer]:
        """Hand over the decisions that have come in on scenes of that stamp or later."""
        ready = self._planned_on(since)
        decisions = [self._read(message) for message in ready]
        newest = max(map(_input_stamp, ready), default=since - 1)
        self._inbox = [message for message in self._inbox if _input_stamp(message) > newest]
        if time.monotonic() - self._last_heard > self._timeout:
            raise self._silence()
        return decisions

    def wait(self, duration: float, done: Callable[[], bool] = lambda: False) -> bool:
        """Take in messages for `duration` seconds, or until `done`; return whether it was."""
        deadline = time.monotonic() + duration
        while not self._is_stopped():
            left = max(deadline - time.monotonic(), 0.0)
            received = self._received
            self._executor.spin_once(timeout_sec=min(left, _POLL_PERIOD))
            if done():
                return True
            if not left and self._received == received:
                return False
        raise Stopped

    def _receive(self, decision: Any) -> None:
        self._inbox.append(decision)
        self._received += 1
        self._last_heard = time.monotonic()

    def _receive_trajectory(self, trajectory: Any) -> None:
        self._trajectories.append(trajectory)
        self._received += 1

    def _publish(self, messages: dict[str, Any]) -> None:
        for role, message in messages.items():
            self._inputs[role].publish(message)

    def _planned_on(self, since: int) -> list[Any]:
        """DDS may deliver a decision before its trajectory, and it is then held back."""
        needs_trajectory = self._tracks and self._trajectory.get_publisher_count()
        return [
            message
            for message in self._inbox
            if _input_stamp(message) >= since
            and (not needs_trajectory or self._trajectory_of(message) is not None)
        ]

    def _trajectory_of(self, decision: Any) -> Any:
        return next((t for t in reversed(self._trajectories) if goes_with(t, decision)), None)

    def _read(self, message: Any) -> Answer:
        try:
            decision = decision_from_message(message)
            if self._tracks and (trajectory := self._trajectory_of(message)) is not None:
                decision = decision_with_trajectory(decision, trajectory)
        except ValueError as error:
            raise BridgeError(f"the planner's answer is malformed: {error}") from None
        stamp = (_input_stamp(message) - self._start) / SECOND
        return Answer(dataclasses.replace(decision, stamp=stamp), message.algorithm)

    def _silence(self) -> BridgeError:
        if self._inbox and not self._planned_on(self._start) and self._tracks:
            return BridgeError(
                f"decisions come, but nothing on {self._trajectory.topic_name} has their header "
                "and input_stamp. Publish a trajectory with each decision, even an empty one."
            )
        return BridgeError(
            f"the planner has not answered for {self._timeout:g} s. If it is alive and needs "
            "that long, raise planner_timeout."
        )


def _input_stamp(decision: Any) -> int:
    return stamp_from_message(decision.input_stamp)
