"""The rules: the default policy of a cruise control, and wherever the pilot is not trusted.

Under random actions nearly every rollout would crash and every CVaR would be the same. This one
keeps room to brake, overtakes into clear gaps and slows for crossing traffic. It reads no hidden
parameter, so a plan that ends in it can really be driven. Its margins were fitted by the
cross-entropy method, in the model, to scenes of all kinds from seeds below 1000.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Floats,
    Mask,
    bundle,
    gather,
    load,
    maximum,
    minimum,
    store,
    where,
)
from risk_planner.ego.speed_steps import (
    FASTER,
    IDLE,
    LEFT,
    RIGHT,
    SLOWER,
    is_fair_gap,
    may_change,
    next_set_speeds,
)
from risk_planner.policies.crossings import safest_speed_action
from risk_planner.search import Batch
from risk_planner.world.neighbours import Neighbours, ego_survey
from risk_planner.world.state import EGO, Model

_MARGIN = 1.0
"""Kept to any car, on top of what braking needs [m]."""
_REACTION = 1.45
"""From now until the ego brakes in earnest: a step, and the controller's lag [s]."""
_BRAKING_FORESIGHT = 2.5
"""A leader that is braking is expected to go on for this long [s]."""
_PULL_OUT = 0.55
"""How long highway-env's controller takes to clear its lane [s]."""
_REAR_NOTICE = 3.7
"""The least time in which a car in the new lane may catch up [s]."""
_PATIENCE = 3.6
"""A lane that stays free for this long at top speed is good enough [s]."""
_CRUISE_PATIENCE, _CRUISE_GAIN = 5.0, 0.3
"""The same for a cruise control, and how much freer another lane must be [s]."""
_CRUISE_FORESIGHT = 15.0
"""A cruise control rates a lane by the mean speed that it allows for this long [s]."""
_STOP_NOTICE = 0.4
"""A lane's end counts as this share of its distance, so that the ego leaves in good time."""
_UNSAFE = -99.0


@inner
def default_action(model: Model) -> Floats:
    setup, ego, control = model.setup[0], bundle(model.cars[EGO]), bundle(model.control[0])
    left, own, right = ego_survey(model)
    slower, faster = next_set_speeds(model)
    to_stop = control.stop - ego.station - ego.half_length

    cruising = setup.speeds == 0  # A cruise control keeps its own distance.
    may_hold = (_spare_room(model, own, to_stop, control.target_speed) > 0.0) | cruising
    may_speed_up = (_spare_room(model, own, to_stop, faster) > -_MARGIN) | cruising
    action = where(may_speed_up, FASTER, where(may_hold, IDLE, SLOWER))
    if setup.crossings:
        action = safest_speed_action(model, action, slower, faster)

    # With no room to brake in, a side lane that merely has more is worth taking.
    needed = minimum(_spare_room(model, own, to_stop, slower), _MARGIN) + _MARGIN
    may_left, may_right = may_change(model)
    settled = (abs(ego.offset) < 0.3 * ego.lane_width) & _can_pull_out(model, own)
    leftwards = _appeal(model, left, ego.left, may_left & settled, needed)
    rightwards = _appeal(model, right, ego.right, may_right & settled, needed)
    here = _free_time(model, own, to_stop)
    patience, gain = (_CRUISE_PATIENCE, _CRUISE_GAIN) if cruising else (_PATIENCE, 0.0)
    changes = (here < patience) & (maximum(leftwards, rightwards) > here + gain)
    # A step spent changing lane is not spent braking for crossing traffic.
    changes &= (action != SLOWER) | ~may_hold
    return where(changes, where(leftwards >= rightwards, LEFT, RIGHT), action)


@inner
def mask_unsafe_actions(model: Model, batch: Batch) -> None:
    """Withdraw the actions that would plainly crash, so that a plan reacts to what it meets."""
    ego, control = bundle(model.cars[EGO]), bundle(model.control[0])
    left, own, right = ego_survey(model)
    for action, lane in ((LEFT, left), (RIGHT, right)):
        clear = _can_pull_out(model, own) & _lasts(lane, ego.speed)
        _keep_only(batch, action, clear & (lane.rear_gap > 0.2 * (lane.rear_speed - ego.speed)))
    if model.setup[0].speeds:
        for action, target in ((IDLE, control.target_speed), (FASTER, next_set_speeds(model)[1])):
            _keep_only(batch, action, _lasts(own, 0.5 * (target + ego.speed)))


@inline
def _keep_only(batch: Batch, action: int, sensible: Mask) -> None:
    store(batch.allowed[action], where(sensible, load(batch.allowed[action]), 0.0))


@inline
def _lasts(lane: Neighbours, speed: Floats) -> Mask:
    """Return whether the gap ahead outlasts the ego's next chance to react."""
    return lane.gap > _REACTION * (speed - lane.speed) + 0.5 * _MARGIN


@inline
def _spare_room(model: Model, lane: Neighbours, to_stop: Floats, target: Floats) -> Floats:
    """Return the distance to spare if the ego drives at `target` for a step, and then brakes."""
    lead_speed = maximum(lane.speed + minimum(lane.acceleration, 0.0) * _BRAKING_FORESIGHT, 0.0)
    behind_car = lane.gap - _MARGIN - _closing_distance(model, target, lead_speed)
    return minimum(behind_car, to_stop - _closing_distance(model, target, 0.0 * target))


@inline
def _closing_distance(model: Model, target: Floats, lead_speed: Floats) -> Floats:
    setup, speed = model.setup[0], bundle(model.cars[EGO]).speed
    closing = maximum(target - lead_speed, 0.0)
    distance = closing * (_REACTION + closing * (0.55 / setup.speed_step))
    distance += 0.7 * maximum(speed - target, 0.0)
    # A car that is well below the slowest permitted speed has to be passed, which takes time.
    return distance + 4.5 * maximum(0.9 * model.speeds[0] - lead_speed, 0.0)


@inline
def _can_pull_out(model: Model, own: Neighbours) -> Mask:
    ego = bundle(model.cars[EGO])
    sideways = 0.6 * ego.lane_width / model.setup[0].max_lateral_speed
    return own.gap > (ego.speed - own.speed) * (_PULL_OUT + sideways) + sideways


@inline
def _free_time(model: Model, lane: Neighbours, to_stop: Floats) -> Floats:
    """Return how long the ego could drive at top speed in a lane, until it is past its leader."""
    top = model.setup[0].top_speed
    behind_car = (lane.gap + 10.0) / maximum(top - lane.speed, 0.1)
    if model.setup[0].speeds == 0:  # It will follow the car ahead, so a longer gap is worth little.
        behind_car = _CRUISE_PATIENCE * (lane.speed + lane.gap * (1.0 / _CRUISE_FORESIGHT)) / top
    return minimum(minimum(behind_car, _STOP_NOTICE * to_stop / top), 15.0)


@inline
def _appeal(model: Model, lane: Neighbours, arc: Floats, possible: Mask, needed: Floats) -> Floats:
    """Return a side lane's free time, if it is safe to move there."""
    ego, arcs = bundle(model.cars[EGO]), model.arcs
    dx, dy = gather(arcs.x, arc) - ego.x, gather(arcs.y, arc) - ego.y
    to_stop = gather(arcs.length, arc) + gather(arcs.ego_stop, arc) - ego.half_length
    to_stop += dx * ego.lane_cos + dy * ego.lane_sin
    if model.setup[0].speeds == 0:
        safe = is_fair_gap(model, lane) & (to_stop > 0.0)
    else:
        target = maximum(bundle(model.control[0]).target_speed, ego.speed)
        safe = lane.rear_gap > 0.5 * _MARGIN + _REAR_NOTICE * maximum(
            lane.rear_speed - ego.speed, 0.0
        )
        safe &= (_spare_room(model, lane, to_stop, target) > needed) & (lane.gap > 0.0)
    return where(possible & safe, _free_time(model, lane, to_stop), _UNSAFE)
