"""From samples to a Wasserstein radius.

Between two distributions of a loss, the Wasserstein distance is the area between their distribution
functions. Only the part of it where the model is too hopeful can make a bound too low:

    CVaR(recorded) <= CVaR(predicted) + shortfall / (1 - alpha),

and W-MCTS adds that same margin, with the radius in place of the shortfall.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk_eval.fitting.samples import Sample
from risk_planner import CHANNELS, PlannerConfig
from risk_planner.core.errors import InputError
from risk_planner.risk import cvar

CONFIDENCE = 0.95
"""The chance that the radius covers the true shortfall."""
RESAMPLES = 400
"""The bootstrap's resamples."""
MIN_RADIUS = PlannerConfig().radius_floor
"""A recording in which nothing happens is no reason to trust the model more than by default."""
_STEPS = 10_000
"""A radius is rounded up to four decimals."""
_LEVELS = (np.arange(500) + 0.5) / 500
"""The losses at which distribution functions are compared."""


@dataclass(frozen=True)
class Evidence:
    """What the samples show of one channel."""

    samples_with_loss: int
    predicted_cvar: float
    recorded_cvar: float
    distance: float
    """The Wasserstein distance between all predicted and all recorded losses."""
    shortfall: float
    """The part of `distance` where the model predicts too little loss."""
    radius: float
    """An upper confidence limit on `shortfall`, by the bootstrap."""


@dataclass(frozen=True)
class BagCheck:
    """One bag, held against the radius that the other bags give. None: there was no such check."""

    bag: str
    samples: int
    radius_of_others: float | None
    covered: bool | None
    """Whether, on every channel, the predicted CVaR plus the margin reached the recorded CVaR."""


@dataclass(frozen=True)
class Calibration:
    radius: float
    samples: int
    seconds: int
    """The length of each sample."""
    alpha: float
    channels: dict[str, Evidence]
    bags: list[BagCheck]
    tracking_faults: int = 0
    """The samples that were left out, because outlines touched in them without a collision."""


def shortfall(predicted: ArrayLike, recorded: ArrayLike) -> float:
    """Return the area by which `recorded` losses, in [0, 1], lie above `predicted` ones."""
    return _area_above_zero(_share_above(recorded) - _share_above(predicted))


def calibrate(bags: Mapping[str, Sequence[Sample]], seconds: int, alpha: float) -> Calibration:
    """Fit one radius to every bag, and check each bag against the radius of the others."""
    faults = sum(sample.has_tracking_fault for bag in bags.values() for sample in bag)
    bags = {name: [it for it in bag if not it.has_tracking_fault] for name, bag in bags.items()}
    samples = [sample for bag in bags.values() for sample in bag]
    if not samples:
        raise InputError(
            f"there is nothing to compare: no bag holds {seconds} s without a pause, "
            "with a car that starts on a lane of the road"
        )
    checks = []
    for name, own in bags.items():
        others = [sample for other, bag in bags.items() if other != name for sample in bag]
        if own and others:
            radius = _radius(_channels(others, alpha))
            checks.append(BagCheck(name, len(own), radius, _covers(radius, own, alpha)))
        else:
            checks.append(BagCheck(name, len(own), None, None))
    channels = _channels(samples, alpha)
    return Calibration(_radius(channels), len(samples), seconds, alpha, channels, checks, faults)


def _channels(samples: Sequence[Sample], alpha: float) -> dict[str, Evidence]:
    return {name: _evidence(*_losses(samples, k), alpha) for k, name in enumerate(CHANNELS)}


def _radius(channels: Mapping[str, Evidence]) -> float:
    """The planner has one radius, so it must cover the worst channel."""
    measured = math.ceil(max(each.radius for each in channels.values()) * _STEPS) / _STEPS
    return max(measured, MIN_RADIUS)


def _covers(radius: float, samples: Sequence[Sample], alpha: float) -> bool:
    return all(
        cvar(recorded, alpha) <= cvar(predicted.ravel(), alpha) + radius / (1 - alpha)
        for predicted, recorded in (_losses(samples, k) for k in range(len(CHANNELS)))
    )


def _losses(
    samples: Sequence[Sample], channel: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    predicted = np.array([sample.predicted[:, channel] for sample in samples])
    return predicted, np.array([sample.recorded[channel] for sample in samples])


def _evidence(
    predicted: NDArray[np.float64], recorded: NDArray[np.float64], alpha: float
) -> Evidence:
    # A prediction is resampled together with its outcome: most of the spread is between situations.
    count = len(recorded)
    excess = _shares_above(recorded[:, None]) - _shares_above(predicted)
    telling = excess.any(axis=1)  # Most samples have no loss, and none was predicted.
    weights = _resamples(count)[:, telling]
    resampled = np.maximum(weights @ excess[telling], 0.0).mean(axis=1)
    too_little = shortfall(predicted, recorded)
    return Evidence(
        samples_with_loss=int(np.count_nonzero(recorded)),
        predicted_cvar=cvar(predicted.ravel(), alpha),
        recorded_cvar=cvar(recorded, alpha),
        distance=too_little + shortfall(recorded, predicted),
        shortfall=too_little,
        radius=max(too_little, float(np.quantile(resampled, CONFIDENCE))),
    )


@functools.lru_cache(maxsize=1)
def _resamples(count: int) -> NDArray[np.float64]:
    """Return each sample's weight in each resample."""
    chances = np.full(count, 1 / count)
    return np.random.default_rng(0).multinomial(count, chances, RESAMPLES) / count


def _shares_above(losses: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return `_share_above` for each row."""
    shares = np.zeros((len(losses), len(_LEVELS)))
    for row in np.flatnonzero(losses.any(axis=1)):
        shares[row] = _share_above(losses[row])
    return shares


def _share_above(losses: ArrayLike) -> NDArray[np.float64]:
    ordered = np.sort(np.ravel(losses))
    return 1 - np.searchsorted(ordered, _LEVELS, side="right") / len(ordered)


def _area_above_zero(curve: NDArray[np.float64]) -> float:
    return float(np.maximum(curve, 0.0).mean())
