"""The options of a steered vehicle, and how it drives under each."""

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
    gather,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from risk_planner.core.structs import Array
from risk_planner.ego.controller import FASTER, IDLE, LEFT, RIGHT, SLOWER, record
from risk_planner.ego.cruise.fallback import fall_back, is_falling_back
from risk_planner.ego.cruise.gaps import (
    is_clear_behind,
    is_fair_gap,
    needed_side,
    regrets_change,
    seek_gap,
)
from risk_planner.ego.cruise.kinematics import (
    FREE,
    HARD_BRAKING,
    approach_at,
    close_up,
    stop_within,
)
from risk_planner.ego.cruise.lane_change import (
    change_lane,
    fair_changes,
    join_path,
    lane_changes,
    take_needed_gap,
)
from risk_planner.ego.cruise.motion import (
    accelerate_ego,
    keep_to_path,
    locate_ego,
    steer,
    ticks_in,
)
from risk_planner.ego.cruise.passing import choose_offset
from risk_planner.ego.cruise.perception import find_objects, nearest_point
from risk_planner.ego.cruise.right_of_way import give_way
from risk_planner.ego.cruise.spacing import keep_distance
from risk_planner.ego.cruise.stop_lines import STOPPED, mind_lines
from risk_planner.ego.vehicle import actuate, roll
from risk_planner.paths.comfort import USUAL
from risk_planner.world.lane_following import follow_route
from risk_planner.world.records import FAR, FRAME, LEFT_LANE, RIGHT_LANE
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Observation

_SLOWING = 2.7
"""What SLOWER brakes at, unless the last decision found a danger [m/s^2]."""
_WORRYING, _ALARMING = (0.005, 0.05), 0.25
"""Chances of a collision: over which that rises to HARD_BRAKING, and past which it is the most."""
_LEAST_LANE_WEIGHT = 0.55
"""Of a lane that still leaves room to get back to the route."""
_DESPERATE = 0.8
"""The share of its hardest braking past which the ego may swerve into any gap."""
_STOP_RESERVE, _LAGGING_TAIL = 0.8, 0.45
"""How far past its stop the ego may halt, and how far it rolls out if told only speeds [m]."""
ARRIVED = 0.4
"""A standing ego does not set off for less [m]."""
_WAIT_BRAKING = 3.6
"""For the last place to wait for a lane change [m/s^2]. It is late: a slow car finds no gap."""
_LATE_WAIT = 6.0
"""This far past that place, it still waits [m]."""
_SIDEWAYS_SPEED, _SIDEWAYS_DELAY, _CREEP = 1.7, 0.4, 3.0
"""Before a stop the ego leaves time to move over at this speed [m/s], after this delay [s], but
need not be slower than this [m/s]."""
_PULLING_OUT = 2.0
"""Below this speed, an ego beside its lane can still wait there [m/s]."""
_SIGNALLING = 0.9
"""The ego indicates a move sideways of more than this [m]."""
_ROAD_MARGIN = 1.0
"""How far the ego may stray further from a lane that it has not yet reached [m]."""


@inner
def reset(obs: Observation) -> None:
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    ego.speed, ego.acceleration = maximum(ego.speed, 0.0), splat(setup.acceleration)
    control.curvature, control.stopped_at = splat(setup.curvature), splat(setup.stopped_at)
    control.committed, control.target_offset = splat(setup.committed), splat(setup.target_offset)
    control.turning = splat(setup.turning)
    control.option, control.leeway = splat(IDLE), splat(FAR)
    control.set_speed, control.indicator, control.ceiling = ego.speed, splat(0.0), splat(FREE)
    join_path(obs, splat(setup.point))
    find_objects(obs)
    control.off_road = flag(_is_off_road(obs))
    _aim(obs)


@kernel
def offer(obs: Observation) -> None:
    """Offer a lane change into a fair gap, or if braking will hardly do.

    The last one is taken back only if its gap closes, or its lane stands still.
    """
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    left, right = lane_changes(obs)
    if anywhere(left | right):
        half = gather(obs.root.path.half_width, nearest_point(control, control.point))
        must = control.wanted_acceleration < -_DESPERATE * obs.root.setup[0].max_deceleration
        must &= bool(obs.root.setup[0].danger > _ALARMING)
        fair_left, fair_right = fair_changes(obs)
        if obs.root.setup[0].waits_for_gap:  # Only an ego that is stuck gives up its route.
            fair_left &= _keeps_route(obs, obs.root.path.left)
            fair_right &= _keeps_route(obs, obs.root.path.right)
        bound = where(regrets_change(obs), 0.0, control.committed)
        left &= must | ((fair_left | (control.offset > half)) & (bound >= 0.0))
        right &= must | ((fair_right | (control.offset < -half)) & (bound <= 0.0))
    store(obs.available[LEFT], flag(left))
    store(obs.available[IDLE], 1.0)
    store(obs.available[RIGHT], flag(right))
    store(obs.available[FASTER], control.giving_way)
    store(obs.available[SLOWER], flag((ego.speed > 0.0) | (control.wanted_acceleration > 0.0)))


@inline
def _keeps_route(obs: Observation, links: Array) -> Mask:
    lane_weight, control = obs.root.path.lane_weight, bundle(obs.control[0])
    at = nearest_point(control, control.point)
    there = gather(lane_weight, gather(links, at))
    return (there > _LEAST_LANE_WEIGHT) | (there >= gather(lane_weight, at))


@inner
def take(obs: Observation, action: Floats) -> Floats:
    control = bundle(obs.control[0])
    if is_falling_back(obs):
        return splat(0.0)
    control.option = action
    control.ceiling = where(action == SLOWER, -_slowing(obs), FREE)
    if not anywhere((action == LEFT) | (action == RIGHT)):
        return splat(0.0)
    left, right = lane_changes(obs)
    return change_lane(obs, left & (action == LEFT), right & (action == RIGHT))


@inline
def _slowing(obs: Observation) -> float:
    setup = obs.root.setup[0]
    danger = setup.danger if obs.clock[0].steps == 0 else 0.0
    if danger > _ALARMING:
        return float(setup.max_deceleration)
    worry = min(max((danger - _WORRYING[0]) / (_WORRYING[1] - _WORRYING[0]), 0.0), 1.0)
    slowing = setup.comfortable_deceleration / USUAL * _SLOWING
    return float(slowing + worry * (HARD_BRAKING - slowing))


@kernel
def _aim(obs: Observation) -> None:
    """Decide where in its lane the ego should be, and the most that traffic lets it accelerate."""
    setup, path = obs.root.setup[0], obs.root.path
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    at = nearest_point(control, control.point)
    control.target_offset = choose_offset(obs, at) if setup.follows_trajectory else splat(0.0)
    most = keep_distance(obs, at)
    if setup.lines:
        most = minimum(most, mind_lines(obs))

    error, half = control.target_offset - control.offset, gather(path.half_width, at)
    outside = (abs(control.offset) > half) & (abs(error) > _SIGNALLING) & (ego.speed < _PULLING_OUT)
    if anywhere(outside):
        most = where(outside & ~is_clear_behind(obs), minimum(most, -setup.harsh_braking), most)
    side = needed_side(obs, at)
    if anywhere(side != 0.0):
        left, right = bundle(obs.lanes[LEFT_LANE]), bundle(obs.lanes[RIGHT_LANE])
        leftwards, rightwards = seek_gap(obs, left, at), seek_gap(obs, right, at)
        most = minimum(most, where(side > 0.0, leftwards, where(side < 0.0, rightwards, FREE)))

    yielding = give_way(obs) if setup.conflicts else splat(FREE)
    control.giving_way = flag(yielding < minimum(most, 0.5 * setup.max_acceleration))
    control.wanted_acceleration = minimum(minimum(most, yielding), control.ceiling)
    side = where(side == 0.0, gather(path.turn, at), side)
    control.indicator = where(abs(error) > _SIGNALLING, where(error > 0.0, 1.0, -1.0), side)


@inner
def _mind_stops(obs: Observation) -> Floats:
    """Return the most acceleration that the goal, a dead end or a needed lane change allow."""
    setup, path = obs.root.setup[0], obs.root.path
    speed, control = bundle(obs.ego[0]).speed, bundle(obs.control[0])
    at, most = nearest_point(control, control.point), splat(FREE)
    distance = gather(path.stop, at) - control.point
    if anywhere(distance < FAR):
        # On the inside of a bend, the way is shorter than the path.
        distance *= clip(1.0 - gather(path.curvature, at) * control.offset, 0.3, 1.0)
        tail = 0.05 if setup.follows_trajectory else _LAGGING_TAIL
        halting = stop_within(
            setup,
            speed,
            distance - minimum(tail, 0.5 * speed),
            splat(_STOP_RESERVE),
            setup.usual_braking,
        )
        halting = where(
            (speed < STANDING_SPEED) & (distance < ARRIVED), -setup.harsh_braking, halting
        )
        error = abs(control.target_offset - control.offset)
        sideways = maximum(distance / (error / _SIDEWAYS_SPEED + _SIDEWAYS_DELAY), _CREEP)
        slowing = maximum(close_up(setup, sideways - speed), -setup.harsh_braking)
        halting = where(error > ARRIVED, minimum(halting, slowing), halting)
        most = where(distance < FAR, halting, most)
    distance = gather(path.last_chance, at) - control.point
    if setup.waits_for_gap and anywhere(distance < FAR):
        # Only a gap that fails to come is a reason to stop. Until then the path's speeds serve.
        side, lane_weight = needed_side(obs, at), gather(path.lane_weight, at)
        waits = (side > 0.0) & ~is_fair_gap(obs, bundle(obs.lanes[LEFT_LANE]), lane_weight)
        waits |= (side < 0.0) & ~is_fair_gap(obs, bundle(obs.lanes[RIGHT_LANE]), lane_weight)
        waits |= side * control.committed < 0.0  # Nor can it yet go back the way it came.
        waits &= (distance < FAR) & (distance > -_LATE_WAIT)
        braking = setup.comfortable_deceleration / USUAL * _WAIT_BRAKING
        halting = maximum(approach_at(setup, speed, distance, splat(0.0), braking), -1.1 * braking)
        most = minimum(most, where(waits, halting, FREE))
    return most


@kernel
def drive(obs: Observation, dt: float) -> None:
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    control.manoeuvre_cost = splat(0.0)
    if is_falling_back(obs):
        fall_back(obs)
    elif obs.clock[0].frames:  # What it does in the first instant is the decision itself.
        control.manoeuvre_cost = take_needed_gap(obs)
    _aim(obs)
    ticks = ticks_in(dt)
    for tick in range(ticks):
        before, wanted = ego.acceleration, minimum(keep_to_path(obs), _mind_stops(obs))
        accelerate_ego(obs, minimum(wanted, control.wanted_acceleration), dt / ticks)
        steer(obs, dt / ticks)
        actuate(obs, obs.clock[0].frames * FRAME + tick * dt / ticks, dt / ticks)
        record(
            obs, tick * dt / ticks, control.curvature, (ego.x, ego.y, ego.cos, ego.sin, ego.speed)
        )
        locate_ego(obs, control.point + roll(obs, dt / ticks))
        control.stopped_at = where(ego.speed < STOPPED, control.point, control.stopped_at)
        motion = bundle(obs.motion[tick])
        motion.acceleration, motion.jerk = (
            ego.acceleration,
            (ego.acceleration - before) * (ticks / dt),
        )
        motion.cornering = ego.speed * ego.speed * control.curvature
    control.committed -= clip(control.committed, -dt, dt)
    follow_route(obs)
    control.off_road = flag(_is_off_road(obs))


@inline
def _is_off_road(obs: Observation) -> Mask:
    """Return whether the ego has run past a dead end, or is straying from the road.

    One that is closing in on its lane, as from the kerb, is on the road.
    """
    path, ego, control = obs.root.path, bundle(obs.ego[0]), bundle(obs.control[0])
    at, offset = nearest_point(control, control.point), abs(control.offset)
    half = gather(path.half_width, at) + abs(gather(path.offset, at))
    control.leeway = maximum(half, minimum(control.leeway, offset + _ROAD_MARGIN))
    paved = where(control.offset > 0.0, gather(path.left, at), gather(path.right, at)) >= 0.0
    strays = (offset > control.leeway) & ~paved & (obs.root.setup[0].track == 0)
    return strays | (ego.station > ego.dead_end + _STOP_RESERVE)
