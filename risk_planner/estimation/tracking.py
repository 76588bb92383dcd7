"""Objects over time: bridging dropped detections, measuring noise, and smoothing it away."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.structs import Matrix
from risk_planner.estimation import state_filter
from risk_planner.estimation.association import NEW, associate
from risk_planner.estimation.existence import STANDING_MEMORY, note_absences, note_sightings, stands
from risk_planner.estimation.reports import Flaw, read_reports
from risk_planner.estimation.trends import MAX_ACCELERATION, continue_trends
from risk_planner.scene import MAX_OBJECTS, Scene
from risk_planner.world.columns import (
    ACCELERATION,
    COLUMNS,
    FIRST_SEEN,
    HEADING,
    LAST_SEEN,
    REPORTED_SPEED,
    REPORTED_X,
    REPORTED_Y,
    SPEED,
    STANDING,
    VX,
    VY,
    X,
    Y,
)
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_ACCELERATION_MEMORY = 0.25
"""The time constant of the estimate of an object's acceleration [s]."""
_NOISE_MEMORY = 3.0
"""The time constant of the estimate of the noise [s]."""
_NOISE_FACTOR = 1.5
"""The ratio of the noise to the lower third of the misses."""
_CROWD = 3
"""Among fewer objects, one glitch would pass for noise."""
_GLITCH = 0.1
"""Among so few, a miss counts for no more than this above what the noise explains [m]."""
_GLITCH_FACTOR = 2.0
"""The noise so far explains this many times itself."""


def _no_objects() -> NDArray[np.float64]:
    return np.empty((0, COLUMNS))


@dataclass(frozen=True)
class Tracks:
    """The objects that are believed to exist at one time."""

    time: float = 0.0
    ids: tuple[int, ...] = ()
    """As last reported."""
    keys: tuple[int, ...] = ()
    """The planner's own names for them, which hold when a tracker changes or exchanges ids."""
    table: NDArray[np.float64] = field(default_factory=_no_objects)
    noise: float = 0.0
    """How far positions typically stray from what the reported velocities imply [m]."""
    dormant: NDArray[np.float64] = field(default_factory=_no_objects)
    """Standing objects that are no longer believed in, but would be known if seen again."""
    error: float = 0.0
    """What is left of the noise in the table."""
    flaws: tuple[Flaw, ...] = ()
    """Of the last scene's reports."""
    next_key: int = 0

    @property
    def unreported(self) -> set[int]:
        """The keys of the objects that are believed in, although the last scene lacked them."""
        return {self.keys[row] for row in np.flatnonzero(self.table[:, LAST_SEEN] < self.time)}

    def updated(self, scene: Scene, relevant: Collection[int] | None = None) -> Tracks:
        """The noise is measured on the objects with the `relevant` keys, or else on all."""
        ids, table, flaws = read_reports(scene, self.ids, self.table)
        keys, elapsed = self.next_key + np.arange(len(ids)), scene.time - self.time
        past = np.vstack([self.table, self.dormant])
        if elapsed <= 0 or not len(past):
            fresh = Tracks(scene.time, tuple(ids), tuple(keys.tolist()), table, self.noise)
            return replace(fresh, error=self.noise, flaws=flaws, next_key=self.next_key + len(ids))

        expected = past.copy()
        moves = ~stands(past)[:, None] * past[:, [VX, VY, VX, VY]] * elapsed
        expected[:, [X, Y, REPORTED_X, REPORTED_Y]] += moves
        earlier, is_lost = associate(ids, table, self.ids, expected, self.noise)
        known_keys = np.array(self.keys, np.int64)
        tracked = np.flatnonzero((earlier != NEW) & (earlier < len(self.keys)))
        keys[tracked] = known_keys[earlier[tracked]]
        telling = tracked if relevant is None else tracked[np.isin(keys[tracked], list(relevant))]
        noise = self._noise_of(table[telling], past[earlier[telling]], elapsed)
        _continue(table, earlier, past, elapsed, noise)

        lost = _nearest(expected, np.flatnonzero(is_lost), scene)
        missing = expected[lost]
        believed = note_absences(missing, table, scene, elapsed) & (lost < len(self.keys))
        dormant = stands(missing) & (scene.time - missing[:, LAST_SEEN] < STANDING_MEMORY)
        kept = lost[believed]
        return Tracks(
            time=scene.time,
            ids=(*ids, *map(self.ids.__getitem__, kept.tolist())),
            keys=(*keys.tolist(), *known_keys[kept].tolist()),
            table=np.vstack([table, missing[believed]]),
            noise=noise,
            dormant=past[lost[dormant & ~believed]],
            error=state_filter.remaining_error(noise, elapsed),
            flaws=flaws,
            next_key=self.next_key + len(ids),
        )

    def _noise_of(self, now: Matrix, before: Matrix, elapsed: float) -> float:
        if len(now) < (1 if state_filter.is_frequent(elapsed) else _CROWD):
            return self.noise
        chord = np.hypot(*(now - before)[:, [REPORTED_X, REPORTED_Y]].T)
        turn = state_filter.heading_change(now, before)
        driven = 0.5 * (now[:, REPORTED_SPEED] + before[:, REPORTED_SPEED]) * elapsed
        miss = np.sort(np.abs(chord - driven * np.sinc(turn / (2 * np.pi))))[len(now) // 3]
        if len(now) < _CROWD:
            miss = min(miss, _GLITCH + _GLITCH_FACTOR * self.noise)
        change = _NOISE_FACTOR * miss - self.noise
        return float(self.noise + min(elapsed / _NOISE_MEMORY, 1.0) * change)


def _nearest(tracks: Matrix, rows: NDArray[np.int64], scene: Scene) -> NDArray[np.int64]:
    """Return these rows, but no more than a scene may hold, so that the memory stays bounded."""
    if len(rows) <= MAX_OBJECTS:
        return rows
    distances = np.hypot(tracks[rows, X] - scene.ego.x, tracks[rows, Y] - scene.ego.y)
    return np.sort(rows[np.argpartition(distances, MAX_OBJECTS)[:MAX_OBJECTS]])


def _continue(
    table: Matrix, earlier: NDArray[np.int64], past: Matrix, elapsed: float, noise: float
) -> None:
    known = earlier != NEW
    now, before = table[known], past[earlier[known]]
    interval = now[:, LAST_SEEN] - before[:, LAST_SEEN]
    if state_filter.helps(noise, elapsed):
        now = state_filter.smoothed(now, before, elapsed, noise)
    measured = (now[:, SPEED] - before[:, SPEED]) / interval
    measured, kept = (
        np.clip(measured, -MAX_ACCELERATION, MAX_ACCELERATION),
        np.exp(-interval / _ACCELERATION_MEMORY),
    )
    now[:, ACCELERATION] = kept * before[:, ACCELERATION] + (1 - kept) * measured
    now[:, FIRST_SEEN] = before[:, FIRST_SEEN]
    note_sightings(now, before, elapsed)
    continue_trends(now, before)
    now[:, STANDING] = (before[:, STANDING] + interval) * (np.abs(now[:, SPEED]) < STANDING_SPEED)
    table[known] = now


def caught_up(tracks: Matrix, age: float) -> Matrix:
    """Return tracks that were carried forward at a steady speed, as if each had gone on braking."""
    tracks, speed = tracks.copy(), tracks[:, SPEED]
    braking = np.maximum(-tracks[:, ACCELERATION], 0.0) * (speed > STANDING_SPEED)
    loss = np.minimum(braking * age, np.abs(speed))
    shortfall = loss * (age - 0.5 * loss / np.maximum(braking, 1e-9))
    ahead = np.column_stack([np.cos(tracks[:, HEADING]), np.sin(tracks[:, HEADING])])
    tracks[:, [X, Y]] -= shortfall[:, None] * ahead
    tracks[:, [VX, VY]] -= loss[:, None] * ahead
    tracks[:, SPEED] -= loss
    return tracks
