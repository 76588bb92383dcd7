"""The node's publishers. The path and the markers are built only for a subscriber."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from risk_planner.decision import Decision
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.messages.decisions import ANSWER_TYPES, path_to_message
from risk_planner.ros.messages.geometry import make_header, ros_type
from risk_planner.ros.outputs.autoware_commands import OUTPUT_TYPES, Commands
from risk_planner.ros.outputs.markers import LiveMarkers
from risk_planner.ros.outputs.watched_publisher import WatchedPublisher
from risk_planner.scene import Scene


class Outputs:
    def __init__(self, node: Node, on_rival: Callable[[str], None]) -> None:
        self._drawing = LiveMarkers()
        self._answers = {
            role: WatchedPublisher(node, type_name, f"planner/{role}", 10, on_rival)
            for role, type_name in ANSWER_TYPES.items()
        }
        self._path = node.create_publisher(Path, "planner/path", 1)
        self._markers = node.create_publisher(MarkerArray, "planner/markers", 10)

    def topic(self, role: str) -> str:
        return self._answers[role].topic_name

    def listen(self) -> set[str]:
        """Return the roles in which another node has published since the last call."""
        return {role for role, publisher in self._answers.items() if publisher.listen()}

    def answer(self, messages: dict[str, Any]) -> None:
        for role, message in messages.items():
            self._answers[role].publish(message)

    def illustrate(self, header: Header, scene: Scene | None, decision: Decision) -> None:
        if self._path.get_subscription_count():
            self._path.publish(path_to_message(ros_type, header, decision))
        if viewers := self._markers.get_subscription_count():
            self._markers.publish(self._drawing.draw(header, scene, decision, viewers))
        else:
            self._drawing.forget()


class AutowareOutputs:
    """What `stack: autoware` adds. Raises ImportError if a message package is missing."""

    def __init__(self, node: Node, on_rival: Callable[[str], None]) -> None:
        self._clock = node.get_clock()
        self._commands = Commands(ros_type)
        self.trajectory = WatchedPublisher(
            node, OUTPUT_TYPES["trajectory"], "autoware/trajectory", 1, on_rival
        )
        self._lamps = {
            name: node.create_publisher(ros_type(type_name), f"autoware/{name}", 1)
            for name, type_name in OUTPUT_TYPES.items()
            if name != "trajectory"
        }

    def publish(self, inputs: Inputs, snapshot: Snapshot, decision: Decision, now: int) -> None:
        header = make_header(ros_type, self._clock.now().nanoseconds, inputs.settings.map_frame)
        for name, message in self._commands.make(inputs, snapshot, decision, header, now).items():
            self._lamps.get(name, self.trajectory).publish(message)
