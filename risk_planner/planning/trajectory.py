"""From the ego's drive in the nominal world to what a Decision says of it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from risk_planner.core.structs import Array, Vector
from risk_planner.decision import Decision
from risk_planner.world.records import STEP

INTERVAL = 0.1
"""The time between a trajectory's rows [s]."""
DURATION = 8.0
"""The time that a trajectory spans, which covers a stop from 25 m/s at 3 m/s^2 [s]."""
STEPS = round(DURATION / STEP)


def with_trajectory(decision: Decision, history: Array, origin: Vector) -> Decision:
    """Add the trajectory, the path and the indicator of these SAMPLEs."""
    last, times = history[-1], history["time"].astype(np.float64).round(4)
    heading = np.unwrap(np.arctan2(history["sin"], history["cos"]).astype(np.float64))
    columns = [history["x"] + origin[:1], history["y"] + origin[1:], heading, history["speed"]]
    # The last sample holds until the end of its step.
    end = math.floor(times[-1]) + STEP
    rest, speed = end - times[-1], float(last["speed"])
    moves = rest * speed * last["cos"], rest * speed * last["sin"], 0.0, 0.0
    columns = [
        np.append(column, column[-1] + move) for column, move in zip(columns, moves, strict=True)
    ]

    def sample(at: Vector) -> list[Vector]:
        x, y, heading, speed = (np.interp(at, np.append(times, end), column) for column in columns)
        return [x, y, (heading + math.pi) % math.tau - math.pi, speed]

    at = np.arange(round(min(DURATION, end) / INTERVAL) + 1) / round(1 / INTERVAL)
    held = history[np.searchsorted(times, at, "right") - 1]
    rows = np.column_stack([at, *sample(at), held["acceleration"], held["curvature"]])
    path = np.column_stack(sample(np.arange(end + 0.5 * STEP, step=STEP)))
    return replace(
        decision,
        trajectory=tuple(map(tuple, rows.tolist())),
        path=tuple(map(tuple, path.tolist())),
        indicator=int(history["indicator"][0]),
    )
