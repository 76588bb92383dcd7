"""A conservative test of which objects can reach the ego. One that cannot needs no rollouts.

The ego's way is a row of discs along its lane, as wide as the lanes that it could move into. Each
has the span of time in which some part of the ego could be in it, however hard that brakes or
speeds up. An object can reach the ego if it could be in a disc within that span, at the model's
limits. Those know nothing of lanes, rules or other traffic.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.paths.paving import MAX_DISTANCE, outside_road
from risk_planner.prediction.free_motion import (
    JOGGING_SPEED,
    MAX_ACCELERATION,
    MAX_BRAKING,
    MAX_SWERVING,
    SPURT,
)
from risk_planner.scene import Kind
from risk_planner.world import arcs
from risk_planner.world.columns import HEADING, KIND, LENGTH, VX, VY, WIDTH, X, Y
from risk_planner.world.lane_table import LaneTable, along_ego_way
from risk_planner.world.records import ARC
from risk_planner.world.sensing import STANDING_SPEED

_SPEED_GAIN = 10.0
"""The most speed that a vehicle gains [m/s]."""
_START_UP = 0.5
"""A person may set off in any direction at a jog, and loses this time in doing so [s]. A vehicle
backs up as fast, and one that stands off the road gets as far."""
_MARGIN = 0.6
"""Added all round the ego, for its leaning out of a lane and for errors of position [m]."""
_COURSE_MARGIN = 0.5
"""An object that would pass the ego more closely is on course to meet it [m]."""
_SPACING = 2.0
"""The distance between the discs, unless that would take too many [m]."""
_MAX_DISCS = 64
"""The most discs that the ego's way is covered with."""
_X, _Y, _RADIUS, _OWN_X, _OWN_Y, _OWN_RADIUS, _FIRST, _LAST, _HEADING = range(9)
"""A disc's columns. Its own circle is the part that the ego covers if it keeps to its lane."""
_VEHICLE, _PEDESTRIAN = int(Kind.VEHICLE), int(Kind.PEDESTRIAN)


class Freedom(NamedTuple):
    """All that the ego could do, in SI units."""

    x: float
    y: float
    speed: float
    half_length: float
    half_width: float
    clearance: float
    acceleration: float
    deceleration: float
    lowest_speed: float
    highest_speed: float
    lateral_speed: float
    lane_changes: float
    """How many lanes it may move over."""
    rear_axle: float
    max_curvature: float


class Reach(NamedTuple):
    """For each object."""

    can_reach: NDArray[np.bool_]
    meets_at: Vector
    """When the ego could first be where the object's present course takes it, or infinity [s]."""


def find_reach(
    lane_table: LaneTable,
    arc: int,
    ego: Freedom,
    duration: float,
    objects: Matrix,
    on_road: NDArray[np.bool_],
) -> Reach:
    """Test rows of a tracker's table against the ego's way from an arc, for a duration [s]."""
    discs = np.empty((_MAX_DISCS + 1, _HEADING + 1))
    discs = discs[: _lay_discs(lane_table.shapes, lane_table.table, arc, ego, duration, discs)]
    reach = Reach(np.zeros(len(objects), np.bool_), np.full(len(objects), math.inf))
    _test_objects(discs, objects, on_road, reach.can_reach, reach.meets_at)
    return reach


def are_on_road(lane_table: LaneTable, objects: Matrix) -> NDArray[np.bool_]:
    """Return which objects are vehicles that are near enough to a lane to be driving on it."""
    on_road = objects[:, KIND] == Kind.VEHICLE
    on_road[on_road] = outside_road(lane_table, objects[on_road][:, [X, Y]]) < MAX_DISTANCE
    return on_road


@kernel
def _lay_discs(
    shapes: Matrix,
    table: Annotated[Array, ARC],
    arc: int,
    ego: Freedom,
    duration: float,
    discs: Matrix,
) -> int:
    """Fill in the discs, from the ego's tail on. Return how many there are."""
    station, offset = arcs.project(shapes[arc], ego.x, ego.y)[:2]
    highest = max(ego.highest_speed, ego.speed)
    furthest = _furthest(ego.speed, ego.acceleration, highest, duration) + 2 * ego.half_length
    spacing = max(furthest / _MAX_DISCS, _SPACING)
    count, body = min(math.ceil(furthest / spacing), _MAX_DISCS) + 1, ego.clearance + _MARGIN
    station -= ego.half_length
    for i in range(count):
        arc, station = along_ego_way(shapes, table, arc, station)
        x, y, heading = arcs.pose_at(shapes[arc], station)
        disc, ahead, width = discs[i], i * spacing, float(table[arc]["width"])
        disc[_FIRST] = _soonest(ego, highest, ahead - 2 * ego.half_length - 0.5 * spacing)
        disc[_LAST] = min(_latest(ego, ahead + 0.5 * spacing), duration)
        moved = ego.half_width + ego.lateral_speed * disc[_LAST]
        left = min(offset + moved, (0.5 + _lanes_beside(table, arc, ego, True)) * width)
        right = max(offset - moved, -(0.5 + _lanes_beside(table, arc, ego, False)) * width)
        left, right = max(left, offset + ego.half_width), min(right, offset - ego.half_width)
        _set_circle(disc[_X:], x, y, heading, right - body, left + body, spacing)
        own = ego.half_width + _COURSE_MARGIN
        _set_circle(
            disc[_OWN_X:], x, y, heading, min(offset, 0.0) - own, max(offset, 0.0) + own, spacing
        )
        disc[_HEADING] = heading
        station += spacing
    _widen_in_bends(discs[:count], ego, spacing)
    return count


@inline
def _widen_in_bends(discs: Matrix, ego: Freedom, spacing: float) -> None:
    """Add how far the ego's nose swings out, by the tightest bend within its length of a disc."""
    span = math.ceil(2 * ego.half_length / spacing)
    for i in range(len(discs)):
        turn = 0.0
        for j in range(max(i - span, 1), min(i + span + 1, len(discs))):
            turn = max(turn, abs(arcs.wrapped(discs[j, _HEADING] - discs[j - 1, _HEADING])))
        curvature = min(turn / spacing, ego.max_curvature)
        discs[i, _RADIUS] += curvature * ego.half_length * (0.5 * ego.half_length + ego.rear_axle)


@inline
def _set_circle(
    circle: Vector, x: float, y: float, heading: float, right: float, left: float, length: float
) -> None:
    """Write x, y and the radius of the circle round a strip of the lane, between two offsets."""
    middle = 0.5 * (left + right)
    circle[0], circle[1] = x - middle * math.sin(heading), y + middle * math.cos(heading)
    circle[2] = 0.5 * math.hypot(left - right, length)


@inline
def _lanes_beside(table: Array, arc: int, ego: Freedom, leftwards: bool) -> int:
    count = 0
    while count < ego.lane_changes:
        arc = int(table[arc]["left"] if leftwards else table[arc]["right"])
        if arc < 0:
            break
        count += 1
    return count


@inline
def _furthest(speed: float, acceleration: float, highest: float, time: float) -> float:
    rising = min((highest - speed) / acceleration, time)
    return speed * time + acceleration * rising * (time - 0.5 * rising)


@inline
def _soonest(ego: Freedom, highest: float, distance: float) -> float:
    """Return the least time in which the ego covers a distance."""
    distance = max(distance, 0.0)
    speed = min(math.sqrt(ego.speed**2 + 2 * ego.acceleration * distance), highest)
    rising = (speed - ego.speed) / ego.acceleration
    return rising + (distance - 0.5 * (ego.speed + speed) * rising) / max(speed, 1e-6)


@inline
def _latest(ego: Freedom, distance: float) -> float:
    """Return the most time in which the ego covers a distance; infinity if it can stop short."""
    lowest, squared = (
        min(ego.lowest_speed, ego.speed),
        ego.speed**2 - 2 * ego.deceleration * distance,
    )
    if squared > lowest**2:
        return (ego.speed - math.sqrt(squared)) / ego.deceleration
    return distance / lowest if lowest > 0.0 else math.inf


@kernel
def _test_objects(
    discs: Matrix,
    objects: Matrix,
    on_road: Annotated[Array, np.bool_],
    can_reach: Annotated[Array, np.bool_],
    meets_at: Vector,
) -> None:
    for i in range(len(objects)):
        track = objects[i]
        speed, size = (
            math.hypot(track[VX], track[VY]),
            0.5 * math.hypot(track[LENGTH], track[WIDTH]),
        )
        cos, sin, moves = math.cos(track[HEADING]), math.sin(track[HEADING]), speed > STANDING_SPEED
        drives = track[KIND] == _VEHICLE and (moves or on_road[i])
        for disc in discs:
            dx, dy, first, last = (
                disc[_X] - track[X],
                disc[_Y] - track[Y],
                disc[_FIRST],
                disc[_LAST],
            )
            if first > last:
                continue
            if drives:
                gap = _gap_to_vehicle(track, dx, dy, (cos, sin), speed, (first, last))
            elif track[KIND] == _VEHICLE or track[KIND] == _PEDESTRIAN or moves:
                lost = _START_UP * max(1.0 - speed / JOGGING_SPEED, 0.0)
                gap = math.sqrt(dx * dx + dy * dy) - max(speed + SPURT, JOGGING_SPEED) * max(
                    last - lost, 0.0
                )
            else:
                dx, dy = _nearest_pass(track, dx, dy, first, last)
                gap = math.sqrt(dx * dx + dy * dy)
            if gap < disc[_RADIUS] + size:
                can_reach[i] = True
                dx, dy = _nearest_pass(
                    track, disc[_OWN_X] - track[X], disc[_OWN_Y] - track[Y], first, last
                )
                along = max(abs(dx * cos + dy * sin) - 0.5 * track[LENGTH], 0.0)
                across = max(abs(dy * cos - dx * sin) - 0.5 * track[WIDTH], 0.0)
                if along * along + across * across < disc[_OWN_RADIUS] ** 2:
                    meets_at[i] = first
                    break


@inline
def _nearest_pass(
    track: Vector, dx: float, dy: float, first: float, last: float
) -> tuple[float, float]:
    """Return where a point is from an object when that, keeping its velocity, is nearest to it."""
    time = (dx * track[VX] + dy * track[VY]) / max(track[VX] ** 2 + track[VY] ** 2, 1e-9)
    time = min(max(time, first), last)
    return dx - track[VX] * time, dy - track[VY] * time


@inline
def _gap_to_vehicle(
    track: Vector,
    dx: float,
    dy: float,
    heading: tuple[float, float],
    speed: float,
    span: tuple[float, float],
) -> float:
    """Return at most how far a point is from where a vehicle's centre can be in a span of time."""
    first, last = span
    moves = speed > STANDING_SPEED
    cos, sin = (track[VX] / speed, track[VY] / speed) if moves else heading
    along, across = dx * cos + dy * sin, abs(dy * cos - dx * sin)
    most = _furthest(speed, MAX_ACCELERATION, speed + _SPEED_GAIN, last)
    braking = min(first, speed / MAX_BRAKING)
    least = (speed - 0.5 * MAX_BRAKING * braking) * braking
    # Once it has halted, it may back up.
    backing = JOGGING_SPEED * max(last - speed / MAX_BRAKING - _START_UP, 0.0)
    least = min(least, speed * speed / (2 * MAX_BRAKING) - backing)
    outside_along = max(least - along, 0.0)
    outside_across = max(across - 0.5 * MAX_SWERVING * last * last, 0.0)
    outside = math.sqrt(outside_along**2 + outside_across**2)
    return max(outside, math.sqrt(dx * dx + dy * dy) - most)
