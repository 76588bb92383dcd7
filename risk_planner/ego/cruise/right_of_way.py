"""Giving way in conflict zones."""

from __future__ import annotations

from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    flag,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.ego.controller import FASTER
from risk_planner.ego.cruise.kinematics import (
    FREE,
    HARD_BRAKING,
    needed_braking,
    stop_within,
    travel_time,
)
from risk_planner.ego.cruise.stop_lines import LINE_RESERVE
from risk_planner.paths.conflict_zones import (
    INTENT_TIME,
    LONGEST_PAUSE,
    Distances,
    distances_to,
    slowest_walk,
)
from risk_planner.paths.traffic_rules import ZONE_MARGIN
from risk_planner.world.records import OWN_LANE
from risk_planner.world.state import Observation

_MARGIN, _TIGHT_MARGIN, _LAST_MARGIN = 1.0, 0.5, 0.2
"""Between the ego's leaving a zone and another's arrival [s]: as a rule; under FASTER or once it
has set off; and when it has priority, or when stopping would be harsh."""
_TRAILING, _PERSON_TRAILING = 0.4, 0.9
"""Between another's leaving and the ego's arrival [s]."""
_PACE_SHARE, _SLOWING_TIME = 0.9, 1.5
"""A car is counted on to leave at this share of its speed, after braking this much longer [s]."""
_MERGING_SHARE = 0.6
"""Of a zone in which paths merge: a car may be this far in when the ego leaves, and follow it."""
_UNDER_WAY, _UNDER_WAY_SHARE = 4.0, 0.35
"""A car that is this fast [m/s] is taken to speed up at only this share of one that sets off."""
_CROSSING_GAIN, _BRISKEST = 0.92, 3.0
"""The share of its acceleration that the ego counts on, of at most this [m/s^2]."""
_CLOSING_TIME = 3.3
"""In which it would close up to its leader [s]."""
_YIELDING, _LATE_YIELDING = 3.2, 4.8
"""One that should give way is trusted to while it need brake no harder, and may yet [m/s^2]."""
_UNTURNED = 0.15
"""An oncoming car has not begun to turn while its slope to the ego's path is below this."""
_MOVING, _ROLLING = 0.5, 1.4
"""Speeds: above which anything moves, and the ego has set off [m/s]."""
_CREEPING, _MOMENT = 1.0, 1.5
"""Rather than go slower than this [m/s] for longer than this [s], the ego rolls up and waits."""
_HESITATION = 2.0
"""For each second that a car has stood past LONGEST_PAUSE, it is taken to stay this much longer."""
_LETTING_BY = 3.0
"""Once the ego is in the junction, a car most likely stands for it. A second counts as so many."""
_PASSING = 3.0
"""A driver who is this near a zone no longer brakes for an ego that rolls over its line [m]."""
_YIELD_BRAKING, _ZONE_RESERVE = 1.5, 1.0
"""To give way [m/s^2], and how far into a zone's margin the ego may still halt [m]."""
_CORNER_RESERVE, _PERSON_RESERVE = 0.2, 0.7
"""How much of the room before a zone it gives up rather than brake harder than firmly [m]."""
_LETTING_OFF = 1.5
"""The time lost in going over to firm braking, in times that for the acceleration to fall to 0."""
_HOPELESS = 1.3
"""The ego drives on if stopping would take this many times its hardest braking."""
_LONGEST_HOLD, _NEVER = 10.0, 99.0
"""The longest wait that it times its approach for, and a time that stands for none [s]."""


@inner
def give_way(obs: Observation) -> Floats:
    """Return the most acceleration that the conflict zones allow."""
    most, held = _weigh_zones(obs, splat(0.0))
    if anywhere(held > 0.0):  # Waiting for one car may mean waiting for the next.
        most = _weigh_zones(obs, held)[0]
    return most


@inner
def _weigh_zones(obs: Observation, held: Floats) -> tuple[Floats, Floats]:
    """Return the acceleration and the time for which the ego waits, if it waits at least `held`."""
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    most, longest, zero = splat(FREE), splat(0.0), splat(0.0)
    # An ego that is speeding up cannot brake in comfort until it has let off.
    letting_off = ego.speed * maximum(ego.acceleration, 0.0) * (_LETTING_OFF / setup.jerk)
    letting_off += ego.speed * setup.braking_delay
    for conflict in obs.root.conflicts[: setup.conflicts]:
        zone, it = distances_to(obs, conflict), bundle(obs.objects[conflict.object])
        if not anywhere(zone.ahead):
            continue
        to_wait = conflict.wait - control.point
        off = to_wait < -LINE_RESERVE
        matters, arrives, leaves = _timing(obs, conflict, zone, _has_stood(obs, conflict, off))
        # Once it is too late to wait before the junction, only a real meeting stops the ego.
        committed = (
            needed_braking(ego.speed, to_wait + LINE_RESERVE - letting_off, zero)
            > setup.firm_braking
        )
        committed &= ego.speed > _ROLLING
        passes = _passing_time(obs, conflict, zone, where(committed, 0.0, held), committed)
        margin = where((control.option == FASTER) | off, _TIGHT_MARGIN, _MARGIN)
        margin = where(committed | (conflict.precedence > 0), _LAST_MARGIN, margin)
        needed = needed_braking(ego.speed, zone.ego_enters + _ZONE_RESERVE, zero)
        # No margin is worth an emergency stop in the way of a driver who could slow with ease.
        last = zone.ego_enters - ZONE_MARGIN
        spared = needed_braking(ego.speed, zone.ego_enters, zero) > min(
            HARD_BRAKING, setup.max_deceleration
        )
        spared &= (ego.speed > _ROLLING) & (it.on_lane > 0.0) & _can_stop(zone, it, _YIELDING)
        margin = where(spared, -_LAST_MARGIN, margin)
        yields = zone.ahead & matters & (passes + margin > arrives)
        startled = _startled_for(conflict, zone, it)
        yields &= ~_comes_after(obs, conflict, zone, it, to_wait, startled, off | committed)
        yields &= (zone.ego_enters > -_ZONE_RESERVE) & (needed < _HOPELESS * setup.max_deceleration)
        if not anywhere(yields):
            continue

        # It waits before the junction or else as soon after as it can, but in nobody's way.
        firmly = ego.speed * ego.speed * (0.502 / setup.firm_braking) + letting_off
        way_out = _way_out(obs, last)
        soonest = maximum(maximum(to_wait, firmly), way_out)
        distance = last if conflict.precedence > 0 else minimum(soonest, last)
        trailing = where(it.vulnerable > 0.0, _PERSON_TRAILING, _TRAILING)
        time = leaves + trailing - (zone.ego_enters - distance) / maximum(ego.speed, _UNDER_WAY)
        time = maximum(maximum(time, trailing), where(off, 0.0, startled))
        # It eases off so as to get there just then or, if it would come to rest first, stops.
        timed = 2.0 * (distance - ego.speed * time) / (time * time)
        # Its corner must stay out of a driver's lane. Before a person, comfort may have more room.
        reserve = last - distance + where(it.on_lane > 0.0, _CORNER_RESERVE, _PERSON_RESERVE)
        halting = stop_within(setup, ego.speed, distance, reserve, _YIELD_BRAKING)
        by_time = (ego.speed * time < 2.0 * distance) & (time < _LONGEST_HOLD) & (way_out == 0.0)
        by_time &= (distance > _CREEPING * time) | (time < _MOMENT)
        wanted = where(by_time & (timed > -setup.firm_braking), timed, halting)
        wanted = where(by_time, maximum(wanted, timed), wanted)
        if conflict.precedence > 0:  # Until it is plain that the other is coming, it eases off.
            there = bundle(obs.projections[conflict.object])
            may_go_by = abs(there.speed_across) < -_UNTURNED * there.speed_along
            doubt = _can_stop(zone, it, _LATE_YIELDING) | (may_go_by & (zone.other_enters > 0.0))
            wanted = where(doubt, maximum(wanted, -_YIELD_BRAKING), wanted)
        # A driver who is only setting off, and can stop with ease, is no emergency.
        calm = (it.on_lane > 0.0) & (it.speed < _UNDER_WAY) & _can_stop(zone, it, _YIELD_BRAKING)
        wanted = where(calm, maximum(wanted, -HARD_BRAKING), wanted)
        most = minimum(most, where(yields, wanted, FREE))
        delays = yields & (ego.speed * time > distance)
        longest = maximum(longest, where(delays, minimum(time, _LONGEST_HOLD), 0.0))
    return most, longest


@inner
def _way_out(obs: Observation, most: Floats) -> Floats:
    """Return how far the ego has to go to leave the zones that it is in, if `most` is enough."""
    point, way = bundle(obs.control[0]).point, splat(0.0)
    for conflict in obs.root.conflicts[: obs.root.setup[0].conflicts]:
        inside = (point > conflict.enter + _ZONE_RESERVE) & (point < conflict.exit)
        if obs.root.initial_states[conflict.object].on_lane and anywhere(inside):
            zone = distances_to(obs, conflict)
            inside &= zone.ahead & (zone.other_enters > 0.0)
            inside &= zone.ego_leaves - _ZONE_RESERVE < most
            way = where(inside, maximum(way, zone.ego_leaves), way)
    return way


@inline
def _passing_time(
    obs: Observation, conflict: Any, zone: Distances, held: Floats, committed: Mask
) -> Floats:
    """Return when the ego could be out of a zone, if it has to wait until `held`."""
    speed, own = bundle(obs.ego[0]).speed, bundle(obs.lanes[OWN_LANE])
    gain = splat(_CROSSING_GAIN * min(obs.root.setup[0].max_acceleration, _BRISKEST))
    top = clip(maximum(own.speed, 0.0) + own.gap * (1.0 / _CLOSING_TIME), _MOVING, conflict.speed)
    to_wait = maximum(conflict.wait - bundle(obs.control[0]).point, 0.0)
    rolling = minimum(speed, to_wait / maximum(held, 1.0))
    later = held + travel_time(zone.ego_leaves - to_wait, rolling, gain, top)
    time = maximum(travel_time(zone.ego_leaves, speed, gain, top), where(held > 0.0, later, 0.0))
    if conflict.merges:  # It has to get up to speed too.
        other = bundle(obs.objects[conflict.object]).speed
        deficit = maximum(other - minimum(speed + gain * time, top), 0.0)
        time += where(committed, 0.0, deficit * deficit / (2.0 * gain * maximum(other, 1.0)))
    return time


@inline
def _comes_after(
    obs: Observation,
    conflict: Any,
    zone: Distances,
    it: Bundle,
    to_wait: Floats,
    startled: Floats,
    off: Mask,
) -> Mask:
    """Return whether a car will have left a zone before the ego could get there.

    So the ego sets off in time to follow it through. It is `off` once it cannot wait at its place.
    """
    speed, gain = bundle(obs.ego[0]).speed, splat(obs.root.setup[0].max_acceleration)
    top = maximum(speed, conflict.speed + 1.0)
    soonest = travel_time(zone.ego_enters, speed, gain, top)
    over_the_line = travel_time(to_wait + LINE_RESERVE, speed, gain, top)
    pace = minimum(it.speed + _SLOWING_TIME * minimum(it.acceleration, 0.0), conflict.other_limit)
    latest = zone.other_leaves / maximum(_PACE_SHARE * pace, 0.01)
    early = (latest + _TRAILING > soonest) | (over_the_line < startled)
    return (it.vulnerable == 0.0) & (latest < soonest) & (off | ~early)


@inline
def _startled_for(conflict: Any, zone: Distances, it: Bundle) -> Floats:
    """Return for how long a driver with priority would brake, if the ego rolled over its line."""
    time = (zone.other_enters - _PASSING) / maximum(it.speed, _MOVING)
    return where((it.on_lane > 0.0) & (conflict.precedence < 0), time, 0.0)


@inline
def _has_stood(obs: Observation, conflict: Any, off: Mask) -> Floats:
    """Return how long a car or the head of its queue has stood, as a sign that it will stay.

    That ends a standoff. It is no ground for coming up to the line too fast to stop.
    """
    it, head = bundle(obs.objects[conflict.object]), bundle(obs.objects[conflict.queue_head])
    slow = flag(bundle(obs.ego[0]).speed < _UNDER_WAY)
    return maximum(it.standing, head.standing) * where(off, _LETTING_BY, slow)


@inline
def _can_stop(zone: Distances, it: Bundle, braking: float) -> Mask:
    soon = maximum(it.speed + INTENT_TIME * it.acceleration, 0.0)
    return soon * soon < 2.0 * braking * zone.other_enters


@inline
def _timing(
    obs: Observation, conflict: Any, zone: Distances, stood: Floats
) -> tuple[Mask, Floats, Floats]:
    """Return whether an object has to be reckoned with, and when it may arrive and leave."""
    it = bundle(obs.objects[conflict.object])
    speed, gain, delay = maximum(it.speed, 0.0), maximum(it.acceleration, 0.0), splat(0.0)
    matters = speed > slowest_walk(obs.root, obs.root.initial_states[conflict.object], _MOVING)
    if conflict.precedence > 0:
        matters &= ~_can_stop(zone, it, _YIELDING)
    elif conflict.precedence < 0 and conflict.other_gain > 0.0:
        # One that stands in the zone is simply in the way, or else beside it.
        matters |= zone.other_enters > 0.0
        share = 1.0 - (1.0 - _UNDER_WAY_SHARE) * minimum(speed * (1.0 / _UNDER_WAY), 1.0)
        gain = where(it.acceleration < -1.0, gain, maximum(gain, share * conflict.other_gain))
        delay = _HESITATION * maximum(stood - LONGEST_PAUSE, 0.0)
    top = maximum(speed, conflict.other_limit)
    inside = _MERGING_SHARE * (conflict.other_exit - conflict.other_enter) * conflict.merges
    arrives = delay + travel_time(zone.other_enters + inside, speed, gain, top)
    leaves = travel_time(zone.other_leaves, speed, 0.5 * maximum(it.acceleration, 0.0), top)
    return matters, arrives, where(speed > _MOVING, minimum(leaves, _NEVER), _NEVER)
