"""The publishers that `stack: autoware` adds to the node."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node

from risk_planner.decision import Decision
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.messages.geometry import make_header, ros_type
from risk_planner.ros.outputs.autoware_commands import OUTPUT_TYPES, Commands
from risk_planner.ros.outputs.watched_publisher import WatchedPublisher


class AutowarePublishers:
    def __init__(self, node: Node, on_rival: Callable[[str], None]) -> None:
        """Raises ImportError if a message package is missing."""
        self._node = node
        self._commands = Commands(ros_type)
        classes = {name: ros_type(type_name) for name, type_name in OUTPUT_TYPES.items()}
        self.trajectory = WatchedPublisher(
            node, OUTPUT_TYPES["trajectory"], "autoware/trajectory", 1, on_rival
        )
        self._lamps = {
            name: node.create_publisher(message_class, f"autoware/{name}", 1)
            for name, message_class in classes.items()
            if name != "trajectory"
        }

    def publish(self, inputs: Inputs, snapshot: Snapshot, decision: Decision, now: int) -> None:
        stamp = self._node.get_clock().now().nanoseconds
        header = make_header(ros_type, stamp, inputs.settings.map_frame)
        for name, message in self._commands.make(inputs, snapshot, decision, header, now).items():
            self._lamps.get(name, self.trajectory).publish(message)

    def close(self) -> None:
        self.trajectory.close()
        for publisher in self._lamps.values():
            self._node.destroy_publisher(publisher)
