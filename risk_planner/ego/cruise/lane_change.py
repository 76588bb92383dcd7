"""Where a lane change may begin, and moving the ego over to the next reference path."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Floats,
    Mask,
    anywhere,
    bundle,
    floor,
    gather,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.ego.controller import SLOWER
from risk_planner.ego.cruise.gaps import (
    is_being_caught_up,
    is_contested,
    is_fair_gap,
    needed_side,
)
from risk_planner.ego.cruise.motion import locate_ego
from risk_planner.ego.cruise.perception import nearest_point, project_objects
from risk_planner.world.lane_following import enter_route
from risk_planner.world.records import FAR, LEFT_LANE, RIGHT_LANE
from risk_planner.world.state import Observation

_SETTLED, _PRESSED = 0.25, 0.45
"""A lane change is over this near the new centre, or this if another is needed [lane widths]."""
_CHANGE_TIME, _CHANGE_DISTANCE = 1.2, 4.0
"""A lane change begins only where it stays allowed for this long [s], and this much further [m]."""
_TURNING_BACK, COMMITMENT = 10.0, 8.0
"""How many lane changes it costs to take one back, within this time [s]."""
_LEISURE = 0.53
"""While its lane's `lane_weight` is above this, the ego lets a contested gap go by."""
_MOST_CORNERING, _BEND_STEPS, _BEND_STEP = 3.0, 6, 0.3
"""What a lane that the ego changes to may ask for [m/s^2], in so many steps of this [s]."""
_CHANGE_WEIGHT = 15.0
"""On `lane_change_cost`, which is set for an ego that changes lane in a second."""


@inline
def join_path(obs: Observation, point: Floats) -> None:
    path, control = obs.root.path, bundle(obs.control[0])
    at = floor(point + 0.5)
    control.first, control.last = gather(path.first, at), gather(path.last, at)
    locate_ego(obs, point)


@inner
def lane_changes(obs: Observation) -> tuple[Mask, Mask]:
    """Return where the map lets a lane change begin, to the left and to the right."""
    path, ego, control = obs.root.path, bundle(obs.ego[0]), bundle(obs.control[0])
    at = nearest_point(control, control.point)
    # One that the route needs may begin late.
    needed = needed_side(obs, at) != 0.0
    later = minimum(
        at + _CHANGE_DISTANCE + where(needed, 0.0, _CHANGE_TIME * ego.speed), control.last
    )
    near = _settled_within(obs, at) + abs(control.target_offset)
    left = (gather(path.left, at) >= 0.0) & (control.offset > -near)
    right = (gather(path.right, at) >= 0.0) & (control.offset < near)
    left &= (gather(path.left, later) >= 0.0) | (control.offset > near)
    return left, right & ((gather(path.right, later) >= 0.0) | (control.offset < -near))


@inline
def is_settled(obs: Observation, at: Floats) -> Mask:
    control = bundle(obs.control[0])
    return abs(control.offset - control.target_offset) < _settled_within(obs, at)


@inline
def _settled_within(obs: Observation, at: Floats) -> Floats:
    share = where(needed_side(obs, at) != 0.0, _PRESSED, _SETTLED)
    return 2.0 * share * gather(obs.root.path.half_width, at)


@inner
def fair_changes(obs: Observation) -> tuple[Mask, Mask]:
    """Return where a lane change may begin and has a fair gap, to the left and to the right."""
    control = bundle(obs.control[0])
    at = nearest_point(control, control.point)
    (left, right), lane_weight = lane_changes(obs), gather(obs.root.path.lane_weight, at)
    side, free = gather(obs.root.path.side, at), ~is_being_caught_up(obs)
    left, right = left & (free | (side > 0.0)), right & (free | (side < 0.0))
    left = _can_corner(obs, left, gather(obs.root.path.left, at))
    right = _can_corner(obs, right, gather(obs.root.path.right, at))
    left = _has_gap(obs, left, LEFT_LANE, gather(obs.root.path.left_offset, at), lane_weight)
    return left, _has_gap(
        obs, right, RIGHT_LANE, gather(obs.root.path.right_offset, at), lane_weight
    )


@inner
def _can_corner(obs: Observation, among: Mask, point: Floats) -> Mask:
    """Return where the ego is slow enough for another lane's line, which may bend more."""
    path, speed = obs.root.path, bundle(obs.ego[0]).speed
    last, braking = gather(path.last, point), obs.root.setup[0].usual_braking
    for step in range(_BEND_STEPS if anywhere(among) else 0):
        bend = abs(gather(path.curvature, minimum(point, last)))
        among &= speed * speed * bend < obs.root.setup[0].cornering_share * _MOST_CORNERING
        point += speed * _BEND_STEP
        if step >= _BEND_STEPS // 2:  # By then it is braking.
            speed = maximum(speed - braking * _BEND_STEP, 0.0)
    return among


@inner
def _has_gap(obs: Observation, among: Mask, side: int, centre: Floats, lane_weight: Floats) -> Mask:
    fair = among & is_fair_gap(obs, bundle(obs.lanes[side]), lane_weight)
    at_leisure = fair & (lane_weight > _LEISURE)
    if anywhere(at_leisure):
        fair &= ~(at_leisure & is_contested(obs, centre))
    return fair


@inner
def take_needed_gap(obs: Observation) -> Floats:
    """Begin a lane change that the route needs, as soon as it can. Return its cost in reward."""
    control = bundle(obs.control[0])
    at = nearest_point(control, control.point)
    side = where((control.option != SLOWER) & is_settled(obs, at), needed_side(obs, at), 0.0)
    side = where(side * control.committed < 0.0, 0.0, side)
    if not anywhere(side != 0.0):
        return splat(0.0)
    left, right = fair_changes(obs)
    return change_lane(obs, left & (side > 0.0), right & (side < 0.0))


@inner
def change_lane(obs: Observation, left: Mask, right: Mask) -> Floats:
    """Steer for the next lane in the masked worlds. Return what that costs in reward."""
    path, control, changes = obs.root.path, bundle(obs.control[0]), left | right
    if not anywhere(changes):
        return splat(0.0)
    at, before = nearest_point(control, control.point), control.point
    turns_back = where(left, -control.committed, control.committed) > 0.0
    needed = where(left, 1.0, -1.0) == gather(path.side, at)
    control.committed = where(left, COMMITMENT, where(right, -COMMITMENT, control.committed))
    there = where(left, gather(path.left, at), gather(path.right, at))
    offset, cos, sin = control.offset, control.cos, control.sin
    join_path(obs, where(changes, there, at))
    control.point = where(changes, control.point, before)
    control.offset = where(changes, control.offset, offset)
    control.cos, control.sin = where(changes, control.cos, cos), where(changes, control.sin, sin)
    control.stopped_at += control.point - before
    control.leeway = where(changes, FAR, control.leeway)
    control.target_offset = where(changes, 0.0, control.target_offset)
    enter_route(obs, changes, gather(path.arc, there))
    for index in range(1, obs.root.setup[0].cars):
        bundle(obs.projections[index]).start += control.point - before
    project_objects(obs)
    cost = _CHANGE_WEIGHT * obs.root.setup[0].lane_change_cost
    return where(changes, where(turns_back, _TURNING_BACK * cost, where(needed, 0.0, cost)), 0.0)
