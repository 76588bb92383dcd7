"""How remote each object is from the ego's path. It ranks objects, and proves none harmless."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.scene import Ego, Kind
from risk_planner.world import arcs
from risk_planner.world.columns import HEADING, KIND, LENGTH, VX, VY, WIDTH, X, Y
from risk_planner.world.lane_table import LaneTable, along_ego_way
from risk_planner.world.records import ARC

_POINTS = 40
_BEHIND = 4
"""How many of the path's points lie behind the ego."""
_PATH_TIME = 10.0
"""The path is as long as the ego drives in this time at top speed [s]."""
_FORESIGHT = (0.0, 1.5, 3.0, 5.0)
"""When an object's straight course is compared with that path [s]."""
# The weights of an object's remoteness are set by judgement. Each is of metres, unless stated.
_LEAST_SPACING, _USUAL_WIDTH, _USUAL_LENGTH, _LENGTH_SHARE = 2.0, 2.0, 5.0, 0.1
"""Between the path's points; and the size past which an object counts as nearer [m]."""
_STANDING = 0.5
"""[m/s]"""
_ON_PATH, _NEXT_LANES = 2.0, 9.0
"""Offsets: within which an object is on the path, and past which it is not even beside it [m]."""
_NEXT_LANE = 5.5
"""The offset within which something stands in the next lane, or at the kerb [m]."""
_VEHICLE = int(Kind.VEHICLE)
_LEEWAY = 1.1
"""What stands counts in full as off the path only this much further out [m]."""
_POINTING = 2.0
"""A standing vehicle counts as also where it points, so many half lengths on."""
_ON_PATH_WEIGHT, _FALLING_BACK_WEIGHT, _OFF_END_WEIGHT = 0.6, 4.0, 6.0
_STANDING_WEIGHTS, _BESIDE_WEIGHT = (3.0, 20.0), 2.0
"""Along and across for what stands off the path, and across for what moves."""
_CATCHING_UP, _LEAST_SHARE = 2.0, 0.3
"""What catches up counts as where it is this much later [s], down to this share of its distance."""
_CLOSE_TIME = 1.0
"""Within this behind the ego, what falls back still bars a lane change, and counts in full [s]."""
_TIME_WEIGHT = 4.0
"""[m/s]"""


def remoteness(
    lane_table: LaneTable, ego: Ego, arc: int, top_speed: float, objects: Matrix, pull_out: bool
) -> Vector:
    """Score rows of a tracker's table by how far they are, or soon will be, from the ego's path.

    `pull_out` says that drivers may leave their lane from a standstill.
    """
    path, scores = np.empty((_POINTS, 4)), np.empty(len(objects))
    spacing = max(top_speed * _PATH_TIME / _POINTS, _LEAST_SPACING)
    offset = _trace_path(
        lane_table.shapes, lane_table.table, arc, float(ego.x), float(ego.y), spacing, path
    )
    _remoteness(path, spacing, offset, float(ego.speed), pull_out, objects, scores)
    _promote_first_standing(path, spacing, objects, scores)
    return scores


@kernel
def _trace_path(
    shapes: Matrix,
    table: Annotated[Array, ARC],
    arc: int,
    x: float,
    y: float,
    spacing: float,
    path: Matrix,
) -> float:
    """Fill `path` along the ego's target lane, and return the ego's offset from it."""
    station, offset = arcs.project(shapes[arc], x, y)[:2]
    station -= _BEHIND * spacing
    for point in range(_POINTS):
        arc, station = along_ego_way(shapes, table, arc, station)
        path[point, 0], path[point, 1], heading = arcs.pose_at(shapes[arc], station)
        path[point, 2], path[point, 3] = math.cos(heading), math.sin(heading)
        station += spacing
    return offset


@kernel
def _remoteness(
    path: Matrix,
    spacing: float,
    offset: float,
    ego_speed: float,
    pull_out: bool,
    objects: Matrix,
    scores: Vector,
) -> None:
    """Score each object in metres: along the path, plus a multiple of how far it is beside it."""
    for i in range(len(objects)):
        vx, vy = objects[i, VX], objects[i, VY]
        standing = vx * vx + vy * vy < _STANDING**2
        extra = 0.5 * (objects[i, WIDTH] - _USUAL_WIDTH) + _LENGTH_SHARE * max(
            objects[i, LENGTH] - _USUAL_LENGTH, 0.0
        )
        nose_x = nose_y = 0.0
        if pull_out and standing and objects[i, KIND] == _VEHICLE:
            nose, heading = 0.5 * objects[i, LENGTH], objects[i, HEADING]
            nose_x, nose_y = nose * math.cos(heading), nose * math.sin(heading)
        scores[i] = math.inf
        for point in range(_POINTS):
            cos, sin = path[point, 2], path[point, 3]
            distance = (point - _BEHIND) * spacing
            if distance < 0:  # What falls behind matters little, and what catches up a choice.
                closing = vx * cos + vy * sin - ego_speed
                nearer = min(distance + _CATCHING_UP * closing, _LEAST_SHARE * distance)
                beyond = (_FALLING_BACK_WEIGHT - 1) * max(-distance - _CLOSE_TIME * ego_speed, 0.0)
                distance = -nearer if closing > 0 else beyond - distance
            for time in _FORESIGHT:
                dx = objects[i, X] + vx * time - path[point, 0]
                dy = objects[i, Y] + vy * time - path[point, 1]
                along = max(abs(dx * cos + dy * sin) - 0.5 * spacing, 0.0)
                # In a lane change, the lane that is being left is part of the path.
                across = dy * cos - dx * sin
                pointed = across + _POINTING * (nose_y * cos - nose_x * sin)
                across = min(abs(across), abs(across - offset), abs(pointed)) - extra
                if across < _ON_PATH and along == 0:
                    score = _ON_PATH_WEIGHT * distance
                elif standing:
                    score = _STANDING_WEIGHTS[0] * distance + _STANDING_WEIGHTS[1] * across
                    # The ego cuts corners, so what stands just off the path may yet be in its way.
                    aside = min(max(across - _ON_PATH, 0.0) / _LEEWAY, 1.0) ** 2
                    score = aside * score + (1 - aside) * _ON_PATH_WEIGHT * distance
                    score += _OFF_END_WEIGHT * along
                else:
                    score = distance + _BESIDE_WEIGHT * across
                    score += _OFF_END_WEIGHT * (max(across - _NEXT_LANES, 0.0) + along)
                scores[i] = min(scores[i], score + _TIME_WEIGHT * time)


@kernel
def _promote_first_standing(path: Matrix, spacing: float, objects: Matrix, scores: Vector) -> None:
    """Score the first vehicle and the first person that stand on each side as if they moved.

    A row of parked cars must not crowd out the traffic, but its first bars a lane change.
    """
    for side in (-1.0, 1.0):
        for vehicle in (True, False):
            first, least = -1, math.inf
            for i in range(len(objects)):
                standing = objects[i, VX] ** 2 + objects[i, VY] ** 2 < _STANDING**2
                if standing and (objects[i, KIND] == _VEHICLE) == vehicle:
                    score = _score_beside(path, spacing, objects[i], side)
                    if score < least:
                        first, least = i, score
            if first >= 0:
                scores[first] = min(scores[first], least)


@inline
def _score_beside(path: Matrix, spacing: float, it: Vector, side: float) -> float:
    """Return the remoteness of what is ahead and next to the path on one side, else infinity."""
    for point in range(_BEHIND, _POINTS):
        dx, dy = it[X] - path[point, 0], it[Y] - path[point, 1]
        cos, sin = path[point, 2], path[point, 3]
        along, across = dx * cos + dy * sin, side * (dy * cos - dx * sin)
        if abs(along) < spacing and _ON_PATH < across < _NEXT_LANE:
            return float((point - _BEHIND) * spacing + along + _BESIDE_WEIGHT * across)
    return math.inf
