"""`bag_player`: a bag's inputs and /clock, published for the live planner node.

It stands in for `ros2 bag play`, which the ROS wheels lack, and reads every bag that replay reads.
"""

from __future__ import annotations

import contextlib
import sys
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from multiprocessing.pool import ThreadPool
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from risk_eval.bags import Bag, Topic
from risk_eval.replay.recording import Recording
from risk_eval.replay.topics import ROLE_TYPES
from risk_planner import Status
from risk_planner.core.errors import InputError
from risk_planner.parameters import ParameterError, Settings, parameter
from risk_planner.ros.inputs.stream import Envelope
from risk_planner.ros.messages.geometry import SECOND, ros_type, stamp_to_message
from risk_planner.ros.parameter_file import ROS_PARAMETERS
from risk_planner.ros.settings import (
    INPUT_TOPICS,
    OBSERVATIONS,
    SIGNALS_TYPES,
    TRAFFIC_TYPES,
    TRANSFORMS,
)
from risk_planner.ros.shutdown import StopFlag, shut_down, stop_on_signals

_CLOCK = "rosgraph_msgs/msg/Clock"
_STARTUP_TIMEOUT = 300.0
"""How long the planner may take to appear, which covers its first compilation [s]."""
_ANSWER_TIMEOUT = 20.0
"""How long a step in lockstep waits for its decision [s]."""
_LAST_ANSWER_TIMEOUT = 0.5
"""How long the player waits for a decision after the bag's end [s]."""
_POLL_PERIOD = 0.1
"""The longest wait between two looks for a signal [s]."""


@dataclass(frozen=True)
class PlayerSettings(Settings):
    bag: str = parameter("", "The bag's folder, its metadata.yaml or one file.")
    rate: float = parameter(1.0, "Speed, as a multiple of the recording's.", low=0.01, high=1000.0)
    loop: bool = parameter(False, "Start again at the end.")
    ego_topic: str = parameter("", "The bag's odometry topic, if it has several.")
    traffic_topic: str = parameter("", "The bag's traffic topic, if it has several.")
    goal_topic: str = parameter("", "The bag's goal topic, if it has several; or none.")
    signals_topic: str = parameter("", "The bag's signals topic, if it has several; or none.")


class Stopped(Exception):
    """SIGINT or SIGTERM has come."""


class Player:
    def __init__(self, node: Node, recording: Recording, stopping: StopFlag) -> None:
        self._stopping = stopping
        self._node = node
        self._bag = recording.bag
        self._roles = {
            topic: role
            for role, topic in recording.topics.items()
            if role in (*INPUT_TOPICS, "decision") and self._can_play(role, topic)
        }
        self._is_lockstep = recording.settings.get("trigger") == "input"
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._last_heard: Any = None
        self.statuses: Counter[int] = Counter()
        """How many of the live planner's decisions had each status."""

        self._latched = recording.parameters().settings.latched
        self._publishers = {
            role: node.create_publisher(_installed(topic), INPUT_TOPICS[role], self._qos(role))
            for topic, role in self._roles.items()
            if role in INPUT_TOPICS
        }
        self._clock = node.create_publisher(ros_type(_CLOCK), "/clock", 10)
        self._decisions = node.create_subscription(
            ros_type(ROLE_TYPES["decision"][0]), "planner/decision", self._hear, 100
        )

    def wait_for_planner(self) -> None:
        def is_there() -> bool:
            self._check_type("traffic", TRAFFIC_TYPES)
            self._check_type("signals", SIGNALS_TYPES)
            streamed = self._publishers.keys() - self._latched
            listens = all(self._publishers[role].get_subscription_count() for role in streamed)
            return listens and self._decisions.get_publisher_count() > 0

        if not self._wait(_STARTUP_TIMEOUT, is_there):
            raise InputError(f"no planner appeared within {_STARTUP_TIMEOUT:g} s")

    def play(self, rate: float) -> None:
        """Keep the recording's pace. Where its simulator waited for a decision, wait too."""
        due, previous, answers = time.monotonic(), None, 0
        for now, topic, data in self._bag.messages(self._roles):
            _check(self._stopping)
            role = self._roles[topic]
            if role in (*OBSERVATIONS, "signals"):
                due += (now - (now if previous is None else previous)) / SECOND / rate
                previous = now
                self._wait(due - time.monotonic())
                answers = self.statuses.total()
            if role == "ego":
                self._publish_clock(data)
            if role in self._publishers:
                self._publishers[role].publish(data)
            elif self._is_lockstep:
                self._wait_for_answer(answers, _ANSWER_TIMEOUT)
                due = max(due, time.monotonic() - _POLL_PERIOD)
        self._wait_for_answer(answers, _LAST_ANSWER_TIMEOUT)

    def _can_play(self, role: str, topic: Topic) -> bool:
        """A stack's bag holds much that a drive may do without, such as TF."""
        if role in (*TRANSFORMS, "route", "velocity_limit", "signals", "signals_info"):
            try:
                _installed(topic)
            except InputError as error:
                self._bag.warn(str(error))
                return False
        return True

    def _qos(self, role: str) -> QoSProfile:
        if role not in self._latched:
            return QoSProfile(depth=100)
        depth = 100 if role == "tf_static" else 1
        return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)

    def _hear(self, decision: Any) -> None:
        """In lockstep the node answers a repeated scene with the same message, which is no news."""
        if decision != self._last_heard or decision.status == Status.FALLBACK:
            self.statuses[decision.status] += 1
        self._last_heard = decision

    def _publish_clock(self, odometry: bytes) -> None:
        """Simulated time follows the stamps, which the times of recording need not match."""
        with contextlib.suppress(ValueError):
            clock = stamp_to_message(ros_type, Envelope.open(odometry).stamp)
            self._clock.publish(ros_type(_CLOCK)(clock=clock))

    def _check_type(self, role: str, kinds: Mapping[str, str]) -> None:
        for ours in (topic.type for topic, its_role in self._roles.items() if its_role == role):
            name = self._publishers[role].topic_name
            theirs = {info.topic_type for info in self._node.get_subscriptions_info_by_topic(name)}
            if theirs and ours not in theirs:
                (kind,) = (kind for kind, type_name in kinds.items() if type_name == ours)
                raise InputError(f"the bag's {role} is {ours}; add {role}_type:={kind}")

    def _wait_for_answer(self, answers: int, timeout: float) -> None:
        self._wait(timeout, lambda: self.statuses.total() > answers)

    def _wait(self, duration: float, done: Callable[[], bool] = lambda: False) -> bool:
        deadline = time.monotonic() + duration
        while not done():
            _check(self._stopping)
            left = deadline - time.monotonic()
            self._executor.spin_once(timeout_sec=min(max(left, 0.0), _POLL_PERIOD))
            if left <= 0:
                return False
        return True


def main() -> int:
    """Exit code 2 is a bad parameter or bag."""
    stopping = stop_on_signals()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = Node("bag_player", automatically_declare_parameters_from_overrides=True)
    try:
        given: Mapping[str, Any] = node.get_parameters_by_prefix("")
        values = {name: each.value for name, each in given.items() if name not in ROS_PARAMETERS}
        _play(node, PlayerSettings().updated(values), stopping)
    except (InputError, ParameterError, OSError) as error:
        print(f"bag_player: {error}", file=sys.stderr, flush=True)
        return 2
    except Stopped:
        print("stopped before the end", flush=True)
    finally:
        shut_down(node)
    return 0


def _play(node: Node, settings: PlayerSettings, stopping: StopFlag) -> None:
    if not settings.bag:
        raise ParameterError("the parameter bag is required")
    names = {role: name for role in ROLE_TYPES if (name := vars(settings).get(f"{role}_topic"))}
    with contextlib.ExitStack() as stack:
        recording = _unless_stopped(
            lambda: Recording(stack.enter_context(Bag(settings.bag)), names), stopping
        )
        bag = recording.bag
        if "road" not in recording.topics:
            print(
                "the bag has no road, so the planner needs map_file or straight_lanes", flush=True
            )
        player = Player(node, recording, stopping)
        print("waiting for the planner", flush=True)
        player.wait_for_planner()
        while True:
            player.play(settings.rate)
            bag.print_warnings()
            total, fallbacks = player.statuses.total(), player.statuses[Status.FALLBACK]
            print(f"played {bag.path}: {total} decisions, {fallbacks} fallbacks", flush=True)
            if not settings.loop:
                return


def _unless_stopped(open_bag: Callable[[], Recording], stopping: StopFlag) -> Recording:
    """A large bag takes minutes to unpack, so that is done on a thread that can be left behind."""
    with ThreadPool(1) as pool:
        opening = pool.apply_async(open_bag)
        while not opening.ready():
            _check(stopping)
            opening.wait(_POLL_PERIOD)
        return opening.get()


def _check(stopping: StopFlag) -> None:
    if stopping.is_set():
        raise Stopped


def _installed(topic: Topic) -> Any:
    try:
        return ros_type(topic.type)
    except ImportError as error:
        raise InputError(f"{topic.name} cannot be played: {error}") from None
