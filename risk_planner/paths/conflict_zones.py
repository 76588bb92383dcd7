"""Conflict zones: where the ego's paths meet each way that an object could go.

They are found once a tick, along the map's lanes. In a rollout an object's place in one follows
from how far it has been seen to drive, so nothing here depends on its hidden route.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import Floats, Mask, bundle, first_world, splat
from risk_planner.core.structs import Array, Vector
from risk_planner.paths.reference_path import BEHIND
from risk_planner.world import arcs
from risk_planner.world.bicycle import off_tracking
from risk_planner.world.records import EGO, FAR, HYPOTHESES
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Observation, Root

# These are set by judgement.
LONGEST_PAUSE = 4.0
"""A car with priority that has stood for longer is not counted on to set off at once [s]."""
INTENT_TIME = 0.7
"""Whether a driver can still give way goes by the speed that it will have so much later [s]."""
ALONG_THE_PATH = 0.85
"""The cosine above which what follows no lane is passed or followed, and not given way to."""
_SIDE_MARGIN = 0.35
"""Two vehicles' paths overlap where their sides would come this close [m]."""
_LOOKAHEAD_TIME = 9.0
"""An object's ways are followed as far as it drives in this time [s]."""
_EXTRA_RANGE = 35.0
"""On a lane, they are followed this much further [m]."""
_MAX_RANGE = 220.0
"""On a lane, they are followed no further than this [m]."""
_EGO_RANGE = 400
"""Zones are looked for this far along the ego's paths, from their start [m]."""
_MIN_CHANCE = 0.1
"""A lane is followed only if a car is heading for it with more than this chance."""
_SAME_WAY_COSINE = 0.7
"""Two paths run the same way if the cosine between them is above this."""
_MERGED_COSINE = 0.9
"""Two paths have merged if the cosine between them is above this, and they are close."""
_MERGED_OFFSET = 1.0
"""For that, they must be closer than this [m]."""
_OFF_COURSE = 1.5
"""An object has turned off once it is this much further from a zone than its way there [m]."""
_OTHER_ACCELERATION = 1.5
"""Another car may speed up this briskly [m/s^2]."""
_CONTENT_GAIN = 1.5
"""One that is content with its speed gains at most this much [m/s]."""
_OTHER_CORNERING = 4.0
"""It may take the bend that it is in with this lateral acceleration [m/s^2]."""
_MIN_SPEED = 0.5
"""An ego that is told to stand is reckoned to cross at this [m/s]."""
_NOISE_FACTOR = 3.0
"""A speed of more than this many times the position noise is real motion [1/s]."""
_TURN_LENGTH = 20.0
"""The ego's turning parts from a way that it has joined within this distance [m]."""
_STRIDE = 1.0
"""An object's way is followed in steps of at least this length [m]."""
_PARALLEL_COSINE = 0.998
"""A way is parallel to the ego's path if the cosine between them is above this."""
_PARALLEL_STRIDE = 6.0
"""A parallel way is followed in steps of at least this length [m]."""
_MAX_ARCS = 96
"""At most this many arcs are followed for one object and one path."""
_STACK_ROWS = 4 * _MAX_ARCS
"""At most this many branches wait to be followed."""
_QUEUE_OFFSET = 1.3
"""A car queues behind one that is this near its course [m]."""
_QUEUE_BRAKING = 5.0
"""It does so only if it can stop behind that one by braking this hard [m/s^2]."""

_Stack = Annotated[Array, np.float64, 2]
_ARC, _DISTANCE, _LINE, _LINE_DISTANCE, _STATE = range(5)
_OUTSIDE, _ALONGSIDE, _STARTING = -1, -2, -3
"""A walk along an object's way is in one of these states, or has the index of the zone it is in."""


class Distances(NamedTuple):
    """How far the ego and the other have to go to a conflict zone's ends [m]."""

    ahead: Mask
    """The zone is on both vehicles' ways, and neither has left it behind."""
    ego_enters: Floats
    ego_leaves: Floats
    other_enters: Floats
    other_leaves: Floats


@inline
def distances_to(obs: Observation, conflict: Any) -> Distances:
    control, other = bundle(obs.control[0]), bundle(obs.objects[conflict.object])
    ego_leaves, other_leaves = conflict.exit - control.point, conflict.other_exit - other.distance
    dx, dy = conflict.x - other.x, conflict.y - other.y
    way = abs(conflict.distance - other.distance) + _OFF_COURSE
    ahead = (control.first <= conflict.wait) & (conflict.wait <= control.last) & (ego_leaves > 0.0)
    ahead &= (other_leaves > 0.0) & (dx * dx + dy * dy < way * way)
    enters = conflict.enter - control.point, conflict.other_enter - other.distance
    return Distances(ahead, enters[0], ego_leaves, enters[1], other_leaves)


def find_zones(root: Root) -> Array:
    """Return the first rows of `root.conflicts`, filled in but for who goes first."""
    return root.conflicts[: _find(root, np.empty((_STACK_ROWS, _STATE + 1)))]


@kernel
def _find(root: Root, stack: _Stack) -> int:
    count = 0
    for index in range(1, root.setup[0].cars):
        first, may_come = 0, _may_come(root, root.initial_states[index])
        while first < len(root.path) and may_come:
            last = int(root.path[first].last)
            count = _walk(root, stack, index, first, min(last, first + _EGO_RANGE), count)
            first = last + 1
    return count


@inline
def slowest_walk(root: Root, initial: Any, max_speed: float) -> float:
    """Return the speed above which an object is going somewhere: for a person, as low as the noise
    lets that be told from standing, and otherwise `max_speed`."""
    walks = initial.vulnerable and not initial.on_lane
    return min(_NOISE_FACTOR * root.setup[0].position_noise, max_speed) if walks else max_speed


@inline
def _may_come(root: Root, initial: Any) -> bool:
    """What stands off the lanes is parked, even right beside one."""
    if initial.speed > STANDING_SPEED or not initial.on_lane:
        return bool(initial.speed > slowest_walk(root, initial, STANDING_SPEED))
    arc = root.arcs[int(initial.arcs[0])]
    offset = arcs.project(_shape(arc), initial.x, initial.y)[1]
    return bool(abs(offset) < 0.5 * arc.width + initial.half_width)


@inner
def _walk(root: Root, stack: _Stack, index: int, first: int, last: int, count: int) -> int:
    """Follow every way of an object, depth first, and add its zones with a path."""
    initial, size, start = root.initial_states[index], 0, count
    stopping_time = root.initial_states[EGO].speed / root.setup[0].planned_braking
    reach = max(initial.speed, 0.0) * max(_LOOKAHEAD_TIME, stopping_time)
    reach = min(reach + _EXTRA_RANGE, _MAX_RANGE) if initial.on_lane else reach
    for i in range(HYPOTHESES if initial.on_lane else 1):
        if i == 0 or initial.cumulative[i] - initial.cumulative[i - 1] > _MIN_CHANCE:
            arc = int(initial.arcs[i]) if initial.on_lane else -1
            behind = 0.0
            if initial.on_lane:
                behind = arcs.project(_shape(root.arcs[arc]), initial.x, initial.y)[0]
            _push(stack[size], arc, -behind, -1, 0.0, _STARTING)
            size += 1
    for _ in range(_MAX_ARCS):
        if not size:
            break
        size -= 1
        top = stack[size]
        arc, begins, state = int(top[_ARC]), top[_DISTANCE], int(top[_STATE])
        line, line_distance = int(top[_LINE]), top[_LINE_DISTANCE]
        ends = begins + root.arcs[arc].length if arc >= 0 else reach
        bend = splat(abs(root.arcs[arc].curvature) if arc >= 0 else 0.0)
        width = initial.half_width + root.initial_states[EGO].half_width + _SIDE_MARGIN
        width += first_world(off_tracking(initial.half_length, bend))
        distance = -initial.half_length if state == _STARTING else max(begins, 0.0)
        while distance < min(ends, reach):
            x, y, cos, sin = _pose(root, index, arc, distance - begins)
            if arc >= 0 and root.arcs[arc].line >= 0:
                at = begins + root.arcs[arc].line_station
                if at <= distance + initial.half_length:
                    line, line_distance = int(root.arcs[arc].line), at
            low, high, nearest, away = _overlap(root.path, first, last, x, y, width)
            same_way = cos * root.path[nearest].cos + sin * root.path[nearest].sin
            if low > high:
                state = _OUTSIDE
            elif state == _STARTING and same_way > _SAME_WAY_COSINE:
                state = _ALONGSIDE  # It leads or follows the ego, until their ways part.
            elif (
                state < 0
                and arc < 0
                and abs(same_way) > ALONG_THE_PATH
                and not (
                    state == _OUTSIDE
                    and _cuts_across(root.path, first, last, (x, y, cos, sin), width)
                )
            ):
                state = _ALONGSIDE
            elif state != _ALONGSIDE:
                if state < 0 and count < len(root.conflicts):
                    state, count = count, count + 1
                    _open(root, state, index, arc, low, distance, x, y)
                    zone = root.conflicts[state]
                    zone.line, zone.line_distance = line, line_distance
                if state >= 0:
                    zone = root.conflicts[state]
                    zone.enter, zone.exit = min(zone.enter, low), max(zone.exit, high)
                    zone.other_exit, zone.arcs[1] = max(zone.other_exit, distance), arc
                    if same_way > _MERGED_COSINE and away < _MERGED_OFFSET:
                        zone.merges, state = True, _ALONGSIDE
            parallel = same_way > _PARALLEL_COSINE and (
                state == _ALONGSIDE or away > width + _STRIDE
            )
            distance += max(away - width, _PARALLEL_STRIDE if parallel else _STRIDE)
        if arc >= 0 and ends < reach:
            row = root.arcs[arc]
            if row.line >= 0:
                line, line_distance = int(row.line), begins + row.line_station
            for i in range(min(int(row.successors), len(stack) - size)):
                onward = int(root.successors[int(row.first_successor) + i])
                _push(stack[size], onward, ends, line, line_distance, state)
                size += 1
    return _close(root, start, count)


@inner
def _cuts_across(
    path: Array, first: int, last: int, pose: tuple[float, float, float, float], width: float
) -> bool:
    """Return whether a straight way that joins the path at a slant leaves it in a turning."""
    (x, y, cos, sin), distance = pose, 0.0
    while distance < _TURN_LENGTH:
        low, high, nearest, _ = _overlap(
            path, first, last, x + distance * cos, y + distance * sin, width
        )
        if low > high:
            break
        if (
            path[nearest].turn
            and abs(cos * path[nearest].cos + sin * path[nearest].sin) < ALONG_THE_PATH
        ):
            return True
        distance += _STRIDE
    return False


@inline
def _push(
    row: Vector, arc: int, begins: float, line: int, line_distance: float, state: int
) -> None:
    row[_ARC], row[_DISTANCE], row[_STATE] = arc, begins, state
    row[_LINE], row[_LINE_DISTANCE] = line, line_distance


@inline
def _shape(arc: Any) -> Any:
    return arc.x, arc.y, math.atan2(arc.sin, arc.cos), arc.curvature, arc.length


@inline
def _pose(root: Root, index: int, arc: int, station: float) -> tuple[float, float, float, float]:
    """Return x, y, cos and sin on an arc, or straight on from an object that follows no lane."""
    if arc < 0:
        initial = root.initial_states[index]
        return (
            initial.x + station * initial.cos,
            initial.y + station * initial.sin,
            float(initial.cos),
            float(initial.sin),
        )
    x, y, heading = arcs.pose_at(_shape(root.arcs[arc]), station)
    return x, y, math.cos(heading), math.sin(heading)


@inline
def _overlap(
    path: Array, first: int, last: int, x: float, y: float, width: float
) -> tuple[int, int, int, float]:
    """Return the first and last point within `width` of a position, the nearest, and its distance.

    Where there is none, the distance is one by which the position can safely move on.
    """
    low, high, nearest, clearance, point = last + 1, first - 1, first, FAR, first
    while point <= last:
        away = math.sqrt((path[point].x - x) ** 2 + (path[point].y - y) ** 2)
        if away < width:
            low, high = min(low, point), point
        elif low <= high:
            break
        stride = max(int(0.5 * (away - width)), 1)
        if away - (stride - 1) < clearance:
            nearest, clearance = point, away - (stride - 1)
        point += stride
    return low, high, nearest, clearance


@inline
def _open(
    root: Root, number: int, index: int, arc: int, point: int, distance: float, x: float, y: float
) -> None:
    zone = root.conflicts[number]
    zone.object, zone.merges, zone.enter, zone.exit, zone.wait = index, False, point, point, point
    zone.x, zone.y, zone.arcs[0] = x, y, arc
    zone.distance = zone.other_enter = zone.other_exit = distance
    initial = root.initial_states[index]
    bend = abs(root.arcs[int(initial.arcs[0])].curvature) + 1e-6
    limit = min(root.arcs[arc].limit, math.sqrt(_OTHER_CORNERING / bend))
    zone.other_limit = limit if arc >= 0 else initial.speed
    if initial.is_content:
        zone.other_limit = min(zone.other_limit, initial.speed + _CONTENT_GAIN)
    zone.other_gain = _OTHER_ACCELERATION if arc >= 0 else 0.0


@inline
def _close(root: Root, start: int, count: int) -> int:
    """Widen the new zones by the vehicles' lengths, and drop those that the ego is past."""
    kept, own = start, root.initial_states[EGO].half_length
    for number in range(start, count):
        zone = root.conflicts[number]
        other, path = root.initial_states[zone.object].half_length, root.path[int(zone.enter)]
        zone.speed = max(root.setup[0].max_speed, _MIN_SPEED)
        zone.queue_head = _queue_head(root, zone.object, zone.other_exit)
        for point in range(int(zone.enter), int(zone.exit) + 1):
            zone.speed = min(zone.speed, root.path[point].speed)
        # Each body is longer than the round margin at its end, which the zone already has.
        zone.enter -= max(own - root.initial_states[EGO].half_width, 0.0) + _STRIDE
        zone.exit += max(own - root.initial_states[EGO].half_width, 0.0) + _STRIDE
        overhang = other + 0.5 * _STRIDE  # At a slant, its corner comes first.
        zone.other_enter, zone.other_exit = zone.other_enter - overhang, zone.other_exit + overhang
        ego = root.setup[0].point
        if zone.exit > (ego if path.first <= ego <= path.last else path.first + BEHIND):
            root.conflicts[kept] = zone
            kept += 0 if _absorb(root.conflicts[start:kept], zone) else 1
    return kept


@inline
def _queue_head(root: Root, index: int, within: float) -> int:
    """Return who has stood longest, of a car and those that it would have to pass."""
    car, head = root.initial_states[index], index
    for other in range(1, root.setup[0].cars if car.on_lane else 0):
        rival = root.initial_states[other]
        dx, dy = rival.x - car.x, rival.y - car.y
        ahead, aside = dx * car.cos + dy * car.sin, dy * car.cos - dx * car.sin
        gap = ahead - car.half_length - rival.half_length
        in_line = (
            abs(aside) < _QUEUE_OFFSET
            and car.cos * rival.cos + car.sin * rival.sin > _SAME_WAY_COSINE
        )
        holds = in_line and ahead < within and car.speed**2 < 2.0 * _QUEUE_BRAKING * gap
        if holds and rival.on_lane and rival.standing > root.initial_states[head].standing:
            head = other
    return head


@inline
def _absorb(earlier: Array, zone: Any) -> bool:
    """Add a zone to an earlier one that begins at the same place. Return whether there is one."""
    for kept in earlier:
        apart = max(abs(kept.enter - zone.enter), abs(kept.other_enter - zone.other_enter))
        if kept.arcs[0] == zone.arcs[0] and apart < 2 * _STRIDE:
            kept.exit, kept.other_exit = (
                max(kept.exit, zone.exit),
                max(kept.other_exit, zone.other_exit),
            )
            kept.enter, kept.other_enter = (
                min(kept.enter, zone.enter),
                min(kept.other_enter, zone.other_enter),
            )
            return True
    return False
