"""How each of the project's nodes ends."""

from __future__ import annotations

import signal
from collections.abc import Callable

import rclpy
from rclpy.node import Node


def shut_down(node: Node, *clean_ups: Callable[[], object]) -> None:
    """Clean up, destroy the node and end rclpy, deaf to a second Ctrl-C from the launch."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    for clean_up in clean_ups:
        clean_up()
    node.destroy_node()
    rclpy.try_shutdown()
