"""The rare events that a scene allows, and how likely each is, given the cues that it shows.

Only those that could concern the ego in the next few seconds are listed. `occlusion` adds what may
be hidden, `straying` what has no name, and `agents.rare_events` plays them out.
"""

from __future__ import annotations

import math
from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.paths.conflict_zones import ALONG_THE_PATH
from risk_planner.prediction.occlusion import add_hidden
from risk_planner.prediction.profile import EventRates
from risk_planner.prediction.straying import add_stray
from risk_planner.world.events import MOVING, SAME_WAY, WINDOW, add_event, is_within_reach, place_of
from risk_planner.world.records import CUT_IN, EGO, FAILURE_TO_YIELD, HARD_BRAKING, STEP_OUT
from risk_planner.world.state import Model, Root

# These are set by judgement, and tuned on the modelled hazards with seeds below 10000. They are
# priors for acting with care, and far above how often such things happen on real roads.
_MOST_CHANCE = 0.5
"""That a world has any event."""
_BLOCKED_RATE, _BLOCKED_TIME = 0.05, 6.0
"""Of cutting in [1/s], for a driver who is about to reach what is ahead. That cue fades over this
time to collision [s]."""
_DRIFTING_RATE, _DRIFT = 0.1, (0.35, 0.8)
"""And for one who has drifted towards the ego's lane, by the first of these to the second [m]."""
_LEAST_TIMES = 1.5, 0.4
"""To collision, that a driver who cuts in leaves: without a cue, and with one [s]."""
_QUEUEING = 3.0, 9.0
"""In a queue, neither is a cue. They count from the first of these speeds to the second [m/s]."""
_HEEDLESS, _RUSHING = 0.0003, 0.04
"""The chance that a driver who should give way does not: at least, and if it comes on fast."""
_RUSHING_BRAKING = 1.5, 3.0
"""That cue grows as the braking that it needs to stop goes from one to the other [m/s^2]."""
_UNHEEDING = -0.7, -0.2
"""And as its acceleration, in times that braking, does."""
_RELAPSE = 0.5
"""The share of it that is left while the driver brakes enough."""
_WAITING_RATE, _WALKING_RATE = 0.03, 0.001
"""Of stepping out, for a person who stands facing the road, and one who walks along it [1/s]."""
_TURNED_AWAY = 0.3
"""The share of the first that is left for one who faces elsewhere."""
_STEADINESS = 0.15
"""What is left of a person's wandering, where only stepping out would take them into the road."""
_FACING, _WALKING = (0.2, 0.7), (0.3, 0.9)
"""The sines of the angle to the road over which a person comes to face it, and the speeds over
which one comes to walk [m/s]."""
_KERB_RANGE, _PERSON_LENGTH, _HURRYING = 4.0, 1.2, 2.4
"""From the lane's edge [m]; the most that a pedestrian measures [m], and crosses at [m/s]."""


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
        root.origins[conflict.object].foreseen = 1.0
    for index in range(1, root.setup[0].cars):
        origin = root.origins[index]
        if origin.radius > 0.0:
            add_stray(root, index)
        if origin.on_lane:
            _add_driver(model, index, hard_braking, cut_in)
            _add_failure_to_yield(root, index)
        elif origin.vulnerable and not origin.foreseen and 2 * origin.half_length < _PERSON_LENGTH:
            _add_step_out(root, index)
            _keep_to_pavement(root, index)


@inner
def _add_driver(model: Model, index: int, hard_braking: float, cut_in: float) -> None:
    root, origin, car = model.root, model.root.origins[index], model.cars[index]
    place, width = place_of(root, origin), 2.0 * root.path[int(origin.point)].half_width
    if place.cos < SAME_WAY or origin.speed < MOVING or not is_within_reach(root, place.ahead):
        return
    if abs(place.across) < 1.5 * width and place.ahead > 0.0:
        add_event(root, HARD_BRAKING, index, hard_braking * WINDOW, WINDOW)
    side = -math.copysign(1.0, place.across)
    beside = car.left[0] if side > 0 else car.right[0]
    if 0.5 * width < abs(place.across) < 1.5 * width and beside >= 0 and place.ahead > 0.0:
        time = car.gap[0] / max(origin.speed - car.lead_speed[0], 0.01)
        cued = _BLOCKED_RATE * _ramp(_BLOCKED_TIME - time, (0.0, 0.5 * _BLOCKED_TIME))
        cued += _DRIFTING_RATE * _ramp(side * car.offset[0], _DRIFT)
        cued *= _ramp(origin.speed, _QUEUEING)
        for rate, least_time in ((cut_in, _LEAST_TIMES[0]), (cued, _LEAST_TIMES[1])):
            if rate > 0.0:
                event = add_event(root, CUT_IN, index, rate * WINDOW, WINDOW)
                event.side, event.least_time = side, least_time


@inner
def _add_failure_to_yield(root: Root, index: int) -> None:
    origin, ego = root.origins[index], root.setup[0].point
    for conflict in root.conflicts[: root.setup[0].conflicts]:
        on_path = root.path[int(conflict.wait)].first <= ego <= root.path[int(conflict.wait)].last
        must_wait = (
            conflict.object == index and conflict.precedence > 0 and conflict.other_enter > 0
        )
        if must_wait and on_path and is_within_reach(root, conflict.enter - ego):
            needed = origin.speed**2 / (2.0 * conflict.other_enter)
            unheeding = max(_ramp(origin.acceleration / max(needed, 0.1), _UNHEEDING), _RELAPSE)
            chance = _HEEDLESS + _RUSHING * unheeding * _ramp(needed, _RUSHING_BRAKING)
            window = min(conflict.other_enter / max(origin.speed, 0.1), WINDOW)
            add_event(root, FAILURE_TO_YIELD, index, chance, window)
            return


@inner
def _add_step_out(root: Root, index: int) -> None:
    origin = root.origins[index]
    place, point = place_of(root, origin), root.path[int(origin.point)]
    beside = root.origins[EGO].half_width < abs(place.across) < point.half_width + _KERB_RANGE
    if beside and place.ahead > 0.0 and is_within_reach(root, place.ahead):
        side = -math.copysign(1.0, place.across)
        facing = _TURNED_AWAY + (1 - _TURNED_AWAY) * _ramp(side * place.sin, _FACING)
        walking = _ramp(abs(origin.speed), _WALKING)
        rate = _WAITING_RATE * facing * (1 - walking) + _WALKING_RATE * walking
        event = add_event(root, STEP_OUT, index, rate * WINDOW, WINDOW)
        event.cos, event.sin, event.speed = -side * point.sin, side * point.cos, _HURRYING


@inner
def _keep_to_pavement(root: Root, index: int) -> None:
    """Only stepping out takes a person into the road. One who walks at a slant may straighten."""
    origin = root.origins[index]
    origin.wander *= _STEADINESS
    place = place_of(root, origin)
    if abs(place.cos) > ALONG_THE_PATH and origin.wander:
        origin.slant = place.sin / place.cos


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
    setup.rare_chance = min(total, _MOST_CHANCE)
    if not total:
        setup.events = 0
