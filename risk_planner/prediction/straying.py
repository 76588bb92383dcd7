"""The worst that an object's own Wasserstein ball holds, as a rare event.

A ball of radius r holds any distribution that moves a chance p over a distance d, where p d = r.
Here d is the way from the object into the ego's path. So the event needs no cue and no name: an
object that the model mispredicts may come there, the likelier the nearer it is.
"""

from __future__ import annotations

import math

from risk_planner.core.jit import inner
from risk_planner.prediction.event_table import (
    MOVING,
    SAME_WAY,
    WINDOW,
    add_event,
    is_within_reach,
    place_of,
)
from risk_planner.world.records import EGO, HARD_BRAKING, STEP, STRAY
from risk_planner.world.state import Root

# These are set by judgement, and tuned on the unusual hazards and in SUMO, with seeds below 10000.
_TRANSPORT_SHARE = 0.5
"""The share of an object's radius that is spent on its straying into the ego's path."""
_MIN_DISTANCE = 0.7
"""The distance into that path counts as at least this [m]."""
_MAX_DISTANCE = 6.0
"""An object that is further from the path does not stray into it [m]."""
_BRAKING_DISTANCE = 3.0
"""How far hard braking takes a leader from its prediction, in a second [m]."""
_CLOSING_SPEED = 0.7
"""The speed towards the ego's path that halves the time within which an object strays [m/s]."""
_VEHICLE_LENGTH = 2.5
"""Anything longer moves only along its heading [m]."""


@inner
def add_stray(root: Root, index: int) -> None:
    initial = root.initial_states[index]
    place, point = place_of(root, initial), root.path[int(initial.point)]
    half = initial.half_length * abs(place.sin) + initial.half_width * abs(place.cos)
    distance = abs(place.across) - half - root.initial_states[EGO].half_width
    ahead = place.ahead + WINDOW * min(initial.speed * place.cos, 0.0)
    if not (distance < _MAX_DISTANCE and place.ahead > 0.0 and is_within_reach(root, ahead)):
        return
    if initial.on_lane and (initial.has_conflict or abs(place.cos) < SAME_WAY):
        return  # It is turning or crossing, and its conflict zones cover that.
    # The ball lies round where it will be, and one that is on its way may not wait to stray.
    side = -math.copysign(1.0, place.across)
    closing = max(side * place.sin * initial.speed, 0.0)
    chance = _TRANSPORT_SHARE * initial.radius / max(distance - closing * STEP, _MIN_DISTANCE)
    window = WINDOW / (1.0 + (closing / _CLOSING_SPEED) ** 2)
    if distance <= 0.0 and initial.on_lane and place.cos > 0.0:
        add_event(
            root, HARD_BRAKING, index, _TRANSPORT_SHARE * initial.radius / _BRAKING_DISTANCE, WINDOW
        )
        return
    event = add_event(root, STRAY, index, chance, window)
    event.reach = -place.across * math.copysign(1.0, place.cos)
    event.cos, event.sin = -side * point.sin, side * point.cos
    if 2 * initial.half_length > _VEHICLE_LENGTH and abs(initial.speed) < MOVING:
        forwards = math.copysign(1.0, side * place.sin)
        event.cos, event.sin = forwards * initial.cos, forwards * initial.sin
