"""How far cars stray from a prediction at constant acceleration, which needs no model of them."""

from __future__ import annotations

import math

import numpy as np

from risk_eval.fitting.moments import spans
from risk_planner.core.structs import Array
from risk_planner.world.records import DT

HORIZONS = 0.5, 1.0
"""How far ahead the errors are measured [s]."""
PERCENTILES = 50, 90, 99
_PAST = 2
"""The time over which the acceleration is measured [ticks]."""
_AHEAD = math.ceil(max(HORIZONS) / DT)
"""The longest horizon [ticks]."""
_MOVING = 0.5
"""Slower cars are left out, since they would flatter the prediction [m/s]."""


def extrapolation_errors(moments: Array) -> dict[float, list[float]]:
    """Return PERCENTILES of the distance at each horizon [m]. A car goes straight, and may halt."""
    rows = spans(moments, _PAST + _AHEAD)
    rows = rows[moments["speed"][rows[:, _PAST]] > _MOVING]
    if not len(rows):
        return {}
    now, places = moments[rows[:, _PAST]], (moments["x"] + 1j * moments["y"])[rows[:, _PAST:]]
    acceleration = (now["speed"] - moments["speed"][rows[:, 0]]) / (_PAST * DT)
    errors = {}
    for horizon in HORIZONS:
        time = np.minimum(horizon, now["speed"] / np.maximum(-acceleration, 1e-9))
        step = (now["speed"] + 0.5 * acceleration * time) * time * np.exp(1j * now["heading"])
        between = np.maximum(1.0 - np.abs(np.arange(_AHEAD + 1) - horizon / DT), 0.0)
        misses = np.abs(places[:, 0] + step - places @ between)
        errors[horizon] = np.percentile(misses, PERCENTILES).round(3).tolist()
    return errors
