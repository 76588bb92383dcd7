"""Smoothing noisy reports of an object's position and velocity.

Each is a steady-state Kalman filter for a random walk about its prediction. The gains follow the
noise that the reports show, so clean ones pass unchanged. An estimate never strays far from its
report, which keeps the lag short when something sudden happens.
"""

from __future__ import annotations

import numpy as np

from risk_planner.core.structs import Matrix, Vector

# These are set by judgement.
_CLEAN, _SELDOM = 0.06, 0.35
"""Reports are taken as they are if they have less noise [m, m/s], or are further apart [s]."""
_DRIVING, _IDLING = 1.5, 0.4
"""The unforeseen acceleration of a vehicle under way, and of what stands or walks [m/s^2]."""
_WALKING = 2.0
"""[m/s]"""
_DRIFT = 1.5
"""Of a predicted position in a second, in times the noise."""
_FURTHEST = 2.5
"""From a report to its estimate, in times the noise."""


def helps(noise: float, interval: float) -> bool:
    return noise > _CLEAN and interval < _SELDOM


def velocities(reported: Matrix, predicted: Matrix, interval: Vector, noise: float) -> Matrix:
    """Each has a row for an object, and `interval` is the time since its last report."""
    acceleration = np.where(np.hypot(*predicted.T) < _WALKING, _IDLING, _DRIVING)
    return _blend(reported, predicted, _gain(acceleration * interval, noise), noise)


def positions(reported: Matrix, predicted: Matrix, interval: Vector, noise: float) -> Matrix:
    drift = (_DRIFT * noise + 0.5 * _DRIVING * interval) * interval
    return _blend(reported, predicted, _gain(drift, noise), noise)


def remaining_error(noise: float, interval: float) -> float:
    """Return what the filter leaves of the noise, for a vehicle under way."""
    if not helps(noise, interval):
        return noise
    return noise * float(np.sqrt(_gain(np.array(_DRIVING * interval), noise)))


def _gain(process: Vector, noise: float) -> Vector:
    return 2 / (1 + np.sqrt(1 + 4 * (noise / process) ** 2))


def _blend(reported: Matrix, predicted: Matrix, gain: Vector, noise: float) -> Matrix:
    correction = (1 - gain[:, None]) * (predicted - reported)
    return reported + np.clip(correction, -_FURTHEST * noise, _FURTHEST * noise)
