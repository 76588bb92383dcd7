"""Cutting the predicted paths out of Autoware's PredictedObjects before they are deserialised.

The planner does not read them, and making Python objects of their thousands of poses takes most
of a tick.
"""

from __future__ import annotations

import struct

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


def without_paths(data: bytes) -> bytes:
    """Return the message with no paths, or unchanged if it does not have the expected layout."""
    if data[:2] != b"\x00\x01":  # Only little-endian CDR is worth the short cut.
        return data
    try:
        lean, end = _cut(data)
    except struct.error:
        return data
    return lean if 0 <= len(data) - end < 4 else data


def _cut(data: bytes) -> tuple[bytes, int]:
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

    for _ in range(objects):
        copy(_ID_AND_PROBABILITY + 4 + _CLASSIFICATION * count(at + _ID_AND_PROBABILITY))
        copy(_KINEMATICS, 8)
        paths, at = count(at), at + 4
        lean.extend(bytes(4))
        for _ in range(paths):
            poses, at = count(at), at + 4
            at = (_aligned(at, 8) + _POSE * poses if poses else at) + _STEP_AND_CONFIDENCE
        copy(8 + _POINT32 * count(at + 4))  # The shape's type and footprint.
        copy(_DIMENSIONS, 8)
    return bytes(lean), at


def _aligned(position: int, alignment: int) -> int:
    return position + (_ORIGIN - position) % alignment
