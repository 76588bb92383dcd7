"""What a steered vehicle's operator should know, and its decision's reason says."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from risk_planner.ego.cruise.navigation import Course
from risk_planner.ego.cruise.spacing import has_person_at_side
from risk_planner.scene import Light, Scene
from risk_planner.world.state import Root

_STALLED, _LONG_WAIT = 10.0, 60.0
"""Standing is worth saying after this long; but waiting in traffic that moves, after this [s]."""
_BLOCKING = 15.0
"""What stands in the ego's lane within this distance holds it up [m]."""
_AT_GOAL = 1.0
"""[m]"""
_PAST_GOAL = 2.0
"""An ego that is further beyond its goal has overshot it [m]."""
_WARNING_RANGE = 80.0
"""Of a light that is unknown, or a bend that is too tight [m]."""
_QUEUE_RANGE = 150.0
"""Standing within this of a red light, or of a junction with traffic, is queuing [m]."""


class Ahead(NamedTuple):
    """A place to wait on the ego's path."""

    distance: float
    line: int
    light: Light | None
    binding: Light | None
    """What the ego takes that light to show."""

    @property
    def is_near(self) -> bool:
        return self.distance < _QUEUE_RANGE


def find_warnings(
    root: Root, scene: Scene, course: Course, waits: list[Ahead], standing: float
) -> Iterator[str]:
    paths, point = course.paths, float(root.setup[0]["point"])
    if scene.mission.speeds:
        yield "the ego may have to stop, so the permitted speeds only cap its speed"
    if has_person_at_side(root):
        yield "the ego stands, because a person is right at its side"
    if course.lost:
        yield "the route is lost, and no way leads back to it"
    elif course.mission.route != scene.mission.route:
        yield "the ego has left its route, and follows a new one"
    if course.is_past_goal(point - _PAST_GOAL):
        yield "the ego could not stop in time, and has passed its goal"
    for distance, place, light, binding in waits:
        if light == Light.UNKNOWN and distance < _WARNING_RANGE:
            signal = scene.road.stop_lines[place].signal
            meaning = "a stop sign" if binding == light else "red until green is seen"
            yield f"signal {signal} is unknown, and counts as {meaning}"
    at = paths.nearest(point)
    if paths.too_tight[at] - point < _WARNING_RANGE:
        yield "a bend ahead is too tight for the vehicle, which stops on the road"
    if standing <= _STALLED or abs(paths.goal - point) < _AT_GOAL:
        return
    if paths.table["stop"][at] - point < _AT_GOAL:
        cause = "the bend is too tight" if paths.too_tight[at] < math.inf else "the lane ends"
        yield f"no progress for {standing:.0f} s: {cause}"
    elif _is_blocked(root, point, any(it.is_near for it in waits)):
        yield f"no progress for {standing:.0f} s: the way is blocked"
    elif standing > _LONG_WAIT:
        yield f"no progress for {standing:.0f} s: waiting for traffic"


def _is_blocked(root: Root, point: float, before_junction: bool) -> bool:
    """Return whether a standing ego is held up by what stands, and not by traffic that moves."""
    objects = root.initial_states[1 : root.setup[0]["cars"]]
    objects = objects[objects["unseen"] == 0]
    stalled = objects["standing"] >= _STALLED
    if stalled.all() or before_junction:
        return bool(stalled.all())
    rows, gaps = root.path[objects["point"].astype(int)], objects["point"] - point
    aside = np.hypot(objects["x"] - rows["x"], objects["y"] - rows["y"]) - objects["half_width"]
    in_the_way = (aside < rows["half_width"]) & (gaps > 0)
    return bool((stalled & in_the_way & (gaps - objects["half_length"] < _BLOCKING)).any())
