"""The worst that an object's own Wasserstein ball holds, as a rare event.

A ball of radius r holds any distribution that moves a chance p over a distance d, where p d = r.
Here d is the way from the object into the ego's path. So the event needs no cue and no name: an
object that the model mispredicts may come there, the likelier the nearer it is.
"""

from __future__ import annotations

import math

from risk_planner.core.jit import inner
from risk_planner.world.events import MOVING, SAME_WAY, WINDOW, add_event, is_within_reach, place_of
from risk_planner.world.records import EGO, HARD_BRAKING, STEP, STRAY
from risk_planner.world.state import Root

# These are set by judgement, and tuned on the unusual hazards and in SUMO, with seeds below 10000.
_TRANSPORT, _LEAST_WAY, _MOST_WAY = 0.5, 0.7, 6.0
"""The share of an object's radius that is spent on its straying into the ego's way. That way counts
as at least this long, and one that is longer than this is not taken [m]."""
_BRAKING_WAY = 3.0
"""How far hard braking takes a leader from its prediction, in a second [m]."""
_UNDER_WAY = 0.7
"""The speed towards the ego's path that halves the time within which it strays [m/s]."""
_VEHICLE_LENGTH = 2.5
"""Anything longer moves only along its heading [m]."""


@inner
def add_stray(root: Root, index: int) -> None:
    origin = root.origins[index]
    place, point = place_of(root, origin), root.path[int(origin.point)]
    half = origin.half_length * abs(place.sin) + origin.half_width * abs(place.cos)
    way = abs(place.across) - half - root.origins[EGO].half_width
    ahead = place.ahead + WINDOW * min(origin.speed * place.cos, 0.0)
    if not (way < _MOST_WAY and place.ahead > 0.0 and is_within_reach(root, ahead)):
        return
    if origin.on_lane and (origin.foreseen or abs(place.cos) < SAME_WAY):
        return  # It is turning or crossing, and its conflict zones cover that.
    # The ball lies round where it will be, and one that is on its way may not wait to stray.
    side = -math.copysign(1.0, place.across)
    closing = max(side * place.sin * origin.speed, 0.0)
    chance = _TRANSPORT * origin.radius / max(way - closing * STEP, _LEAST_WAY)
    window = WINDOW / (1.0 + (closing / _UNDER_WAY) ** 2)
    if way <= 0.0 and origin.on_lane and place.cos > 0.0:
        add_event(root, HARD_BRAKING, index, _TRANSPORT * origin.radius / _BRAKING_WAY, WINDOW)
        return
    event = add_event(root, STRAY, index, chance, window)
    event.reach = -place.across * math.copysign(1.0, place.cos)
    event.cos, event.sin = -side * point.sin, side * point.cos
    if 2 * origin.half_length > _VEHICLE_LENGTH and abs(origin.speed) < MOVING:
        forwards = math.copysign(1.0, side * place.sin)
        event.cos, event.sin = forwards * origin.cos, forwards * origin.sin
