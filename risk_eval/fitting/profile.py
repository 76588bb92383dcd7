"""From the table of moments to a profile's styles and event rates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from risk_eval.fitting.events import Count, cut_ins, hard_braking, lane_changes
from risk_eval.fitting.following import SECONDS, find_stretches
from risk_eval.fitting.mixture import fit_mixture
from risk_planner.core.errors import InputError
from risk_planner.core.structs import Array
from risk_planner.prediction.profile import USUAL_STYLES, EventRates, Style
from risk_planner.world.records import DT

_PRIOR_EVENTS = 1.0
"""The usual rate of a rare event counts as so many events, by judgement."""
_PRIOR_CHANGES = 5.0
"""The usual chance of a lane change counts as so many changes, by judgement."""


@dataclass(frozen=True)
class Fit:
    styles: tuple[Style, ...]
    events: EventRates
    drivers: int
    vehicle_seconds: int
    stretches: int
    counts: dict[str, Count]
    """Behind each of the event rates."""


def fit_profile(moments: Array) -> Fit:
    """Raises InputError if nobody drives in the table."""
    stretches = find_stretches(moments)
    if not len(stretches.driver):
        raise InputError(
            f"there is nothing to fit: no car drives along a lane for {SECONDS} s, other than a "
            "bag's ego and the cars that are left out"
        )
    mixture = fit_mixture(stretches, int(moments["driver"].max()) + 1)
    styles = []
    for k, (usual, idm) in enumerate(zip(USUAL_STYLES, mixture.parameters, strict=True)):
        changes = lane_changes(moments, idm, mixture.memberships[:, k])
        chance = changes.rate(usual.lane_change_chance, _PRIOR_CHANGES)
        styles.append(Style(*map(_rounded, (*idm, chance, *mixture.weights[:, k]))))
    counts = {
        "hard_braking": hard_braking(moments, mixture.parameters),
        "cut_in": cut_ins(moments),
    }
    rates = {
        name: _rounded(count.rate(getattr(EventRates(), name), _PRIOR_EVENTS))
        for name, count in counts.items()
    }
    drivers = moments["driver"][moments["counts"]]
    return Fit(
        tuple(styles),
        EventRates(**rates),
        len(np.unique(drivers)),
        round(len(drivers) * DT),
        len(stretches.driver),
        counts,
    )


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")
