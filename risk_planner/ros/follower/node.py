"""follower_node: the topics, the parameters and the watchdog around a `Follower`."""

from __future__ import annotations

import dataclasses
import importlib.util
import math
import sys
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from risk_planner.parameters import ParameterError
from risk_planner.ros.follower.arguments import assignments
from risk_planner.ros.follower.command import Command
from risk_planner.ros.follower.follower import Follower
from risk_planner.ros.follower.locator import Locator
from risk_planner.ros.follower.messages import (
    COMMAND_TOPICS,
    COMMAND_TYPES,
    command_to_message,
    plan_from_message,
)
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.inputs.tf_buffer import TransformError
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type, stamp_from_message
from risk_planner.ros.messages.trajectory import TRAJECTORY_TYPE
from risk_planner.ros.parameter_file import PARAMETERS, ROS_PARAMETERS
from risk_planner.ros.shutdown import shut_down, stop_on_signals

_TF_TYPE = "tf2_msgs/msg/TFMessage"
_PERIOD = 0.05
"""The longest time between two commands, however seldom odometry comes [s]."""
_REPORT_PERIOD = 1.0
"""The longest time between two diagnostics [s]."""
_LAST_STOP = 4.0
"""How long the node brakes before it ends; `ros2 launch` grows impatient after 5 [s]."""


class FollowerNode(Node):
    """Answers each odometry message, and goes on commanding when there are none."""

    def __init__(self, overrides: Sequence[Parameter] = ()) -> None:
        """Raises ParameterError, or ImportError without the commands' package."""
        super().__init__(
            "follower",
            parameter_overrides=list(overrides),
            automatically_declare_parameters_from_overrides=True,
        )
        self._settings = self._declare_settings()
        self._follower = Follower(self._settings)
        self._locator = Locator(
            self._settings, lambda _, data: deserialize_message(data, ros_type(_TF_TYPE))
        )
        if importlib.util.find_spec("tf2_msgs"):  # The wheels of ROS 2 lack it.
            latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            for role, qos in (("tf", 100), ("tf_static", latched)):
                receive = partial(self._locator.frames.receive, role)
                self.create_subscription(ros_type(_TF_TYPE), f"/{role}", receive, qos, raw=True)
        self._halt = ""
        self._frame = self._body = ""
        """Of the last trajectory, and of the vehicle."""
        self._command = self._follower.command(time.monotonic())
        self._sent = self._reported = -math.inf
        kind = self._settings.command_type
        self._commands = self.create_publisher(
            ros_type(COMMAND_TYPES[kind]), COMMAND_TOPICS[kind], 1
        )
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # Only the newest matters, and best-effort hears any publisher.
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(Odometry, "ego/odometry", self._on_odometry, newest)
        self.create_subscription(
            ros_type(TRAJECTORY_TYPE), "planner/trajectory", self._on_trajectory, 1
        )
        self.create_timer(
            _PERIOD / 2, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )

    def stop_vehicle(self, executor: SingleThreadedExecutor) -> None:
        """Brake for as long as there is time, and leave a speed of 0 as the last command."""
        self._halt, deadline = "the follower is shutting down", time.monotonic() + _LAST_STOP
        self._tick()
        while self._command.speed > 0 and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=_PERIOD)
        self._send(dataclasses.replace(self._command, speed=0.0))
        time.sleep(2 * _PERIOD)  # DDS drops what it has not delivered when the node goes.

    def _declare_settings(self) -> FollowerSettings:
        """One file may serve the planner too, so the names that only it knows are passed over."""
        given, own = self.get_parameters_by_prefix(""), FollowerSettings.parameters()
        foreign = {*PARAMETERS, *ROS_PARAMETERS, "version"} - own.keys()
        settings = FollowerSettings().updated(
            {
                name: each.value
                for name, each in given.items()
                if name not in foreign and not name.startswith("qos_overrides")
            }
        )
        for name, spec in own.items():
            if name in given:
                self.undeclare_parameter(name)
            descriptor = ParameterDescriptor(description=spec.description, read_only=True)
            self.declare_parameter(name, getattr(settings, name), descriptor, ignore_override=True)
        return settings

    def _on_trajectory(self, message: Any) -> None:
        try:
            rows, stop_within = plan_from_message(message)
        except ValueError as error:
            self._follower.refuse("trajectory", str(error))
            return
        self._frame = message.header.frame_id.lstrip("/")
        stamp = stamp_from_message(message.input_stamp) / SECOND
        self._follower.take_trajectory(stamp, rows, time.monotonic(), stop_within)

    def _on_odometry(self, message: Odometry) -> None:
        self._body = message.child_frame_id
        try:
            ego = self._locator.locate(message, self._frame)
        except TransformError as error:
            self._follower.refuse("odometry", str(error))
        else:
            stamp = stamp_from_message(message.header.stamp) / SECOND
            self._follower.take_odometry(stamp, ego, time.monotonic())
        self._tick()

    def _on_timer(self) -> None:
        if time.monotonic() - self._sent > _PERIOD:
            self._tick()

    def _tick(self) -> None:
        ros_time = self.get_clock().now().nanoseconds / SECOND
        self._send(self._follower.command(time.monotonic(), self._halt, ros_time))

    def _send(self, command: Command) -> None:
        header = make_header(ros_type, self.get_clock().now().nanoseconds, self._body)
        self._commands.publish(command_to_message(ros_type, header, command, self._settings))
        is_news = command.reason != self._command.reason or math.isinf(self._sent)
        self._command, self._sent = command, time.monotonic()
        text = f"stopping: {command.reason}" if command.reason else "following"
        if is_news and command.reason:
            self.get_logger().warning(text)
        elif is_news:
            self.get_logger().info(text)
        if is_news or self._sent - self._reported >= _REPORT_PERIOD:
            self._reported = self._sent
            status = DiagnosticStatus(
                level=DiagnosticStatus.ERROR if command.reason else DiagnosticStatus.OK,
                name=f"{self.get_fully_qualified_name().lstrip('/')}: following",
                message=text,
            )
            self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))


def main() -> int:
    """Exit code 2 is a bad parameter, and 1 the want of the commands' package."""
    stopping = stop_on_signals()
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = FollowerNode([Parameter(k, value=v) for k, v in assignments(sys.argv).items()])
    except (ImportError, ParameterError, RuntimeError) as error:
        print(f"follower_node: {error}", file=sys.stderr)
        rclpy.try_shutdown()
        return 1 if isinstance(error, ImportError) else 2
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not stopping.is_set():
            executor.spin_once(timeout_sec=_PERIOD)
        return 0
    finally:
        shut_down(node, lambda: node.stop_vehicle(executor))


if __name__ == "__main__":
    sys.exit(main())
