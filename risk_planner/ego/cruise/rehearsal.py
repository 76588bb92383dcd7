"""Once a tick, for an ego that is stuck: find a place in the lane from which to edge past.

Distances along a path misjudge a long vehicle, or anything in a tight bend, by more than the room
that is at stake. So the ego's own steering is run towards WIDTH places, and outlines are compared.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import WIDTH
from risk_planner.core.simd import (
    Bundle,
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
from risk_planner.core.structs import Array, Vector
from risk_planner.ego.cruise.edging import USUAL, offset_for
from risk_planner.ego.cruise.lane_change import join_path
from risk_planner.ego.cruise.motion import roll, steer
from risk_planner.ego.cruise.passing import LEAN, LEAST_PASSING
from risk_planner.ego.cruise.perception import SIDE_MARGIN, nearest_point
from risk_planner.world.footprint import separation
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.paving import outside_road
from risk_planner.world.records import EGO, FAR
from risk_planner.world.reference_path import ReferencePaths
from risk_planner.world.state import Model, Observation, Root

_TICK, _TICKS, _GAIN = 0.2, 80, 1.5
"""A rehearsal's step [s], its length, and how briskly it gets to a crawl [m/s^2]."""
_TIGHT, _AMPLE, _CLOSE = 0.4, 0.6, 1.0
"""Rooms: below which the usual line will not do, past which more is worth nothing, and within which
an object is edged past [m]."""
_NEARER = 0.05
"""What is already within the margin may get this much nearer [m]."""
_OFFSET_PRICE = 0.1
"""In room, of a metre off the lane's centre."""
_LEANING = 6, 12
"""The stretch ahead over which the ego would be out of its lane [m]."""

_NOW, _LEAST, _FROM, _UNTIL = range(4)
_Findings = Annotated[Array, np.float32, 3]
"""[cars, 4, WIDTH] The room now and at the least, and the points between which it is close."""


def plan_edging(root: Root, lane_table: LaneTable, paths: ReferencePaths, point: float) -> bool:
    """Write into the root how to edge past what stands in the way, if anything does and it can."""
    setup = root.setup[0]
    if not (setup["follows_trajectory"] and root.origins["standing"][1 : setup["cars"]].any()):
        return False
    left, right = _reaches(lane_table, paths, point, float(root.origins["half_width"][EGO]))
    places = np.array([USUAL, *np.linspace(-right, left, WIDTH - 1)], np.float32)
    found = np.full((setup["cars"], 4, WIDTH), FAR, np.float32)
    _rehearse(Model.allocate(root, 1).observation, places, found)
    passed, clear = _passable(found)
    if not passed or found[passed, _LEAST, 0].min() > _TIGHT:
        return False
    merit = np.minimum(found[passed, _LEAST].min(axis=0), _AMPLE)
    merit[1:] -= _OFFSET_PRICE * np.abs(places[1:])
    best = int(np.argmax(np.where(clear, merit, -FAR)))
    close = [it for it in passed if found[it, _LEAST, [0, best]].min() < _CLOSE]
    root.origins["edged"][close] = 1.0
    setup["edging_place"] = places[best]
    setup["edging_from"] = found[close, _FROM][:, [0, best]].min()
    setup["edging_until"] = found[close, _UNTIL][:, [0, best]].max()
    return True


def _passable(found: Array) -> tuple[list[int], Array]:
    """Return the objects up to the first that leaves no way, and the places that clear them all."""
    passed: list[int] = []
    clear = np.ones(WIDTH, bool)
    near = np.flatnonzero(found[:, _LEAST].min(axis=1) < _CLOSE)
    for index in sorted(near.tolist(), key=lambda it: found[it, _FROM].min()):
        now, least = found[index, _NOW], found[index, _LEAST]
        clears = clear & (least > np.minimum(SIDE_MARGIN, now - _NEARER))
        if not clears.any():
            break
        passed, clear = [*passed, index], clears
    return passed, clear


def _reaches(
    lane_table: LaneTable, paths: ReferencePaths, point: float, half_width: float
) -> Vector:
    """Return how far off its lane's centre the ego may go, over road: to the left and the right."""
    at = paths.nearest(point)
    last = min(at + _LEANING[1], int(paths.table["last"][at]))
    ahead = slice(min(at + _LEANING[0], last), last + 1, 2)
    rows, points = paths.table[ahead], paths.points[ahead]
    left = np.column_stack((-rows["sin"], rows["cos"]))
    sides = (rows["centre"] + side * (rows["half_width"] + LEAN) for side in (1, -1))
    outside = [outside_road(lane_table, points + it[:, None] * left).max() for it in sides]
    edge = max(float(rows["half_width"].min()) - half_width, 0.0)
    return edge + np.clip(LEAN - np.array(outside), 0.0, LEAN)


@kernel
def _rehearse(seen: Observation, places: Annotated[Array, np.float32], found: _Findings) -> None:
    """Crawl towards each place, with what stands staying where it is."""
    setup, origins = seen.root.setup[0], seen.root.origins
    ego, control = bundle(seen.ego[0]), bundle(seen.control[0])
    _place(ego, origins[EGO])
    ego.speed, control.curvature = splat(max(origins[EGO].speed, 0.0)), splat(setup.curvature)
    join_path(seen, splat(setup.point))
    for tick in range(_TICKS):
        for index in range(1, setup.cars):
            if origins[index].standing:
                it, own = bundle(seen.objects[index]), found[index]
                _place(it, origins[index])
                room = separation(ego, it, 0.0, 0.0)
                if tick == 0:
                    store(own[_NOW], room)
                    store(own[_UNTIL], 0.0)
                store(own[_LEAST], minimum(load(own[_LEAST]), room))
                close = room < _CLOSE
                store(own[_FROM], minimum(load(own[_FROM]), where(close, control.point, FAR)))
                store(own[_UNTIL], maximum(load(own[_UNTIL]), where(close, control.point, 0.0)))
        at = nearest_point(control, control.point)
        if anywhere(control.point > gather(seen.root.path.stop, at)):
            break
        control.target_offset = offset_for(seen, at, load(places))
        ego.acceleration = clip((LEAST_PASSING - ego.speed) * (1.0 / _TICK), -_GAIN, _GAIN)
        steer(seen, _TICK)
        roll(seen, _TICK)


@inline
def _place(body: Bundle, origin: Any) -> None:
    body.x, body.y = splat(origin.x), splat(origin.y)
    body.cos, body.sin = splat(origin.cos), splat(origin.sin)
    body.half_length, body.half_width = splat(origin.half_length), splat(origin.half_width)
