"""What may be hidden behind the objects that are seen.

There are three kinds: a person behind something that stands beside the path, a car on a lane that
crosses it, and a standing car that a leader is pulling out to pass. Each is a rare event. In its
world it takes the place after the last car, and the ego sees it once the line of sight is clear.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import anywhere, splat
from risk_planner.core.structs import Array, Matrix
from risk_planner.prediction.event_table import (
    WINDOW,
    add_event,
    is_within_reach,
    place_of,
    reach_of,
)
from risk_planner.scene import Ego, Kind
from risk_planner.world import arcs
from risk_planner.world.columns import HEADING, KIND, LENGTH, VX, VY, WIDTH, X, Y
from risk_planner.world.footprint import crosses_outline
from risk_planner.world.records import HIDDEN, INITIAL_STATE
from risk_planner.world.state import Root

# These are set by judgement. Recordings do not show what was hidden.
_MAX_OCCLUDER_SPEED = 1.0
"""Only what is slower than this hides a person or a crossing car [m/s]."""
_MIN_OCCLUDER_LENGTH = 2.0
"""Only what is longer than this hides one [m]."""
_PERSON_RATE = 0.005
"""The rate at which a person steps out from behind each metre of what stands there [1/(m s)].
Several objects in a row share it, since a lone one is a cue and a row is a street."""
_BUS_LENGTH = 9.0
"""Anything longer may stand in its lane to set people down, and hides no more for it [m]."""
_QUEUE_SHARE = 0.1
"""The share of that rate that is left for a car in a queue."""
_QUEUE_OFFSET = 0.5
"""A car in a queue is within this of its lane's centre [m]."""
_PERSON_RANGE = 2.0
"""What is further from the lane's edge hides no person [m]."""
_PERSON_SIZE = 0.6
"""The length and width of a hidden person, who starts as far from the occluder's corner [m]."""
_TRAFFIC_RATE = 0.03
"""The rate at which a car comes out of hiding on a crossing lane [1/s]."""
_HEEDLESS_RATE = 0.01
"""The same rate on a lane that must give way [1/s]."""
_CAR_LENGTH = 4.5
"""The length of a hidden car [m]."""
_CAR_WIDTH = 1.8
"""The width of a hidden car [m]."""
_MAX_CAR_SPEED = 16.0
"""The highest speed of a hidden car [m/s]."""
_SEARCH_RANGE = 70.0
"""A hidden car is sought within this distance of the ego [m]."""
_RUN_UP = 45.0
"""It is sought no further than this from the ego's path [m]."""
_STRIDE = 2.5
"""The distance between the places at which it is sought [m]."""
_OCCLUDER_RANGE = 200.0
"""What is further from the ego hides nothing that could reach it [m]."""
_CROSSING_SINE = 0.5
"""A lane crosses the path if the sine between the two is above this."""
_CROSSING_OFFSET = 0.6
"""A lane meets a point of the path if it heads to within this of the point [m]."""
_REVEAL_CHANCE = 0.05
"""The chance that a leader which pulls out reveals a standing car."""
_PULL_OUT_SPEED = 0.35
"""A leader is pulling out if it moves sideways faster than this [m/s]."""
_SWERVE_TIMES = 1.0, 2.0, 3.0
"""The leader is any of these times from the standing car [s]."""
_LEADER_COSINE = 0.9
"""A car leads the ego only if the cosine between it and the path is above this."""
_BEND_CURVATURE = 0.02
"""Where the path bends more than this, moving sideways is no cue [1/m]."""
_OPACITY_DECAY = 0.7
"""Each report of an object that should be hidden leaves this share of the opacity."""
_MIN_OPACITY = 0.05
"""The opacity never falls below this."""
_OPACITY_MEMORY = 60.0
"""The time constant with which the opacity comes back [s]."""
_EDGE_MARGIN = 0.4
"""A line of sight this near an outline's edge may have been clear [m]."""


def updated_opacity(root: Root, reported: Array, opacity: float, elapsed: float) -> float:
    """Return how far objects hide each other, from 0 to 1. Some sensors see over or round them."""
    if _any_is_hidden(root, reported):
        return max(opacity * _OPACITY_DECAY, _MIN_OPACITY)
    return 1 - (1 - opacity) * math.exp(-max(elapsed, 0.0) / _OPACITY_MEMORY)


@kernel
def _any_is_hidden(root: Root, reported: Annotated[Array, np.bool_]) -> bool:
    initial_states = root.initial_states[1 : 1 + len(reported)]
    for i in range(len(initial_states)):
        car = initial_states[i]
        for j in range(len(initial_states) if reported[i] else 0):
            hidden = i != j and reported[j]
            for along in (-car.half_length, car.half_length):
                for across in (-car.half_width, car.half_width):
                    x = car.x + along * car.cos - across * car.sin
                    y = car.y + along * car.sin + across * car.cos
                    hidden = hidden and _hides(initial_states[j], x, y, -_EDGE_MARGIN)
            if hidden:
                return True
    return False


@kernel
def add_hidden(root: Root, opacity: float) -> bool:
    """Add what may be hidden to the root's events. Return whether there is anything."""
    setup = root.setup[0]
    first, occluders = setup.events, 0
    for index in range(1, setup.cars):
        if _is_occluder(root.initial_states[index]):
            occluders += 1
            _add_person(root, index)
    for event in root.events[first : setup.events]:
        event.cumulative /= setup.events - first
    for index in range(1, setup.cars):
        _add_standing_car(root, index)
    if occluders:
        _add_crossing_car(root, 1.0)
        _add_crossing_car(root, -1.0)
    for event in root.events[first : setup.events]:
        event.cumulative *= opacity
    return setup.events > first


def find_occluders(root: Root, objects: Matrix, ego: Ego) -> NDArray[np.bool_]:
    """Return which rows of a tracker's table could hide a person or a car that can reach the ego.

    The ego and its paths must be in the root, and as yet no object.
    """
    x, y, size = (
        objects[:, X] - ego.x,
        objects[:, Y] - ego.y,
        objects[:, [LENGTH, WIDTH]].max(axis=1),
    )
    occluders = (size > _MIN_OCCLUDER_LENGTH) & (
        np.hypot(objects[:, VX], objects[:, VY]) < _MAX_OCCLUDER_SPEED
    )
    occluders &= (objects[:, KIND] != Kind.PEDESTRIAN) & (np.hypot(x, y) - size < _OCCLUDER_RANGE)
    outlines, rows = np.zeros(occluders.sum(), INITIAL_STATE), objects[occluders]
    outlines["x"], outlines["y"] = x[occluders], y[occluders]
    outlines["cos"], outlines["sin"] = np.cos(rows[:, HEADING]), np.sin(rows[:, HEADING])
    outlines["half_length"], outlines["half_width"] = 0.5 * rows[:, [LENGTH, WIDTH]].T
    hides = np.zeros(len(rows), np.bool_)
    if len(rows):
        _mark_occluders(root, outlines, hides)
    occluders[occluders] = hides
    return occluders


@kernel
def _mark_occluders(
    root: Root, outlines: Annotated[Array, INITIAL_STATE], hides: Annotated[Array, np.bool_]
) -> None:
    ego = int(root.setup[0].point + 0.5)
    for point in root.path[ego : min(ego + int(reach_of(root)), int(root.path[ego].last))]:
        for i, outline in enumerate(outlines):
            dx, dy = point.x - outline.x, point.y - outline.y
            along = max(abs(dx * outline.cos + dy * outline.sin) - outline.half_length, 0.0)
            across = max(abs(dy * outline.cos - dx * outline.sin) - outline.half_width, 0.0)
            hides[i] |= (
                along**2 + across**2 < (point.half_width + _PERSON_RANGE + _PERSON_SIZE) ** 2
            )
    for arc in root.arcs:
        station, end = _stretch_in_sight(arc)
        while station >= end:
            x, y, heading = arcs.pose_at(_shape(arc), station)
            # One occluder is enough for each place, so that a car park does not count in full.
            occluder = (
                _first_occluder(outlines, hides, x, y) if math.hypot(x, y) < _SEARCH_RANGE else -1
            )
            if occluder >= 0 and not hides[occluder]:
                left, right = (
                    _crossing(root, x, y, heading, 1.0),
                    _crossing(root, x, y, heading, -1.0),
                )
                hides[occluder] = min(left[0], right[0]) < _RUN_UP
            station -= _STRIDE


@inline
def _first_occluder(outlines: Array, preferred: Array, x: float, y: float) -> int:
    found = -1
    for i in range(len(outlines)):
        if (found < 0 or preferred[i]) and _hides(outlines[i], x, y, 0.0):
            found = i
    return found


@inline
def _stretch_in_sight(arc: Any) -> tuple[float, float]:
    """Return the last and the first station of an arc at which a hidden car is sought."""
    if math.hypot(arc.x, arc.y) > _SEARCH_RANGE + arc.length:
        return -1.0, 0.0
    nearest = arcs.project(_shape(arc), 0.0, 0.0)[0]
    return min(nearest + _SEARCH_RANGE, arc.length), max(nearest - _SEARCH_RANGE, 0.0)


@inline
def _is_occluder(initial: Any) -> bool:
    size = 2 * max(initial.half_length, initial.half_width)
    return (
        abs(initial.speed) < _MAX_OCCLUDER_SPEED
        and size > _MIN_OCCLUDER_LENGTH
        and not initial.vulnerable
    )


@inner
def _add_person(root: Root, index: int) -> None:
    initial = root.initial_states[index]
    place, point = place_of(root, initial), root.path[int(initial.point)]
    half_along = initial.half_length * abs(place.cos) + initial.half_width * abs(place.sin)
    half_across = initial.half_length * abs(place.sin) + initial.half_width * abs(place.cos)
    edge, ahead = abs(place.across) - half_across, place.ahead + half_along + _PERSON_SIZE
    if 0.0 < edge < point.half_width + _PERSON_RANGE and ahead > 0 and is_within_reach(root, ahead):
        rate = _PERSON_RATE * min(2 * half_along, _BUS_LENGTH)
        if initial.on_lane and _is_queuing(root, index):
            rate *= _QUEUE_SHARE
        side, along = -math.copysign(1.0, place.across), half_along + _PERSON_SIZE
        across = side * max(half_across - _PERSON_SIZE, 0.0)
        event = _add(root, initial, rate * WINDOW, WINDOW, initial.point + along)
        event.x = initial.x + along * point.cos - across * point.sin
        event.y = initial.y + along * point.sin + across * point.cos
        event.cos, event.sin = -side * point.sin, side * point.cos
        event.half_length = event.half_width = 0.5 * _PERSON_SIZE
        event.vulnerable = 1.0


@inline
def _is_queuing(root: Root, index: int) -> bool:
    """Return whether a standing car is in the middle of its lane, and at a junction or in line."""
    car = root.initial_states[index]
    if abs(arcs.project(_shape(root.arcs[int(car.arcs[0])]), car.x, car.y)[1]) > _QUEUE_OFFSET:
        return False
    for other in root.initial_states[1 : root.setup[0].cars]:
        dx, dy = other.x - car.x, other.y - car.y
        gap = abs(dx * car.cos + dy * car.sin) - car.half_length - other.half_length
        if other.on_lane and 0.0 < gap < _CAR_LENGTH and abs(dy * car.cos - dx * car.sin) < 1.0:
            return True
    return bool(root.setup[0].crossings) and 2 * car.half_length < _BUS_LENGTH


@inner
def _add_standing_car(root: Root, index: int) -> None:
    initial = root.initial_states[index]
    place, here = place_of(root, initial), root.path[int(initial.point)]
    leaving = initial.speed * place.sin * math.copysign(1.0, place.across) > _PULL_OUT_SPEED
    leads = place.ahead > 0 and abs(place.across) < here.half_width and place.cos > _LEADER_COSINE
    if initial.on_lane and leads and leaving and is_within_reach(root, place.ahead):
        for time in _SWERVE_TIMES:
            at = initial.point + initial.half_length + time * initial.speed + _CAR_LENGTH
            point = root.path[int(min(at, here.last))]
            if at < here.last and abs(point.curvature) < _BEND_CURVATURE:
                event = _add(root, initial, _REVEAL_CHANCE / len(_SWERVE_TIMES), 0.0, at)
                event.x, event.y, event.cos, event.sin = point.x, point.y, point.cos, point.sin


@inner
def _add_crossing_car(root: Root, side: float) -> None:
    """Add the hidden car that would come soonest from this side, if there could be one."""
    least, found, at, behind = _RUN_UP, -1, 0, 0
    pose = 0.0, 0.0, 0.0
    for number in range(len(root.arcs)):
        arc = root.arcs[number]
        station, end = _stretch_in_sight(arc)
        while station >= end:
            x, y, heading = arcs.pose_at(_shape(arc), station)
            occluder = _occluder_of(root, x, y) if math.hypot(x, y) < _SEARCH_RANGE else 0
            if occluder:
                distance, point = _crossing(root, x, y, heading, side)
                if distance < min(least, arc.red_light - station):
                    least, found, at, behind, pose = (
                        distance,
                        number,
                        point,
                        occluder,
                        (x, y, heading),
                    )
            station -= _STRIDE
    if found >= 0:
        arc = root.arcs[found]
        yields = arc.line >= 0 or arc.priority < root.arcs[int(root.path[at].arc)].priority
        rate = _HEEDLESS_RATE if yields else _TRAFFIC_RATE
        event = _add(root, root.initial_states[behind], rate * WINDOW, WINDOW, at)
        event.x, event.y = pose[0], pose[1]
        event.cos, event.sin = math.cos(pose[2]), math.sin(pose[2])
        event.speed = min(arc.limit, _MAX_CAR_SPEED)
        event.window, event.run_up = 0.0, WINDOW


@inline
def _occluder_of(root: Root, x: float, y: float) -> int:
    for index in range(1, root.setup[0].cars):
        if _is_occluder(root.initial_states[index]) and _hides(
            root.initial_states[index], x, y, 0.0
        ):
            return index
    return 0


@inner
def _crossing(root: Root, x: float, y: float, heading: float, side: float) -> tuple[float, int]:
    """Return how far straight on from a pose the ego's path is, with nothing between, and where."""
    cos, sin, ego = math.cos(heading), math.sin(heading), int(root.setup[0].point + 0.5)
    for at in range(ego, min(ego + int(reach_of(root)), int(root.path[ego].last))):
        point = root.path[at]
        along = (point.x - x) * cos + (point.y - y) * sin
        across = (point.y - y) * cos - (point.x - x) * sin
        if (
            along > 0
            and abs(across) < _CROSSING_OFFSET
            and side * (sin * point.cos - cos * point.sin) > _CROSSING_SINE
        ):
            for other in root.initial_states[1 : root.setup[0].cars]:
                if _is_occluder(other) and _meets(
                    other, (x, y), (point.x, point.y), 0.5 * _CAR_WIDTH
                ):
                    return _RUN_UP, 0
            return along, at
    return _RUN_UP, 0


@inline
def _add(root: Root, occluder: Any, chance: float, window: float, point: float) -> Any:
    """Return a new event, so far for a standing car."""
    event = add_event(root, HIDDEN, root.setup[0].cars, chance, window)
    event.point, event.speed, event.vulnerable, event.run_up = point, 0.0, 0.0, 0.0
    event.half_length, event.half_width = 0.5 * _CAR_LENGTH, 0.5 * _CAR_WIDTH
    event.occluder_x, event.occluder_y, event.occluder_speed = (
        occluder.x,
        occluder.y,
        occluder.speed,
    )
    event.occluder_cos, event.occluder_sin = occluder.cos, occluder.sin
    event.occluder_half_length, event.occluder_half_width = (
        occluder.half_length,
        occluder.half_width,
    )
    return event


@inline
def _hides(occluder: Any, x: float, y: float, margin: float) -> bool:
    return _meets(occluder, (0.0, 0.0), (x, y), margin)


@inline
def _meets(
    outline: Any, start: tuple[float, float], end: tuple[float, float], margin: float
) -> bool:
    pose = splat(outline.x), splat(outline.y), splat(outline.cos), splat(outline.sin)
    size = splat(outline.half_length + margin), splat(outline.half_width + margin)
    line = splat(start[0]), splat(start[1]), splat(end[0]), splat(end[1])
    return outline.half_width + margin > 0 and anywhere(crosses_outline(line, pose, size))


@inline
def _shape(arc: Any) -> Any:
    return arc.x, arc.y, math.atan2(arc.sin, arc.cos), arc.curvature, arc.length
