"""Stretches of undisturbed driving, and how well an IDM style predicts each.

The car is simulated for the whole stretch behind its recorded leader, and compared by position.
Regressing single accelerations instead would take noise for a driver who responds to nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_eval.fitting.moments import spans
from risk_eval.fitting.surroundings import OWN
from risk_planner.core.structs import Array
from risk_planner.prediction.idm import MAX_ACCELERATION
from risk_planner.world.records import DT, SUBSTEPS

SECONDS = 4
"""The length of a stretch [s]."""
# These are set by judgement.
_MIN_DISTANCE = 1.0
"""A car that goes less far in a stretch stands [m]."""
_MIN_GAP = 0.3
"""A car that is nearer to its leader is badly tracked [m]."""
_DESIRED_SPEEDS = 6
"""How many desired speeds are tried for each stretch."""
_SLOWEST = 0.9
"""The lowest of them, as a factor on the car's speed."""
_FASTEST = 1.35
"""The highest of them, as a factor on the car's speed or the limit, whichever is higher."""
_MIN_DESIRED_SPEED = 1.0
"""No lower desired speed is tried [m/s]."""
_QUEUE_GAP = 5.0
"""A standing car is held up by a leader within this gap [m]."""
_QUEUE_TIME_GAP = 2.5
"""That gap grows with the speed, by this time [s]."""
_SLOWEST_HELD_UP = 1.05
"""The lowest desired speed of a car that is held up, as a factor on its speed.

Otherwise any gap could be explained as a wish to go slowly, and the time gap would shrink away.
"""
_SPEED_ERROR = 0.4
"""The error of a recorded speed, for each m/s^2 of unexplained acceleration [s]."""
_POSITION_ERROR = 0.1
"""The error of a recorded position, likewise [s^2]."""
_GAP_FLOOR = 0.1
"""IDM's braking is that for at least this gap, which keeps it finite [m]."""


@dataclass(frozen=True)
class Stretches:
    """Arrays end in the stretches. Distances are along the car's path, from where it starts."""

    driver: NDArray[np.int64]
    site: NDArray[np.int64]
    at_junction: NDArray[np.bool_]
    speed: Array
    desired_speeds: Array
    """[candidates, stretches]"""
    distance: Array
    """[ticks, stretches], as are the next two."""
    lead_distance: Array
    """At which the car would touch its leader."""
    lead_speed: Array


def find_stretches(moments: Array) -> Stretches:
    """Return stretches that do not overlap, with one leader or none and no stop line ahead."""
    rows = spans(moments, SECONDS * SUBSTEPS)
    leader, gap = moments["leader"][rows], moments["gap"][:, OWN][rows]
    heading = moments["heading"][rows[:, 1:]]
    steps = np.diff(moments["x"][rows]) * np.cos(heading)
    steps += np.diff(moments["y"][rows]) * np.sin(heading)
    distance = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    usable = (leader == leader[:, :1]).all(axis=1) & ~moments["before_line"][rows].any(axis=1)
    usable &= (distance[:, -1] > _MIN_DISTANCE) & (gap > _MIN_GAP).all(axis=1)
    chosen, free_from = [], 0
    for span in np.flatnonzero(usable):
        if rows[span, 0] >= free_from:
            chosen.append(span)
            free_from = rows[span, -1]
    first = moments[rows[chosen, 0]]
    speed = np.maximum(first["speed"], 0.0)
    held_up = first["gap"][:, OWN] < _QUEUE_GAP + _QUEUE_TIME_GAP * speed
    slowest = np.maximum(np.where(held_up, _SLOWEST_HELD_UP, _SLOWEST) * speed, _MIN_DESIRED_SPEED)
    desired = np.geomspace(slowest, _FASTEST * np.maximum(speed, first["limit"]), _DESIRED_SPEEDS)
    tracks = distance[chosen], (distance + gap)[chosen], moments["lead_speed"][rows[chosen], OWN]
    return Stretches(
        first["driver"],
        first["site"],
        first["at_junction"],
        speed,
        desired,
        *(np.ascontiguousarray(track.T) for track in tracks),
    )


def braking(style: Array, speed: Array, gap: Array, lead_speed: Array) -> Array:
    """Return IDM's interaction term, for the first four numbers of a `Style`."""
    acceleration, deceleration, jam_gap, time_gap = style[:4]
    closing = (speed - lead_speed) * (0.5 / np.sqrt(acceleration * deceleration))
    wanted = np.maximum(jam_gap + speed * (time_gap + closing), 0.0)
    return acceleration * np.square(wanted / np.maximum(gap, _GAP_FLOOR))


def misfits(style: Array, stretches: Stretches) -> Array:
    """Return each stretch's squared, whitened errors of position [(m/s^2)^2].

    They are those of the desired speed that fits it best, as the driver filter would learn it.
    """
    speed = np.broadcast_to(stretches.speed, stretches.desired_speeds.shape)
    distance, errors = np.zeros(speed.shape), []
    for tick in range(SECONDS * SUBSTEPS):
        free = style[0] * (1.0 - np.square(np.square(speed / stretches.desired_speeds)))
        gap = stretches.lead_distance[tick] - distance
        wanted = free - braking(style, speed, gap, stretches.lead_speed[tick])
        after = np.maximum(speed + DT * np.maximum(wanted, -MAX_ACCELERATION), 0.0)
        distance, speed = distance + 0.5 * DT * (speed + after), after
        if (tick + 1) % SUBSTEPS == 0:
            errors.append(distance - stretches.distance[tick + 1])
    whitened = np.tensordot(_WHITENING, errors, 1)
    start, change = whitened[:, :-1], np.diff(whitened, axis=1)  # Between two candidates.
    share = -(start * change).sum(axis=0) / (np.square(change).sum(axis=0) + 1e-12)
    return np.square(start + share.clip(0.0, 1.0) * change).sum(axis=0).min(axis=0)


def _whitening() -> NDArray[np.float64]:
    """Errors come from an acceleration that lasts, one that varies, and the recording's own."""
    times = np.arange(1.0, SECONDS + 1)
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    covariance = (early * late) ** 2 / 4 + early**2 * (3 * late - early) / 6
    covariance += _SPEED_ERROR**2 * early * late + _POSITION_ERROR**2 * np.eye(SECONDS)
    return np.linalg.inv(np.linalg.cholesky(covariance))


_WHITENING = _whitening()
