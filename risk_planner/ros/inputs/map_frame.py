"""Bringing each input into the map frame."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from risk_planner.road import Road
from risk_planner.ros.inputs.stream import Envelope, InputFault
from risk_planner.ros.inputs.tf_buffer import Transform, TransformBuffer, TransformError
from risk_planner.ros.messages.geometry import rotate
from risk_planner.ros.settings import OBSERVATIONS, NodeSettings

Pose = tuple[float, float, float]


class MapFrame:
    """Finds the transform of each message, at its stamp."""

    def __init__(self, frames: TransformBuffer) -> None:
        self._frames = frames
        self._pinned: dict[str, tuple[Envelope, Transform]] = {}

    def transform(
        self,
        role: str,
        envelope: Envelope,
        settings: NodeSettings,
        timeout: float | None = None,
        pin: bool = False,
    ) -> Transform | None:
        """Return None for a message that is in the map frame, or raise InputFault.

        With `pin`, the message stays where it is put now, for longer than TF remembers its stamp.
        """
        frame, expected = envelope.frame.lstrip("/"), settings.map_frame.lstrip("/")
        is_observation = role in OBSERVATIONS
        if frame == expected or not (frame or is_observation):
            return None
        if role in self._pinned and self._pinned[role][0] is envelope:
            return self._pinned[role][1]
        stamp = envelope.stamp if envelope.stamp or is_observation else None
        try:
            timeout = settings.transform_timeout if timeout is None else timeout
            transform = self._frames.lookup(expected, frame, stamp, timeout)
        except TransformError as error:
            raise InputFault(
                f"{role} is in the frame {frame[:80]!r}, not map_frame {expected!r}, and {error}"
            ) from None
        if pin:
            self._pinned[role] = envelope, transform
        return transform


def moved_pose(pose: Pose, transform: Transform | None) -> Pose:
    if transform is None or not math.isfinite(sum(pose[:2])):
        return pose
    x, y, _ = transform.points((*pose[:2], 0.0)).tolist()
    east, north, _ = transform.vectors((*rotate(1.0, 0.0, pose[2]), 0.0)).tolist()
    return x, y, math.atan2(north, east)


def moved_road(road: Road, transform: Transform | None) -> Road:
    if transform is None:
        return road
    lanes = (
        dataclasses.replace(
            lane, centre=transform.points(np.pad(lane.centre, ((0, 0), (0, 1))))[:, :2]
        )
        for lane in road.lanes
    )
    return Road(tuple(lanes), road.stop_lines)
