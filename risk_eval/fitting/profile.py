"""From the table of moments to a profile's styles, event rates and motions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from risk_eval.fitting.clips import Clip
from risk_eval.fitting.events import Count, cut_ins, hard_braking, lane_changes
from risk_eval.fitting.following import SECONDS, find_stretches
from risk_eval.fitting.mixture import fit_mixture
from risk_eval.fitting.motions import fit_motions
from risk_eval.fitting.people import pace, setting_off
from risk_planner import Scene
from risk_planner.core.errors import InputError
from risk_planner.core.structs import Array
from risk_planner.prediction import human
from risk_planner.prediction.motion_model import USUAL_MOTIONS, MotionModels
from risk_planner.prediction.profile import USUAL_STYLES, EventRates, Style
from risk_planner.prediction.profile_file import RANGES
from risk_planner.world.records import DT

_PRIOR_EVENTS = {"hard_braking": 1.0, "cut_in": 1.0, "setting_off": 5.0}
"""The usual rate of each event counts as so many events, by judgement."""
_PRIOR_WALKERS = 10
"""The usual pace counts as that of so many people, by judgement."""
_PRIOR_CHANGES = 5.0
"""The usual chance of a lane change counts as so many changes, by judgement."""


@dataclass(frozen=True)
class Fit:
    styles: tuple[Style, ...]
    events: EventRates
    motions: MotionModels
    drivers: int
    vehicle_seconds: int
    stretches: int
    counts: dict[str, Count]
    """Behind each of the event rates."""
    cases: dict[str, int]
    """Behind each of the motion models."""


def fit_profile(
    moments: Array, clips: Sequence[Clip] = (), sites: Sequence[Sequence[list[Scene]]] = ()
) -> Fit:
    """Fit drivers to the table, people's rates to the clips, and motions to each site's episodes.

    Raises InputError if nobody drives in the table.
    """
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
        "setting_off": setting_off(clips),
    }
    rates = {
        name: _rounded(count.rate(getattr(EventRates(), name), _PRIOR_EVENTS[name]))
        for name, count in counts.items()
    }
    events = EventRates(
        **rates,
        pace=_rounded(np.clip(pace(clips, EventRates().pace, _PRIOR_WALKERS), *RANGES["pace"])),
    )
    drivers_alone = replace(
        human.PROFILE, styles=tuple(styles), events=events, motions=USUAL_MOTIONS
    )
    motions, cases = fit_motions(sites, drivers_alone)
    drivers = moments["driver"][moments["counts"]]
    return Fit(
        tuple(styles),
        events,
        motions,
        len(np.unique(drivers)),
        round(len(drivers) * DT),
        len(stretches.driver),
        counts,
        cases,
    )


def _rounded(number: float) -> float:
    return float(f"{number:.3g}")
