"""The bridge's topics, and all its waiting."""

from __future__ import annotations

import dataclasses
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from risk_planner import Decision, Scene
from risk_planner.ros import scenes
from risk_planner.ros.messages.decisions import ANSWER_TYPES, COMPANIONS, decision_from_message
from risk_planner.ros.messages.geometry import (
    SECOND,
    make_header,
    ros_type,
    stamp_from_message,
    stamp_to_message,
)
from risk_planner.ros.messages.trajectory import goes_with
from risk_planner.ros.settings import INPUT_TOPICS, NodeSettings

RESEND_PERIOD = 1.0
"""A scene is sent again after this long, since a planner that is new may have missed it [s]."""
_POLL_PERIOD = 0.1
"""The longest time between two looks at whether the user has ended the drive [s]."""
_QUIET_WAIT = 5.0
"""After waiting this long for the planner to appear, the bridge says that it is waiting [s]."""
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
        self._companions: dict[str, deque[Any]] = {role: deque(maxlen=100) for role in COMPANIONS}
        self._received = 0
        self._start = 0
        self._wanted: list[str] = []
        """The roles of the messages that this episode reads with each decision."""
        self._last_heard = time.monotonic()

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._answers = {
            role: node.create_subscription(
                ros_type(name), f"planner/{role}", partial(self._receive, role), 100
            )
            for role, name in ANSWER_TYPES.items()
        }
        self._decisions = self._answers["decision"]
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
        def has_appeared() -> bool:
            listens = self._ego.get_subscription_count() and self._traffic.get_subscription_count()
            return bool(listens and self._decisions.get_publisher_count())

        notice = min(timeout, _QUIET_WAIT)
        if self.wait(notice, has_appeared):
            return
        print("waiting for the planner, which compiles itself on its first run", flush=True)
        if not self.wait(timeout - notice, has_appeared):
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
        self._start, tracks = stamp, scene.mission.follows_trajectory
        self._wanted = [role for role in COMPANIONS if tracks or role != "trajectory"]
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

    def _receive(self, role: str, message: Any) -> None:
        self._received += 1
        if role in COMPANIONS:
            self._companions[role].append(message)
        else:
            self._inbox.append(message)
            self._last_heard = time.monotonic()

    def _publish(self, messages: dict[str, Any]) -> None:
        for role, message in messages.items():
            self._inputs[role].publish(message)

    def _planned_on(self, since: int) -> list[Any]:
        """DDS may deliver a decision before what goes with it, and it is then held back."""
        return [m for m in self._inbox if _input_stamp(m) >= since and not self._lacking(m)]

    def _lacking(self, decision: Any) -> list[str]:
        published = (role for role in self._wanted if self._answers[role].get_publisher_count())
        return [role for role in published if self._companion(role, decision) is None]

    def _companion(self, role: str, decision: Any) -> Any:
        heard = reversed(self._companions[role])
        return next((message for message in heard if goes_with(message, decision)), None)

    def _read(self, message: Any) -> Answer:
        try:
            decision = decision_from_message(message)
            for role in self._wanted:
                if (companion := self._companion(role, message)) is not None:
                    decision = COMPANIONS[role](decision, companion)
        except ValueError as error:
            raise BridgeError(f"the planner's answer is malformed: {error}") from None
        stamp = (_input_stamp(message) - self._start) / SECOND
        return Answer(dataclasses.replace(decision, stamp=stamp), message.algorithm)

    def _silence(self) -> BridgeError:
        lacking = self._lacking(self._inbox[-1]) if self._inbox else []
        if lacking and not self._planned_on(self._start):
            return BridgeError(
                f"decisions come, but nothing on {self._answers[lacking[0]].topic_name} has their "
                "header and input_stamp. Publish one with each decision, even an empty one."
            )
        return BridgeError(
            f"the planner has not answered for {self._timeout:g} s. If it is alive and needs "
            "that long, raise planner_timeout."
        )


def _input_stamp(decision: Any) -> int:
    return stamp_from_message(decision.input_stamp)
