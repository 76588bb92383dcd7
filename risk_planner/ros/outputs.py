"""The node's publishers. The path and the markers are built only for a subscriber."""

from __future__ import annotations

from typing import Any

from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from risk_planner.decision import Decision
from risk_planner.ros.geometry import ros_type
from risk_planner.ros.markers import Markers
from risk_planner.ros.messages import path_to_message
from risk_planner.ros.trajectory import TRAJECTORY_TYPE
from risk_planner.scene import Scene

DECISION_TYPE = "risk_planner/msg/Decision"


class Outputs:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._drawing = Markers()
        self.decision = node.create_publisher(ros_type(DECISION_TYPE), "planner/decision", 10)
        self.trajectory = node.create_publisher(ros_type(TRAJECTORY_TYPE), "planner/trajectory", 10)
        self._path = node.create_publisher(Path, "planner/path", 1)
        self._markers = node.create_publisher(MarkerArray, "planner/markers", 10)

    def answer(self, trajectory: Any, decision: Any) -> None:
        """The trajectory goes first, so that it is usually there when its decision arrives."""
        self.trajectory.publish(trajectory)
        self.decision.publish(decision)

    def illustrate(self, header: Header, scene: Scene | None, decision: Decision) -> None:
        if self._path.get_subscription_count():
            self._path.publish(path_to_message(ros_type, header, decision))
        if viewers := self._markers.get_subscription_count():
            self._markers.publish(self._drawing.draw(header, scene, decision, viewers))
        else:
            self._drawing.forget()

    def close(self) -> None:
        for publisher in (self.decision, self.trajectory, self._path, self._markers):
            self._node.destroy_publisher(publisher)
