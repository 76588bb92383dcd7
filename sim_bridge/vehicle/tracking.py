"""The controller that tracks a trajectory: its acceleration and curvature, plus feedback."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from risk_planner import Ego, Mission
from sim_bridge.vehicle.motion import along_arc, travel
from sim_bridge.vehicle.steering import correction, within

SPEED_GAIN = 2.0
"""[1/s]"""
DISTANCE_GAIN = 1.0
"""With SPEED_GAIN, critically damped [1/s^2]."""
MAX_CORRECTION = 3.0
"""Acceleration on top of the trajectory's own, along it and across it [m/s^2]."""
STANDING = 1e-3
"""[m/s]"""
_ROUNDING = 1e-6
"""Stamps are large, so a time since one is only this exact [s]."""

Trajectory = Sequence[Sequence[float]]


class Row(NamedTuple):
    time: float
    x: float
    y: float
    heading: float
    speed: float
    acceleration: float
    curvature: float


def covers(trajectory: Trajectory, time: float) -> bool:
    """Whether the trajectory says what to do from `time` after its stamp."""
    return bool(trajectory) and time < trajectory[-1][0] - _ROUNDING


def command(
    ego: Ego, trajectory: Trajectory, time: float, mission: Mission, duration: float
) -> tuple[float, float]:
    """Return the acceleration and curvature to hold for `duration`, from `time` after the stamp."""
    wanted = _at(trajectory, time)
    acceleration, curvature = _mean_controls(trajectory, time, duration)
    dx, dy = ego.x - wanted.x, ego.y - wanted.y
    cos, sin = math.cos(wanted.heading), math.sin(wanted.heading)
    ahead, left = dx * cos + dy * sin, dy * cos - dx * sin
    if wanted.speed < STANDING and acceleration <= 0:
        ahead = max(ahead, 0.0)  # Told to stand, it does not creep up to the very spot.
    feedback = SPEED_GAIN * (wanted.speed - ego.speed) - DISTANCE_GAIN * ahead
    angle = math.remainder(ego.heading - wanted.heading - curvature * ahead, math.tau)
    return (
        acceleration + within(feedback, MAX_CORRECTION),
        curvature + correction(left, angle, ego.speed, MAX_CORRECTION, mission),
    )


def _index(trajectory: Trajectory, time: float) -> int:
    return max(bisect.bisect(trajectory, time + _ROUNDING, key=lambda row: row[0]) - 1, 0)


def _at(trajectory: Trajectory, time: float) -> Row:
    row = Row(*trajectory[_index(trajectory, time)])
    speed, distance = travel(row.speed, row.acceleration, max(time - row.time, 0.0))
    x, y, heading = along_arc(row.x, row.y, row.heading, row.curvature, distance)
    return row._replace(time=time, x=x, y=y, heading=heading, speed=speed)


def _mean_controls(trajectory: Trajectory, time: float, duration: float) -> tuple[float, float]:
    """A row's acceleration and curvature hold until the next row, which may come within a step."""
    first, last = _index(trajectory, time), _index(trajectory, time + duration - 2 * _ROUNDING)
    rows = [Row(*row) for row in trajectory[first : max(first, last) + 1]]
    edges = [time, *(row.time for row in rows[1:]), time + duration]
    shares = [(edges[i + 1] - edges[i]) / duration for i in range(len(rows))]
    return (
        sum(share * row.acceleration for share, row in zip(shares, rows, strict=True)),
        sum(share * row.curvature for share, row in zip(shares, rows, strict=True)),
    )
