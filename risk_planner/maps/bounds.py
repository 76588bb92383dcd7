"""The geometry of a lane that a map gives as a left and a right bound."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
"""Shape (n, 2) [m]."""


def find_reversed(left: Points, right: Points) -> tuple[bool, bool]:
    """Say which bounds are drawn against the direction in which `left` is on the left."""
    shares = np.linspace(0.0, 1.0, 9)
    on_left, on_right = _resample(left, shares), _resample(right, shares)
    opposed = bool(_lengths(on_left - on_right[::-1]).sum() < _lengths(on_left - on_right).sum())
    backwards = _area(left, right[::-1] if opposed else right) < 0
    return backwards, backwards != opposed


def centre_between(left: Points, right: Points) -> Points:
    """Return the midline, with a point wherever either bound has one."""
    shares = np.union1d(_shares(left).round(3), _shares(right).round(3)).astype(np.float64)
    return (_resample(left, shares) + _resample(right, shares)) / 2


def mean_width(left: Points, right: Points, centre: Points) -> float:
    """Return area over length, which ends that are cut at a slant do not inflate."""
    length = length_of(centre)
    return abs(_area(left, right)) / length if length else 0.0


def length_of(line: Points) -> float:
    return float(_lengths(np.diff(line, axis=0)).sum())


def stations_of(line: Points) -> NDArray[np.float64]:
    return np.concatenate(([0.0], np.cumsum(_lengths(np.diff(line, axis=0)))))


def _lengths(vectors: Points) -> NDArray[np.float64]:
    return np.hypot(vectors[:, 0], vectors[:, 1])


def _shares(line: Points) -> NDArray[np.float64]:
    stations = stations_of(line)
    return stations / stations[-1] if stations[-1] else np.linspace(0.0, 1.0, len(line))


def _resample(line: Points, shares: NDArray[np.float64]) -> Points:
    known = _shares(line)
    return np.column_stack([np.interp(shares, known, line[:, axis]) for axis in (0, 1)])


def _area(left: Points, right: Points) -> float:
    """Positive if `left` is on the left. Taken about a corner, so that UTM loses no digits."""
    x, y = (np.concatenate((right, left[::-1])) - right[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
