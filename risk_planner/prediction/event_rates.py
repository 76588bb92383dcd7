"""The rare events that a scene allows, and how likely each is.

Only those that could concern the ego in the next few seconds are listed. `occlusion` adds what may
be hidden, `straying` what has no name, and `rare_events` plays them out.
"""

from __future__ import annotations

import math

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.prediction.event_table import (
    MOVING,
    SAME_WAY,
    WINDOW,
    add_event,
    is_within_reach,
    place_of,
)
from risk_planner.prediction.occlusion import add_hidden
from risk_planner.prediction.profile import EventRates
from risk_planner.prediction.straying import add_stray
from risk_planner.world.records import CUT_IN, FAILURE_TO_YIELD, HARD_BRAKING
from risk_planner.world.state import Model, Root

# These are set by judgement. Recordings are far too short to fit them to.
_MAX_CHANCE = 0.5
"""The highest chance that a world has any event."""
_HEEDLESS_CHANCE = 0.03
"""The chance that a driver overlooks the ego: it carries on where it should give way, or makes the
lane change that it wants."""
_WAITING_SHARE, _UNDER_WAY = 0.01, 3.0
"""A driver who stands has most likely seen it. This share of that chance is left, and all of it
from this speed on [m/s]."""
_WANDERING, _CARRYING_ON_CHANCE = 0.2, 0.1
"""A driver wanders within its lane at up to this speed [m/s]. At twice that, it has this chance of
going on into the next lane whoever is there."""
_HEEDFUL_TIME = 1.5
"""Any other driver who cuts in leaves the ego this time to collision [s]."""


def stage_events(model: Model, rates: EventRates, opacity: float) -> bool:
    """Fill in the root's events. Return whether one needs the place after the last car."""
    root = model.root
    _add_visible(model, float(rates.hard_braking), float(rates.cut_in))
    hidden: bool = add_hidden(root, float(opacity))
    _normalise(root)
    return hidden


@kernel
def _add_visible(model: Model, hard_braking: float, cut_in: float) -> None:
    root = model.root
    for conflict in root.conflicts[: root.setup[0].conflicts]:
        root.initial_states[conflict.object].has_conflict = 1.0
    for index in range(1, root.setup[0].cars):
        if root.initial_states[index].radius > 0.0:
            add_stray(root, index)
        if root.initial_states[index].on_lane:
            _add_driver(model, index, hard_braking, cut_in)
            _add_failure_to_yield(root, index)


@inner
def _add_driver(model: Model, index: int, hard_braking: float, cut_in: float) -> None:
    root, initial, car = model.root, model.root.initial_states[index], model.cars[index]
    place, width = place_of(root, initial), 2.0 * root.path[int(initial.point)].half_width
    if place.cos < SAME_WAY or initial.speed < MOVING or not is_within_reach(root, place.ahead):
        return
    if abs(place.across) < 1.5 * width and place.ahead > 0.0:
        add_event(root, HARD_BRAKING, index, hard_braking * WINDOW, WINDOW)
    side = -math.copysign(1.0, place.across)
    beside = car.left[0] if side > 0 else car.right[0]
    if 0.5 * width < abs(place.across) < 1.5 * width and beside >= 0 and place.ahead > 0.0:
        event = add_event(root, CUT_IN, index, cut_in * WINDOW, WINDOW)
        event.side, event.least_time = side, _HEEDFUL_TIME
        # It wants to change lane if it says so, or the sooner it would reach the one ahead.
        closing = max(initial.speed - car.lead_speed[0], 0.0) * _under_way(initial.speed)
        time = car.gap[0] / max(closing, 0.01)
        wish = 1.0 if initial.indicator == side else min(2.0 - time / WINDOW, 1.0)
        chance = _HEEDLESS_CHANCE * max(wish, 0.0)
        # One who is already moving over, faster than drivers wander, may simply carry on.
        drift = min(side * place.sin * initial.speed / _WANDERING - 1.0, 1.0)
        chance = max(chance, _CARRYING_ON_CHANCE * drift)
        if chance > 0.0:
            event = add_event(root, CUT_IN, index, chance, WINDOW)
            event.side, event.least_time = side, 0.0


@inline
def _under_way(speed: float) -> float:
    return min(max(speed / _UNDER_WAY, 0.0), 1.0) ** 2


@inner
def _add_failure_to_yield(root: Root, index: int) -> None:
    initial, ego = root.initial_states[index], root.setup[0].point
    for conflict in root.conflicts[: root.setup[0].conflicts]:
        on_path = root.path[int(conflict.wait)].first <= ego <= root.path[int(conflict.wait)].last
        must_wait = (
            conflict.object == index and conflict.precedence > 0 and conflict.other_enter > 0
        )
        if must_wait and on_path and is_within_reach(root, conflict.enter - ego):
            chance = _HEEDLESS_CHANCE * max(_under_way(initial.speed), _WAITING_SHARE)
            window = min(conflict.other_enter / max(initial.speed, 0.1), WINDOW)
            add_event(root, FAILURE_TO_YIELD, index, chance, window)
            return


@kernel
def _normalise(root: Root) -> None:
    """Turn the events' chances into their running share of the whole."""
    setup, total = root.setup[0], 0.0
    for event in root.events[: setup.events]:
        total += event.cumulative
        event.cumulative = total
    for event in root.events[: setup.events]:
        event.cumulative /= max(total, 1e-12)
    setup.rare_chance = min(total, _MAX_CHANCE)
    if not total:
        setup.events = 0
