"""The room in which to pass an object, and the place in the lane that gives it."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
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
from risk_planner.ego.cruise.perception import (
    TRAVELLING,
    gap_to,
    is_abreast,
    is_crossing,
    nearest_point,
)
from risk_planner.world.records import FAR, OWN_LANE
from risk_planner.world.state import Observation

_PERSON_ROOM, _RIDER_ROOM = 0.5, 1.5
"""The least in which to pass a person who moves, and one who travels in the ego's lane [m]."""
_VEHICLE_TIME, _PERSON_TIME, _RIDER_TIME = 0.04, 0.075, 0.02
"""How much more room each m/s of passing speed takes [s]."""
_LATERAL_MARGIN = 2.0
"""How much more it wants, in times an object's own Wasserstein radius."""
LEAST_PASSING = 1.5
"""The speed at which anything may be passed [m/s]."""
_NOTICE_TIME, _NOTICE = 4.0, 12.0
"""The ego begins to make room this long [s] and this far [m] before it gets there."""
LEAN = 0.6
"""How far its side may cross into the next lane, rather than be touched or stay stuck [m]."""
_SLACK = 0.03
"""It aims for this much more than the least room [m]."""
RANGE = 10.0
"""Beside the path, within which objects are minded [m]."""
_QUEUE_SPEED = 2.0
"""A slower leader is queueing [m/s]."""


@inline
def room_for(
    obs: Observation, it: Bundle, there: Bundle, half_width: Floats
) -> tuple[Floats, Floats]:
    """Return the least room in which to pass an object, and what each m/s adds."""
    person = it.vulnerable > 0.0
    in_lane = abs(there.across) - there.half_across < half_width
    rider = person & in_lane & (there.speed_along > TRAVELLING)
    least = where(rider, _RIDER_ROOM, where(person & (it.standing == 0.0), _PERSON_ROOM, 0.0))
    least = maximum(least, obs.root.setup[0].side_margin)
    return least, where(rider, _RIDER_TIME, where(person, _PERSON_TIME, _VEHICLE_TIME))


@inner
def choose_offset(obs: Observation, at: Floats) -> Floats:
    """Return where in its lane the ego should be, to give what it passes the room that it wants."""
    path, setup, ego = obs.root.path, obs.root.setup[0], bundle(obs.ego[0])
    usual, half_width = gather(path.offset, at), gather(path.half_width, at)
    centre, edge = gather(path.centre, at), maximum(half_width - ego.half_width, 0.0)
    lowest, highest = minimum(usual, centre - edge), maximum(usual, centre + edge)
    # To keep the least room from what is alongside, it may lean into a lane, or stay out there.
    offset, target = bundle(obs.control[0]).offset, bundle(obs.control[0]).target_offset
    right_lean = where(gather(path.right, at) >= 0.0, LEAN, setup.right_lean)
    left_lean = where(gather(path.left, at) >= 0.0, LEAN, setup.left_lean)
    rightmost = minimum(maximum(offset, centre - half_width), lowest - right_lean)
    leftmost = maximum(minimum(offset, centre + half_width), highest + left_lean)
    low, high = rightmost, leftmost
    nearest, least_low, least_high = splat(FAR), low, high
    for index in range(1, setup.cars):
        it, there = bundle(obs.objects[index]), bundle(obs.projections[index])
        (ahead, gap), closing = gap_to(obs, there), ego.speed - there.speed_along
        near = where(ahead, _NOTICE + _NOTICE_TIME * maximum(closing, 0.0), 1.0) > gap
        near &= (abs(there.across) < RANGE) & (abs(there.speed_across) < 2.0)
        if anywhere(near):
            initial, (least, time) = (
                obs.root.initial_states[index],
                room_for(obs, it, there, half_width),
            )
            least += ego.half_width + _SLACK
            wanted = least + time * maximum(abs(closing), ego.speed * it.vulnerable)
            wanted += _LATERAL_MARGIN * initial.radius
            on_right = there.across < where(ahead & (gap > 0.0), 0.0, offset)
            # What leaves no room is followed instead, unless it is too late for that.
            alongside = (gap < 0.0) & (abs(there.across) > half_width)
            alongside |= (gap < -there.half_along) & (abs(there.across - offset) > ego.half_width)
            # Nor can what is oncoming be followed. But a car with a conflict zone is waited for.
            waited_for = (gap > _NOTICE) & bool(initial.on_lane and initial.has_conflict)
            alongside |= (there.speed_along < -TRAVELLING) & ~waited_for
            parked = flag(it.standing > 0.0)
            above, below = there.leftmost + least, there.rightmost - least
            # It takes more room to set out than to go on, so that noise does not make it waver.
            doubt = parked * setup.noise_margin
            to_left = parked * setup.left_lean - doubt * flag(target < above - doubt)
            to_right = parked * setup.right_lean - doubt * flag(target > below + doubt)
            right = near & on_right & (alongside | (above < highest + to_left))
            left = near & ~on_right & (alongside | (below > lowest - to_right))
            leftwards = minimum(there.leftmost + wanted, clip(above, highest, leftmost))
            rightwards = maximum(there.rightmost - wanted, clip(below, rightmost, lowest))
            # To steer away from what stands abreast would swing its tail into that.
            abreast = (parked > 0.0) & (ego.speed < 2 * LEAST_PASSING)
            abreast &= is_abreast(there, gap)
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
def gap_to_queue(obs: Observation) -> Floats:
    """Return the gap to the nearest slow object that the ego could not pass, if its leader is slow.

    What stands at the lane's edge, such as a parked car or a person at the kerb, is no queue.
    """
    path, setup, ego = obs.root.path, obs.root.setup[0], bundle(obs.ego[0])
    own, control, nearest = bundle(obs.lanes[OWN_LANE]), bundle(obs.control[0]), splat(FAR)
    slow = (own.speed < _QUEUE_SPEED) & (own.gap > 0.0) & (own.gap < FAR)
    steers = 1.0 if setup.follows_trajectory else 0.0
    for index in range(1, setup.cars if anywhere(slow) else 0):
        it, there = bundle(obs.objects[index]), bundle(obs.projections[index])
        (ahead, gap), at = gap_to(obs, there), nearest_point(control, there.point)
        half_width = gather(path.half_width, at)
        least = room_for(obs, it, there, half_width)[0] + ego.half_width
        centre, edge = gather(path.centre, at), maximum(half_width - ego.half_width, 0.0)
        lowest = minimum(centre - edge - setup.right_lean, 0.0) * steers
        highest = maximum(centre + edge + setup.left_lean, 0.0) * steers
        blocks = (there.leftmost + least > highest) & (there.rightmost - least < lowest)
        queues = slow & ahead & (there.speed_along < _QUEUE_SPEED) & ~is_crossing(there)
        nearest = where(queues & blocks & (gap >= own.gap), minimum(nearest, gap), nearest)
    return nearest
