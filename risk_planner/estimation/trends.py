"""How each object's velocity has been changing, and how steadily."""

from __future__ import annotations

import numpy as np

from risk_planner.core.structs import Matrix
from risk_planner.world.columns import (
    HEADING,
    JITTER,
    LAST_SEEN,
    NOISE,
    RECENT,
    SIGHTINGS,
    SUSTAINED,
    VX,
    VY,
)
from risk_planner.world.sensing import STANDING_SPEED

_RECENT_TIME, _SUSTAINED_TIME, _JITTER_TIME = 0.25, 1.0, 1.5
"""The time constants of the three averages [s]."""
_SETTLED = 4
"""From this many measurements on, an outlier counts for no more than the next in the noise."""
_OUTLIER_FACTOR, _LEAST_OUTLIER = 2.0, 0.05
"""An outlier is this many times the noise so far, and this much more [m/s]."""
MAX_ACCELERATION = 10.0
"""A faster change of velocity is a fault of tracking, and counts only as this [m/s^2]."""


def continue_trends(now: Matrix, before: Matrix) -> None:
    """Fill in the trends of a table, from the same objects' earlier rows."""
    interval = (now[:, LAST_SEEN] - before[:, LAST_SEEN])[:, None]
    new, old = now[:, VX] + 1j * now[:, VY], before[:, VX] + 1j * before[:, VY]
    mean = 0.5 * (new + old)
    course = np.where(np.abs(mean) > STANDING_SPEED, np.angle(mean), now[:, HEADING])
    change = ((new - old) * np.exp(-1j * course)).view(np.float64).reshape(-1, 2)
    measured = np.clip(change / interval, -MAX_ACCELERATION, MAX_ACCELERATION)
    earlier = before[:, SIGHTINGS, None] - 1

    def gain(time: float, count: Matrix) -> Matrix:
        """Each of a young track's measurements counts alike."""
        return np.maximum(1.0 - np.exp(-interval / time), 1.0 / count)

    for columns, time in ((RECENT, _RECENT_TIME), (SUSTAINED, _SUSTAINED_TIME)):
        average = before[:, columns]
        now[:, columns] = average + gain(time, earlier + 1) * (measured - average)
    variance, scatter = before[:, JITTER] ** 2, (measured - before[:, RECENT]) ** 2 * interval
    now[:, JITTER] = np.sqrt(variance + gain(_JITTER_TIME, earlier + 1) * (scatter - variance))
    # The first measurement has no trend to depart from.
    usual = (_OUTLIER_FACTOR * before[:, NOISE] + _LEAST_OUTLIER) ** 2
    scatter = np.where(earlier < _SETTLED, scatter * (earlier > 0), np.minimum(scatter, usual))
    variance = before[:, NOISE] ** 2
    now[:, NOISE] = np.sqrt(
        variance + gain(_JITTER_TIME, np.maximum(earlier, 1)) * (scatter - variance)
    )
