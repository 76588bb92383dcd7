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
from risk_planner.scene import Ego, Kind
from risk_planner.world import arcs
from risk_planner.world.columns import HEADING, KIND, LENGTH, VX, VY, WIDTH, X, Y
from risk_planner.world.events import WINDOW, add_event, is_within_reach, place_of, reach_of
from risk_planner.world.footprint import crosses_outline
from risk_planner.world.records import HIDDEN, ORIGIN
from risk_planner.world.state import Root

# These are set by judgement, and tuned on the modelled hazards with seeds below 10000.
_SLOW, _LEAST_LENGTH = 1.0, 2.0
"""Something hides a person or a crossing car if it is slower [m/s], and longer [m]."""
_CAR_RATE, _VAN_RATE, _VAN_LENGTH = 0.02, 0.04, 5.4
"""Of a person's stepping out from behind a car, and from behind anything longer [1/s, m]. Several
in a row share that: a lone one is a cue, and a row is a street."""
_QUEUE_SHARE, _CENTRED = 0.1, 0.5
"""What is left of it for a car in a queue, which is within this of its lane's centre [m]."""
_PERSON_RANGE, _PERSON_SIZE, _HURRYING = 2.0, 0.5, 2.4
"""From the lane's edge to what hides a person [m]; the person's size [m], and top speed [m/s]."""
_BEYOND, _WITHIN = 0.7, 0.8
"""The person starts this far past its end, and this far in from its side [m]."""
_TRAFFIC_RATE, _HEEDLESS_RATE = 0.03, 0.01
"""Of a car's coming out of hiding on a crossing lane, and on one that must give way [1/s]."""
_CAR_LENGTH, _CAR_WIDTH, _FASTEST = 4.5, 1.8, 16.0
"""[m, m, m/s]"""
_SIGHT, _RUN_UP, _STRIDE = 70.0, 45.0, 2.5
"""Such a car is sought this far from the ego, this far from its path, and this often [m]."""
_FURTHEST_SCREEN = 200.0
"""What is further from the ego hides nothing that could reach it [m]."""
_CROSSING = 0.5
"""The sine past which a lane crosses the path."""
_REVEALS, _PULLING_OUT, _SWERVE_TIME = 0.05, 0.35, 1.5
"""The chance that a leader moving sideways at this [m/s] is so long from a standing car [s]."""
_SEEN_THROUGH, _LEAST_OPACITY, _OPACITY_MEMORY = 0.7, 0.05, 60.0
"""A report of a hidden object leaves this share of the opacity, down to this. It comes back over
this time [s]."""
_EDGE = 0.4
"""A line of sight this near an outline's edge may have been clear [m]."""


def updated_opacity(root: Root, reported: Array, opacity: float, elapsed: float) -> float:
    """Return how far objects hide each other, from 0 to 1. Some sensors see over or round them."""
    if _any_is_hidden(root, reported):
        return max(opacity * _SEEN_THROUGH, _LEAST_OPACITY)
    return 1 - (1 - opacity) * math.exp(-max(elapsed, 0.0) / _OPACITY_MEMORY)


@kernel
def _any_is_hidden(root: Root, reported: Annotated[Array, np.bool_]) -> bool:
    origins = root.origins[1 : 1 + len(reported)]
    for i in range(len(origins)):
        it = origins[i]
        for j in range(len(origins) if reported[i] else 0):
            hidden = i != j and reported[j]
            for along in (-it.half_length, it.half_length):
                for across in (-it.half_width, it.half_width):
                    x = it.x + along * it.cos - across * it.sin
                    y = it.y + along * it.sin + across * it.cos
                    hidden = hidden and _hides(origins[j], x, y, -_EDGE)
            if hidden:
                return True
    return False


@kernel
def add_hidden(root: Root, opacity: float) -> bool:
    """Add what may be hidden to the root's events. Return whether there is anything."""
    setup = root.setup[0]
    first, screens = setup.events, 0
    for index in range(1, setup.cars):
        if _is_screen(root.origins[index]):
            screens += 1
            _add_person(root, index)
    for event in root.events[first : setup.events]:
        event.cumulative /= setup.events - first
    for index in range(1, setup.cars):
        _add_standing_car(root, index)
    if screens:
        _add_crossing_car(root, 1.0)
        _add_crossing_car(root, -1.0)
    for event in root.events[first : setup.events]:
        event.cumulative *= opacity
    return setup.events > first


def find_screens(root: Root, objects: Matrix, ego: Ego) -> NDArray[np.bool_]:
    """Return which rows of a tracker's table could hide a person or a car that can reach the ego.

    The ego and its paths must be in the root, and as yet no object.
    """
    x, y, size = (
        objects[:, X] - ego.x,
        objects[:, Y] - ego.y,
        objects[:, [LENGTH, WIDTH]].max(axis=1),
    )
    screens = (size > _LEAST_LENGTH) & (np.hypot(objects[:, VX], objects[:, VY]) < _SLOW)
    screens &= (objects[:, KIND] != Kind.PEDESTRIAN) & (np.hypot(x, y) - size < _FURTHEST_SCREEN)
    outlines, rows = np.zeros(screens.sum(), ORIGIN), objects[screens]
    outlines["x"], outlines["y"] = x[screens], y[screens]
    outlines["cos"], outlines["sin"] = np.cos(rows[:, HEADING]), np.sin(rows[:, HEADING])
    outlines["half_length"], outlines["half_width"] = 0.5 * rows[:, [LENGTH, WIDTH]].T
    hides = np.zeros(len(rows), np.bool_)
    if len(rows):
        _mark_screens(root, outlines, hides)
    screens[screens] = hides
    return screens


@kernel
def _mark_screens(
    root: Root, outlines: Annotated[Array, ORIGIN], hides: Annotated[Array, np.bool_]
) -> None:
    ego = int(root.setup[0].point + 0.5)
    for point in root.path[ego : min(ego + int(reach_of(root)), int(root.path[ego].last))]:
        for i, it in enumerate(outlines):
            dx, dy = point.x - it.x, point.y - it.y
            along = max(abs(dx * it.cos + dy * it.sin) - it.half_length, 0.0)
            across = max(abs(dy * it.cos - dx * it.sin) - it.half_width, 0.0)
            hides[i] |= along**2 + across**2 < (point.half_width + _PERSON_RANGE + _BEYOND) ** 2
    for arc in root.arcs:
        station, end = _stretch_in_sight(arc)
        while station >= end:
            x, y, heading = arcs.pose_at(_shape(arc), station)
            # One screen is enough for each place, so that a car park does not count in full.
            screen = _first_screen(outlines, hides, x, y) if math.hypot(x, y) < _SIGHT else -1
            if screen >= 0 and not hides[screen]:
                left, right = (
                    _crossing(root, x, y, heading, 1.0),
                    _crossing(root, x, y, heading, -1.0),
                )
                hides[screen] = min(left[0], right[0]) < _RUN_UP
            station -= _STRIDE


@inline
def _first_screen(outlines: Array, preferred: Array, x: float, y: float) -> int:
    found = -1
    for i in range(len(outlines)):
        if (found < 0 or preferred[i]) and _hides(outlines[i], x, y, 0.0):
            found = i
    return found


@inline
def _stretch_in_sight(arc: Any) -> tuple[float, float]:
    """Return the last and the first station of an arc at which a hidden car is sought."""
    if math.hypot(arc.x, arc.y) > _SIGHT + arc.length:
        return -1.0, 0.0
    nearest = arcs.project(_shape(arc), 0.0, 0.0)[0]
    return min(nearest + _SIGHT, arc.length), max(nearest - _SIGHT, 0.0)


@inline
def _is_screen(origin: Any) -> bool:
    size = 2 * max(origin.half_length, origin.half_width)
    return abs(origin.speed) < _SLOW and size > _LEAST_LENGTH and not origin.vulnerable


@inner
def _add_person(root: Root, index: int) -> None:
    origin = root.origins[index]
    place, point = place_of(root, origin), root.path[int(origin.point)]
    half_along = origin.half_length * abs(place.cos) + origin.half_width * abs(place.sin)
    half_across = origin.half_length * abs(place.sin) + origin.half_width * abs(place.cos)
    edge, ahead = abs(place.across) - half_across, place.ahead + half_along + _BEYOND
    if 0.0 < edge < point.half_width + _PERSON_RANGE and ahead > 0 and is_within_reach(root, ahead):
        rate = _VAN_RATE if 2 * half_along > _VAN_LENGTH else _CAR_RATE
        if origin.on_lane and _is_queuing(root, index):
            rate *= _QUEUE_SHARE
        side, along = -math.copysign(1.0, place.across), half_along + _BEYOND
        across = side * max(half_across - _WITHIN, 0.0)
        event = _add(root, origin, rate * WINDOW, WINDOW, origin.point + along)
        event.x = origin.x + along * point.cos - across * point.sin
        event.y = origin.y + along * point.sin + across * point.cos
        event.cos, event.sin, event.speed = -side * point.sin, side * point.cos, _HURRYING
        event.half_length = event.half_width = 0.5 * _PERSON_SIZE
        event.vulnerable = 1.0


@inline
def _is_queuing(root: Root, index: int) -> bool:
    """Return whether a standing car is in the middle of its lane, and at a junction or in line."""
    it = root.origins[index]
    if abs(arcs.project(_shape(root.arcs[int(it.arcs[0])]), it.x, it.y)[1]) > _CENTRED:
        return False
    for other in root.origins[1 : root.setup[0].cars]:
        dx, dy = other.x - it.x, other.y - it.y
        gap = abs(dx * it.cos + dy * it.sin) - it.half_length - other.half_length
        if other.on_lane and 0.0 < gap < _CAR_LENGTH and abs(dy * it.cos - dx * it.sin) < 1.0:
            return True
    return bool(root.setup[0].crossings) and 2 * it.half_length < _VAN_LENGTH


@inner
def _add_standing_car(root: Root, index: int) -> None:
    origin = root.origins[index]
    place, here = place_of(root, origin), root.path[int(origin.point)]
    leaving = origin.speed * place.sin * math.copysign(1.0, place.across) > _PULLING_OUT
    leads = place.ahead > 0 and abs(place.across) < here.half_width and place.cos > 0.9
    at = origin.point + origin.half_length + _SWERVE_TIME * origin.speed + _CAR_LENGTH
    if origin.on_lane and leads and leaving and is_within_reach(root, place.ahead):
        point = root.path[int(min(at, here.last))]
        if at < here.last and abs(point.curvature) < 0.02:
            event = _add(root, origin, _REVEALS, 0.0, at)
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
            screen = _screen_of(root, x, y) if math.hypot(x, y) < _SIGHT else 0
            if screen:
                distance, point = _crossing(root, x, y, heading, side)
                if distance < min(least, arc.red_light - station):
                    least, found, at, behind, pose = (
                        distance,
                        number,
                        point,
                        screen,
                        (x, y, heading),
                    )
            station -= _STRIDE
    if found >= 0:
        arc = root.arcs[found]
        yields = arc.line >= 0 or arc.priority < root.arcs[int(root.path[at].arc)].priority
        rate = _HEEDLESS_RATE if yields else _TRAFFIC_RATE
        event = _add(root, root.origins[behind], rate * WINDOW, WINDOW, at)
        event.x, event.y = pose[0], pose[1]
        event.cos, event.sin = math.cos(pose[2]), math.sin(pose[2])
        event.speed = min(arc.limit, _FASTEST)
        event.window, event.run_up = 0.0, WINDOW


@inline
def _screen_of(root: Root, x: float, y: float) -> int:
    for index in range(1, root.setup[0].cars):
        if _is_screen(root.origins[index]) and _hides(root.origins[index], x, y, 0.0):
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
            and abs(across) < 0.6
            and side * (sin * point.cos - cos * point.sin) > _CROSSING
        ):
            for it in root.origins[1 : root.setup[0].cars]:
                if _is_screen(it) and _meets(it, (x, y), (point.x, point.y), 0.5 * _CAR_WIDTH):
                    return _RUN_UP, 0
            return along, at
    return _RUN_UP, 0


@inline
def _add(root: Root, screen: Any, chance: float, window: float, point: float) -> Any:
    """Return a new event, so far for a standing car."""
    event = add_event(root, HIDDEN, root.setup[0].cars, chance, window)
    event.point, event.speed, event.vulnerable, event.run_up = point, 0.0, 0.0, 0.0
    event.half_length, event.half_width = 0.5 * _CAR_LENGTH, 0.5 * _CAR_WIDTH
    event.screen_x, event.screen_y, event.screen_speed = screen.x, screen.y, screen.speed
    event.screen_cos, event.screen_sin = screen.cos, screen.sin
    event.screen_length, event.screen_width = screen.half_length, screen.half_width
    return event


@inline
def _hides(screen: Any, x: float, y: float, margin: float) -> bool:
    return _meets(screen, (0.0, 0.0), (x, y), margin)


@inline
def _meets(it: Any, start: tuple[float, float], end: tuple[float, float], margin: float) -> bool:
    pose = splat(it.x), splat(it.y), splat(it.cos), splat(it.sin)
    size = splat(it.half_length + margin), splat(it.half_width + margin)
    line = splat(start[0]), splat(start[1]), splat(end[0]), splat(end[1])
    return it.half_width + margin > 0 and anywhere(crosses_outline(line, pose, size))


@inline
def _shape(arc: Any) -> Any:
    return arc.x, arc.y, math.atan2(arc.sin, arc.cos), arc.curvature, arc.length
