"""The ego's controller: what each meta-action asks of it, and how it responds.

With permitted speeds it is highway-env's: FASTER and SLOWER move one speed_step from the present
speed, and nothing else ever brakes. Without them it is a cruise control: SLOWER lowers the set
speed, FASTER lifts it, and the target keeps to the map's limits and behind whatever is ahead.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from risk_planner.decision import Action
from risk_planner.search import Batch
from risk_planner.world.bicycle import TAU_SPEED
from risk_planner.world.frenet import bends, steer_for
from risk_planner.world.neighbours import Neighbours, blocks, ego_survey, sight
from risk_planner.world.route import COMFORTABLE_BRAKING
from risk_planner.world.state import EGO, Model

LEFT, IDLE, RIGHT, FASTER, SLOWER = (action.value for action in Action)
UNCAPPED = 1000.0
"""The set speed of a cruise control that only the map and the traffic hold back [m/s]."""
_STANDSTILL_GAP = 2.5
"""[m]"""
_FOLLOWING_TIME = 1.0
"""[s]"""
_FOLLOWING_BRAKING = 3.0
"""What the cruise control plans on, for itself and for the car ahead [m/s^2]."""
_MERGING_TIME = 0.6
"""The least time gap, ahead and behind, that a real vehicle changes lane into [s]."""
_MERGING_NOTICE = 5.0
"""For this long, the car behind in the new lane must have no need to brake [s]."""
_TURNING_BACK = 5.0
"""How many lane changes it costs to abandon one."""


@inner
def next_set_speeds(model: Model) -> tuple[Floats, Floats]:
    """Return the set speeds that SLOWER and FASTER would give."""
    setup, speed = model.setup[0], bundle(model.cars[EGO]).speed
    if setup.speeds == 0:
        # From the speed, not the target: repeated at any rate, SLOWER brakes no harder.
        return maximum(speed - setup.speed_step, 0.0), splat(UNCAPPED)
    speeds, last = model.speeds, setup.speeds - 1
    slower, faster = splat(speeds[0]), splat(speeds[min(1, last)])
    for i in range(1, setup.speeds):
        nearer = speed > 0.5 * (speeds[i - 1] + speeds[i])
        slower = where(nearer, speeds[i - 1], slower)
        faster = where(nearer, speeds[min(i + 1, last)], faster)
    return slower, faster


@inline
def may_change(model: Model) -> tuple[Mask, Mask]:
    """Return whether a lane change may begin, to the left and to the right."""
    ego = bundle(model.cars[EGO])
    # highway-env ignores a lane change between a handover and the start of the new lane.
    ready = (ego.station > 0.2) & model.setup[0].may_change_lane
    half = 0.4 * ego.lane_width
    left = ready & (ego.left >= 0.0) & (ego.offset > -half)
    return left, ready & (ego.right >= 0.0) & (ego.offset < half)


@inline
def is_fair_gap(model: Model, lane: Neighbours) -> Mask:
    """Return whether the ego can move into a lane without relying on anyone to make room."""
    speed = bundle(model.cars[EGO]).speed
    merging_speed = minimum(speed, bundle(model.control[0]).target_speed)
    merging_speed = minimum(merging_speed, lane.speed + lane.gap * (1.0 / _MERGING_NOTICE) * 0.5)
    behind = _MERGING_TIME * lane.rear_speed
    behind += _MERGING_NOTICE * maximum(lane.rear_speed - merging_speed, 0.0)
    ahead = _MERGING_TIME * speed + _braking_distance(speed, lane.speed, _FOLLOWING_BRAKING)
    return (lane.rear_gap > _STANDSTILL_GAP + behind) & (lane.gap > _STANDSTILL_GAP + ahead)


@inline
def _braking_distance(speed: Floats, lead_speed: Floats, braking: float) -> Floats:
    closing = maximum(speed - lead_speed, 0.0)
    return closing * (0.5 * TAU_SPEED + closing * (0.5 / braking))


@inner
def _warranted_changes(model: Model) -> tuple[Mask, Mask]:
    """A real vehicle changes lane into a fair gap, to turn back, or if it cannot brake in time."""
    ego = bundle(model.cars[EGO])
    left, own, right = ego_survey(model)
    must = own.gap < _braking_distance(ego.speed, own.speed, model.setup[0].max_deceleration)
    must &= ego.speed > own.speed
    half = 0.5 * ego.lane_width
    return (
        must | (ego.offset > half) | is_fair_gap(model, left),
        must | (ego.offset < -half) | is_fair_gap(model, right),
    )


@inner
def offer_actions(model: Model, batch: Batch) -> None:
    """Allow the actions that would change something, and IDLE."""
    control = bundle(model.control[0])
    slower, faster = next_set_speeds(model)
    left, right = may_change(model)
    if model.setup[0].speeds == 0 and anywhere(left | right):
        leftwards, rightwards = _warranted_changes(model)
        left, right = left & leftwards, right & rightwards
    store(batch.allowed[LEFT], where(left, 1.0, 0.0))
    store(batch.allowed[IDLE], 1.0)
    store(batch.allowed[RIGHT], where(right, 1.0, 0.0))
    store(batch.allowed[FASTER], where(faster != control.set_speed, 1.0, 0.0))
    store(batch.allowed[SLOWER], where(slower != control.set_speed, 1.0, 0.0))


@inner
def take(model: Model, action: Floats) -> Floats:
    """Hand a meta-action to the controller. Return the reward that it costs."""
    setup, ego, control = model.setup[0], bundle(model.cars[EGO]), bundle(model.control[0])
    slower, faster = next_set_speeds(model)
    wanted = where(action == SLOWER, slower, control.set_speed)
    control.set_speed = where(action == FASTER, faster, wanted)

    left, right = may_change(model)
    left, right = left & (action == LEFT), right & (action == RIGHT)
    turns_back = where(left, ego.offset, -ego.offset) > 0.3 * ego.lane_width
    seconds = maximum(ego.lane_width / setup.max_lateral_speed, 1.0)
    cost = setup.lane_change_cost * seconds * seconds * where(turns_back, _TURNING_BACK, 1.0)
    if anywhere(left | right):
        steer_for(model, EGO, left | right, where(left, ego.left, ego.right))
    aim(model)
    return where(left | right, cost, 0.0)


@inner
def aim(model: Model) -> None:
    """Work out the target speed from the set speed."""
    ego, control = bundle(model.cars[EGO]), bundle(model.control[0])
    target = control.set_speed
    if model.setup[0].speeds == 0:
        to_exit = maximum(ego.arc_length - ego.station - TAU_SPEED * ego.speed, 0.0)
        exit_speed = control.exit_speed
        approach = sqrt(exit_speed * exit_speed + 2 * COMFORTABLE_BRAKING * to_exit)
        target = minimum(target, minimum(control.limit, approach))
        to_stop = control.stop - ego.station - ego.half_length + _STANDSTILL_GAP - 0.3
        target = minimum(target, _following_speed(ego, to_stop, splat(0.0)))
        curved = bends(ego)
        for j in range(1, model.setup[0].cars):
            other = bundle(model.cars[j])
            seen = sight(ego, other, curved)
            leads = seen.ahead & blocks(
                seen, ego, minimum(ego.offset, 0.0), maximum(ego.offset, 0.0)
            )
            if anywhere(leads):
                speed = maximum(seen.speed + TAU_SPEED * minimum(other.acceleration, 0.0), 0.0)
                target = minimum(
                    target, where(leads, _following_speed(ego, seen.gap, speed), target)
                )
    control.target_speed = target


@inline
def _following_speed(ego: Bundle, gap: Floats, lead_speed: Floats) -> Floats:
    """Return Gipps's safe speed, at the gap that is left once the controller has responded."""
    room = gap - _STANDSTILL_GAP - TAU_SPEED * maximum(ego.speed - lead_speed, 0.0)
    lag = _FOLLOWING_BRAKING * _FOLLOWING_TIME
    square = lag * lag + lead_speed * lead_speed + 2 * _FOLLOWING_BRAKING * room
    speed = sqrt(maximum(square, 0.0)) - lag
    return where(speed > 0.2, speed, 0.0)  # Stand, rather than creep.


@inline
def ego_acceleration(model: Model) -> Floats:
    setup, ego = model.setup[0], bundle(model.cars[EGO])
    wanted = (bundle(model.control[0]).target_speed - ego.speed) * (1.0 / TAU_SPEED)
    # What a driver who thinks of cutting in credits the ego with.
    ego.free_acceleration = clip(0.2 * wanted, -2.0, 2.0)
    return clip(wanted, -setup.max_deceleration, setup.max_acceleration)
