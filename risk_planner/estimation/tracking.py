"""Objects over time: bridging dropped detections, and measuring acceleration and sensor noise."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from risk_planner.scene import Scene

X, Y, HEADING, VX, VY, LENGTH, WIDTH, KIND, SPEED, ACCELERATION, SEEN, SIGHTINGS = range(12)
"""The columns of a table of objects. SPEED is along the heading, and SEEN is a time."""

_MOST_COASTING, _MOST_MISSES = 2.2, 5.1
"""An object that is no longer reported is believed in this long [s], or for this many scenes."""
_SMOOTHING = 0.25
"""Time constant of the acceleration estimate [s]."""
_NOISE_MEMORY = 3.0
"""[s]"""


@dataclass(frozen=True)
class Tracks:
    """The objects that are believed to exist at one time."""

    time: float = 0.0
    ids: tuple[int, ...] = ()
    table: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 12)))
    noise: float = 0.0
    """How far positions typically stray from what the reported velocities imply [m]."""

    @property
    def unreported(self) -> set[int]:
        """The objects that are believed in although the last scene did not show them."""
        return {self.ids[row] for row in np.flatnonzero(self.table[:, SEEN] < self.time)}

    def updated(self, scene: Scene) -> Tracks:
        ids = [vehicle.id for vehicle in scene.vehicles]
        table = np.zeros((len(ids), 12))
        table[:, :SPEED] = np.array(
            [(v.x, v.y, v.heading, v.vx, v.vy, v.length, v.width, v.kind) for v in scene.vehicles]
        ).reshape(-1, SPEED)
        cos, sin = np.cos(table[:, HEADING]), np.sin(table[:, HEADING])
        table[:, SPEED] = table[:, VX] * cos + table[:, VY] * sin
        table[:, SEEN], table[:, SIGHTINGS] = scene.time, 1
        elapsed = scene.time - self.time
        if not self.ids or elapsed <= 0:
            return Tracks(scene.time, tuple(ids), table, self.noise)

        rows = {object_id: row for row, object_id in enumerate(self.ids)}
        earlier = np.array([rows.pop(object_id, -1) for object_id in ids], dtype=np.int64)
        known = earlier >= 0
        now, before = table[known], self.table[earlier[known]]
        interval = scene.time - before[:, SEEN]
        measured = np.clip((now[:, SPEED] - before[:, SPEED]) / interval, -10.0, 10.0)
        kept = np.exp(-interval / _SMOOTHING)
        table[known, ACCELERATION] = kept * before[:, ACCELERATION] + (1 - kept) * measured
        table[known, SIGHTINGS] += before[:, SIGHTINGS]

        noise = self.noise
        if len(now) >= 3:
            chord = np.hypot(now[:, X] - before[:, X], now[:, Y] - before[:, Y])
            turn = (now[:, HEADING] - before[:, HEADING] + np.pi) % (2 * np.pi) - np.pi
            driven = 0.5 * np.abs(now[:, SPEED] + before[:, SPEED]) * elapsed
            misses = np.sort(np.abs(chord - driven * np.sinc(turn / (2 * np.pi))))
            noise += min(elapsed / _NOISE_MEMORY, 1.0) * (1.5 * misses[len(misses) // 3] - noise)

        lost = self._coast(list(rows.values()), table, scene.time)
        ids += [self.ids[row] for row in lost]
        return Tracks(scene.time, tuple(ids), np.vstack([table, *lost.values()]), float(noise))

    def _coast(self, rows: list[int], seen: NDArray[np.float64], time: float) -> dict[int, NDArray]:
        """Move on the objects that were not reported, unless one is back under another id."""
        lost, elapsed = {}, time - self.time
        longest = max(_MOST_COASTING, _MOST_MISSES * elapsed)
        newcomers = seen[seen[:, SIGHTINGS] == 1]
        for row in rows:
            track = self.table[row].copy()
            track[: Y + 1] += track[VX : VY + 1] * elapsed
            # A brief glimpse earns brief belief: it may have been a false detection.
            patience = min(longest, 2.1 * track[SIGHTINGS] * elapsed)
            distances = np.hypot(newcomers[:, X] - track[X], newcomers[:, Y] - track[Y])
            if time - track[SEEN] <= patience and not (distances < 2.0).any():
                lost[row] = track
        return lost
