"""Headings that are all askew by one angle, as when only the positions were reprojected.

MONA's point 2 degrees to the left of where its cars go. Uncorrected, every car seems to be leaving
its lane.
"""

from __future__ import annotations

import cmath
import dataclasses

import numpy as np

from risk_planner import Vehicle
from sim_bridge.recorded.recording import Track
from sim_bridge.vehicle import TICK

_LEAST_CARS = 5
"""A skew is mended only if this many cars show it."""
_LEAST_STEPS = 10
"""A car shows it only if it moves for this many ticks."""
_LEAST_SPEED = 3.0
"""A slower car does not show which way it is moving [m/s]."""
_LEAST_SKEW = 0.01
"""A smaller angle between the headings and the motion is left as it is [rad]."""
_MOST_SKEW = 0.1
"""A larger one is no error of the recording, and is left too [rad]."""
_AGREEMENT = 0.25
"""Most cars must be within this share of the common angle."""


def straightened(tracks: dict[int, Track]) -> dict[int, Track]:
    """Return the tracks, turned back by the angle if there is one."""
    skews = np.array([skew for track in tracks.values() if (skew := _skew(track)) is not None])
    if len(skews) < _LEAST_CARS:
        return tracks
    skew = float(np.median(skews))
    agree = np.median(np.abs(skews - skew)) < _AGREEMENT * abs(skew)
    if not (agree and _LEAST_SKEW < abs(skew) < _MOST_SKEW):
        return tracks
    return {
        car: dataclasses.replace(
            track, states=tuple(_turned(state, -skew) for state in track.states)
        )
        for car, track in tracks.items()
    }


def _skew(track: Track) -> float | None:
    x, y, heading = np.array([(state.x, state.y, state.heading) for state in track.states]).T
    steps = np.diff(x + 1j * y)
    moving = np.abs(steps) > _LEAST_SPEED * TICK
    if not track.states[0].kind.is_driven or moving.sum() < _LEAST_STEPS:
        return None
    skews = np.angle(np.exp(0.5j * (heading[1:] + heading[:-1])) * steps.conj())
    return float(np.median(skews[moving]))


def _turned(vehicle: Vehicle, angle: float) -> Vehicle:
    velocity = complex(vehicle.vx, vehicle.vy) * cmath.exp(1j * angle)
    heading = vehicle.heading + angle
    return dataclasses.replace(vehicle, heading=heading, vx=velocity.real, vy=velocity.imag)
