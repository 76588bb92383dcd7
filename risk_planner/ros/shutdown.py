"""How each of the project's nodes ends."""

from __future__ import annotations

import signal
from collections.abc import Callable

import rclpy
from rclpy.node import Node

_SIGNALS = signal.SIGINT, signal.SIGTERM


def on_signals(action: Callable[[], object]) -> None:
    for number in _SIGNALS:
        signal.signal(number, lambda *_: action())


class StopFlag:
    """Unlike `threading.Event` it has no lock, on which a second signal's handler would hang."""

    _is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set


def stop_on_signals() -> StopFlag:
    """Return a flag that they set. Read between steps, it breaks into neither rclpy nor a file."""
    stopping = StopFlag()
    on_signals(stopping.set)
    return stopping


def shut_down(node: Node, *clean_ups: Callable[[], object]) -> None:
    """Clean up, destroy the node and end rclpy, deaf to a second Ctrl-C from the launch."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    for clean_up in clean_ups:
        clean_up()
    node.destroy_node()
    rclpy.try_shutdown()
