"""Objects over time: bridging dropped detections, measuring noise, and smoothing it away."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.structs import Matrix, Vector
from risk_planner.estimation import state_filter
from risk_planner.estimation.columns import (
    ACCELERATION,
    COLUMNS,
    FIRST_SEEN,
    HEADING,
    REPORTED_SPEED,
    REPORTED_X,
    REPORTED_Y,
    SEEN,
    SIGHTINGS,
    SPEED,
    STANDING,
    VX,
    VY,
    X,
    Y,
)
from risk_planner.scene import Scene
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_MOST_COASTING, _MOST_MISSES = 2.2, 5.1
"""An object that is no longer reported is believed in this long [s], or for this many scenes."""
_MISSES_PER_SIGHTING = 2.1
"""But a brief glimpse earns brief belief: it may have been a false detection."""
_STANDING_MEMORY, _STANDING_GLIMPSE, _STANDING_TRUST = 8.0, 1.0, 2.0
"""What stands is remembered this long [s]. It is believed in for this long [s], and for this many
times as long as it has been known."""
_SAME_PLACE = 2.0
"""A new id this near a lost object is that object [m]."""
_SMOOTHING, _MOST_ACCELERATION = 0.25, 10.0
"""Of the acceleration estimate: its time constant [s], and its limit [m/s^2]."""
_NOISE_MEMORY, _NOISE_FACTOR = 3.0, 1.5
"""Of the noise estimate [s], and its ratio to the lower third of the misses."""


def _no_objects() -> NDArray[np.float64]:
    return np.empty((0, COLUMNS))


@dataclass(frozen=True)
class Tracks:
    """The objects that are believed to exist at one time."""

    time: float = 0.0
    ids: tuple[int, ...] = ()
    table: NDArray[np.float64] = field(default_factory=_no_objects)
    noise: float = 0.0
    """How far positions typically stray from what the reported velocities imply [m]."""
    dormant: NDArray[np.float64] = field(default_factory=_no_objects)
    """Standing objects that are no longer believed in, but would be known if seen again."""
    error: float = 0.0
    """What is left of the noise in the table."""

    @property
    def unreported(self) -> set[int]:
        """The objects that are believed in although the last scene did not show them."""
        return {self.ids[row] for row in np.flatnonzero(self.table[:, SEEN] < self.time)}

    def updated(self, scene: Scene) -> Tracks:
        ids = [vehicle.id for vehicle in scene.vehicles]
        table = np.zeros((len(ids), COLUMNS))
        table[:, :SPEED] = np.array(
            [(v.x, v.y, v.heading, v.vx, v.vy, v.length, v.width, v.kind) for v in scene.vehicles]
        ).reshape(-1, SPEED)
        cos, sin = np.cos(table[:, HEADING]), np.sin(table[:, HEADING])
        table[:, SPEED] = table[:, VX] * cos + table[:, VY] * sin
        table[:, REPORTED_X:] = table[:, [X, Y, SPEED]]
        table[:, SEEN], table[:, FIRST_SEEN], table[:, SIGHTINGS] = scene.time, scene.time, 1
        elapsed = scene.time - self.time
        if not (self.ids or len(self.dormant)) or elapsed <= 0:
            return Tracks(scene.time, tuple(ids), table, self.noise, error=self.noise)

        past, rows = np.vstack([self.table, self.dormant]), {it: i for i, it in enumerate(self.ids)}
        earlier = np.array([rows.pop(object_id, -1) for object_id in ids], dtype=np.int64)
        noise = self._noise_of(table[earlier >= 0], past[earlier[earlier >= 0]], elapsed)
        lost = [*rows.values(), *range(len(self.ids), len(past))]
        for row in lost:
            if not _stands(past[row]):
                past[row, [X, Y, REPORTED_X, REPORTED_Y]] += past[row, [VX, VY, VX, VY]] * elapsed
        lost = _recognise(table, earlier, past, lost)
        _continue(table, earlier, past, elapsed, noise)

        believed = [
            row
            for row in lost
            if row < len(self.ids) and _is_believed(past[row], scene.time, elapsed)
        ]
        dormant = [
            row
            for row in set(lost) - set(believed)
            if _stands(past[row]) and scene.time - past[row, SEEN] < _STANDING_MEMORY
        ]
        ids += [self.ids[row] for row in believed]
        table = np.vstack([table, past[believed]])
        error = state_filter.remaining_error(noise, elapsed)
        return Tracks(scene.time, tuple(ids), table, noise, past[sorted(dormant)], error)

    def _noise_of(self, now: Matrix, before: Matrix, elapsed: float) -> float:
        if len(now) < 3:
            return self.noise
        chord = np.hypot(*(now - before)[:, [REPORTED_X, REPORTED_Y]].T)
        turn = (now[:, HEADING] - before[:, HEADING] + np.pi) % (2 * np.pi) - np.pi
        driven = 0.5 * np.abs(now[:, REPORTED_SPEED] + before[:, REPORTED_SPEED]) * elapsed
        misses = np.sort(np.abs(chord - driven * np.sinc(turn / (2 * np.pi))))
        change = _NOISE_FACTOR * misses[len(misses) // 3] - self.noise
        return float(self.noise + min(elapsed / _NOISE_MEMORY, 1.0) * change)


def _stands(track: Vector) -> bool:
    return math.hypot(track[VX], track[VY]) < STANDING_SPEED


def _recognise(
    table: Matrix, earlier: NDArray[np.int64], past: Matrix, lost: list[int]
) -> list[int]:
    """Match new ids to the lost objects whose place they are in. Return those that stay lost."""
    new, left = np.flatnonzero(earlier < 0), []
    for row in lost:
        distances = np.hypot(table[new, X] - past[row, X], table[new, Y] - past[row, Y])
        if len(new) and distances.min() < _SAME_PLACE:
            earlier[new[distances.argmin()]] = row
        else:
            left.append(row)
    return left


def _continue(
    table: Matrix, earlier: NDArray[np.int64], past: Matrix, elapsed: float, noise: float
) -> None:
    known = earlier >= 0
    now, before = table[known], past[earlier[known]]
    interval = now[:, SEEN] - before[:, SEEN]
    if state_filter.helps(noise, elapsed):
        now = state_filter.smoothed(now, before, elapsed, noise)
    measured = (now[:, SPEED] - before[:, SPEED]) / interval
    measured, kept = (
        np.clip(measured, -_MOST_ACCELERATION, _MOST_ACCELERATION),
        np.exp(-interval / _SMOOTHING),
    )
    now[:, ACCELERATION] = kept * before[:, ACCELERATION] + (1 - kept) * measured
    now[:, SIGHTINGS], now[:, FIRST_SEEN] = before[:, SIGHTINGS] + 1, before[:, FIRST_SEEN]
    now[:, STANDING] = (before[:, STANDING] + interval) * (np.abs(now[:, SPEED]) < STANDING_SPEED)
    table[known] = now


def _is_believed(track: Vector, time: float, elapsed: float) -> bool:
    longest = max(_MOST_COASTING, _MOST_MISSES * elapsed)
    patience = min(longest, _MISSES_PER_SIGHTING * track[SIGHTINGS] * elapsed)
    if _stands(track):
        earned = _STANDING_GLIMPSE + _STANDING_TRUST * (track[SEEN] - track[FIRST_SEEN])
        patience = max(patience, min(earned, _STANDING_MEMORY))
    return bool(time - track[SEEN] <= patience)
