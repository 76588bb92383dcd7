"""Where the vehicle's centre is in the trajectory's frame, whichever frame the odometry has."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.inputs.odometry import fix_from_message
from risk_planner.ros.inputs.tf_buffer import TransformBuffer, TransformError
from risk_planner.ros.messages.geometry import stamp_from_message
from risk_planner.scene import Ego


class Locator:
    """`decode` is that of `TransformBuffer`."""

    def __init__(self, settings: FollowerSettings, decode: Callable[[str, bytes], Any]) -> None:
        self._settings = settings
        self.frames = TransformBuffer(decode)

    def locate(self, odometry: Any, frame: str) -> Ego:
        """With no `frame`, the odometry's own will do. Raises TransformError."""
        own, settings, transform = odometry.header.frame_id.lstrip("/"), self._settings, None
        if frame and own != frame:
            stamp = stamp_from_message(odometry.header.stamp)
            try:
                transform = self.frames.lookup(frame, own, stamp, settings.transform_timeout)
            except TransformError as error:
                raise TransformError(
                    f"it is in the frame {own[:80]!r}, not {frame[:80]!r}, and {error}"
                ) from None
        return fix_from_message(odometry, (0.0, 0.0, settings.ego_offset), transform).ego
