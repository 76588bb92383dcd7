"""Keeping clear of objects: behind what is in the way, and beside the rest."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    flag,
    gather,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.ego.cruise.kinematics import FIRM_BRAKING, FREE, approach, close_up, stop_within
from risk_planner.ego.cruise.perception import (
    SIDE_MARGIN,
    TRAVELLING,
    gap_to,
    is_abreast,
    is_crossing,
    nearest_point,
    wedge_length,
)
from risk_planner.world.records import FAR, OWN_LANE
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Observation

TIME_GAP = 1.2
"""Behind a leader [s]."""
STANDSTILL_GAP, _PULL_OUT_GAP, _LEAST_GAP = 2.5, 6.0, 1.8
"""Behind one that stands; where the ego may yet steer round that; and in an emergency [m]."""
_STEERING_ROOM = 4.0
"""What it adds to the first for each metre that it would have to move over [m]."""
_GAP_GAIN, _SPEED_GAIN = 0.4, 0.8
"""Of the following law [1/s^2, 1/s]. It is nearly critically damped."""
_EASING, _CLOSING_BRAKING = 1.5, 1.8
"""To open a gap that is merely short, and to close up to a slower leader [m/s^2]."""
_OPENING = 1.2
"""It opens such a gap no faster than this [m/s]."""
_SUDDEN, _SUDDENNESS = 4.0, 0.8
"""What is added to a leader's braking, for each m/s^2 that it is past the first of these."""
_SETTLED = 0.5
"""A standing ego does not creep up to a standing leader for less [m]."""
_QUEUE_SPEED = 2.0
"""A slower leader is queueing [m/s]."""

_PERSON_ROOM, _RIDER_ROOM = 0.5, 1.5
"""The least in which to pass a person who moves, and one who travels in the ego's lane [m]."""
_VEHICLE_TIME, _PERSON_TIME, _RIDER_TIME = 0.04, 0.075, 0.02
"""How much more room each m/s of passing speed takes [s]."""
_BERTH = 2.0
"""How much more it wants, in times an object's own Wasserstein radius."""
_LEAST_PASSING = 1.5
"""The speed at which anything may be passed [m/s]."""
_NOTICE_TIME, _NOTICE = 4.0, 12.0
"""The ego begins to make room this long [s] and this far [m] before it gets there."""
LEAN = 0.6
"""How far its side may cross into the next lane, rather than be touched or stay stuck [m]."""
_SLACK = 0.03
"""It aims for this much more than the least room [m]."""
_SWERVE = 3.0
"""How far the ego's nose gets sideways in a metre, for each 1/m that it can turn [m]."""
_SIDESTEP_SPEED, _SIDESTEP_DELAY = 1.0, 0.5
"""How quickly it moves sideways [m/s], after how long [s]."""
_FAST, _HASTY_SIDESTEP = 4.0, 1.3
"""Closing faster than this, it brakes as if in line unless this sideways speed will do [m/s]."""
_RANGE, _SUDDEN_RANGE = 10.0, 40.0
"""Beside the path, within which objects are minded [m]."""
_CROSSING_TRUST, _CROSSING_FORESIGHT = 0.7, 4.0
"""Something that crosses is counted on to go on for this share of the time until the ego arrives,
and no longer than this [s]."""


@inline
def _room_for(it: Bundle, there: Bundle, half_width: Floats) -> tuple[Floats, Floats]:
    """Return the least room in which to pass an object, and what each m/s adds."""
    person = it.vulnerable > 0.0
    in_lane = abs(there.across) - there.half_across < half_width
    rider = person & in_lane & (there.speed_along > TRAVELLING)
    least = where(
        rider, _RIDER_ROOM, where(person & (it.standing == 0.0), _PERSON_ROOM, SIDE_MARGIN)
    )
    return least, where(rider, _RIDER_TIME, where(person, _PERSON_TIME, _VEHICLE_TIME))


@inner
def choose_offset(seen: Observation, at: Floats) -> Floats:
    """Return where in its lane the ego should be, to give what it passes the room that it wants."""
    path, setup, ego = seen.root.path, seen.root.setup[0], bundle(seen.ego[0])
    usual, half_width = gather(path.offset, at), gather(path.half_width, at)
    centre, edge = gather(path.centre, at), maximum(half_width - ego.half_width, 0.0)
    lowest, highest = minimum(usual, centre - edge), maximum(usual, centre + edge)
    # To keep the least room from what is alongside, it may lean into a lane, or stay out there.
    offset = bundle(seen.control[0]).offset
    right_lean = where(gather(path.right, at) >= 0.0, LEAN, setup.right_lean)
    left_lean = where(gather(path.left, at) >= 0.0, LEAN, setup.left_lean)
    rightmost = minimum(maximum(offset, centre - half_width), lowest - right_lean)
    leftmost = maximum(minimum(offset, centre + half_width), highest + left_lean)
    low, high = rightmost, leftmost
    nearest, least_low, least_high = splat(FAR), low, high
    for index in range(1, setup.cars):
        it, there = bundle(seen.objects[index]), bundle(seen.projections[index])
        (ahead, gap), closing = gap_to(seen, there), ego.speed - there.speed_along
        near = where(ahead, _NOTICE + _NOTICE_TIME * maximum(closing, 0.0), 1.0) > gap
        near &= (abs(there.across) < _RANGE) & (abs(there.speed_across) < 2.0)
        if anywhere(near):
            origin, (least, time) = seen.root.origins[index], _room_for(it, there, half_width)
            least += ego.half_width + _SLACK
            wanted = least + time * maximum(abs(closing), ego.speed * it.vulnerable)
            wanted += _BERTH * origin.radius
            on_right = there.across < where(ahead & (gap > 0.0), 0.0, offset)
            # What leaves no room is followed instead, unless it is too late for that.
            alongside = (gap < 0.0) & (abs(there.across) > half_width)
            alongside |= (gap < -there.half_along) & (abs(there.across - offset) > ego.half_width)
            # Nor can what is oncoming be followed. But a car with a conflict zone is waited for.
            waited_for = (gap > _NOTICE) & bool(origin.on_lane and origin.foreseen)
            alongside |= (there.speed_along < -TRAVELLING) & ~waited_for
            parked = flag(it.standing > 0.0)
            above, below = there.leftmost + least, there.rightmost - least
            right = near & on_right & (alongside | (above < highest + parked * setup.left_lean))
            left = near & ~on_right & (alongside | (below > lowest - parked * setup.right_lean))
            leftwards = minimum(there.leftmost + wanted, clip(above, highest, leftmost))
            rightwards = maximum(there.rightmost - wanted, clip(below, rightmost, lowest))
            # To steer away from what stands abreast would swing its tail into that.
            abreast = (parked > 0.0) & (ego.speed < 2 * _LEAST_PASSING)
            abreast &= is_abreast(it, there, gap)
            leftwards = where(abreast, minimum(leftwards, offset), leftwards)
            rightwards = where(abreast, maximum(rightwards, offset), rightwards)
            low = where(right, maximum(low, leftwards), low)
            high = where(left, minimum(high, rightwards), high)
            pushes = (right & (above > lowest)) | (left & (below < highest))
            first = pushes & (gap < nearest)
            first &= ahead | (parked == 0.0) | (gap < -ego.half_length)  # Else it is all but past.
            least_low = where(first, where(right, minimum(above, leftwards), -FAR), least_low)
            least_high = where(first, where(left, maximum(below, rightwards), FAR), least_high)
            nearest = where(first, gap, nearest)
    # Between two wishes it keeps to the middle, if that still gets it past the nearer object.
    between = clip(0.5 * (low + high), least_low, least_high)
    return where(low < high, clip(usual, low, high), between)


@inner
def gap_to_queue(seen: Observation) -> Floats:
    """Return the gap to the nearest slow object that the ego could not pass, if its leader is slow.

    What stands at the lane's edge, such as a parked car or a person at the kerb, is no queue.
    """
    path, setup, ego = seen.root.path, seen.root.setup[0], bundle(seen.ego[0])
    own, control, nearest = bundle(seen.lanes[OWN_LANE]), bundle(seen.control[0]), splat(FAR)
    slow = (own.speed < _QUEUE_SPEED) & (own.gap > 0.0) & (own.gap < FAR)
    steers = 1.0 if setup.follows_trajectory else 0.0
    for index in range(1, setup.cars if anywhere(slow) else 0):
        it, there = bundle(seen.objects[index]), bundle(seen.projections[index])
        (ahead, gap), at = gap_to(seen, there), nearest_point(control, there.point)
        half_width = gather(path.half_width, at)
        least = _room_for(it, there, half_width)[0] + ego.half_width
        centre, edge = gather(path.centre, at), maximum(half_width - ego.half_width, 0.0)
        lowest = minimum(centre - edge - setup.right_lean, 0.0) * steers
        highest = maximum(centre + edge + setup.left_lean, 0.0) * steers
        blocks = (there.leftmost + least > highest) & (there.rightmost - least < lowest)
        queues = slow & ahead & (there.speed_along < _QUEUE_SPEED) & ~is_crossing(there)
        nearest = where(queues & blocks & (gap >= own.gap), minimum(nearest, gap), nearest)
    return nearest


@inner
def keep_distance(seen: Observation, at: Floats) -> Floats:
    """Return the most acceleration that the objects ahead allow."""
    path, setup = seen.root.path, seen.root.setup[0]
    ego, control, most = bundle(seen.ego[0]), bundle(seen.control[0]), splat(FREE)
    may_pull_out = maximum(gather(path.left, at), gather(path.right, at)) >= 0.0
    half_width, target = gather(path.half_width, at), control.target_offset
    nose = control.offset + control.sin * ego.half_length
    for index in range(1, setup.cars):
        it, there = bundle(seen.objects[index]), bundle(seen.projections[index])
        ahead, gap = gap_to(seen, there)
        if seen.root.origins[index].vulnerable and anywhere(ego.speed < _LEAST_PASSING):
            most = where(_brushes_past(ego, it), minimum(most, -_EASING), most)
        # What follows no lane and has no conflict zone may have only now set off, or shown.
        sudden = not (seen.root.origins[index].on_lane or seen.root.origins[index].foreseen)
        ahead &= abs(there.across) < (_SUDDEN_RANGE if sudden else _RANGE)
        ahead &= ~is_abreast(it, there, gap)
        if seen.root.origins[index].on_lane and seen.root.origins[index].foreseen:
            ahead &= ~_goes_by(ego, it, there)  # Its conflict zone says whether to wait for it.
        if not anywhere(ahead):
            continue
        least, time = _room_for(it, there, half_width)
        speed, rightmost, leftmost = there.speed_along, there.rightmost, there.leftmost
        crossing = is_crossing(there)
        arrival = minimum(_CROSSING_TRUST * gap / maximum(ego.speed, 1.0), _CROSSING_FORESIGHT)
        halting = 0.5 * abs(it.speed) / maximum(-it.acceleration, 0.01)  # It may stop in the way.
        gone = where(crossing, there.speed_across * minimum(arrival, halting), 0.0)
        reach = ego.half_width + least
        past = (gap + 2.0 * (there.half_along + ego.half_length)) / maximum(ego.speed, 1.0)
        comes = there.speed_across * minimum(past, _CROSSING_FORESIGHT if sudden else 0.0)
        stays = rightmost + maximum(gone, 0.0) + minimum(comes, 0.0) < target + reach
        stays &= leftmost + minimum(gone, 0.0) + maximum(comes, 0.0) > target - reach
        ahead &= stays | ~crossing
        on_right = rightmost + leftmost < 2.0 * target
        room = where(on_right, target - leftmost, rightmost - target) - ego.half_width
        # How far the ego has yet to move over, and whether it can in the gap.
        shift = where(on_right, leftmost - nose, nose - rightmost) + ego.half_width + SIDE_MARGIN
        shift = where(on_right, minimum(shift, target - nose), minimum(shift, nose - target))
        beyond = where(on_right, rightmost - nose, nose - leftmost) > ego.half_width + SIDE_MARGIN
        # What is oncoming takes its share of the gap.
        own_speed = maximum(ego.speed, _LEAST_PASSING)
        share = own_speed / (own_speed + maximum(-speed, 0.0))
        swerve = _SWERVE * setup.max_curvature * (1.0 + maximum(speed, 0.0)) * share
        wedge = wedge_length(it, there)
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
            touches = (room < SIDE_MARGIN) | cramped | beyond
            share = where(touches & (not seen.root.origins[index].foreseen), share, 1.0)
            partly = (it.standing > 0.0) & (it.vulnerable == 0.0)
            partly &= abs(there.across) > ego.half_width
            lack = where(partly, maximum(least - room, shift), 0.0)
            standstill = clip(STANDSTILL_GAP + _STEERING_ROOM * lack, STANDSTILL_GAP, _PULL_OUT_GAP)
            standstill = where(may_pull_out, _PULL_OUT_GAP, standstill)
            behind = follow(
                ego.speed, gap * share, maximum(speed, 0.0), it.acceleration, standstill, TIME_GAP
            )
            behind = where(touches, behind, maximum(behind, -FIRM_BRAKING))
            most = minimum(most, where(ahead & blocks, behind, FREE))
        if anywhere(ahead & ~blocks):
            beside_it = _pass_by(seen, at, index, gap, (room - least) / time)
            if anywhere(shift > 0.0):
                sidestep = to_corner / (shift / _SIDESTEP_SPEED + _SIDESTEP_DELAY)
                sidestep += maximum(speed, 0.0)
                in_time = maximum(behind, close_up(sidestep + 0.5 * _LEAST_PASSING - ego.speed))
                beside_it = where(shift > 0.0, minimum(beside_it, in_time), beside_it)
            most = minimum(most, where(ahead & ~blocks, beside_it, FREE))
    return most


@inline
def _pass_by(seen: Observation, at: Floats, index: int, gap: Floats, faster: Floats) -> Floats:
    """Return the most acceleration with which the ego passes an object only so much `faster`."""
    speed, it = bundle(seen.ego[0]).speed, bundle(seen.objects[index])
    its_speed = bundle(seen.projections[index]).speed_along
    # A person needs the same room, whichever way they walk.
    pace = where(it.vulnerable > it.on_lane, maximum(its_speed, 0.0), its_speed)
    passing = maximum(pace + faster, maximum(its_speed, 0.0) + _LEAST_PASSING)
    least = 0.5 * gather(seen.root.path.speed, at)
    passing = where(its_speed < -TRAVELLING, maximum(passing, least), passing)
    slowing = approach(speed, gap - STANDSTILL_GAP, passing, _CLOSING_BRAKING)
    return maximum(maximum(slowing, close_up(passing - speed)), -FIRM_BRAKING)


@inline
def _brushes_past(ego: Bundle, it: Bundle) -> Mask:
    """Return whether a person walks so close by a slow ego's side that it has to stand."""
    dx, dy = it.x - ego.x, it.y - ego.y
    abreast = abs(dx * ego.cos + dy * ego.sin) < ego.half_length + it.half_length
    room = abs(dy * ego.cos - dx * ego.sin) - ego.half_width - it.half_width
    walks = (it.on_lane == 0.0) & (it.speed > STANDING_SPEED)
    return walks & abreast & (room < SIDE_MARGIN) & (ego.speed < _LEAST_PASSING)


@inline
def _goes_by(ego: Bundle, it: Bundle, there: Bundle) -> Mask:
    """Return whether a car comes the other way, on a course that misses where the ego is."""
    miss = abs((ego.y - it.y) * it.cos - (ego.x - it.x) * it.sin) - it.half_width - ego.half_width
    slant = ego.half_length * abs(ego.sin * it.cos - ego.cos * it.sin)
    return (there.speed_along < -TRAVELLING) & (miss - slant > SIDE_MARGIN)


@inner
def follow(
    speed: Floats,
    gap: Floats,
    lead_speed: Floats,
    trend: Floats,
    standstill: Floats,
    time_gap: float,
) -> Floats:
    """Return the acceleration behind a leader, whose own acceleration is `trend`."""
    closing, braking = speed - lead_speed, maximum(-trend, 0.0)
    wanted_gap = maximum(standstill, STANDSTILL_GAP + time_gap * speed)
    easing = minimum(_SPEED_GAIN * (closing + _OPENING), _EASING)
    linear = maximum(_GAP_GAIN * (gap - wanted_gap) - _SPEED_GAIN * closing, -easing)
    linear = where((lead_speed < STANDING_SPEED) & (gap > standstill + _SETTLED), FREE, linear)

    # Hard braking is measured late, and may get harder.
    braking += _SUDDENNESS * maximum(braking - _SUDDEN, 0.0)
    room, reserve = gap - standstill, standstill - _LEAST_GAP
    matching = stop_within(maximum(closing, 0.0), room, reserve, _CLOSING_BRAKING) - braking
    halt = lead_speed * lead_speed / maximum(2.0 * braking, 0.02)
    stopping = stop_within(speed, room + halt, reserve, _CLOSING_BRAKING)
    spare = maximum(room + reserve, 0.0)
    halts_first = (closing <= 0.0) | (lead_speed * closing < 2.0 * spare * braking)
    most = minimum(linear, where(halts_first, stopping, matching))
    waits = (maximum(speed, lead_speed) < STANDING_SPEED) & (room < _SETTLED)
    return where(waits, minimum(most, -_EASING), most)
