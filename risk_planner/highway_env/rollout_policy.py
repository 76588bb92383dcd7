"""The rule-based rollout policy of an ego with permitted speeds, where the pilot is not trusted.

It keeps room to brake, overtakes into clear gaps and slows for crossing traffic. Its margins for
following and overtaking were fitted by the cross-entropy method, in the model, to highway-env's
scenes from seeds below 1000. Those for crossing are set by judgement.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.model import Batch
from risk_planner.core.simd import (
    Floats,
    Mask,
    anywhere,
    bundle,
    gather,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from risk_planner.core.structs import Array
from risk_planner.ego.controller import FASTER, IDLE, LEFT, RIGHT, SLOWER
from risk_planner.ego.rollout_policy import RolloutPolicy
from risk_planner.highway_env.conflicts import (
    GO,
    STOP,
    STOP_LATER,
    is_near,
    sketch_ego,
    write_margins,
)
from risk_planner.highway_env.ego.control import may_change, next_set_speeds
from risk_planner.highway_env.ego.survey import ego_survey
from risk_planner.world.frenet import bends, locate
from risk_planner.world.neighbours import Neighbours
from risk_planner.world.state import SPEED_PROFILES, Observation

_MARGIN = 1.0
"""The gap that is kept to any car, on top of what braking needs [m]."""
_REACTION_TIME = 1.45
"""The time until the ego brakes in earnest: a step, and the controller's lag [s]."""
_STEP_TIME = 1.1
"""The time that it takes to shed one step of speed [s]."""
_SETTLING_TIME = 0.7
"""The time that it takes to settle on a lower target [s]."""
_PASSING_TIME = 4.5
"""The time that it takes to pass a car that the ego cannot stay behind [s]."""
_PASSING_SHARE = 0.9
"""The ego cannot stay behind a car below this share of the slowest permitted speed."""
_BRAKING_TIME = 2.5
"""A leader that is braking is expected to go on for this long [s]."""
_PULL_OUT_TIME = 0.55
"""The time that highway-env's controller takes to begin a lane change [s]."""
_PULL_OUT_SHARE = 0.6
"""How far the ego must move over to be clear of its leader [lane widths]."""
_SETTLED = 0.3
"""The offset within which the ego thinks of another lane change [lane widths]."""
_REAR_NOTICE = 3.7
"""The ego chooses a lane only if a car behind in it needs this long to catch up [s]."""
_MIN_REAR_NOTICE = 0.2
"""The search may try a lane only if that car needs this long [s]."""
_PATIENCE = 3.6
"""A lane that stays free for this long at top speed is good enough [s]."""
_MAX_FREE_TIME = 15.0
"""A lane that stays free for longer is no better [s]."""
_PASSED = 10.0
"""How much further than to its leader the ego drives to be past it [m]."""
_STOP_NOTICE = 0.4
"""A lane's end counts as this share of its distance, so that the ego leaves in good time."""
_TOO_TIGHT = 1.3
"""The tightness of a pass that counts as a meeting: about a metre."""
_SAME_LANE_OFFSET = 2.0
"""A car at a larger offset from the ego's lane may be crossing it [m]."""
_SAME_WAY_COSINE = 0.8
"""So may one whose heading has a smaller cosine to that lane."""
_UNSAFE = -99.0
"""The rating of a lane that cannot be entered [s]."""


@kernel
def choose(obs: Observation, batch: Batch) -> None:
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    left, own, right = ego_survey(obs)
    slower, faster = next_set_speeds(obs)
    to_stop = control.stop - ego.station - ego.half_length

    may_hold = _spare_room(obs, own, to_stop, control.set_speed) > 0.0
    may_speed_up = _spare_room(obs, own, to_stop, faster) > -_MARGIN
    action = where(may_speed_up, FASTER, where(may_hold, IDLE, SLOWER))
    if obs.root.setup[0].crossings:
        action = _mind_crossings(obs, action)

    # With no room to brake in, a side lane that merely has more is worth taking.
    needed = minimum(_spare_room(obs, own, to_stop, slower), _MARGIN) + _MARGIN
    may_left, may_right = may_change(obs)
    settled = (abs(ego.offset) < _SETTLED * ego.lane_width) & _can_pull_out(obs, own)
    leftwards = _appeal(obs, left, ego.left, may_left & settled, needed)
    rightwards = _appeal(obs, right, ego.right, may_right & settled, needed)
    here = _free_time(obs, own, to_stop)
    changes = (here < _PATIENCE) & (maximum(leftwards, rightwards) > here)
    # A step spent changing lane is not spent braking for crossing traffic.
    changes &= (action != SLOWER) | ~may_hold
    store(batch.action, where(changes, where(leftwards >= rightwards, LEFT, RIGHT), action))


@inner
def mask_unsafe(obs: Observation, batch: Batch, among: Mask) -> None:
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    left, own, right = ego_survey(obs)
    for action, lane in ((LEFT, left), (RIGHT, right)):
        clear = _can_pull_out(obs, own) & _lasts(lane, ego.speed)
        clear &= lane.rear_gap > _MIN_REAR_NOTICE * (lane.rear_speed - ego.speed)
        _keep_only(batch, action, clear | ~among)
    for action, target in ((IDLE, control.set_speed), (FASTER, next_set_speeds(obs)[1])):
        _keep_only(batch, action, _lasts(own, 0.5 * (target + ego.speed)) | ~among)


@inline
def _keep_only(batch: Batch, action: int, sensible: Mask) -> None:
    store(batch.allowed[action], where(sensible, load(batch.allowed[action]), 0.0))


@inner
def _mind_crossings(obs: Observation, fastest: Floats) -> Floats:
    """Return the fastest speed action, up to `fastest`, that leaves a way to avoid everyone."""
    ego, rows, curved = bundle(obs.ego[0]), obs.activations, bends(bundle(obs.ego[0]))
    sketch_ego(obs)
    go = hold = brake = splat(0.0)
    for index in range(1, obs.root.setup[0].cars):
        other = bundle(obs.objects[index])
        _, across, cos, sin = locate(ego, other, curved)
        crosses = (abs(across) > _SAME_LANE_OFFSET) | (
            other.cos * cos + other.sin * sin < _SAME_WAY_COSINE
        )
        crosses &= is_near(obs, index)
        if anywhere(crosses):
            write_margins(obs, index, rows)
            go = maximum(go, _danger(rows, GO, crosses))
            hold = maximum(hold, _danger(rows, STOP_LATER, crosses))
            brake = maximum(brake, _danger(rows, STOP, crosses))
    slowed = where((fastest != SLOWER) & (hold <= brake), IDLE, SLOWER)
    return where((fastest == FASTER) & (go <= minimum(hold, brake)), FASTER, slowed)


@inline
def _danger(rows: Array, profile: int, crosses: Mask) -> Floats:
    meets = crosses & (load(rows[profile]) > _TOO_TIGHT)
    return where(meets, load(rows[SPEED_PROFILES + profile]), 0.0)


@inline
def _lasts(lane: Neighbours, speed: Floats) -> Mask:
    """Return whether the gap ahead outlasts the ego's next chance to react."""
    return lane.gap > _REACTION_TIME * (speed - lane.speed) + 0.5 * _MARGIN


@inline
def _spare_room(obs: Observation, lane: Neighbours, to_stop: Floats, target: Floats) -> Floats:
    """Return the distance to spare if the ego drives at `target` for a step, and then brakes."""
    lead_speed = maximum(lane.speed + minimum(lane.acceleration, 0.0) * _BRAKING_TIME, 0.0)
    behind_car = lane.gap - _MARGIN - _closing_distance(obs, target, lead_speed)
    return minimum(behind_car, to_stop - _closing_distance(obs, target, 0.0 * target))


@inline
def _closing_distance(obs: Observation, target: Floats, lead_speed: Floats) -> Floats:
    root, closing = obs.root, maximum(target - lead_speed, 0.0)
    distance = closing * (_REACTION_TIME + closing * (0.5 * _STEP_TIME / root.setup[0].speed_step))
    distance += _SETTLING_TIME * maximum(bundle(obs.ego[0]).speed - target, 0.0)
    return distance + _PASSING_TIME * maximum(_PASSING_SHARE * root.speeds[0] - lead_speed, 0.0)


@inline
def _can_pull_out(obs: Observation, own: Neighbours) -> Mask:
    ego = bundle(obs.ego[0])
    sideways = _PULL_OUT_SHARE * ego.lane_width / obs.root.setup[0].max_lateral_speed
    return own.gap > (ego.speed - own.speed) * (_PULL_OUT_TIME + sideways) + sideways


@inline
def _free_time(obs: Observation, lane: Neighbours, to_stop: Floats) -> Floats:
    """Return how long the ego could drive at top speed in a lane, until it is past its leader."""
    top = obs.root.setup[0].top_speed
    behind_car = (lane.gap + _PASSED) / maximum(top - lane.speed, 0.1)
    return minimum(minimum(behind_car, _STOP_NOTICE * to_stop / top), _MAX_FREE_TIME)


@inline
def _appeal(
    obs: Observation, lane: Neighbours, arc: Floats, possible: Mask, needed: Floats
) -> Floats:
    """Return a side lane's free time, if it is safe to move there."""
    ego, arcs = bundle(obs.ego[0]), obs.root.arcs
    dx, dy = gather(arcs.x, arc) - ego.x, gather(arcs.y, arc) - ego.y
    to_stop = gather(arcs.length, arc) + gather(arcs.ego_stop, arc) - ego.half_length
    to_stop += dx * ego.lane_cos + dy * ego.lane_sin
    target = maximum(bundle(obs.control[0]).set_speed, ego.speed)
    safe = lane.rear_gap > 0.5 * _MARGIN + _REAR_NOTICE * maximum(lane.rear_speed - ego.speed, 0.0)
    safe &= (_spare_room(obs, lane, to_stop, target) > needed) & (lane.gap > 0.0)
    return where(possible & safe, _free_time(obs, lane, to_stop), _UNSAFE)


POLICY = RolloutPolicy("step-rules", choose, mask_unsafe)
