"""The library's warnings, such as those of a map that had to be mended, in a node's log."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator

from rclpy.node import Node


class _ToNode(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__(logging.WARNING)
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.warning(self.format(record))


@contextlib.contextmanager
def forwarded_to(node: Node) -> Iterator[None]:
    logger, handler = logging.getLogger("risk_planner"), _ToNode(node)
    propagated, logger.propagate = logger.propagate, False  # Or each would be printed twice.
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.propagate = propagated
