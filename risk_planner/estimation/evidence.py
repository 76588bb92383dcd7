"""How well each component of its mixture has explained each object so far.

The evidence for a component is the logarithm of its likelihood over that of ORDERLY, summed over
the predictions that have been checked. It fades, since a road user may change their ways.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from risk_planner.core.structs import Array
from risk_planner.estimation.lookahead import Misses
from risk_planner.estimation.tracking import Tracks
from risk_planner.world.records import FIRST_PATH, FREE, ORDERLY, PERSON_MOTION, STEP
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_MEMORY = 2.5
"""The time constant with which evidence fades [s]."""
_TOLERANCE, _NOISE_FACTOR = 0.15, 1.5
"""The scale of a miss that means nothing [m], and how many times the reports' noise adds to it."""
_ALONG_SHARE, _JUNCTION_SHARE = 0.5, 0.1
"""A driver changes speed for many good reasons, and for more at a junction. So a miss along its
lane counts only by these shares. That of a person who halts, or of a car that stays put, counts by
the second."""
_USUAL_BRAKING = 0.8
"""Any driver may brake this hard for no reason. No more than as much again counts [m/s^2]."""
_BEND_ERROR, _STRAIGHT = 0.25, 0.6
"""What adds to that scale in a bend [s^2], for each m/s^2 of cornering beyond the second."""
_KERNEL_POWER = 2.0
"""The likelihood of a large miss falls with twice this power of its size."""
_TAIL_LIKELIHOOD = 0.3
"""The free motion's tail is wider than a few samples show, so it explains anything this well."""
_MOST_AT_ONCE = 0.8
"""One check adds no more evidence for it, since a kink in the map makes one large miss."""
_CROWD = 4
"""The number of objects from which their misses show what is usual."""
_USUAL, _RADIUS_SHARE = 0.8, 0.2
"""Evidence for the free motion beyond the first gives an object this radius for each unit [m]."""
_LEAST, _MOST = (0.0, -4.0), (7.0, 5.0)
"""The limits on the evidence for the free motion, and for the given paths."""


@dataclass(frozen=True)
class Evidence:
    by_key: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """For the free motion, and for the given paths."""
    time: float = -math.inf
    """Of the last check."""

    def after(
        self, found: Misses, tracks: Tracks, off_centre: Mapping[int | None, float]
    ) -> Evidence:
        """`off_centre` has the distance of each object that follows a lane from its centre.

        An object that this check lacks keeps its record, for as long as it is tracked.
        """
        time, noise, tracked = tracks.time, tracks.noise, set(tracks.keys)
        if len(found.misses) <= FREE:
            return self
        objects, misses = found.initial_states, _telling(found, off_centre)
        scale = np.hypot(_TOLERANCE + _NOISE_FACTOR * noise, _spread(misses[ORDERLY]))
        scale += _BEND_ERROR * objects["on_lane"] * np.maximum(found.cornering - _STRAIGHT, 0.0)
        fits = np.log(_likelihood(misses / scale).mean(axis=1))
        gains = np.zeros((len(found.keys), 2))
        gains[:, 0] = np.maximum(fits[FREE], math.log(_TAIL_LIKELIHOOD)) - fits[ORDERLY]
        # What does just as ORDERLY expects shows nothing by being near another's samples too.
        surprise = -np.log(_likelihood(misses[ORDERLY].mean(axis=0) / scale))
        gains[:, 0] = np.minimum(gains[:, 0], surprise)
        if len(gains) >= _CROWD:  # What surprises as much in all of them is the sensors' doing.
            gains[:, 0] -= max(np.median(gains[:, 0]), 0.0)
        if len(fits) > FIRST_PATH:
            gains[:, 1] = (fits[FIRST_PATH] - fits[ORDERLY]) * (
                found.initial_states["path_odds"] > 0
            )
        gains[:, 0] = np.minimum(gains[:, 0], _MOST_AT_ONCE)
        totals = np.clip(self.of(found.keys, time) + gains, _LEAST, _MOST)
        kept = [key for key in self.by_key.keys() - found.keys if key in tracked]
        rows = np.vstack([totals, self.of(kept, time)]).tolist()
        return Evidence(dict(zip((*found.keys, *kept), map(tuple, rows), strict=True)), time)

    def of(self, keys: Sequence[int | None], time: float) -> Array:
        """Return [keys, 2]."""
        rows = [(0.0, 0.0) if key is None else self.by_key.get(key, (0.0, 0.0)) for key in keys]
        return np.reshape(rows, (-1, 2)) * math.exp((self.time - time) / _MEMORY)


def own_radii(free_evidence: Array) -> Array:
    """Return each object's Wasserstein radius, on top of that of all [m]."""
    return _RADIUS_SHARE * np.maximum(free_evidence - _USUAL, 0.0)


def _telling(found: Misses, off_centre: Mapping[int | None, float]) -> Array:
    """Return the misses, as far as they tell an orderly road user from another."""
    objects, along = found.initial_states, found.misses.real.copy()
    # Braking for no reason counts against the orderly driver, although it predicted more of it.
    braking = np.clip(found.unexplained + _USUAL_BRAKING, -_USUAL_BRAKING, 0.0) * objects["on_lane"]
    along[ORDERLY] += 0.5 * braking * STEP**2
    shares = np.where(objects["at_junction"], _JUNCTION_SHARE, _ALONG_SHARE)
    may_halt = (objects["motion"] == PERSON_MOTION) & (objects["vulnerable"] > 0)
    may_halt |= np.abs(objects["speed"]) < STANDING_SPEED
    shares = np.where(objects["on_lane"], shares, 1.0)
    along *= np.where(may_halt & (along < 0), _JUNCTION_SHARE, shares)
    # However a driver got to its lane's centre, it has not strayed further than it is from there.
    most = [off_centre.get(key, math.inf) for key in found.keys]
    across = found.misses.imag.copy()
    across[ORDERLY] = np.clip(across[ORDERLY], np.negative(most), most)
    return along + 1j * across


def _likelihood(misses: Array) -> Array:
    """Return that of each miss, given in its scale, over that of none."""
    return (1.0 + np.abs(misses) ** 2) ** -_KERNEL_POWER


def _spread(misses: Array) -> Array:
    """Return the median distance of each object's samples from their mean."""
    return np.median(np.abs(misses - misses.mean(axis=0)), axis=0)
