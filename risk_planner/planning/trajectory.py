"""From the ego's drive in the nominal world to what a Decision says of it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from risk_planner.core.structs import Array, Vector
from risk_planner.decision import Decision
from risk_planner.world.records import STEP

INTERVAL, DURATION = 0.1, 8.0
"""Between a trajectory's rows, and of the whole [s]. That covers a stop from 25 m/s at 3 m/s^2."""
STEPS = round(DURATION / STEP)


def with_trajectory(decision: Decision, history: Array, origin: Vector) -> Decision:
    """Add the trajectory, the path and the indicator of these SAMPLEs."""
    last, times = history[-1], history["time"].astype(np.float64).round(4)
    end, poses = math.floor(times[-1]) + STEP, np.empty((4, len(history) + 1))
    poses[:, :-1] = history["x"], history["y"], _headings(history), history["speed"]
    poses[:2, :-1] += origin[:, None]
    # The last sample holds until the end of its step.
    rest = (end - times[-1]) * float(last["speed"])
    poses[:, -1] = poses[:, -2] + (rest * last["cos"], rest * last["sin"], 0.0, 0.0)

    count = round(min(DURATION, end) / INTERVAL) + 1
    at = np.concatenate(
        [np.arange(count) / round(1 / INTERVAL), np.arange(end + INTERVAL, step=STEP)]
    )
    known, rows = np.concatenate([times, [end]]), np.empty((len(at), 7))
    for column, values in enumerate(poses, 1):
        rows[:, column] = np.interp(at, known, values)
    held = times.searchsorted(at, "right") - 1
    rows[:, 0], rows[:, 3] = at, (rows[:, 3] + math.pi) % math.tau - math.pi
    rows[:, 5], rows[:, 6] = history["acceleration"][held], history["curvature"][held]
    return replace(
        decision,
        trajectory=tuple(map(tuple, rows[:count].tolist())),
        path=tuple(map(tuple, rows[count:, 1:5].tolist())),
        indicator=int(history["indicator"][0]),
    )


def _headings(history: Array) -> Vector:
    heading = np.arctan2(history["sin"], history["cos"]).astype(np.float64)
    return np.unwrap(heading) if heading.max() - heading.min() >= math.pi else heading
