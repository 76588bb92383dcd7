"""The tree of frames that /tf and /tf_static describe. It needs no tf2, so replay can use it."""

from __future__ import annotations

import bisect
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from risk_planner.ros.messages.geometry import SECOND, is_rotation, stamp_from_message

MAX_FRAMES = 1_000
"""How many frames are kept."""
_HISTORY = 10 * SECOND
"""For how long transforms are kept, as in tf2 [ns]."""
_STEP_BACK = SECOND
"""A transform this far behind the newest means that time has started again [ns]."""
_UNREAD = 500
"""How many /tf messages are held while no input needs a transform."""

Array = NDArray[np.float64]
_Sample = tuple[int, tuple[float, ...]]
"""A stamp, and the translation's x, y, z with the quaternion's x, y, z, w."""


class TransformError(Exception):
    """Why two frames are not connected at some time."""


@dataclass(frozen=True, eq=False)
class Transform:
    """Takes coordinates in one frame to those in another."""

    rotation: Array
    translation: Array

    def __matmul__(self, first: Transform) -> Transform:
        return Transform(self.rotation @ first.rotation, self.points(first.translation))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Transform)
            and np.array_equal(self.rotation, other.rotation)
            and np.array_equal(self.translation, other.translation)
        )

    def inverse(self) -> Transform:
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)

    def vectors(self, vectors: ArrayLike) -> Array:
        """Turn x, y, z, or rows of them."""
        return np.asarray(vectors, dtype=np.float64) @ self.rotation.T

    def points(self, points: ArrayLike) -> Array:
        return self.vectors(points) + self.translation


@dataclass
class _Link:
    """From a frame to its parent."""

    parent: str
    is_static: bool
    samples: list[_Sample] = field(default_factory=list)

    def add(self, sample: _Sample) -> None:
        samples, stamp = self.samples, sample[0]
        if self.is_static or (samples and stamp < samples[-1][0] - _STEP_BACK):
            samples.clear()
        place = bisect.bisect_left(samples, (stamp,))
        repeats = place < len(samples) and samples[place][0] == stamp
        samples[place : place + repeats] = [sample]
        del samples[: bisect.bisect_left(samples, (samples[-1][0] - _HISTORY,))]

    def at(self, stamp: int | None) -> Transform:
        samples = self.samples
        if self.is_static or stamp is None:
            return _moved(samples[-1], np.zeros(6))
        place = max(bisect.bisect_right(samples, (stamp, (math.inf,))) - 1, 0)
        elapsed, rate = stamp - samples[place][0], np.zeros(6)
        if elapsed > 0 and place + 1 < len(samples):
            rate = _rate(samples[place], samples[place + 1])
        elif elapsed > 0 and place >= 2:
            # Past the newest, a frame keeps the slower of its last two motions. So a vehicle's
            # frame drives on, and a jump in localisation is not made twice.
            rates = _rate(*samples[-3:-1]), _rate(*samples[-2:])
            parts = ([r[part] for r in rates] for part in (slice(3), slice(3, 6)))
            rate = np.concatenate(
                [min(part, key=lambda motion: float(motion @ motion)) for part in parts]
            )
        return _moved(samples[place], rate * elapsed)


def _rate(earlier: _Sample, later: _Sample) -> Array:
    """Return the translation and the rotation vector of one nanosecond."""
    turn = Rotation.from_quat(later[1][3:]) * Rotation.from_quat(earlier[1][3:]).inv()
    change = np.concatenate((np.subtract(later[1][:3], earlier[1][:3]), turn.as_rotvec()))
    return change / (later[0] - earlier[0])


def _moved(sample: _Sample, change: Array) -> Transform:
    rotation = Rotation.from_quat(sample[1][3:])
    if change.any():
        rotation = Rotation.from_rotvec(change[3:]) * rotation
    return Transform(rotation.as_matrix(), change[:3] + sample[1][:3])


class TransformBuffer:
    """Keeps the last 10 s of each transform. /tf is deserialised only once something asks.

    `decode(role, data)` deserialises a message of the role `tf` or `tf_static`.
    """

    def __init__(self, decode: Callable[[str, bytes], Any]) -> None:
        self._decode = decode
        self._links: dict[str, _Link] = {}
        self._unread: deque[bytes] = deque(maxlen=_UNREAD)
        self._refusal = ""
        """Why a transform was last passed over."""

    def receive(self, role: str, data: bytes) -> None:
        if role == "tf":
            self._unread.append(data)
        else:
            self._read(role, data)

    def lookup(self, target: str, source: str, stamp: int | None, timeout: float) -> Transform:
        """Return the way from `source` to `target` at `stamp` [ns], or the newest for None.

        Raises TransformError if a link is missing, or has no sample within `timeout` [s].
        """
        while self._unread:
            self._read("tf", self._unread.popleft())
        up, down = self._ancestry(source), self._ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            cause = f" ({self._refusal})" if self._refusal else ""
            raise TransformError(f"no transform connects them{cause}")
        from_source, from_target = (
            self._chain(frames[: frames.index(common)], stamp, timeout) for frames in (up, down)
        )
        return from_target.inverse() @ from_source

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _chain(self, frames: list[str], stamp: int | None, timeout: float) -> Transform:
        whole = Transform(np.eye(3), np.zeros(3))
        for frame in frames:
            link = self._links[frame]
            if not link.is_static and stamp is not None:
                name = f"the transform from {frame[:80]!r} to {link.parent[:80]!r}"
                if stamp - link.samples[-1][0] > timeout * SECOND:
                    raise TransformError(f"{name} is stale by over {timeout:g} s")
                if link.samples[0][0] - stamp > timeout * SECOND:
                    raise TransformError(f"{name} does not reach back to its stamp")
            whole = link.at(stamp) @ whole
        return whole

    def _read(self, role: str, data: bytes) -> None:
        try:
            transforms = self._decode(role, data).transforms
        except Exception:  # Each decoder has its own errors for a malformed message.
            self._refusal = f"a {role} message is malformed"
            return
        for item in transforms:
            parent, child = item.header.frame_id.lstrip("/"), item.child_frame_id.lstrip("/")
            t, q = item.transform.translation, item.transform.rotation
            values = t.x, t.y, t.z, q.x, q.y, q.z, q.w
            if not (math.isfinite(sum(values)) and is_rotation(q)):
                self._refusal = f"that of {child[:80]!r} is non-finite, or has no unit quaternion"
            elif child not in self._links and len(self._links) >= MAX_FRAMES:
                self._refusal = f"the frames are past the limit of {MAX_FRAMES}"
            else:
                link, is_static = self._links.get(child), role == "tf_static"
                if link is None or (link.parent, link.is_static) != (parent, is_static):
                    link = self._links[child] = _Link(parent, is_static)
                link.add((stamp_from_message(item.header.stamp), values))
