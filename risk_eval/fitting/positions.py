"""How well the model predicts where other cars will be, and whether it knows how well."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from risk_eval.fitting.samples import Sample

INTERVAL = 0.9
"""The share of the predictions that their central interval holds."""


@dataclass(frozen=True)
class Accuracy:
    """Each list has an entry for each second ahead."""

    predictions: int
    mean_error: list[float]
    """The distance from the median prediction to the car [m]."""
    covered: list[float]
    """The share of cars within the central INTERVAL of the predictions, along their heading."""
    width: list[float]
    """The mean length of that interval [m]."""


def accuracy_of(recordings: Iterable[Sequence[Sample]]) -> Accuracy:
    """A car counts once in a window, from however many others it was predicted."""
    by_car = [ChainMap(*(sample.misses for sample in reversed(each))) for each in recordings]
    misses = np.array([miss for each in by_car for miss in each.values()])
    if not len(misses):
        return Accuracy(0, [], [], [])
    # With these ranks, the interval holds a further draw with the stated chance.
    ends = (1 - INTERVAL) / 2, (1 + INTERVAL) / 2
    low, high = np.quantile(misses[..., 0], ends, axis=1, method="weibull")
    errors = np.linalg.norm(np.median(misses, axis=1), axis=-1)
    figures = errors, (low <= 0) & (high >= 0), high - low
    return Accuracy(len(misses), *(each.mean(axis=0).tolist() for each in figures))
