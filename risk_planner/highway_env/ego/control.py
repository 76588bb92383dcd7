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
from risk_planner.world.bicycle import move
from risk_planner.world.frenet import nearest_arc, on_circle
from risk_planner.world.lane_following import enter_route, follow_route
from risk_planner.world.records import FAR, FRAMES
from risk_planner.world.state import Observation

TAU_SPEED = 0.6
"""The time constant with which the ego takes up its target speed [s]."""
# These are set by judgement, on drives in highway-env with seeds below 1000.
_TURNING_BACK_COST = 5.0
"""How many lane changes it costs to abandon one."""
_CHANGING_OFFSET = 0.3
"""A lane change is under way past this offset [lane widths]."""
_ARRIVING_OFFSET = 0.4
"""The next lane change may begin within this offset [lane widths]."""
_LANE_START = 0.2
"""highway-env ignores a lane change until the ego is on its new lane: so far along it [m]."""
_ROAD_MARGIN = 1.0
"""How far the ego may stray further from a lane that it has not yet reached [m]."""
_GAP_MARGIN = 0.15
"""The allowance for the error in the ego's own path over one step, at a gap between lanes [m]."""
_GAP_SPEED = 2.0
"""A slower ego is not taken to leave the road at such a gap [m/s]."""
_CREDIT_SHARE = 0.2
"""The share of the ego's wish to speed up that a driver who thinks of cutting in counts on."""
_MAX_CREDIT = 2.0
"""The most acceleration that the driver counts on [m/s^2]."""


@inner
def next_set_speeds(obs: Observation) -> tuple[Floats, Floats]:
    """Return the set speeds that SLOWER and FASTER would give."""
    count, speeds, speed = obs.root.setup[0].speeds, obs.root.speeds, bundle(obs.ego[0]).speed
    slower, faster = splat(speeds[0]), splat(speeds[min(1, count - 1)])
    for i in range(1, count):
        nearer = speed > 0.5 * (speeds[i - 1] + speeds[i])
        slower = where(nearer, speeds[i - 1], slower)
        faster = where(nearer, speeds[min(i + 1, count - 1)], faster)
    return slower, faster


@inline
def may_change(obs: Observation) -> tuple[Mask, Mask]:
    """Return whether a lane change may begin, to the left and to the right."""
    ego = bundle(obs.ego[0])
    ready = (ego.station > _LANE_START) & obs.root.setup[0].may_change_lane
    near = _ARRIVING_OFFSET * ego.lane_width
    left = ready & (ego.left >= 0.0) & (ego.offset > -near)
    return left, ready & (ego.right >= 0.0) & (ego.offset < near)


@inner
def reset(obs: Observation) -> None:
    control = bundle(obs.control[0])
    control.set_speed, control.leeway = splat(obs.root.setup[0].set_speed), splat(FAR)
    control.indicator = control.offset = control.target_offset = splat(0.0)


@inner
def perceive(obs: Observation) -> None:
    """Note whether the ego is in a gap between a junction's lanes, beside the one it is nearest.

    It has to cross such gaps, and only one step ahead is it clear when it will. `drive` notes the
    rest of leaving the road.
    """
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    control.off_road = flag(_strays(obs))
    if setup.nearby and obs.clock[0].frames == setup.lag + FRAMES:
        arcs, arc = obs.root.arcs, ego.near_arc
        offset = on_circle(nearest_arc(ego), ego.x, ego.y)[1]
        beside = where(offset > 0.0, gather(arcs.left, arc), gather(arcs.right, arc))
        outside = abs(offset) > 0.5 * gather(arcs.width, arc) - _GAP_MARGIN
        in_gap = outside & (beside < 0.0) & (ego.speed > _GAP_SPEED)
        control.off_road = maximum(control.off_road, flag(in_gap))


@inner
def offer(obs: Observation) -> None:
    """Allow the actions that would change something, and IDLE."""
    set_speed = bundle(obs.control[0]).set_speed
    (slower, faster), (left, right) = next_set_speeds(obs), may_change(obs)
    store(obs.available[LEFT], flag(left))
    store(obs.available[IDLE], 1.0)
    store(obs.available[RIGHT], flag(right))
    store(obs.available[FASTER], flag(faster != set_speed))
    store(obs.available[SLOWER], flag(slower != set_speed))


@inner
def take(obs: Observation, action: Floats) -> Floats:
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    slower, faster = next_set_speeds(obs)
    wanted = where(action == SLOWER, slower, control.set_speed)
    control.set_speed = where(action == FASTER, faster, wanted)

    left, right = may_change(obs)
    left, right = left & (action == LEFT), right & (action == RIGHT)
    turns_back = where(left, ego.offset, -ego.offset) > _CHANGING_OFFSET * ego.lane_width
    seconds = maximum(ego.lane_width / setup.max_lateral_speed, 1.0)
    cost = setup.lane_change_cost * seconds * seconds * where(turns_back, _TURNING_BACK_COST, 1.0)
    if anywhere(left | right):
        enter_route(obs, left | right, where(left, ego.left, ego.right))
        follow_route(obs)
        control.leeway = where(left | right, FAR, control.leeway)
    return where(left | right, cost, 0.0)


@kernel
def drive(obs: Observation, dt: float) -> None:
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    wanted = (control.set_speed - ego.speed) * (1.0 / TAU_SPEED)
    ego.free_acceleration = clip(_CREDIT_SHARE * wanted, -_MAX_CREDIT, _MAX_CREDIT)
    ego.acceleration = clip(wanted, -setup.max_deceleration, setup.max_acceleration)
    changing = abs(ego.offset) > _CHANGING_OFFSET * ego.lane_width
    control.indicator = where(changing, where(ego.offset < 0.0, 1.0, -1.0), 0.0)
    arc, before = ego.arc, (ego.x, ego.y, ego.cos, ego.sin, ego.speed)
    record(obs, 0.0, move(ego, dt), before)
    follow_route(obs)
    control.leeway = where(ego.arc != arc, FAR, control.leeway)
    control.off_road = flag(_strays(obs))
    control.safe = flag(is_safe(obs))


@inner
def reward(obs: Observation, dt: float) -> Floats:
    """Return the ego's speed along its lane, as a share of the top speed."""
    ego = bundle(obs.ego[0])
    progress = ego.speed * (ego.cos * ego.lane_cos + ego.sin * ego.lane_sin)
    return clip(progress / obs.root.setup[0].top_speed, 0.0, 1.0)


@inline
def _strays(obs: Observation) -> Mask:
    """Return whether the ego has run past its lane's end, or is straying from the road.

    Lanes need not meet exactly, so an ego that is closing in on its lane is on the road.
    """
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    offset, half = abs(ego.offset), 0.5 * ego.lane_width
    control.leeway = maximum(half, minimum(control.leeway, offset + _ROAD_MARGIN))
    paved = (where(ego.offset > 0.0, ego.left, ego.right) >= 0.0) | (obs.root.setup[0].track > 0)
    return ((offset > control.leeway) & ~paved) | (ego.station > ego.dead_end)
