"""How sharply lanes bend, on the scale of a car."""

from __future__ import annotations

import math
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from risk_planner.maps.bounds import Points
from risk_planner.road import Lane

CHORD = 3.0
"""About a wheelbase: a car smooths out any kink that is shorter [m]."""
_STEP = 0.5
"""The spacing at which curvature is sampled [m]."""

_PROFILES: WeakKeyDictionary[Lane, tuple[NDArray[np.float64], NDArray[np.float64]]]
_PROFILES = WeakKeyDictionary()


def sharpest_bend(lane: Lane, start: float, end: float) -> float:
    """Return the greatest curvature between two stations [1/m]."""
    if len(lane.centre) == 2:
        return 0.0
    if lane not in _PROFILES:
        _PROFILES[lane] = _profile(lane.centre, lane.stations)
    stations, curvatures = _PROFILES[lane]
    first, last = np.searchsorted(stations, (start, end))
    return float(curvatures[first:last].max(initial=0.0))


def bend_at_joint(before: Lane, after: Lane) -> float:
    """Return the greatest curvature where one lane runs into the next [1/m]."""
    if len(before.centre) == len(after.centre) == 2:
        turn = _heading(after.centre) - _heading(before.centre)
        return abs(math.remainder(turn, math.tau)) / CHORD
    offsets = np.arange(-CHORD, CHORD + _STEP, 2 * _STEP)
    around = offsets + np.array([[-CHORD], [0.0], [CHORD]])
    behind = _points(before.centre, before.stations, before.length + around)
    # A step sideways between the two lines is no bend.
    ahead = _points(after.centre, after.stations, around) + before.centre[-1] - after.centre[0]
    return float(_curvatures(np.where(around[..., None] < 0, behind, ahead)).max())


def _heading(line: Points) -> float:
    (x0, y0), (x1, y1) = line.tolist()
    return math.atan2(y1 - y0, x1 - x0)


def _profile(
    line: Points, known: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    stations = np.arange(0.0, known[-1], _STEP)
    around = stations + np.array([[-CHORD], [0.0], [CHORD]])
    return stations, _curvatures(_points(line, known, around))


def _points(line: Points, known: NDArray[np.float64], stations: NDArray[np.float64]) -> Points:
    """Past its ends, the line runs on straight."""
    i = np.clip(np.searchsorted(known, stations) - 1, 0, len(line) - 2)
    share = (stations - known[i]) / (known[i + 1] - known[i])
    return line[i] + share[..., None] * (line[i + 1] - line[i])


def _curvatures(triples: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the turn between the two chords of each triple of points; exact on a circle."""
    chords = np.diff(triples, axis=0)
    first, second = np.arctan2(chords[..., 1], chords[..., 0])
    return np.abs((second - first + math.pi) % math.tau - math.pi) / CHORD
