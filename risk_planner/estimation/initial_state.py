"""From a scene to the model's root: the objects, and their likely lanes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.structs import Vector
from risk_planner.scene import Ego, Kind
from risk_planner.world import arcs
from risk_planner.world.columns import (
    ACCELERATION,
    HEADING,
    KIND,
    LENGTH,
    SMOOTHING,
    SPEED,
    STANDING,
    VX,
    VY,
    WIDTH,
    X,
    Y,
)
from risk_planner.world.lane_matching import likeliest, score_arcs
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import FAR, HIDING
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_WANDER = 0.2
"""Of a pedestrian's heading [rad] and speed [m/s]."""
_TELLING_SPEED = 4.0
"""Above this, the direction of travel is measured better than the heading [m/s]."""
_LEAST_SIZE = 0.3
"""[m]"""
_USUAL_SLIP = 0.25
"""The sine of an angle between heading and course that steering or noise explains."""
_RIDER_WIDTH = 1.2
"""A narrower vehicle is a bicycle or a motorcycle [m]."""
_NO_LANE, _UNDER_WAY = 2e-4, 1.0
"""The likelihood below which a lane does not explain a pose, above this speed [m/s]."""
_JUNCTION_RANGE = 40.0
"""Within this of a fork or a join, a car is at a junction [m]."""
_OPEN_CHANCE = 0.15
"""While another branch of a fork is this likely, the ego takes a car to be on neither."""


def stage_car(origin: np.ndarray, ego: Ego, arc: int) -> None:
    """Fill one ORIGIN record for a car on a known arc, where the model's coordinates start."""
    origin[...] = 0
    origin["cos"], origin["sin"], origin["speed"] = (
        math.cos(ego.heading),
        math.sin(ego.heading),
        ego.speed,
    )
    origin["half_length"] = 0.5 * max(ego.length, _LEAST_SIZE)
    origin["half_width"] = 0.5 * max(ego.width, _LEAST_SIZE)
    origin["presence"] = origin["on_lane"] = origin["cumulative"] = 1.0
    origin["arcs"], origin["seen_arc"], origin["far_gaps"] = arc, arc, FAR


def stage_objects(
    origins: np.ndarray,
    lane_table: LaneTable,
    ego: Ego,
    objects: NDArray[np.float64],
    grip: float = math.inf,
) -> None:
    """Fill an ORIGIN record for each row of a tracker's table."""
    heading, speed = objects[:, HEADING], objects[:, SPEED]
    course, pace = (
        np.arctan2(objects[:, VY], objects[:, VX]),
        np.hypot(objects[:, VX], objects[:, VY]),
    )
    # A car that is fast enough for it points the way it moves; perception may have it backwards.
    # But one that points along its lane and moves against it really is reversing.
    reported = np.column_stack([objects[:, X], objects[:, Y], heading, speed])
    moving = np.column_stack([objects[:, X], objects[:, Y], course, pace])
    trusted = pace <= _TELLING_SPEED
    if (back := speed < -_TELLING_SPEED).any():
        fits = (score_arcs(lane_table, poses[back]).max(axis=1) for poses in (reported, moving))
        trusted[back] = np.greater(*fits)
    poses = np.where(trusted[:, None], reported, moving)
    heading, speed = poses[:, 2], poses[:, 3]
    scores = score_arcs(lane_table, poses, grip)
    # A real driver who is under way, in a manner that no lane explains, is following none.
    departs = (scores.max(axis=1) < _NO_LANE) & (pace > _UNDER_WAY) & math.isfinite(grip)
    best, chances = likeliest(scores)
    on_lane = (objects[:, KIND] == Kind.VEHICLE) & (chances[:, 0] > 0) & ~departs
    drifts = ~on_lane & (pace > STANDING_SPEED)
    heading, speed = np.where(drifts, course, heading), np.where(drifts, pace, speed)

    origins[...] = 0
    origins["x"], origins["y"] = objects[:, X] - ego.x, objects[:, Y] - ego.y
    origins["cos"], origins["sin"], origins["speed"] = np.cos(heading), np.sin(heading), speed
    origins["acceleration"] = objects[:, ACCELERATION]
    origins["half_length"], origins["half_width"] = _half_sizes(objects, heading)
    origins["presence"], origins["on_lane"], origins["far_gaps"] = 1.0, on_lane, FAR
    origins["wander"] = _WANDER * (drifts & (objects[:, KIND] == Kind.PEDESTRIAN))
    origins["lateral_speed"] = np.abs(
        speed * np.sin(heading - lane_table.shapes[best[:, 0], arcs.HEADING])
    )
    origins["arcs"], origins["cumulative"] = best, np.cumsum(chances, axis=1)
    stems = lane_table.stems[best]
    rivals = (stems[:, 1:] == stems[:, :1]) & (chances[:, 1:] > _OPEN_CHANCE)
    origins["seen_arc"] = np.where(rivals.any(axis=1), stems[:, 0], best[:, 0])
    rides = (objects[:, KIND] == Kind.VEHICLE) & (objects[:, WIDTH] < _RIDER_WIDTH)
    origins["vulnerable"] = rides | (objects[:, KIND] == Kind.PEDESTRIAN)
    away = objects[:, None, [X, Y]] - lane_table.junctions
    origins["at_junction"] = (np.hypot(away[..., 0], away[..., 1]) < _JUNCTION_RANGE).any(axis=1)
    origins["standing"], origins["smoothing"] = objects[:, STANDING], objects[:, SMOOTHING]


def _half_sizes(objects: NDArray[np.float64], course: Vector) -> tuple[Vector, Vector]:
    """Return the extents along and across the way that each moves, which a skid turns it from."""
    length, width = 0.5 * np.maximum(objects[:, [LENGTH, WIDTH]], _LEAST_SIZE).T
    sin = np.abs(np.sin(course - objects[:, HEADING]))
    sin *= np.clip(sin / _USUAL_SLIP - 1.0, 0.0, 1.0) * (objects[:, KIND] != Kind.PEDESTRIAN)
    cos = np.sqrt(1.0 - sin * sin)
    return length * cos + width * sin, length * sin + width * cos


def stage_hidden(origin: np.ndarray) -> None:
    """Fill the ORIGIN record of what events may hide. Until one does, it is far away."""
    origin[...] = 0
    origin["cos"], origin["unseen"], origin["far_gaps"] = 1.0, HIDING, FAR
    origin["half_length"] = origin["half_width"] = 0.5 * _LEAST_SIZE
