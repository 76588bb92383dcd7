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
    LAST_SEEN,
    LENGTH,
    RESTING,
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
_MIN_NOISE = 0.06
"""Reports with less noise are taken as they are [m, m/s]."""
_MAX_INTERVAL = 0.35
"""So are reports that are further apart [s]."""
_DRIVING_PROCESS_NOISE = 1.5
"""The unpredicted acceleration of a vehicle under way [m/s^2]."""
_IDLE_PROCESS_NOISE = 0.4
"""The unpredicted acceleration of what stands or walks [m/s^2]."""
_WALKING_SPEED = 2.0
"""Anything slower stands or walks [m/s]."""
_DRIFT = 1.5
"""How far a predicted position drifts in a second, in times the noise [1/s]."""
_RESTING_DRIFT = 0.5
"""The same drift for an object at rest [1/s]."""
_REST_TIME = 0.5
"""An object is at rest once it has stood this long [s]."""
_MAX_CORRECTION = 2.5
"""The furthest that an estimate is from its report, in times the noise."""
_TURNING_ANGLE = 0.05
"""What stands is on the move once its heading is this far from its average [rad]."""
_RESTING_MEMORY = 10.0
"""The longest time over which the reports of what stands are averaged [s]."""


def is_frequent(interval: float) -> bool:
    return interval < _MAX_INTERVAL


def helps(noise: float, interval: float) -> bool:
    return noise > _MIN_NOISE and is_frequent(interval)


def smoothed(now: Matrix, before: Matrix, elapsed: float, noise: float) -> Matrix:
    """Return a table of reports, blended with the same objects' rows in the last scene's table."""
    now, interval = now.copy(), now[:, LAST_SEEN] - before[:, LAST_SEEN]
    ahead = np.column_stack([np.cos(now[:, HEADING]), np.sin(now[:, HEADING])])
    # A vehicle's velocity turns with it. A person's heading says little.
    drives = (now[:, KIND] == Kind.VEHICLE) & (np.abs(before[:, SPEED]) > STANDING_SPEED)
    turn, gain = drives * (now[:, HEADING] - before[:, HEADING]), drives * before[:, ACCELERATION]
    turned = (before[:, VX] + 1j * before[:, VY]) * np.exp(1j * turn)
    velocity = np.column_stack([turned.real, turned.imag]) + (gain * interval)[:, None] * ahead
    process_noise = (
        np.where(
            np.hypot(*velocity.T) < _WALKING_SPEED, _IDLE_PROCESS_NOISE, _DRIVING_PROCESS_NOISE
        )
        * interval
    )
    now[:, _VELOCITY] = _blend(now[:, _VELOCITY], velocity, _gain(process_noise, noise), noise)
    now[:, SPEED] = (now[:, _VELOCITY] * ahead).sum(axis=1)

    # One that went unreported has been carried along until the last scene.
    place = before[:, _PLACE] + 0.5 * (before[:, _VELOCITY] + now[:, _VELOCITY]) * elapsed
    drift = np.where(before[:, STANDING] > _REST_TIME, _RESTING_DRIFT, _DRIFT)
    gain = _gain((drift * noise + 0.5 * process_noise) * interval, noise)
    reports, now[:, _PLACE] = now.copy(), _blend(now[:, _PLACE], place, gain, noise)
    stays = (before[:, STANDING] > 0) & (np.abs(heading_change(now, before)) < _TURNING_ANGLE)
    now[:, RESTING] = (before[:, RESTING] + interval) * stays
    rests = (now[:, RESTING] > _REST_TIME) & (now[:, KIND] != Kind.PEDESTRIAN)
    now[rests] = _averaged(now[rests], reports[rests], before[rests], noise)
    now[:, SMOOTHING] = np.maximum(1 - noise * np.sqrt(gain) / remaining_error(noise, elapsed), 0)
    return now


def _averaged(now: Matrix, reports: Matrix, before: Matrix, noise: float) -> Matrix:
    """What stands may creep ahead, but keeps its size, its heading and its place across that."""
    interval = now[:, LAST_SEEN] - before[:, LAST_SEEN]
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
    return noise * float(np.sqrt(_gain(np.array(_DRIVING_PROCESS_NOISE * interval), noise)))


def _gain(process: Vector, noise: float) -> Vector:
    return 2 / (1 + np.sqrt(1 + 4 * (noise / process) ** 2))


def _blend(reported: Matrix, predicted: Matrix, gain: Vector, noise: float) -> Matrix:
    correction = (1 - gain[:, None]) * (predicted - reported)
    return reported + np.clip(correction, -_MAX_CORRECTION * noise, _MAX_CORRECTION * noise)
