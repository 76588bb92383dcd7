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
    FIRST_SEEN,
    HEADING,
    INDICATOR,
    JITTER,
    KIND,
    LAST_SEEN,
    LENGTH,
    NOISE,
    POSITION_DEVIATION,
    RECENT,
    RIDES,
    SMOOTHING,
    SPEED,
    STANDING,
    SUSTAINED,
    VELOCITY_DEVIATION,
    VX,
    VY,
    WIDTH,
    X,
    Y,
)
from risk_planner.world.lane_matching import likeliest, score_arcs
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import FAR, HIDING, PERSON_MOTION, RIDER_MOTION, VEHICLE_MOTION
from risk_planner.world.sensing import STANDING_SPEED

# These are set by judgement.
_COURSE_SPEED = 4.0
"""Above this speed, the direction of travel is measured better than the heading [m/s]."""
_MIN_SIZE = 0.3
"""No object is simulated as shorter or narrower [m]."""
_USUAL_SLIP = 0.25
"""The sine of an angle between heading and course that steering or noise explains."""
_MIN_LANE_LIKELIHOOD = 2e-4
"""A lane with a lower likelihood does not explain a vehicle's pose."""
_DOUBTFUL_FACTOR = 5.0
"""At this many times that likelihood, it is even odds whether the driver follows a lane."""
_DEPARTING_SPEED = 1.0
"""A vehicle that no lane explains follows none, if it is faster than this [m/s]."""
_JUNCTION_RANGE = 40.0
"""Within this of a fork or a join, a car is at a junction [m]."""
_RIDER_VERGE = 0.4
"""A rider who is further outside a lane's edge does not follow that lane [m]."""
_TURNING_ODDS = 0.5
"""Of a branch that turns, against one that goes straight on."""
_INDICATED_ODDS = 20.0
"""An indicator makes the branch on its side this many times likelier."""
_OPEN_CHANCE = 0.15
"""While another branch of a fork is this likely, the ego takes a car to be on neither."""
_COPIED: dict[str, int | slice] = {
    "acceleration": ACCELERATION,
    "standing": STANDING,
    "smoothing": SMOOTHING,
    "indicator": INDICATOR,
    "position_deviation": POSITION_DEVIATION,
    "velocity_deviation": VELOCITY_DEVIATION,
    "recent": RECENT,
    "sustained": SUSTAINED,
    "jitter": JITTER,
    "noise": NOISE,
}


def stage_car(initial: np.ndarray, ego: Ego, arc: int) -> None:
    """Fill one INITIAL_STATE record for a car on a known arc, at the model's origin."""
    initial[...] = 0
    initial["cos"], initial["sin"], initial["speed"] = (
        math.cos(ego.heading),
        math.sin(ego.heading),
        ego.speed,
    )
    initial["half_length"] = 0.5 * max(ego.length, _MIN_SIZE)
    initial["half_width"] = 0.5 * max(ego.width, _MIN_SIZE)
    initial["presence"] = initial["on_lane"] = initial["cumulative"] = 1.0
    initial["arcs"], initial["observed_arc"], initial["far_gaps"] = arc, arc, FAR


def stage_objects(
    initial_states: np.ndarray,
    lane_table: LaneTable,
    ego: Ego,
    objects: NDArray[np.float64],
    grip: float = math.inf,
) -> None:
    """Fill an INITIAL_STATE record for each row of a tracker's table."""
    heading, speed = objects[:, HEADING], objects[:, SPEED]
    course, pace = (
        np.arctan2(objects[:, VY], objects[:, VX]),
        np.hypot(objects[:, VX], objects[:, VY]),
    )
    # A car that is fast enough for it points the way it moves; perception may have it backwards.
    # But one that points along its lane and moves against it really is reversing.
    reported = np.column_stack([objects[:, X], objects[:, Y], heading, speed])
    moving = np.column_stack([objects[:, X], objects[:, Y], course, pace])
    trusted = pace <= _COURSE_SPEED
    if (back := speed < -_COURSE_SPEED).any():
        fits = (score_arcs(lane_table, poses[back]).max(axis=1) for poses in (reported, moving))
        trusted[back] = np.greater(*fits)
    poses = np.where(trusted[:, None], reported, moving)
    heading, speed = poses[:, 2], poses[:, 3]
    scores = score_arcs(lane_table, poses, grip)
    # A real driver who is under way, in a manner that no lane explains, is following none.
    is_real = math.isfinite(grip)
    fit = scores.max(axis=1)
    departs = is_real & (fit < _MIN_LANE_LIKELIHOOD) & (pace > _DEPARTING_SPEED)
    reversing = is_real & (speed < -STANDING_SPEED)
    departs |= reversing  # Nor is one who reverses.
    if is_real:
        scores *= np.where(lane_table.table["turn"], _TURNING_ODDS, 1.0)
    for row in np.flatnonzero(objects[:, INDICATOR]):
        scores[row, lane_table.table["turn"] == objects[row, INDICATOR]] *= _INDICATED_ODDS
    best, chances = likeliest(scores)
    for row in np.flatnonzero(objects[:, RIDES]):  # Nor a rider beside the lanes.
        lane = lane_table.road.lane(lane_table.lane_id(best[row, 0]))
        departs[row] |= abs(lane.project(*poses[row, :2])[1]) > 0.5 * lane.width + _RIDER_VERGE
    on_lane = (objects[:, KIND] == Kind.VEHICLE) & (chances[:, 0] > 0) & ~departs
    drifts = ~on_lane & (pace > STANDING_SPEED)
    heading, speed = np.where(drifts, course, heading), np.where(drifts, pace, speed)

    initial_states[...] = 0
    initial_states["x"], initial_states["y"] = objects[:, X] - ego.x, objects[:, Y] - ego.y
    initial_states["cos"], initial_states["sin"], initial_states["speed"] = (
        np.cos(heading),
        np.sin(heading),
        speed,
    )
    initial_states["half_length"], initial_states["half_width"] = _half_sizes(objects, heading)
    initial_states["presence"], initial_states["far_gaps"] = 1.0, FAR
    initial_states["on_lane"], initial_states["reversing"] = on_lane, reversing
    initial_states["lateral_speed"] = np.abs(
        speed * np.sin(heading - lane_table.shapes[best[:, 0], arcs.HEADING])
    )
    initial_states["arcs"], initial_states["cumulative"] = best, np.cumsum(chances, axis=1)
    stems = lane_table.stems[best]
    rivals = (stems[:, 1:] == stems[:, :1]) & (chances[:, 1:] > _OPEN_CHANCE)
    initial_states["observed_arc"] = np.where(rivals.any(axis=1), stems[:, 0], best[:, 0])
    # The worse the lanes explain a driver's pose, the likelier it is to follow none.
    doubt = np.square(
        _MIN_LANE_LIKELIHOOD * _DOUBTFUL_FACTOR / np.maximum(fit, _MIN_LANE_LIKELIHOOD)
    )
    initial_states["least_free_odds"] = doubt * on_lane * (pace > _DEPARTING_SPEED)
    away = objects[:, None, [X, Y]] - lane_table.junctions
    initial_states["at_junction"] = (np.hypot(*away.T) < _JUNCTION_RANGE).any(axis=0)
    _stage_motion(initial_states, objects)


def _stage_motion(initial_states: np.ndarray, objects: NDArray[np.float64]) -> None:
    rides, drives = objects[:, RIDES] > 0, objects[:, KIND] == Kind.VEHICLE
    initial_states["vulnerable"] = rides | (objects[:, KIND] == Kind.PEDESTRIAN)
    initial_states["motion"] = np.select(
        (rides, drives), (RIDER_MOTION, VEHICLE_MOTION), PERSON_MOTION
    )
    initial_states["caution"] = 1.0
    initial_states["tracked"] = objects[:, LAST_SEEN] - objects[:, FIRST_SEEN]
    for name, column in _COPIED.items():
        initial_states[name] = objects[:, column]


def _half_sizes(objects: NDArray[np.float64], course: Vector) -> tuple[Vector, Vector]:
    """Return the extents along and across the way that each moves, which a skid turns it from."""
    length, width = 0.5 * np.maximum(objects[:, [LENGTH, WIDTH]], _MIN_SIZE).T
    sin = np.abs(np.sin(course - objects[:, HEADING]))
    sin *= np.clip(sin / _USUAL_SLIP - 1.0, 0.0, 1.0) * (objects[:, KIND] != Kind.PEDESTRIAN)
    cos = np.sqrt(1.0 - sin * sin)
    return length * cos + width * sin, length * sin + width * cos


def stage_hidden(initial: np.ndarray) -> None:
    """Fill the INITIAL_STATE record of what events may hide. Until one does, it is far away."""
    initial[...] = 0
    initial["cos"], initial["unseen"], initial["far_gaps"] = 1.0, HIDING, FAR
    initial["half_length"] = initial["half_width"] = 0.5 * _MIN_SIZE
