"""The scenarios that the catalogues offer, and the cases of each in the order of their seeds."""

from __future__ import annotations

import functools

from sim_bridge.catalogues.case import Case
from sim_bridge.catalogues.ncap import CROSSINGS, ncap_cases
from sim_bridge.catalogues.r157 import r157_cases

_R157_FAMILIES = (
    *("cut-in", "cut-out", "braking"),
    *("blocked-lane", "pedestrian", "side-vehicle", "swerving-leader"),
)
_NCAP_FAMILIES = dict.fromkeys(case.family.lower() for case in ncap_cases())
_CROSSING_LIMITS = {"ncap-crossings": None, "ncap-crossings-50": 50}
"""For the crossings alone, the crossing road's limit [km/h]. None: the target's speed."""

R157_SCENARIOS = ("r157", *(f"r157-{family}" for family in _R157_FAMILIES))
NCAP_SCENARIOS = ("ncap", *(f"ncap-{family}" for family in _NCAP_FAMILIES), *_CROSSING_LIMITS)


@functools.cache
def cases(scenario: str) -> tuple[Case, ...]:
    if scenario in _CROSSING_LIMITS:
        every = ncap_cases(_CROSSING_LIMITS[scenario])
        return tuple(case for case in every if case.family in CROSSINGS)
    catalogue, _, family = scenario.partition("-")
    if family:
        return tuple(case for case in cases(catalogue) if case.family.lower() == family)
    return tuple(r157_cases() if catalogue == "r157" else ncap_cases())
