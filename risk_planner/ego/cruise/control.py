"""The options of a real vehicle, and the reward that it earns by them."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    flag,
    floor,
    gather,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from risk_planner.ego.controller import FASTER, IDLE, LEFT, RIGHT, SLOWER, record
from risk_planner.ego.cruise.gaps import is_clear_behind, is_fair_gap, needed_side, seek_gap
from risk_planner.ego.cruise.kinematics import FIRM_BRAKING, FREE, approach, close_up, stop_within
from risk_planner.ego.cruise.motion import (
    TICK,
    accelerate_ego,
    keep_to_path,
    locate_ego,
    roll,
    steer,
)
from risk_planner.ego.cruise.perception import find_objects, nearest_point, project_objects
from risk_planner.ego.cruise.right_of_way import give_way, mind_lines
from risk_planner.ego.cruise.spacing import choose_offset, keep_distance
from risk_planner.world.lane_following import enter_route, follow_route
from risk_planner.world.records import FAR, LEFT_LANE, RIGHT_LANE
from risk_planner.world.reference_path import BRAKING
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Observation

_SLOWING, _ALREADY_BRAKING = 2.0, 2.2
"""What SLOWER brakes at, and past which it is an emergency stop [m/s^2]."""
SETTLED = 0.25
"""A lane change is over within this of the new lane's centre [lane widths]."""
_CHANGE_TIME, _CHANGE_DISTANCE = 1.2, 4.0
"""A lane change begins only where it stays allowed for this long [s], and this much further [m]."""
_TURNING_BACK, COMMITMENT = 10.0, 8.0
"""How many lane changes it costs to take one back, within this time [s]."""
_CHANGE_WEIGHT = 15.0
"""On `lane_change_cost`, which is set for an ego that changes lane in a second."""
_STOP_RESERVE, _LAGGING_TAIL = 0.8, 0.45
"""How far past its stop the ego may halt, and how far it rolls out if told only speeds [m]."""
_ARRIVED = 0.4
"""A standing ego does not set off for less [m]."""
_WAIT_BRAKING = 3.6
"""For the last place to wait for a lane change [m/s^2]. It is late: a slow car finds no gap."""
_SIDEWAYS_SPEED, _SIDEWAYS_DELAY, _CREEP = 1.1, 0.8, 2.5
"""Before a stop the ego leaves time to move over at this speed [m/s], after this delay [s], but
need not be slower than this [m/s]."""
_PULLING_OUT = 2.0
"""Below this speed, an ego beside its lane can still wait there [m/s]."""
_SIGNALLING = 0.9
"""The ego indicates a move sideways of more than this [m]."""
_ROAD_MARGIN = 1.0
"""How far the ego may stray further from a lane that it has not yet reached [m]."""
_ACCELERATION_WEIGHT, _CORNERING_WEIGHT, _JERK_WEIGHT = 0.01, 0.005, 0.001
"""Discomfort, in reward a second, by the square of each [SI units]."""
_STANDING_PACE = 0.3
"""Added to the speed and to its limit, so that standing at the goal is full progress [m/s]."""


@inner
def reset(seen: Observation) -> None:
    setup, ego, control = seen.root.setup[0], bundle(seen.ego[0]), bundle(seen.control[0])
    ego.speed, ego.acceleration = maximum(ego.speed, 0.0), splat(setup.acceleration)
    control.curvature, control.stopped_at = splat(setup.curvature), splat(setup.stopped_at)
    control.committed = splat(setup.committed)
    control.option, control.leeway = splat(IDLE), splat(FAR)
    control.set_speed, control.indicator, control.emergency = ego.speed, splat(0.0), splat(0.0)
    _join_path(seen, splat(setup.point))
    find_objects(seen)
    control.off_road = flag(_is_off_road(seen))
    _aim(seen)


@inline
def _join_path(seen: Observation, point: Floats) -> None:
    path, control = seen.root.path, bundle(seen.control[0])
    at = floor(point + 0.5)
    control.first, control.last = gather(path.first, at), gather(path.last, at)
    locate_ego(seen, point)


@inner
def lane_changes(seen: Observation) -> tuple[Mask, Mask]:
    """Return where the map lets a lane change begin, to the left and to the right."""
    path, ego, control = seen.root.path, bundle(seen.ego[0]), bundle(seen.control[0])
    at = nearest_point(control, control.point)
    later = minimum(at + _CHANGE_DISTANCE + _CHANGE_TIME * ego.speed, control.last)
    near = 2.0 * SETTLED * gather(path.half_width, at) + abs(control.target_offset)
    left = (gather(path.left, at) >= 0.0) & (control.offset > -near)
    right = (gather(path.right, at) >= 0.0) & (control.offset < near)
    left &= (gather(path.left, later) >= 0.0) | (control.offset > near)
    return left, right & ((gather(path.right, later) >= 0.0) | (control.offset < -near))


@kernel
def offer(seen: Observation) -> None:
    """Offer a lane change into a fair gap, to turn back, or if braking would be harsh."""
    ego, control = bundle(seen.ego[0]), bundle(seen.control[0])
    left, right = lane_changes(seen)
    if anywhere(left | right):
        at = nearest_point(control, control.point)
        worth, half = gather(seen.root.path.worth, at), gather(seen.root.path.half_width, at)
        must = control.wanted_acceleration < -0.8 * seen.root.setup[0].max_deceleration
        left &= (
            must | (control.offset > half) | is_fair_gap(seen, bundle(seen.lanes[LEFT_LANE]), worth)
        )
        right &= (
            must
            | (control.offset < -half)
            | is_fair_gap(seen, bundle(seen.lanes[RIGHT_LANE]), worth)
        )
    store(seen.available[LEFT], flag(left))
    store(seen.available[IDLE], 1.0)
    store(seen.available[RIGHT], flag(right))
    store(seen.available[FASTER], control.giving_way)
    store(seen.available[SLOWER], flag((ego.speed > 0.0) | (control.wanted_acceleration > 0.0)))


@inner
def take(seen: Observation, action: Floats) -> Floats:
    path, ego, control = seen.root.path, bundle(seen.ego[0]), bundle(seen.control[0])
    control.option = action
    control.emergency = flag((action == SLOWER) & (ego.acceleration < -_ALREADY_BRAKING))
    if not anywhere((action == LEFT) | (action == RIGHT)):
        return splat(0.0)
    left, right = lane_changes(seen)
    left, right = left & (action == LEFT), right & (action == RIGHT)
    at, before, changes = nearest_point(control, control.point), control.point, left | right
    under_way = where(left, -control.committed, control.committed) > 0.0
    control.committed = where(left, COMMITMENT, where(right, -COMMITMENT, control.committed))
    there = where(left, gather(path.left, at), gather(path.right, at))
    kept = control.point, control.offset, control.cos, control.sin
    _join_path(seen, where(changes, there, at))
    control.point, control.offset = (
        where(changes, control.point, kept[0]),
        where(changes, control.offset, kept[1]),
    )
    control.cos, control.sin = (
        where(changes, control.cos, kept[2]),
        where(changes, control.sin, kept[3]),
    )
    control.leeway = where(changes, FAR, control.leeway)
    control.target_offset = where(changes, 0.0, control.target_offset)
    enter_route(seen, changes, gather(path.arc, there))
    for index in range(1, seen.root.setup[0].cars):
        it = bundle(seen.projections[index])
        it.start += control.point - before
    project_objects(seen)
    cost = _CHANGE_WEIGHT * seen.root.setup[0].lane_change_cost
    return where(changes, cost * where(under_way, _TURNING_BACK, 1.0), 0.0)


@kernel
def _aim(seen: Observation) -> None:
    """Decide where in its lane the ego should be, and the most that traffic lets it accelerate."""
    setup, path = seen.root.setup[0], seen.root.path
    ego, control = bundle(seen.ego[0]), bundle(seen.control[0])
    at = nearest_point(control, control.point)
    control.target_offset = choose_offset(seen, at) if setup.follows_trajectory else splat(0.0)
    most = keep_distance(seen, at)
    if setup.lines:
        most = minimum(most, mind_lines(seen))

    error, half = control.target_offset - control.offset, gather(path.half_width, at)
    outside = (abs(control.offset) > half) & (abs(error) > _SIGNALLING) & (ego.speed < _PULLING_OUT)
    if anywhere(outside):
        most = where(outside & ~is_clear_behind(seen), minimum(most, -FIRM_BRAKING), most)
    side = needed_side(seen, at)
    if anywhere(side != 0.0):
        worth = gather(path.worth, at)
        leftwards = seek_gap(seen, bundle(seen.lanes[LEFT_LANE]), worth)
        rightwards = seek_gap(seen, bundle(seen.lanes[RIGHT_LANE]), worth)
        most = minimum(most, where(side > 0.0, leftwards, where(side < 0.0, rightwards, FREE)))

    yielding = give_way(seen) if setup.conflicts else splat(FREE)
    control.giving_way = flag(yielding < minimum(most, 0.5 * setup.max_acceleration))
    most = minimum(most, yielding)
    most = where(control.option == SLOWER, minimum(most, -_SLOWING), most)
    control.wanted_acceleration = where(control.emergency > 0.0, -setup.max_deceleration, most)
    side = where(side == 0.0, gather(path.turn, at), side)
    control.indicator = where(abs(error) > _SIGNALLING, where(error > 0.0, 1.0, -1.0), side)


@inner
def _mind_stops(seen: Observation) -> Floats:
    """Return the most acceleration that the goal, a dead end or a needed lane change allow."""
    setup, path = seen.root.setup[0], seen.root.path
    speed, control = bundle(seen.ego[0]).speed, bundle(seen.control[0])
    at, most = nearest_point(control, control.point), splat(FREE)
    distance = gather(path.stop, at) - control.point
    if anywhere(distance < FAR):
        tail = 0.05 if setup.follows_trajectory else _LAGGING_TAIL
        halting = stop_within(
            speed, distance - minimum(tail, 0.5 * speed), splat(_STOP_RESERVE), BRAKING
        )
        halting = where((speed < STANDING_SPEED) & (distance < _ARRIVED), -FIRM_BRAKING, halting)
        error = abs(control.target_offset - control.offset)
        sideways = maximum(distance / (error / _SIDEWAYS_SPEED + _SIDEWAYS_DELAY), _CREEP)
        slowing = maximum(close_up(sideways - speed), -FIRM_BRAKING)
        halting = where(error > _ARRIVED, minimum(halting, slowing), halting)
        most = where(distance < FAR, halting, most)
    distance = gather(path.last_chance, at) - control.point
    if setup.waits_for_gap and anywhere(distance < FAR):
        # Only a gap that fails to come is a reason to stop. Until then the path's speeds serve.
        waits = (needed_side(seen, at) != 0.0) & (distance < FAR) & (distance > -_CHANGE_DISTANCE)
        halting = maximum(
            approach(speed, distance, splat(0.0), _WAIT_BRAKING), -1.1 * _WAIT_BRAKING
        )
        most = minimum(most, where(waits, halting, FREE))
    return most


@kernel
def drive(seen: Observation, dt: float) -> None:
    ego, control = bundle(seen.ego[0]), bundle(seen.control[0])
    _aim(seen)
    ticks, discomfort = max(round(dt / TICK), 1), splat(0.0)
    for tick in range(ticks):
        before, wanted = ego.acceleration, minimum(keep_to_path(seen), _mind_stops(seen))
        accelerate_ego(seen, minimum(wanted, control.wanted_acceleration), dt / ticks)
        steer(seen, dt / ticks)
        record(
            seen, tick * dt / ticks, control.curvature, (ego.x, ego.y, ego.cos, ego.sin, ego.speed)
        )
        roll(seen, dt / ticks)
        jerk, cornering = (
            (ego.acceleration - before) * (ticks / dt),
            ego.speed * ego.speed * control.curvature,
        )
        discomfort += _ACCELERATION_WEIGHT * ego.acceleration * ego.acceleration
        discomfort += _CORNERING_WEIGHT * cornering * cornering + _JERK_WEIGHT * jerk * jerk
    control.committed -= clip(control.committed, -dt, dt)
    ego.free_acceleration = maximum(ego.acceleration, 0.0)
    follow_route(seen)
    control.off_road = flag(_is_off_road(seen))
    control.progress = _progress(seen) - discomfort * (1.0 / ticks)


@inline
def _progress(seen: Observation) -> Floats:
    """Return how quickly the time to the end of the route falls, as a share of the most."""
    path, control = seen.root.path, bundle(seen.control[0])
    at = nearest_point(control, control.point)
    to_stop = maximum(gather(path.stop, at) - control.point - _ARRIVED, 0.0)
    possible = minimum(gather(path.speed, at), sqrt(2.0 * BRAKING * to_stop))
    pace = (bundle(seen.ego[0]).speed * control.cos + _STANDING_PACE) / (possible + _STANDING_PACE)
    return clip(pace, 0.0, 1.0) * gather(path.worth, at)


@inline
def _is_off_road(seen: Observation) -> Mask:
    """Return whether the ego has run past a dead end, or is straying from the road.

    One that is closing in on its lane, as from the kerb, is on the road.
    """
    path, ego, control = seen.root.path, bundle(seen.ego[0]), bundle(seen.control[0])
    at, offset = nearest_point(control, control.point), abs(control.offset)
    half = gather(path.half_width, at) + abs(gather(path.offset, at))
    control.leeway = maximum(half, minimum(control.leeway, offset + _ROAD_MARGIN))
    paved = where(control.offset > 0.0, gather(path.left, at), gather(path.right, at)) >= 0.0
    strays = (offset > control.leeway) & ~paved & (seen.root.setup[0].track == 0)
    return strays | (ego.station > ego.dead_end + _STOP_RESERVE)
