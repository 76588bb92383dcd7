"""Gaps in another lane: whether one is fair to take, and the speed that gets the ego to one."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    bundle,
    clip,
    flag,
    gather,
    maximum,
    minimum,
    nowhere,
    splat,
    where,
)
from risk_planner.ego.cruise.following import STANDSTILL_GAP
from risk_planner.ego.cruise.perception import top_speed
from risk_planner.world.records import FAR, OWN_LANE
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Observation

_GAP_TIME, _URGENT_GAP_TIME = 0.7, 0.25
"""The least time gap, ahead and behind, that the ego moves into [s]: at leisure, and at last."""
_LEAST_GAP = 2.0
"""[m]"""
_REACTION, _NOTICE = 1.5, 4.0
"""The car behind has this long to react, and at least this long before it must have slowed [s]."""
_FLOWING = 12.0
"""Below this speed it needs less notice, in proportion [m/s]."""
_BRAKING = 1.5
"""What that car, or the ego, is then expected to brake at [m/s^2]."""
_SEEKING = 0.9
"""The ego seeks a gap once the `lane_weight` of its lane is below this."""
_POSITION_GAIN, _SPEED_GAIN = 0.35, 0.9
"""From its distance to its place in a gap to a speed, and from that to an acceleration [1/s]."""
_MOST_SLOWER, _SEEKING_BRAKING = 4.0, 2.0
"""Than the traffic that it lets by [m/s], and to get there [m/s^2]."""
_SLOWER_SHARE = 0.45
"""And as a share of that traffic's speed. From much slower, it could not join it."""
_PATIENCE = 8.0
"""In which the ego must be able to draw clear of a car beside it [s]."""
_REGRET, _SIGHT = 0.5, 10.0
"""A lane change is regretted with less than this share of a fair gap behind; or with a standing car
that is this far beyond the notice [m]."""
_DROPPING_BACK, _LEVEL = 0.5, 0.5
"""The ego is dropping back while it brakes at this [m/s^2]; a car keeps level within this [m/s]."""
_SPARE = 1.5
"""It aims this far inside a gap [m]."""


@inline
def _time_gap(lane_weight: Floats) -> Floats:
    urgency = clip(2.0 * (1.0 - lane_weight), 0.0, 1.0)
    return _GAP_TIME + (_URGENT_GAP_TIME - _GAP_TIME) * urgency


@inline
def _gaps_needed(
    obs: Observation, lane: Bundle, speed: Floats, time_gap: Floats
) -> tuple[Floats, Floats]:
    """Return the gaps that are fair at this speed: ahead, and behind."""
    setup, closing = obs.root.setup[0], maximum(speed - lane.speed, 0.0)
    slowing = closing * (0.5 + setup.braking_delay + closing * (0.5 / setup.firm_braking))
    ahead = _LEAST_GAP + time_gap * speed + slowing
    merging = minimum(speed, maximum(lane.speed, 0.0) + 0.1 * maximum(lane.gap, 0.0))
    closing = maximum(lane.rear_speed - merging, 0.0)
    notice = _NOTICE * minimum(lane.rear_speed * (1.0 / _FLOWING), 1.0)
    notice = maximum(_REACTION + closing / (2.0 * _BRAKING), notice)
    return ahead, _LEAST_GAP + time_gap * maximum(lane.rear_speed, 0.0) + closing * notice


@inner
def is_fair_gap(obs: Observation, lane: Bundle, lane_weight: Floats) -> Mask:
    """Return whether the ego can move into a lane without making anyone brake hard."""
    ahead, behind = _gaps_needed(obs, lane, bundle(obs.ego[0]).speed, _time_gap(lane_weight))
    return (lane.gap > ahead) & (lane.rear_gap > behind)


@inner
def is_contested(obs: Observation, centre: Floats) -> Mask:
    """Return whether a car beyond the lane with this centre could take the ego's place in it.

    Neither would see the other come until both were on their way.
    """
    ego, point, contested = bundle(obs.ego[0]), bundle(obs.control[0]).point, nowhere()
    reach = ego.half_length + _LEAST_GAP + _URGENT_GAP_TIME * ego.speed
    for index in range(1, obs.root.setup[0].cars):
        if obs.root.initial_states[index].on_lane:
            there = bundle(obs.projections[index])
            beyond = abs(there.across - 2.0 * centre) < 0.5 * abs(centre)
            gain = 0.5 * _REACTION * (there.speed_along - ego.speed)
            nearest = abs(there.point - point + gain) - abs(gain)
            abreast = nearest - there.half_along < reach
            contested |= beyond & abreast & (there.speed_along > 0.5 * ego.speed)
    return contested


@inner
def is_clear_behind(obs: Observation) -> Mask:
    """Return whether the ego can enter its own lane from beside it."""
    lane = bundle(obs.lanes[OWN_LANE])
    behind = _gaps_needed(obs, lane, bundle(obs.ego[0]).speed, splat(_GAP_TIME))[1]
    return (lane.rear_gap > behind) | (lane.rear_speed < STANDING_SPEED)


@inner
def regrets_change(obs: Observation) -> Mask:
    """Return whether the lane that the ego steers for has no gap even at last, or stands still."""
    lane, speed = bundle(obs.lanes[OWN_LANE]), bundle(obs.ego[0]).speed
    ahead, behind = _gaps_needed(obs, lane, speed, splat(_URGENT_GAP_TIME))
    blocked = (lane.speed < STANDING_SPEED) & (lane.gap < _NOTICE * speed + _SIGHT)
    return (lane.gap < ahead) | (lane.rear_gap < _REGRET * behind) | blocked


@inline
def is_being_caught_up(obs: Observation) -> Mask:
    """Return whether the car behind closes in so fast that it may pull out to overtake."""
    lane = bundle(obs.lanes[OWN_LANE])
    return lane.rear_gap < _NOTICE * (lane.rear_speed - bundle(obs.ego[0]).speed)


@inline
def needed_side(obs: Observation, at: Floats) -> Floats:
    """Return the side on which the ego should now be seeking a gap, or 0."""
    path = obs.root.path
    side = gather(path.side, at)
    linked = where(side > 0.0, gather(path.left, at), gather(path.right, at)) >= 0.0
    return where(linked & (gather(path.lane_weight, at) < _SEEKING), side, 0.0)


@inner
def seek_gap(obs: Observation, lane: Bundle, at: Floats) -> Floats:
    """Return the acceleration that takes the ego to the gap beside it, or to the one behind."""
    ego, own, path = bundle(obs.ego[0]), bundle(obs.lanes[OWN_LANE]), obs.root.path
    time_gap = _time_gap(gather(path.lane_weight, at))
    ahead = _LEAST_GAP + time_gap * maximum(lane.speed, 0.0) + _SPARE
    behind = _gaps_needed(
        obs, lane, maximum(ego.speed, lane.speed * flag(lane.gap < FAR)), time_gap
    )[1]
    fits = lane.gap + lane.rear_gap > ahead + behind
    # A car that is level with the ego is let by if it is faster, or cannot soon be left behind.
    room = own.gap - STANDSTILL_GAP - obs.root.setup[0].following_time * maximum(own.speed, 0.0)
    most = minimum(top_speed(obs, at) * _PATIENCE, own.speed * _PATIENCE + room)
    outrun = most - lane.rear_speed * _PATIENCE < behind - lane.rear_gap
    # One that may not pass on that side slows with the ego, and would speed up with it too.
    outrun |= (lane.rear_speed > ego.speed - _LEVEL) & (ego.acceleration < -_DROPPING_BACK)
    outrun = (outrun | (lane.rear_speed > ego.speed + 1.0)) & (lane.rear_gap < 0.5 * behind)
    lets_by = (~fits | outrun) & (lane.rear_gap < FAR)
    gap = where(lets_by, -lane.rear_gap - lane.rear_length - 2.0 * ego.half_length, lane.gap)
    speed = where(lets_by, lane.rear_speed, lane.speed)
    slower = minimum(_SLOWER_SHARE * speed, _MOST_SLOWER)
    wanted = speed + maximum(_POSITION_GAIN * (gap - ahead), -slower)
    # Beside a queue it rolls on, and waits where its lane ends.
    wanted = maximum(wanted, _MOST_SLOWER - speed)
    return maximum(
        _SPEED_GAIN * (wanted - ego.speed), -min(_SEEKING_BRAKING, obs.root.setup[0].harsh_braking)
    )
