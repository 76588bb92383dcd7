"""Smoothing noisy reports of an object's position and velocity.

Each is a steady-state Kalman filter for a random walk about its prediction. The gains follow the
noise that the reports show, so clean ones pass unchanged. An estimate never strays far from its
report, which keeps the lag short when something sudden happens.
"""

from __future__ import annotations

import numpy as np

from risk_planner.core.structs import Matrix, Vector
from risk_planner.scene import Kind
from risk_planner.world.columns import (
    ACCELERATION,
    HEADING,
    KIND,
    LENGTH,
    RESTING,
    SEEN,
    SMOOTHING,
    SPEED,
    STANDING,
    VX,
    VY,
    WIDTH,
    X,
    Y,
)
from risk_planner.world.sensing import STANDING_SPEED

_PLACE, _VELOCITY, _SIZE = slice(X, Y + 1), slice(VX, VY + 1), slice(LENGTH, WIDTH + 1)

# These are set by judgement.
_CLEAN, _SELDOM = 0.06, 0.35
"""Reports are taken as they are if they have less noise [m, m/s], or are further apart [s]."""
_DRIVING, _IDLING = 1.5, 0.4
"""The unforeseen acceleration of a vehicle under way, and of what stands or walks [m/s^2]."""
_WALKING = 2.0
"""[m/s]"""
_DRIFT, _RESTING_DRIFT, _AT_REST = 1.5, 0.5, 0.5
"""Of a predicted position in a second, in times the noise; and once it has stood this long [s]."""
_FURTHEST = 2.5
"""From a report to its estimate, in times the noise."""
_TURNING = 0.05
"""What stands is on the move once its heading is this far from its average [rad]."""
_RESTING_MEMORY = 10.0
"""Over which the reports of what stands are averaged, at most [s]."""


def is_frequent(interval: float) -> bool:
    return interval < _SELDOM


def helps(noise: float, interval: float) -> bool:
    return noise > _CLEAN and is_frequent(interval)


def smoothed(now: Matrix, before: Matrix, elapsed: float, noise: float) -> Matrix:
    """Return a table of reports, blended with the same objects' rows in the last scene's table."""
    now, interval = now.copy(), now[:, SEEN] - before[:, SEEN]
    ahead = np.column_stack([np.cos(now[:, HEADING]), np.sin(now[:, HEADING])])
    # A vehicle's velocity turns with it. A person's heading says little.
    drives = (now[:, KIND] == Kind.VEHICLE) & (np.abs(before[:, SPEED]) > STANDING_SPEED)
    turn, gain = drives * (now[:, HEADING] - before[:, HEADING]), drives * before[:, ACCELERATION]
    turned = (before[:, VX] + 1j * before[:, VY]) * np.exp(1j * turn)
    velocity = np.column_stack([turned.real, turned.imag]) + (gain * interval)[:, None] * ahead
    unforeseen = np.where(np.hypot(*velocity.T) < _WALKING, _IDLING, _DRIVING) * interval
    now[:, _VELOCITY] = _blend(now[:, _VELOCITY], velocity, _gain(unforeseen, noise), noise)
    now[:, SPEED] = (now[:, _VELOCITY] * ahead).sum(axis=1)

    # One that went unreported has been carried along until the last scene.
    place = before[:, _PLACE] + 0.5 * (before[:, _VELOCITY] + now[:, _VELOCITY]) * elapsed
    drift = np.where(before[:, STANDING] > _AT_REST, _RESTING_DRIFT, _DRIFT)
    gain = _gain((drift * noise + 0.5 * unforeseen) * interval, noise)
    reports, now[:, _PLACE] = now.copy(), _blend(now[:, _PLACE], place, gain, noise)
    stays = (before[:, STANDING] > 0) & (np.abs(heading_change(now, before)) < _TURNING)
    now[:, RESTING] = (before[:, RESTING] + interval) * stays
    rests = (now[:, RESTING] > _AT_REST) & (now[:, KIND] != Kind.PEDESTRIAN)
    now[rests] = _averaged(now[rests], reports[rests], before[rests], noise)
    now[:, SMOOTHING] = np.maximum(1 - noise * np.sqrt(gain) / remaining_error(noise, elapsed), 0)
    return now


def _averaged(now: Matrix, reports: Matrix, before: Matrix, noise: float) -> Matrix:
    """What stands may creep ahead, but keeps its size, its heading and its place across that."""
    interval = now[:, SEEN] - before[:, SEEN]
    gain = interval / np.minimum(now[:, RESTING], _RESTING_MEMORY)
    now[:, _SIZE] = _blend(reports[:, _SIZE], before[:, _SIZE], gain, noise)
    now[:, HEADING] -= (1 - gain) * heading_change(reports, before)
    left = np.column_stack([-np.sin(now[:, HEADING]), np.cos(now[:, HEADING])])
    shift = _blend(reports[:, _PLACE], before[:, _PLACE], gain, noise) - now[:, _PLACE]
    now[:, _PLACE] += left * (shift * left).sum(axis=1, keepdims=True)
    return now


def heading_change(now: Matrix, before: Matrix) -> Vector:
    return (now[:, HEADING] - before[:, HEADING] + np.pi) % (2 * np.pi) - np.pi


def remaining_error(noise: float, interval: float) -> float:
    """Return what the filter leaves of the noise in the speed of a vehicle under way."""
    if not helps(noise, interval):
        return noise
    return noise * float(np.sqrt(_gain(np.array(_DRIVING * interval), noise)))


def _gain(process: Vector, noise: float) -> Vector:
    return 2 / (1 + np.sqrt(1 + 4 * (noise / process) ** 2))


def _blend(reported: Matrix, predicted: Matrix, gain: Vector, noise: float) -> Matrix:
    correction = (1 - gain[:, None]) * (predicted - reported)
    return reported + np.clip(correction, -_FURTHEST * noise, _FURTHEST * noise)
