"""The driver that finishes every rollout.

Under random actions nearly every rollout would crash and every CVaR would be the same. This one
is careful and not clever: it keeps room to brake, overtakes into clear gaps and slows for crossing
traffic. It reads only what sensors could give, so a plan that ends in it can really be driven.
"""

from __future__ import annotations

from risk_planner.jit import inline, inner
from risk_planner.simd import Floats, Mask, bundle, gather, maximum, minimum, where
from risk_planner.traffic.crossings import safest_speed_action
from risk_planner.traffic.ego import FASTER, IDLE, LEFT, RIGHT, SLOWER, may_change, notches
from risk_planner.traffic.layout import EGO, STEP, Model
from risk_planner.traffic.neighbours import Neighbours, ego_survey

_MARGIN = 3.0
"""Kept to any car, on top of what braking needs [m]."""
_PATIENCE = 5.0
"""A lane that stays free for this long at top speed is good enough [s]."""
_STOP_NOTICE = 0.4
"""A lane's end counts as this share of its distance, so that the ego leaves in good time."""


@inner
def default_action(model: Model) -> Floats:
    setup, ego, control = model.setup[0], bundle(model.cars[EGO]), bundle(model.control[0])
    left, own, right = ego_survey(model)
    slower, faster = notches(model)
    to_stop = control.stop - ego.station - ego.half_length

    # A cruise control keeps its own distance.
    cruising = setup.speeds == 0
    may_hold = _has_room(model, own, to_stop, control.target_speed) | cruising
    may_speed_up = _has_room(model, own, to_stop, faster) | cruising
    action = where(may_speed_up, FASTER, where(may_hold, IDLE, SLOWER))
    if setup.crossings:
        action = safest_speed_action(model, action, slower, faster)

    may_left, may_right = may_change(model)
    settled = (abs(ego.offset) < 0.3 * ego.lane_width) & _can_pull_out(model, own)
    here = _free_time(model, own, to_stop)
    leftwards = _appeal(model, left, ego.left, may_left & settled)
    rightwards = _appeal(model, right, ego.right, may_right & settled)
    best = maximum(leftwards, rightwards)
    changes = (here < _PATIENCE) & (best > here + 0.3)
    # A step spent changing lane is not spent braking for crossing traffic.
    changes &= (action != SLOWER) | ~may_hold
    return where(changes, where(leftwards >= rightwards, LEFT, RIGHT), action)


@inline
def _has_room(model: Model, lane: Neighbours, to_stop: Floats, target: Floats) -> Mask:
    """Return whether the ego can drive at `target` for a step, and then still brake in time."""
    lead_speed = maximum(lane.speed + minimum(lane.acceleration, 0.0) * STEP, 0.0)
    behind_car = lane.gap > _MARGIN + _closing_distance(model, target, lead_speed)
    return behind_car & (to_stop > _closing_distance(model, target, 0.0 * target))


@inline
def _closing_distance(model: Model, target: Floats, lead_speed: Floats) -> Floats:
    setup, speed = model.setup[0], bundle(model.cars[EGO]).speed
    closing = maximum(target - lead_speed, 0.0)
    distance = closing * (STEP + closing * (0.5 / setup.notch)) + 0.6 * maximum(speed - target, 0.0)
    # A car that is slower than the ego may ever go has to be passed, which takes time.
    return distance + 4.0 * maximum(model.speeds[0] - lead_speed, 0.0)


@inline
def _change_time(model: Model) -> Floats:
    """Return how long the ego takes to clear its lane [s]."""
    return 0.8 + 0.6 * bundle(model.cars[EGO]).lane_width / model.setup[0].max_lateral_speed


@inline
def _can_pull_out(model: Model, own: Neighbours) -> Mask:
    closing = maximum(bundle(model.cars[EGO]).speed - own.speed, 0.0)
    return own.gap > 1.5 + closing * _change_time(model)


@inline
def _free_time(model: Model, lane: Neighbours, to_stop: Floats) -> Floats:
    """Return how long the ego could drive at top speed in a lane [s]."""
    top = model.setup[0].top_speed
    behind_car = lane.gap / maximum(top - lane.speed, 0.1)
    return minimum(minimum(behind_car, _STOP_NOTICE * to_stop / top), 2 * _PATIENCE)


@inline
def _appeal(model: Model, lane: Neighbours, arc: Floats, possible: Mask) -> Floats:
    """Return a side lane's free time, or -1 if it is not safe to move there."""
    ego, arcs = bundle(model.cars[EGO]), model.arcs
    dx, dy = gather(arcs.x, arc) - ego.x, gather(arcs.y, arc) - ego.y
    to_stop = gather(arcs.length, arc) + gather(arcs.ego_stop, arc) - ego.half_length
    to_stop += dx * ego.lane_cos + dy * ego.lane_sin
    catching_up = maximum(lane.rear_speed - ego.speed, 0.0)
    slow_change = _change_time(model) - 0.8
    safe = lane.rear_gap > _MARGIN + 3.0 * catching_up + 0.3 * slow_change * lane.rear_speed
    target = maximum(bundle(model.control[0]).target_speed, ego.speed)
    safe &= _has_room(model, lane, to_stop, target)
    return where(possible & safe, _free_time(model, lane, to_stop), -1.0)
