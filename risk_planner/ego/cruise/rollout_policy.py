"""The rollout policy of a steered vehicle. Its controller minds its speed, so this picks its lane.

It is greedy in the reward: the progress that a lane allows, times what that is worth to the route.
"""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import Batch
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    gather,
    load,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from risk_planner.ego.controller import IDLE, LEFT, RIGHT
from risk_planner.ego.cruise.following import STANDSTILL_GAP
from risk_planner.ego.cruise.gaps import needed_side
from risk_planner.ego.cruise.lane_change import fair_changes, is_settled
from risk_planner.ego.cruise.perception import nearest_point, top_speed
from risk_planner.ego.rollout_policy import RolloutPolicy
from risk_planner.world.records import LEFT_LANE, OWN_LANE, RIGHT_LANE
from risk_planner.world.state import Observation

# These are set by judgement, and tuned in SUMO on seeds below 10000.
_FORESIGHT = 12.0
"""A lane is rated by the mean speed that it allows for this long [s]."""
_LEAST_GAIN = 0.1
"""For a lane change that the route does not need, as a share of full progress."""
_NEEDED_BONUS = 0.05
"""For one that it does."""
_LEAST_LANE_WEIGHT = 0.7
"""Of a lane that leads away from the route, unless the ego's own is blocked."""
_BLOCKED, _FLOWING = 0.15, 0.5
"""The shares of full progress below which a lane is blocked, and above which it flows."""
_ALONGSIDE = 1.0
"""A lane change that has hardly begun is given up if a car is this near in the new lane [m]."""


@kernel
def choose(obs: Observation, batch: Batch) -> None:
    path, control, own = obs.root.path, bundle(obs.control[0]), bundle(obs.lanes[OWN_LANE])
    left, right = load(obs.available[LEFT]) > 0.0, load(obs.available[RIGHT]) > 0.0
    action = splat(IDLE)
    if anywhere(left | right):
        at = nearest_point(control, control.point)
        half, side = gather(path.half_width, at), gather(path.side, at)
        pace = _pace(obs, own, at)
        here = pace * gather(path.lane_weight, at)
        leftwards = _appeal(obs, LEFT_LANE, gather(path.left, at), side > 0.0, pace)
        rightwards = _appeal(obs, RIGHT_LANE, gather(path.right, at), side < 0.0, pace)
        fair, settled = fair_changes(obs), is_settled(obs, at)
        leftwards = where(fair[0] & settled, leftwards, -1.0)
        rightwards = where(fair[1] & settled, rightwards, -1.0)
        leftwards = where((control.committed < 0.0) & (pace > _BLOCKED), -1.0, leftwards)
        rightwards = where((control.committed > 0.0) & (pace > _BLOCKED), -1.0, rightwards)
        best = where(leftwards >= rightwards, LEFT, RIGHT)
        action = where(maximum(leftwards, rightwards) > here, best, action)
        taken = minimum(own.gap, own.rear_gap) < _ALONGSIDE
        action = where(taken & left & (control.offset > 1.5 * half), LEFT, action)
        action = where(taken & right & (control.offset < -1.5 * half), RIGHT, action)
    store(batch.action, action)


@inline
def _pace(obs: Observation, lane: Bundle, at: Floats) -> Floats:
    """Return the share of full progress that the traffic in a lane allows, short of its stop."""
    path, control = obs.root.path, bundle(obs.control[0])
    own = nearest_point(control, control.point)
    top, speed = maximum(top_speed(obs, own), 1.0), maximum(lane.speed, 0.0)
    matters = lane.gap < gather(path.stop, at) - at + STANDSTILL_GAP
    mean = speed + maximum(lane.gap - obs.root.setup[0].following_time * speed, 0.0) * (
        1.0 / _FORESIGHT
    )
    return where(matters, minimum(mean / top, 1.0), 1.0)


@inline
def _appeal(obs: Observation, side: int, at: Floats, needed: Mask, own_pace: Floats) -> Floats:
    lane_weight, pace = (
        gather(obs.root.path.lane_weight, at),
        _pace(obs, bundle(obs.lanes[side]), at),
    )
    control = bundle(obs.control[0])
    own_weight = gather(obs.root.path.lane_weight, nearest_point(control, control.point))
    # The nearer its last chance, the less the ego minds that the lane it needs is slow.
    pressed = clip((lane_weight - own_weight) * 3.0, 0.0, 1.0)
    # Its controller would take a gap in a lane that flows a moment later, so waiting gains nothing.
    seeks = needed_side(obs, nearest_point(control, control.point)) != 0.0
    pressed = where(seeks & (pace > _FLOWING), 1.0, pressed)
    wanted = lane_weight * (pace + pressed * maximum(own_pace - pace, 0.0)) + _NEEDED_BONUS
    least = where(own_pace < _BLOCKED, 0.0, _LEAST_LANE_WEIGHT)
    free = where(lane_weight > least, lane_weight * pace - _LEAST_GAIN, -1.0)
    return where(needed, wanted, free)


@inline
def _mask(obs: Observation, batch: Batch, among: Mask) -> None:
    """The controller offers nothing that would plainly crash."""


POLICY = RolloutPolicy("cruise-rules", choose, _mask)
