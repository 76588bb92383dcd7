"""Which hazard a scenario's name and a seed stand for."""

from __future__ import annotations

import zlib

import numpy as np

from sim_bridge.hazards import erratic, held_out, modelled, unusual
from sim_bridge.hazards.case import Case

_AUTHORS = modelled.AUTHORS | held_out.AUTHORS | unusual.AUTHORS | erratic.AUTHORS
KINDS = tuple(_AUTHORS)
GROUPS = {
    "modelled": tuple(modelled.AUTHORS),
    "unmodelled": tuple(held_out.AUTHORS),
    "unusual": (*unusual.AUTHORS, *erratic.AUTHORS),
}
SCENARIOS = {
    "hazards": GROUPS["modelled"] + GROUPS["unmodelled"],
    **{f"hazards-{group}": kinds for group, kinds in GROUPS.items()},
    **{f"hazard-{kind}": (kind,) for kind in KINDS},
}
"""The kinds in each."""


def kind_of(scenario: str, seed: int) -> str:
    """The kinds take turns, two seeds each."""
    kinds = SCENARIOS[scenario]
    return kinds[seed // 2 % len(kinds)]


def is_harmless(seed: int) -> bool:
    """An odd seed is the twin of the even one before it."""
    return seed % 2 == 1


def draw_case(scenario: str, seed: int) -> Case:
    kind = kind_of(scenario, seed)
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed // 2])
    return _AUTHORS[kind](rng, is_harmless(seed))
