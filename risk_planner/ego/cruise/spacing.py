"""The speed that keeps clear of objects: behind what is in the way, and beside the rest."""

from __future__ import annotations

from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    gather,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.ego.cruise.following import (
    CLOSING_BRAKING,
    EASING,
    STANDSTILL_GAP,
    follow,
)
from risk_planner.ego.cruise.kinematics import FREE, approach, close_up
from risk_planner.ego.cruise.passing import LEAST_PASSING, RANGE, room_for
from risk_planner.ego.cruise.perception import (
    TRAVELLING,
    gap_to,
    is_abreast,
    is_crossing,
    top_speed,
)
from risk_planner.world.records import EGO
from risk_planner.world.state import Observation, Root

_PULL_OUT_GAP = 6.0
"""Behind something that stands, where the ego may yet steer round it [m]."""
_PAST_CLEARANCE = 2.0
"""Behind anything, it leaves at least this much more than the clearance [m]."""
_STEERING_ROOM = 4.0
"""What it adds to the usual gap there for each metre that it would have to move over [m]."""
_SWERVE = 3.0
"""How far the ego's nose gets sideways in a metre, for each 1/m that it can turn [m]."""
_SIDESTEP_SPEED, _SIDESTEP_DELAY = 1.0, 0.5
"""How quickly it moves sideways [m/s], after how long [s]."""
_FAST, _HASTY_SIDESTEP = 4.0, 1.3
"""Closing faster than this, it brakes as if in line unless this sideways speed will do [m/s]."""
_BRUSHING = 0.28
"""The ego stands while a person is this near its side [m]. It passes one with more room."""
_STEP_TIME = 0.7
"""It also stands for a person who will be that near in this time [s]."""
_SUDDEN_RANGE = 40.0
"""Beside the path, within which objects that follow no lane are minded [m]."""
_CROSSING_TRUST, _CROSSING_FORESIGHT = 0.7, 4.0
"""Something that crosses is counted on to go on for this share of the time until the ego arrives,
and no longer than this [s]."""


@inner
def keep_distance(obs: Observation, at: Floats) -> Floats:
    """Return the most acceleration that the objects ahead allow."""
    path, setup = obs.root.path, obs.root.setup[0]
    ego, control, most = bundle(obs.ego[0]), bundle(obs.control[0]), splat(FREE)
    may_pull_out = maximum(gather(path.left, at), gather(path.right, at)) >= 0.0
    half_width, target = gather(path.half_width, at), control.target_offset
    nose, margin = control.offset + control.sin * ego.half_length, setup.side_margin
    for index in range(1, setup.cars):
        it, there = bundle(obs.objects[index]), bundle(obs.projections[index])
        ahead, gap = gap_to(obs, there)
        if obs.root.initial_states[index].vulnerable and anywhere(ego.speed < LEAST_PASSING):
            most = where(
                _is_at_side(ego, it), minimum(most, -min(EASING, setup.harsh_braking)), most
            )
        # What follows no lane and has no conflict zone may have only now set off, or shown.
        sudden = not (
            obs.root.initial_states[index].on_lane or obs.root.initial_states[index].has_conflict
        )
        ahead &= abs(there.across) < (_SUDDEN_RANGE if sudden else RANGE)
        ahead &= ~is_abreast(there, gap)
        if obs.root.initial_states[index].on_lane and obs.root.initial_states[index].has_conflict:
            ahead &= ~_goes_by(ego, it, there, margin)  # It is minded in its conflict zone.
        if not anywhere(ahead):
            continue
        least, time = room_for(obs, it, there, half_width)
        speed, rightmost, leftmost = there.speed_along, there.rightmost, there.leftmost
        crossing = is_crossing(there)
        ahead &= ~crossing | _crosses_too_late(obs, index, gap, least, sudden)
        on_right = rightmost + leftmost < 2.0 * target
        room = where(on_right, target - leftmost, rightmost - target) - ego.half_width
        # How far the ego has yet to move over, and whether it can in the gap.
        shift = where(on_right, leftmost - nose, nose - rightmost) + ego.half_width + margin
        shift = where(on_right, minimum(shift, target - nose), minimum(shift, nose - target))
        beyond = where(on_right, rightmost - nose, nose - leftmost) > ego.half_width + margin
        # What is oncoming takes its share of the gap.
        own_speed = maximum(ego.speed, LEAST_PASSING)
        oncoming = maximum(-speed, 0.0)
        share = own_speed / (own_speed + oncoming)
        swerve = _SWERVE * setup.max_curvature * (1.0 + maximum(speed, 0.0)) * share
        wedge = there.wedge_length
        to_corner = gap + wedge
        cramped = shift - there.wedge * clip(to_corner, 0.0, wedge) > swerve * maximum(gap, 0.0)
        cramped |= shift > swerve * maximum(to_corner, 0.0)
        closing = ego.speed - speed
        time_left = gap / maximum(closing, 0.1) - _SIDESTEP_DELAY
        cramped |= (closing > _FAST) & (shift > maximum(_HASTY_SIDESTEP * time_left, 0.0))
        cramped |= crossing & sudden
        blocks = (room < least) | cramped | beyond
        behind = splat(FREE)
        if anywhere(ahead & (blocks | (shift > 0.0))):
            # Only what the ego would really touch is worth an emergency.
            touches = (room < margin) | cramped | beyond
            # While it brakes to a stop, the ego covers half as much as at its present speed.
            share = own_speed / (own_speed + 2.0 * oncoming)
            share = where(touches & (not obs.root.initial_states[index].has_conflict), share, 1.0)
            standstill = _standstill_gap(ego, it, there, maximum(least - room, shift))
            standstill = where(may_pull_out, _PULL_OUT_GAP, standstill)
            standstill = maximum(standstill, setup.clearance + _PAST_CLEARANCE)
            own_gap = gap - (1.0 - share) * maximum(gap - standstill, 0.0)
            behind = follow(
                setup, ego.speed, own_gap, maximum(speed, 0.0), it.acceleration, standstill
            )
            behind = where(touches, behind, maximum(behind, -setup.harsh_braking))
            most = minimum(most, where(ahead & blocks, behind, FREE))
        if anywhere(ahead & ~blocks):
            beside_it = _pass_by(obs, at, index, gap, (room - least) / time)
            if anywhere(shift > 0.0):
                sidestep = to_corner / (shift / _SIDESTEP_SPEED + _SIDESTEP_DELAY)
                sidestep += maximum(speed, 0.0)
                in_time = maximum(
                    behind, close_up(setup, sidestep + 0.5 * LEAST_PASSING - ego.speed)
                )
                beside_it = where(shift > 0.0, minimum(beside_it, in_time), beside_it)
            most = minimum(most, where(ahead & ~blocks, beside_it, FREE))
    return most


@inline
def _crosses_too_late(
    obs: Observation, index: int, gap: Floats, room: Floats, sudden: bool
) -> Mask:
    """Return whether an object that crosses may be within `room` of the ego as that goes by."""
    ego, target = bundle(obs.ego[0]), bundle(obs.control[0]).target_offset
    it, there = bundle(obs.objects[index]), bundle(obs.projections[index])
    arrival = minimum(_CROSSING_TRUST * gap / maximum(ego.speed, 1.0), _CROSSING_FORESIGHT)
    halting = 0.5 * abs(it.speed) / maximum(-it.acceleration, 0.01)  # It may stop in the way.
    gone, reach = there.speed_across * minimum(arrival, halting), ego.half_width + room
    past = (gap + 2.0 * (there.half_along + ego.half_length)) / maximum(ego.speed, 1.0)
    comes = there.speed_across * minimum(past, _CROSSING_FORESIGHT if sudden else 0.0)
    stays = there.rightmost + maximum(gone, 0.0) + minimum(comes, 0.0) < target + reach
    return stays & (there.leftmost + minimum(gone, 0.0) + maximum(comes, 0.0) > target - reach)


@inline
def _standstill_gap(ego: Bundle, it: Bundle, there: Bundle, lack: Floats) -> Floats:
    """Return the gap to wait at. Behind a vehicle that is partly in the way, it leaves room to
    steer over by `lack`."""
    partly = (it.standing > 0.0) & (it.vulnerable == 0.0) & (abs(there.across) > ego.half_width)
    wanted = STANDSTILL_GAP + _STEERING_ROOM * where(partly, lack, 0.0)
    return clip(wanted, STANDSTILL_GAP, _PULL_OUT_GAP)


@inline
def _pass_by(obs: Observation, at: Floats, index: int, gap: Floats, faster: Floats) -> Floats:
    """Return the most acceleration with which the ego passes an object only so much `faster`."""
    setup, speed, it = obs.root.setup[0], bundle(obs.ego[0]).speed, bundle(obs.objects[index])
    its_speed = bundle(obs.projections[index]).speed_along
    # A person needs the same room, whichever way they walk.
    pace = where(it.vulnerable > it.on_lane, maximum(its_speed, 0.0), its_speed)
    passing = maximum(pace + faster, maximum(its_speed, 0.0) + LEAST_PASSING)
    least = 0.5 * top_speed(obs, at)
    passing = where(its_speed < -TRAVELLING, maximum(passing, least), passing)
    slowing = approach(setup, speed, gap - STANDSTILL_GAP, passing, CLOSING_BRAKING)
    return maximum(maximum(slowing, close_up(setup, passing - speed)), -setup.harsh_braking)


@kernel
def has_person_at_side(root: Root) -> bool:
    found = False
    for it in root.initial_states[1 : root.setup[0].cars]:
        found |= it.vulnerable > 0.0 and _is_at_side(root.initial_states[EGO], it)
    return found


@inline
def _is_at_side(ego: Any, it: Any) -> Any:
    """Return whether a person is so close by a slow ego's side that it has to stand.

    It takes two bundles, or two records of the root.
    """
    dx, dy = it.x - ego.x, it.y - ego.y
    cos, sin = abs(it.cos * ego.cos + it.sin * ego.sin), abs(it.sin * ego.cos - it.cos * ego.sin)
    along = abs(dx * ego.cos + dy * ego.sin) - it.half_length * cos - it.half_width * sin
    left = dy * ego.cos - dx * ego.sin
    soon = left + _STEP_TIME * it.speed * (it.sin * ego.cos - it.cos * ego.sin)
    room = ego.half_width + _BRUSHING + it.half_length * sin + it.half_width * cos
    close = (along < ego.half_length) & ((abs(left) < room) | (abs(soon) < room))
    return close & ((it.on_lane == 0.0) | (it.standing > 0.0)) & (ego.speed < LEAST_PASSING)


@inline
def _goes_by(ego: Bundle, it: Bundle, there: Bundle, margin: float) -> Mask:
    """Return whether a car comes the other way, on a course that misses where the ego is."""
    miss = abs((ego.y - it.y) * it.cos - (ego.x - it.x) * it.sin) - it.half_width - ego.half_width
    slant = ego.half_length * abs(ego.sin * it.cos - ego.cos * it.sin)
    return (there.speed_along < -TRAVELLING) & (miss - slant > margin)
