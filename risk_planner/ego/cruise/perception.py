"""The observed objects, in the coordinates of the ego's reference path."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    floor,
    gather,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from risk_planner.core.structs import Array
from risk_planner.world.frenet import evident_lateral_speed
from risk_planner.world.records import DT, EGO, FAR, LEFT_LANE, OWN_LANE, RIGHT_LANE
from risk_planner.world.state import Observation

_MOST_SLIDE = 4.0
"""How far along the path an object's projection may move at once, beyond its own motion [m]."""
_CUT_IN_WARNING = 1.5
"""An object counts as in a lane this long before it gets there [s]."""
_WOBBLE = 0.15
"""A lateral speed that means nothing [m/s]."""
_OFF_CENTRE = 0.6
"""A car is not taken to be leaving its lane in earnest until it is this far off centre [m]."""
_STRAIGHTENING = 2.5
"""The lateral acceleration with which a driver ends a move sideways [m/s^2]."""
_ASKEW, _PIVOTING = 0.1, 0.5
"""A car with more slope to its lane is leaving that, as if at this share of the ego's speed."""
_SQUARE = 0.05
"""A slope to the path that may be noise."""
_ALONG = 0.7
"""The cosine above which an object runs along the path."""
TRAVELLING = 0.8
"""An object that is faster is going somewhere [m/s]."""
_CLEAR_AHEAD = 2.0
"""What is between two lanes bars a change until it is this far ahead of the ego [m]."""
_SLIGHT_SWING = 0.15
"""The side margin covers this much of the swing of the ego's ends [m]."""


@inline
def nearest_point(control: Bundle, point: Floats) -> Floats:
    return clip(floor(point + 0.5), control.first, control.last)


@inline
def top_speed(obs: Observation, at: Floats) -> Floats:
    """Return the most that the path and the speed cap allow at a point."""
    return minimum(gather(obs.root.path.speed, at), obs.root.setup[0].max_speed)


@inline
def beside(path: Array, at: Floats, body: Bundle) -> tuple[Floats, Floats, Floats, Floats]:
    """Return how far a body is ahead of a point and to its left, and its heading from there."""
    cos, sin = gather(path.cos, at), gather(path.sin, at)
    dx, dy = body.x - gather(path.x, at), body.y - gather(path.y, at)
    turn = body.cos * cos + body.sin * sin, body.sin * cos - body.cos * sin
    return dx * cos + dy * sin, dy * cos - dx * sin, turn[0], turn[1]


@inner
def find_objects(obs: Observation) -> None:
    """At the root, start each object's projection at the nearest point of the ego's path."""
    root = obs.root
    for index in range(1, root.setup[0].cars):
        bundle(obs.projections[index]).start = splat(root.initial_states[index].point)
    project_objects(obs)


@inner
def perceive(obs: Observation) -> None:
    for index in range(1, obs.root.setup[0].cars):
        there = bundle(obs.projections[index])
        there.start = there.point + there.speed_along * DT
    project_objects(obs)


@kernel
def project_objects(obs: Observation) -> None:
    """Project each object from its `start`, and survey the lanes. Repeating it changes nothing."""
    for index in range(1, obs.root.setup[0].cars):
        _project(obs, index)
    path, control = obs.root.path, bundle(obs.control[0])
    at = nearest_point(control, control.point)
    _survey(obs, bundle(obs.lanes[LEFT_LANE]), gather(path.left_offset, at))
    _survey(obs, bundle(obs.lanes[OWN_LANE]), splat(0.0))
    _survey(obs, bundle(obs.lanes[RIGHT_LANE]), gather(path.right_offset, at))


@inline
def _project(obs: Observation, index: int) -> None:
    it, there = bundle(obs.objects[index]), bundle(obs.projections[index])
    control = bundle(obs.control[0])
    at = nearest_point(control, there.start)
    along, across, cos, sin = beside(obs.root.path, at, it)
    past_end = ((at == control.first) & (along < 0.0)) | ((at == control.last) & (along > 0.0))
    found = past_end | (abs(along) < _MOST_SLIDE)
    there.point = at + where(found, along, clip(along, -_MOST_SLIDE, _MOST_SLIDE))
    there.across = across = where(found, across, FAR)
    there.half_along = it.half_length * abs(cos) + it.half_width * abs(sin)
    there.half_across = it.half_length * abs(sin) + it.half_width * abs(cos)
    there.speed_along, there.speed_across = it.speed * cos, it.speed * sin

    # A car is expected to follow its own lane, whatever its angle to the ego's.
    way = where(cos < 0.0, -1.0, 1.0)  # What comes the other way has its left on the right.
    inwards = where(across > 0.0, -way, way) * sin
    there.wedge = wedge = where(it.speed < TRAVELLING, maximum(inwards - _SQUARE, 0.0), 0.0)
    there.wedge_length = where(wedge > 0.0, 2.0 * it.half_length * sqrt(1.0 - wedge * wedge), 0.0)
    lateral = where(it.on_lane > 0.0, evident_lateral_speed(it, it), way * there.speed_across)
    drift = (lateral - clip(lateral, -_WOBBLE, _WOBBLE)) * _CUT_IN_WARNING
    pulling_out = where(cos > _ALONG, _pulling_out(it, bundle(obs.ego[0]).speed), 0.0)
    drift += pulling_out
    # It goes no further than the centre of the lane that it is heading for, if it can help it.
    centring = (it.on_lane > 0.0) & (drift * it.offset < 0.0)
    most = where(centring, abs(it.offset), it.lane_width - abs(it.offset) * it.on_lane)
    most = maximum(most, lateral * lateral * (0.5 / _STRAIGHTENING))
    in_earnest = centring | (it.on_lane == 0.0) | (pulling_out != 0.0)
    drift *= where(in_earnest, 1.0, minimum(abs(it.offset) * (1.0 / _OFF_CENTRE), 1.0))
    oncoming = (cos < -_ALONG) & (not obs.root.initial_states[index].has_conflict)
    drift = where((cos > _ALONG) | oncoming, way * clip(drift, -most, most), 0.0)
    # In a bend the ego's nose swings out and its rear axle cuts in, towards what is on each side.
    half_length, rear_axle = obs.root.initial_states[EGO].half_length, obs.root.setup[0].rear_axle
    curvature = gather(obs.root.path.curvature, at)
    swing = curvature * (0.5 * half_length * (half_length + rear_axle + rear_axle))
    swing -= clip(swing, -_SLIGHT_SWING, _SLIGHT_SWING)
    cut = curvature * (-0.5 * rear_axle * rear_axle)
    there.rightmost = (
        across + minimum(drift, 0.0) + minimum(minimum(swing, cut), 0.0) - there.half_across
    )
    there.leftmost = (
        across + maximum(drift, 0.0) + maximum(maximum(swing, cut), 0.0) + there.half_across
    )


@inline
def _pulling_out(it: Bundle, ego_speed: Floats) -> Floats:
    """Return the drift of a slow car that points out of its lane, beyond what its speed gives.

    It may set off that way at any moment. The slower the ego, the less warning it needs of that.
    """
    slope = it.sin * it.lane_cos - it.cos * it.lane_sin
    slope -= clip(slope, -_ASKEW, _ASKEW)
    distance = maximum(_PIVOTING * ego_speed - it.speed, 0.0) * _CUT_IN_WARNING
    return slope * distance * it.on_lane


@inline
def is_crossing(there: Bundle) -> Mask:
    """Return whether an object moves across the path, and so is for `right_of_way` to mind."""
    return abs(there.speed_across) > maximum(abs(there.speed_along), TRAVELLING)


@inline
def gap_to(obs: Observation, there: Bundle) -> tuple[Mask, Floats]:
    """Return whether an object is ahead of the ego, and the gap between their bumpers."""
    along = there.point - bundle(obs.control[0]).point
    return along > 0.0, abs(along) - there.half_along - bundle(obs.ego[0]).half_length


@inline
def is_abreast(there: Bundle, gap: Floats) -> Mask:
    """Return whether the ego's nose is past an object's middle, and past any corner in its way."""
    return gap < -maximum(there.half_along, there.wedge_length)


@inner
def _survey(obs: Observation, lane: Bundle, centre: Floats) -> None:
    """Find the nearest objects in a lane, or that the ego would have to cross to get there."""
    half_width, offset = bundle(obs.ego[0]).half_width, bundle(obs.control[0]).offset
    room = half_width + obs.root.setup[0].side_margin
    lowest, highest = minimum(centre, offset + half_width), maximum(centre, offset - half_width)
    crosses = anywhere(highest > lowest)
    lane.gap = lane.rear_gap = splat(FAR)
    lane.speed = lane.rear_speed = lane.rear_length = splat(0.0)
    for index in range(1, obs.root.setup[0].cars):
        there = bundle(obs.projections[index])
        inside = (there.leftmost > centre - room) & (there.rightmost < centre + room)
        if crosses:
            between = (there.across > lowest) & (there.across < highest)
            is_ahead, distance = gap_to(obs, there)
            inside |= between & (~is_ahead | (distance < _CLEAR_AHEAD))
        if anywhere(inside):
            waits = bundle(obs.objects[index]).vulnerable > 0.0
            waits &= (abs(there.across - centre) > room) & (abs(there.speed_along) < TRAVELLING)
            inside &= ~is_crossing(there) & ~waits
            ahead, gap = gap_to(obs, there)
            leads, follows = (
                inside & ahead & (gap < lane.gap),
                inside & ~ahead & (gap < lane.rear_gap),
            )
            lane.gap, lane.speed = (
                where(leads, gap, lane.gap),
                where(leads, there.speed_along, lane.speed),
            )
            lane.rear_gap = where(follows, gap, lane.rear_gap)
            lane.rear_speed = where(follows, there.speed_along, lane.rear_speed)
            lane.rear_length = where(follows, 2.0 * there.half_along, lane.rear_length)
