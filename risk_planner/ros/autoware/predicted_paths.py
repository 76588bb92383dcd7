"""The predicted paths in Autoware's PredictedObjects.

They are taken straight from the serialised message, since making Python objects of their thousands
of poses takes most of a tick.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from risk_planner.core.structs import Matrix
from risk_planner.scene import Prediction

Paths = list[tuple[Prediction, ...]]
"""For each object of a message."""

_ORIGIN = 4
"""CDR aligns values from the end of its four-byte preamble."""
# These are the sizes of the parts of an object [bytes].
_ID_AND_PROBABILITY = 20
_CLASSIFICATION = 8
_POSE = 56
_POINT32 = 12
_DIMENSIONS = 24
_STEP_AND_CONFIDENCE = 12
_KINEMATICS = 8 * (7 + 6 + 6 + 3 * 36)
"""Pose, twist and acceleration, each with a covariance [bytes]."""


def split_paths(data: bytes) -> tuple[bytes, Paths | None]:
    """Return the message without its paths, and those. With another layout it is left whole."""
    if data[:2] != b"\x00\x01":  # Only little-endian CDR is worth the short cut.
        return data, None
    try:
        lean, paths, end = _cut(data)
    except (struct.error, ValueError):
        return data, None
    return (lean, paths) if 0 <= len(data) - end < 4 else (data, None)


def paths_of(item: Any) -> tuple[Prediction, ...]:
    """Return the paths that are left in a deserialised object."""
    return tuple(
        _prediction(
            np.array([(pose.position.x, pose.position.y) for pose in each.path]),
            *(each.time_step.sec, each.time_step.nanosec, each.confidence),
        )
        for each in item.kinematics.predicted_paths
        if len(each.path)
    )


def _prediction(places: Matrix, seconds: int, nanoseconds: int, confidence: float) -> Prediction:
    path = np.empty((len(places), 3))
    path[:, 0], path[:, 1:] = np.arange(len(places)) * (seconds + 1e-9 * nanoseconds), places
    return Prediction(float(confidence), path)


def _cut(data: bytes) -> tuple[bytes, Paths, int]:
    def count(at: int) -> int:
        return int(struct.unpack_from("<I", data, at)[0])

    at = _aligned(16 + count(12), 4)
    objects, at = count(at), at + 4
    lean = bytearray(data[:at])

    def copy(size: int, alignment: int = 4) -> None:
        nonlocal at
        start = _aligned(at, alignment)
        lean.extend(bytes(_aligned(len(lean), alignment) - len(lean)) + data[start : start + size])
        at = start + size

    found: Paths = []
    for _ in range(objects):
        copy(_ID_AND_PROBABILITY + 4 + _CLASSIFICATION * count(at + _ID_AND_PROBABILITY))
        copy(_KINEMATICS, 8)
        paths, at = count(at), at + 4
        lean.extend(bytes(4))
        own = []
        for _ in range(paths):
            poses, at = count(at), at + 4
            if poses:
                start = _aligned(at, 8)
                at = start + _POSE * poses
                places = np.frombuffer(data, "<f8", (at - start) // 8, start).reshape(poses, -1)
                own.append(_prediction(places[:, :2], *struct.unpack_from("<iIf", data, at)))
            at += _STEP_AND_CONFIDENCE
        found.append(tuple(own))
        copy(8 + _POINT32 * count(at + 4))  # The shape's type and footprint.
        copy(_DIMENSIONS, 8)
    return bytes(lean), found, at


def _aligned(position: int, alignment: int) -> int:
    return position + (_ORIGIN - position) % alignment
