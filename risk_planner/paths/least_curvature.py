"""The minimum-curvature line: using a lane's width to ease the bends that would slow the ego.

The unknowns are the offsets n of a line's points, which are a metre apart. To first order they turn
a curvature k into k + k^2 n + n''. The cost is the cube of the curvature beyond what the speed
limit allows, the square of its change, and a barrier at the edges of the room. That is convex, and
Newton's method solves it. Away from bends the barrier alone counts, and centres the line.

The line keeps within the lane, since a tighter one puts the nose in the oncoming lane when the ego
has to wait.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d

from risk_planner.core.jit import inner
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector
from risk_planner.paths import banded
from risk_planner.paths.smoothing import curvatures, headings

# These are tuned on errands and in SUMO, with seeds below 10000.
_BEND_LENGTH = 41
"""Curvature counts as a share of the greatest within a stretch of this length [m]."""
_CHANGE_WEIGHT = 4.0
"""This is the cost's weight on the change of that share in a metre."""
_BARRIER_WEIGHT = 0.002
"""The smaller this weight on the barrier, the nearer the line goes to the edge of its room."""
_SWEEP_LENGTH = 11
"""The room for a car's corners is kept over a stretch of this length round a bend [m]."""
_MIN_ROOM = 1e-3
"""Each side has at least this much room, so that the barrier is finite [m]."""
_MAX_ITERATIONS = 30
"""Newton's method takes at most this many steps."""
_TOLERANCE = 2e-3
"""It ends once a step moves no point further than this [m]."""
_FRACTION_TO_BOUNDARY = 0.8
"""Each step goes at most this share of the way to the edge of the room."""


def ease_bends(line: Matrix, rooms: Vector, free_curvature: Vector, length: float) -> Matrix:
    """Return the line moved sideways, as far as keeps a car of this length within its rooms.

    `harmless` is the curvature that costs no speed.
    """
    heading = headings(line)
    bend = curvatures(line, heading)
    if (np.abs(bend) <= free_curvature).all():
        return line
    count, scale = (
        len(line),
        maximum_filter1d(np.maximum(np.abs(bend), free_curvature), _BEND_LENGTH),
    )
    # A car's corners stand out on the outside of a bend: to the left where that goes right.
    outwards = maximum_filter1d(np.outer(bend, (-1.0, 1.0)), _SWEEP_LENGTH, axis=0)
    sides = np.maximum(rooms[:, None] - np.maximum(outwards, 0.0) * length**2 / 8, _MIN_ROOM)
    offsets, work = np.zeros(count), (np.empty((count, banded.WIDTH)), np.empty((count, 1)))
    _minimise(bend, free_curvature, scale, sides, offsets, *work)
    return line + offsets[:, None] * np.column_stack((-np.sin(heading), np.cos(heading)))


@kernel
def _minimise(
    bend: Vector,
    free_curvature: Vector,
    scale: Vector,
    rooms: Matrix,
    offsets: Vector,
    bands: Matrix,
    step: Matrix,
) -> None:
    for _ in range(_MAX_ITERATIONS):
        _linearise(bend, free_curvature, scale, rooms, offsets, bands, step)
        banded.solve(bands, step)
        share, longest = 1.0, 0.0
        for i in range(len(offsets)):
            length = abs(step[i, 0])
            spare = rooms[i, 0] - offsets[i] if step[i, 0] > 0 else rooms[i, 1] + offsets[i]
            share = min(share, _FRACTION_TO_BOUNDARY * spare / max(length, 1e-12))
            longest = max(longest, length)
        for i in range(len(offsets)):
            offsets[i] += share * step[i, 0]
        if longest < _TOLERANCE:
            break


@inner
def _linearise(
    bend: Vector,
    free_curvature: Vector,
    scale: Vector,
    rooms: Matrix,
    offsets: Vector,
    bands: Matrix,
    descent: Matrix,
) -> None:
    """Fill in the cost's Hessian, and the negative of its gradient."""
    for i in range(len(offsets)):
        left, right = 1.0 / (rooms[i, 0] - offsets[i]), 1.0 / (rooms[i, 1] + offsets[i])
        bands[i, 0] = _BARRIER_WEIGHT * (left * left + right * right)
        bands[i, 1] = bands[i, 2] = bands[i, 3] = 0.0
        descent[i, 0] = _BARRIER_WEIGHT * (right - left)
    for first in range(len(offsets) - banded.WIDTH + 1):
        i = first + 1
        here, onward = _eased(bend, offsets, i), _eased(bend, offsets, i + 1)
        excess = max(abs(here) - free_curvature[i], 0.0) / scale[i]
        slope = excess * excess / (scale[i] if here > 0 else -scale[i])
        stencil, weight = (1.0, bend[i] ** 2 - 2.0, 1.0, 0.0), _CHANGE_WEIGHT / scale[i] ** 2
        banded.add_square(bands, first, stencil, 2.0 * excess / scale[i] ** 2)
        change = (-1.0, 1.0 - stencil[1], bend[i + 1] ** 2 - 3.0, 1.0)
        banded.add_square(bands, first, change, weight)
        for j in range(banded.WIDTH):
            descent[first + j, 0] -= slope * stencil[j] + weight * (onward - here) * change[j]


@inner
def _eased(bend: Vector, offsets: Vector, i: int) -> float:
    return bend[i] + offsets[i - 1] + (bend[i] ** 2 - 2.0) * offsets[i] + offsets[i + 1]
