"""What each meta-action asks of highway-env's controller, and how that responds."""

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
from risk_planner.ego.controller import FASTER, IDLE, LEFT, RIGHT, SLOWER, record
from risk_planner.highway_env.ego.fallback import is_safe
from risk_planner.world.bicycle import TAU_SPEED, move
from risk_planner.world.frenet import nearest_arc, on_circle
from risk_planner.world.lane_following import enter_route, follow_route
from risk_planner.world.records import FAR, FRAMES
from risk_planner.world.state import Observation

# These are set by judgement, on drives in highway-env with seeds below 1000.
_TURNING_BACK = 5.0
"""How many lane changes it costs to abandon one."""
_UNDER_WAY, _ARRIVING = 0.3, 0.4
"""Offsets, in lane widths: past which a lane change is under way, and within which the next one
may begin."""
_LANE_START = 0.2
"""highway-env ignores a lane change until the ego is on its new lane: so far along it [m]."""
_ROAD_MARGIN = 1.0
"""How far the ego may stray further from a lane that it has not yet reached [m]."""
_GAP_MARGIN, _GAP_SPEED = 0.15, 2.0
"""For the error in the ego's own path over one step [m], above this speed [m/s]."""
_CREDIT_SHARE, _MOST_CREDIT = 0.2, 2.0
"""Of the ego's wish to speed up, as a driver who thinks of cutting in reckons it [1, m/s^2]."""


@inner
def next_set_speeds(seen: Observation) -> tuple[Floats, Floats]:
    """Return the set speeds that SLOWER and FASTER would give."""
    count, speeds, speed = seen.root.setup[0].speeds, seen.root.speeds, bundle(seen.ego[0]).speed
    slower, faster = splat(speeds[0]), splat(speeds[min(1, count - 1)])
    for i in range(1, count):
        nearer = speed > 0.5 * (speeds[i - 1] + speeds[i])
        slower = where(nearer, speeds[i - 1], slower)
        faster = where(nearer, speeds[min(i + 1, count - 1)], faster)
    return slower, faster


@inline
def may_change(seen: Observation) -> tuple[Mask, Mask]:
    """Return whether a lane change may begin, to the left and to the right."""
    ego = bundle(seen.ego[0])
    ready = (ego.station > _LANE_START) & seen.root.setup[0].may_change_lane
    near = _ARRIVING * ego.lane_width
    left = ready & (ego.left >= 0.0) & (ego.offset > -near)
    return left, ready & (ego.right >= 0.0) & (ego.offset < near)


@inner
def reset(seen: Observation) -> None:
    control = bundle(seen.control[0])
    control.set_speed, control.leeway = splat(seen.root.setup[0].set_speed), splat(FAR)
    control.indicator = control.offset = control.target_offset = splat(0.0)


@inner
def perceive(seen: Observation) -> None:
    """Note whether the ego is in a gap between a junction's lanes, beside the one it is nearest.

    It has to cross such gaps, and only one step ahead is it clear when it will. `drive` notes the
    rest of leaving the road.
    """
    setup, ego, control = seen.root.setup[0], bundle(seen.ego[0]), bundle(seen.control[0])
    control.off_road = flag(_strays(seen))
    if setup.nearby and seen.clock[0].frames == setup.lag + FRAMES:
        arcs, arc = seen.root.arcs, ego.near_arc
        offset = on_circle(nearest_arc(ego), ego.x, ego.y)[1]
        beside = where(offset > 0.0, gather(arcs.left, arc), gather(arcs.right, arc))
        outside = abs(offset) > 0.5 * gather(arcs.width, arc) - _GAP_MARGIN
        in_gap = outside & (beside < 0.0) & (ego.speed > _GAP_SPEED)
        control.off_road = maximum(control.off_road, flag(in_gap))


@inner
def offer(seen: Observation) -> None:
    """Allow the actions that would change something, and IDLE."""
    set_speed = bundle(seen.control[0]).set_speed
    (slower, faster), (left, right) = next_set_speeds(seen), may_change(seen)
    store(seen.available[LEFT], flag(left))
    store(seen.available[IDLE], 1.0)
    store(seen.available[RIGHT], flag(right))
    store(seen.available[FASTER], flag(faster != set_speed))
    store(seen.available[SLOWER], flag(slower != set_speed))


@inner
def take(seen: Observation, action: Floats) -> Floats:
    setup, ego, control = seen.root.setup[0], bundle(seen.ego[0]), bundle(seen.control[0])
    slower, faster = next_set_speeds(seen)
    wanted = where(action == SLOWER, slower, control.set_speed)
    control.set_speed = where(action == FASTER, faster, wanted)

    left, right = may_change(seen)
    left, right = left & (action == LEFT), right & (action == RIGHT)
    turns_back = where(left, ego.offset, -ego.offset) > _UNDER_WAY * ego.lane_width
    seconds = maximum(ego.lane_width / setup.max_lateral_speed, 1.0)
    cost = setup.lane_change_cost * seconds * seconds * where(turns_back, _TURNING_BACK, 1.0)
    if anywhere(left | right):
        enter_route(seen, left | right, where(left, ego.left, ego.right))
        follow_route(seen)
        control.leeway = where(left | right, FAR, control.leeway)
    return where(left | right, cost, 0.0)


@kernel
def drive(seen: Observation, dt: float) -> None:
    setup, ego, control = seen.root.setup[0], bundle(seen.ego[0]), bundle(seen.control[0])
    wanted = (control.set_speed - ego.speed) * (1.0 / TAU_SPEED)
    ego.free_acceleration = clip(_CREDIT_SHARE * wanted, -_MOST_CREDIT, _MOST_CREDIT)
    ego.acceleration = clip(wanted, -setup.max_deceleration, setup.max_acceleration)
    changing = abs(ego.offset) > _UNDER_WAY * ego.lane_width
    control.indicator = where(changing, where(ego.offset < 0.0, 1.0, -1.0), 0.0)
    arc, before = ego.arc, (ego.x, ego.y, ego.cos, ego.sin, ego.speed)
    record(seen, 0.0, move(ego, dt), before)
    follow_route(seen)
    control.leeway = where(ego.arc != arc, FAR, control.leeway)
    control.off_road = flag(_strays(seen))
    control.safe = flag(is_safe(seen))
    progress = ego.speed * (ego.cos * ego.lane_cos + ego.sin * ego.lane_sin)
    control.progress = clip(progress / setup.top_speed, 0.0, 1.0)


@inline
def _strays(seen: Observation) -> Mask:
    """Return whether the ego has run past its lane's end, or is straying from the road.

    Lanes need not meet exactly, so an ego that is closing in on its lane is on the road.
    """
    ego, control = bundle(seen.ego[0]), bundle(seen.control[0])
    offset, half = abs(ego.offset), 0.5 * ego.lane_width
    control.leeway = maximum(half, minimum(control.leeway, offset + _ROAD_MARGIN))
    paved = (where(ego.offset > 0.0, ego.left, ego.right) >= 0.0) | (seen.root.setup[0].track > 0)
    return ((offset > control.leeway) & ~paved) | (ego.station > ego.dead_end)
