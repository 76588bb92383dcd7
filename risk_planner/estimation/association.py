"""Which earlier track each report continues. A tracker's ids are trusted only where they fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from risk_planner.core.structs import Matrix
from risk_planner.world.columns import LAST_SEEN, VX, VY, X, Y

# These are set by judgement.
_GATE_DISTANCE = 2.0
"""A report this near to where a track should be by now may be of the same object [m]."""
_MAX_ACCELERATION = 12.0
"""No road user speeds up, brakes or swerves harder [m/s^2]."""
_GATE_SPEED = 2.0
"""A change of velocity is a jump if it is this much more than that acceleration explains [m/s]."""
_NOISE_FACTOR = 4.0
"""Both gates are widened by this many times the reports' noise."""
NEW = -1


def associate(
    ids: Sequence[int], reports: Matrix, known_ids: Sequence[int], expected: Matrix, noise: float
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Return each report's row of `expected` or NEW, and which of those rows are lost.

    `expected` holds the earlier tracks, carried forward to now. The first of them have `known_ids`.
    """
    rows = dict(zip(reversed(known_ids), reversed(range(len(known_ids))), strict=True))
    by_id = np.array([rows.pop(reported_id, NEW) for reported_id in ids], dtype=np.int64)
    named = np.flatnonzero(by_id != NEW)
    now, before = reports[named], expected[by_id[named]]
    unseen_for = now[:, LAST_SEEN] - before[:, LAST_SEEN]
    gain, leeway = _MAX_ACCELERATION * unseen_for, _NOISE_FACTOR * noise
    moved = _distances(now, before, X, Y) > _GATE_DISTANCE + leeway + 0.5 * gain * unseen_for
    swerved = _distances(now, before, VX, VY) > _GATE_SPEED + leeway + gain

    earlier, lost = by_id.copy(), np.ones(len(expected), bool)
    earlier[named[moved | swerved]] = NEW
    lost[earlier[earlier != NEW]] = False
    _match_by_place(reports, expected, earlier, lost)
    # Where nothing else explains a jump, the id is right after all.
    unexplained = named[(earlier[named] == NEW) & lost[by_id[named]]]
    earlier[unexplained], lost[by_id[unexplained]] = by_id[unexplained], False
    return earlier, lost


def _match_by_place(
    reports: Matrix, expected: Matrix, earlier: NDArray[np.int64], lost: NDArray[np.bool_]
) -> None:
    """Give each new report the nearest of the lost tracks that it is the nearest to."""
    new, rows = np.flatnonzero(earlier == NEW), np.flatnonzero(lost)
    if not (len(new) and len(rows)):
        return
    tree = KDTree(reports[new][:, [X, Y]], balanced_tree=False)
    distances, nearest = tree.query(expected[rows][:, [X, Y]], distance_upper_bound=_GATE_DISTANCE)
    near = np.flatnonzero(distances < _GATE_DISTANCE)
    near = near[np.argsort(distances[near], kind="stable")]
    matched, first = np.unique(nearest[near], return_index=True)
    earlier[new[matched]] = rows[near[first]]
    lost[rows[near]] = False  # Two tracks of one object become one.


def _distances(one: Matrix, other: Matrix, x: int, y: int) -> Matrix:
    return np.hypot(one[:, x] - other[:, x], one[:, y] - other[:, y])
