"""What people who stand are about to do. One who waits at a crosswalk means to cross."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from risk_planner.core.kernels import kernel
from risk_planner.prediction.event_table import place_of
from risk_planner.prediction.profile import EventRates
from risk_planner.world.records import AMBER, EGO, FAR, PERSON_MOTION
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Root

# These are set by judgement.
_HEEDLESS_ODDS = 0.5
"""The odds that a person who sets off does so whether or not the road is in their way."""
_CROSSING_RATE = 0.5
"""The rate at which a person who waits at a crosswalk steps onto it [1/s]."""
_CROSSWALK_WIDTH = 7.0
"""A person who stands up to this far beyond a crosswalk's line is at that crosswalk [m]."""
_KERB_RANGE = 5.0
"""They stand within this of the edge of the ego's lane, which allows for one lane between [m]."""
_FACING_SINE = 0.5
"""They face the road, by at least this sine of their angle to it."""
_OFFER_TIME = 3.0
"""One who has not moved after the ego has stood for this long does not mean to cross [s]."""
_OFFER_RANGE = 8.0
"""The ego stands for them if it does so within this distance of its place at the line [m]."""


def stage_people(
    root: Root,
    keys: Sequence[int | None],
    rates: EventRates,
    offers: Mapping[int | None, float],
    elapsed: float,
) -> dict[int | None, float]:
    """Say at the root how soon each person who stands sets off, and close the lines that they need.

    `offers` holds how long the ego has stood for each of them at a crosswalk. Return it as of now.
    """
    setup, objects = root.setup[0], root.initial_states[1 : 1 + len(keys)]
    stand = (objects["motion"] == PERSON_MOTION) & (objects["vulnerable"] > 0)
    stand &= np.abs(objects["speed"]) <= STANDING_SPEED
    objects["setting_off"][stand], objects["least_free_odds"][stand] = (
        rates.setting_off,
        _HEEDLESS_ODDS,
    )
    offers = {key: offers[key] for key in keys if key in offers}
    for row in np.flatnonzero(stand).tolist() if setup["lines"] else ():
        if (place := _crosswalk_of(root, 1 + row)) < 0:
            continue
        line, key = root.lines[place], keys[row]
        is_offered = abs(line["point"] - setup["point"]) < _OFFER_RANGE
        is_offered &= root.initial_states[EGO]["speed"] < STANDING_SPEED
        offers[key] = offers.get(key, 0.0) + elapsed * is_offered
        if offers[key] < _OFFER_TIME:
            objects["setting_off"][row], objects["least_free_odds"][row] = _CROSSING_RATE, FAR
            # The ego stops as for a light that has only just turned amber: if it can in comfort.
            line["state"], line["amber_for"] = AMBER, -FAR
    return offers


@kernel
def _crosswalk_of(root: Root, index: int) -> int:
    """Return the row of the crosswalk's line at which a person waits facing the road, or -1."""
    setup, initial = root.setup[0], root.initial_states[index]
    place, point = place_of(root, initial), root.path[int(initial.point)]
    faces = -math.copysign(1.0, place.across) * place.sin > _FACING_SINE
    if faces and abs(place.across) < point.half_width + _KERB_RANGE:
        for row in range(setup.lines):
            line = root.lines[row]
            beyond = setup.point + place.ahead - line.point - root.initial_states[EGO].half_length
            if line.is_zebra and 0.0 < beyond < _CROSSWALK_WIDTH:
                return row
    return -1
