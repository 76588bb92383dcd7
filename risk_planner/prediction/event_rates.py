"""The rare events that a scene allows, and how likely each is, given the cues that it shows.

Only those that could concern the ego in the next few seconds are listed. `occlusion` adds what may
be hidden, `straying` what has no name, and `rare_events` plays them out.
"""

from __future__ import annotations

import math
from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.paths.conflict_zones import ALONG_THE_PATH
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
from risk_planner.world.records import CUT_IN, EGO, FAILURE_TO_YIELD, HARD_BRAKING, STEP_OUT
from risk_planner.world.state import Model, Root

# These are set by judgement, and tuned on the modelled hazards with seeds below 10000. They are
# priors for acting with care, and far above how often such things happen on real roads.
_MAX_CHANCE = 0.5
"""The highest chance that a world has any event."""
_BLOCKED_RATE = 0.05
"""The rate of cutting in, for a driver who is about to reach what is ahead [1/s]."""
_BLOCKED_TIME = 6.0
"""The time to collision with that, beyond which it is no cue [s]."""
_DRIFTING_RATE = 0.1
"""The rate of cutting in, for a driver who has drifted towards the ego's lane [1/s]."""
_DRIFT_RAMP = 0.35, 0.8
"""The offsets between which that cue grows from nothing to its full rate [m]."""
_UNCUED_TIME_TO_COLLISION = 1.5
"""The least that a driver who cuts in without a cue leaves the ego [s]."""
_CUED_TIME_TO_COLLISION = 0.4
"""The least that a driver who cuts in after a cue leaves the ego [s]."""
_QUEUE_RAMP = 3.0, 9.0
"""The speeds between which those cues come to count, since in a queue neither does [m/s]."""
_HEEDLESS_CHANCE = 0.0003
"""The chance that a driver who should give way does not, without a cue."""
_RUSHING_CHANCE = 0.04
"""What is added to that chance for a driver who comes on fast."""
_RUSHING_RAMP = 1.5, 3.0
"""That cue grows as the braking that the driver needs to stop rises through this range [m/s^2]."""
_UNHEEDING_RAMP = -0.7, -0.2
"""It also grows as the driver's acceleration, over that braking, rises through this range."""
_RELAPSE_SHARE = 0.5
"""The share of the cue that is left while the driver brakes enough."""
_WAITING_RATE = 0.03
"""The rate of stepping out, for a person who stands facing the road [1/s]."""
_WALKING_RATE = 0.001
"""The rate of stepping out, for a person who walks along the road [1/s]."""
_TURNED_AWAY_SHARE = 0.3
"""The share of the waiting rate that is left for a person who faces elsewhere."""
_PAVEMENT_WANDER = 0.15
"""The share of a person's wandering that is left where only stepping out leads into the road."""
_FACING_RAMP = 0.2, 0.7
"""The sines of the angle to the road between which a person comes to face it."""
_WALKING_RAMP = 0.3, 0.9
"""The speeds between which a person comes to be walking [m/s]."""
_KERB_RANGE = 4.0
"""A person who is further from the lane's edge does not step out [m]."""
_PERSON_LENGTH = 1.2
"""Anything longer is not a pedestrian [m]."""
_HURRYING_SPEED = 2.4
"""The highest speed at which a person steps out [m/s]."""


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
        initial = root.initial_states[index]
        if initial.radius > 0.0:
            add_stray(root, index)
        if initial.on_lane:
            _add_driver(model, index, hard_braking, cut_in)
            _add_failure_to_yield(root, index)
        elif (
            initial.vulnerable
            and not initial.has_conflict
            and 2 * initial.half_length < _PERSON_LENGTH
        ):
            _add_step_out(root, index)
            _keep_to_pavement(root, index)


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
        time = car.gap[0] / max(initial.speed - car.lead_speed[0], 0.01)
        cued = _BLOCKED_RATE * _ramp(_BLOCKED_TIME - time, (0.0, 0.5 * _BLOCKED_TIME))
        cued += _DRIFTING_RATE * _ramp(side * car.offset[0], _DRIFT_RAMP)
        cued *= _ramp(initial.speed, _QUEUE_RAMP)
        for rate, least_time in (
            (cut_in, _UNCUED_TIME_TO_COLLISION),
            (cued, _CUED_TIME_TO_COLLISION),
        ):
            if rate > 0.0:
                event = add_event(root, CUT_IN, index, rate * WINDOW, WINDOW)
                event.side, event.least_time = side, least_time


@inner
def _add_failure_to_yield(root: Root, index: int) -> None:
    initial, ego = root.initial_states[index], root.setup[0].point
    for conflict in root.conflicts[: root.setup[0].conflicts]:
        on_path = root.path[int(conflict.wait)].first <= ego <= root.path[int(conflict.wait)].last
        must_wait = (
            conflict.object == index and conflict.precedence > 0 and conflict.other_enter > 0
        )
        if must_wait and on_path and is_within_reach(root, conflict.enter - ego):
            needed = initial.speed**2 / (2.0 * conflict.other_enter)
            unheeding = max(
                _ramp(initial.acceleration / max(needed, 0.1), _UNHEEDING_RAMP), _RELAPSE_SHARE
            )
            chance = _HEEDLESS_CHANCE + _RUSHING_CHANCE * unheeding * _ramp(needed, _RUSHING_RAMP)
            window = min(conflict.other_enter / max(initial.speed, 0.1), WINDOW)
            add_event(root, FAILURE_TO_YIELD, index, chance, window)
            return


@inner
def _add_step_out(root: Root, index: int) -> None:
    initial = root.initial_states[index]
    place, point = place_of(root, initial), root.path[int(initial.point)]
    beside = (
        root.initial_states[EGO].half_width < abs(place.across) < point.half_width + _KERB_RANGE
    )
    if beside and place.ahead > 0.0 and is_within_reach(root, place.ahead):
        side = -math.copysign(1.0, place.across)
        facing = _TURNED_AWAY_SHARE + (1 - _TURNED_AWAY_SHARE) * _ramp(
            side * place.sin, _FACING_RAMP
        )
        walking = _ramp(abs(initial.speed), _WALKING_RAMP)
        rate = _WAITING_RATE * facing * (1 - walking) + _WALKING_RATE * walking
        event = add_event(root, STEP_OUT, index, rate * WINDOW, WINDOW)
        event.cos, event.sin, event.speed = -side * point.sin, side * point.cos, _HURRYING_SPEED


@inner
def _keep_to_pavement(root: Root, index: int) -> None:
    """Only stepping out takes a person into the road. One who walks at a slant may straighten."""
    initial = root.initial_states[index]
    initial.wander *= _PAVEMENT_WANDER
    place = place_of(root, initial)
    if abs(place.cos) > ALONG_THE_PATH and initial.wander:
        initial.slant = place.sin / place.cos


@inline
def _ramp(value: Any, ends: tuple[float, float]) -> float:
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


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
