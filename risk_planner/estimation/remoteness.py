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
"""The number of points along the ego's path."""
_BEHIND = 4
"""How many of the path's points lie behind the ego."""
_PATH_TIME = 10.0
"""The path is as long as the ego drives in this time at top speed [s]."""
_PREDICTION_TIMES = 0.0, 1.5, 3.0, 5.0
"""The times at which an object's straight course is compared with that path [s]."""
# The rest are set by judgement.
_MIN_SPACING = 2.0
"""The least distance between the path's points [m]."""
_USUAL_WIDTH = 2.0
"""A wider object counts as nearer, by half of the excess [m]."""
_USUAL_LENGTH = 5.0
"""A longer object counts as nearer [m]."""
_LENGTH_SHARE = 0.1
"""The share of its excess length by which it does."""
_CRAWL_SPEED = 0.5
"""A slower object is ranked as if it stood [m/s]."""
_ON_PATH_OFFSET = 2.0
"""An object within this offset is on the path [m]."""
_BESIDE_OFFSET = 9.0
"""An object past this offset is not even beside the path [m]."""
_NEXT_LANE_OFFSET = 5.5
"""The offset within which something stands in the next lane, or at the kerb [m]."""
_VEHICLE = int(Kind.VEHICLE)
_LEEWAY = 1.1
"""What stands counts in full as off the path only this much further out [m]."""
_POINTING = 2.0
"""A standing vehicle counts as also where it points, so many half lengths on."""
_ON_PATH_WEIGHT = 0.6
"""The weight on the distance ahead, for what is on the path."""
_FALLING_BACK_WEIGHT = 4.0
"""The weight on the distance behind, for what is falling back."""
_OFF_END_WEIGHT = 6.0
"""The weight on how far an object is beyond the path's ends, or beyond being beside it."""
_STANDING_ALONG_WEIGHT = 3.0
"""The weight on the distance ahead, for what stands off the path."""
_STANDING_ACROSS_WEIGHT = 20.0
"""The weight on the offset, for what stands off the path."""
_BESIDE_WEIGHT = 2.0
"""The weight on the offset, for what moves."""
_CATCH_UP_TIME = 2.0
"""What catches up counts as where it will be this much later [s]."""
_MIN_SHARE = 0.3
"""It still counts as at least this share of its distance behind."""
_CLOSE_TIME = 1.0
"""Within this behind the ego, what falls back still bars a lane change, and counts in full [s]."""
_TIME_WEIGHT = 4.0
"""The weight on the time until the object is at the place that is scored [m/s]."""


def remoteness(
    lane_table: LaneTable, ego: Ego, arc: int, top_speed: float, objects: Matrix, pull_out: bool
) -> Vector:
    """Score rows of a tracker's table by how far they are, or soon will be, from the ego's path.

    `pull_out` says that drivers may leave their lane from a standstill.
    """
    path, scores = np.empty((_POINTS, 4)), np.empty(len(objects))
    spacing = max(top_speed * _PATH_TIME / _POINTS, _MIN_SPACING)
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
        standing = vx * vx + vy * vy < _CRAWL_SPEED**2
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
                nearer = min(distance + _CATCH_UP_TIME * closing, _MIN_SHARE * distance)
                beyond = (_FALLING_BACK_WEIGHT - 1) * max(-distance - _CLOSE_TIME * ego_speed, 0.0)
                distance = -nearer if closing > 0 else beyond - distance
            for time in _PREDICTION_TIMES:
                dx = objects[i, X] + vx * time - path[point, 0]
                dy = objects[i, Y] + vy * time - path[point, 1]
                along = max(abs(dx * cos + dy * sin) - 0.5 * spacing, 0.0)
                # In a lane change, the lane that is being left is part of the path.
                across = dy * cos - dx * sin
                pointed = across + _POINTING * (nose_y * cos - nose_x * sin)
                across = min(abs(across), abs(across - offset), abs(pointed)) - extra
                if across < _ON_PATH_OFFSET and along == 0:
                    score = _ON_PATH_WEIGHT * distance
                elif standing:
                    score = _STANDING_ALONG_WEIGHT * distance + _STANDING_ACROSS_WEIGHT * across
                    # The ego cuts corners, so what stands just off the path may yet be in its way.
                    aside = min(max(across - _ON_PATH_OFFSET, 0.0) / _LEEWAY, 1.0) ** 2
                    score = aside * score + (1 - aside) * _ON_PATH_WEIGHT * distance
                    score += _OFF_END_WEIGHT * along
                else:
                    score = distance + _BESIDE_WEIGHT * across
                    score += _OFF_END_WEIGHT * (max(across - _BESIDE_OFFSET, 0.0) + along)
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
                standing = objects[i, VX] ** 2 + objects[i, VY] ** 2 < _CRAWL_SPEED**2
                if standing and (objects[i, KIND] == _VEHICLE) == vehicle:
                    score = _score_beside(path, spacing, objects[i], side)
                    if score < least:
                        first, least = i, score
            if first >= 0:
                scores[first] = min(scores[first], least)


@inline
def _score_beside(path: Matrix, spacing: float, track: Vector, side: float) -> float:
    """Return the remoteness of what is ahead and next to the path on one side, else infinity."""
    for point in range(_BEHIND, _POINTS):
        dx, dy = track[X] - path[point, 0], track[Y] - path[point, 1]
        cos, sin = path[point, 2], path[point, 3]
        along, across = dx * cos + dy * sin, side * (dy * cos - dx * sin)
        if abs(along) < spacing and _ON_PATH_OFFSET < across < _NEXT_LANE_OFFSET:
            return float((point - _BEHIND) * spacing + along + _BESIDE_WEIGHT * across)
    return math.inf
