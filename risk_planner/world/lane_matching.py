"""Which lane a car is heading for, from its pose: the belief about its route.

At a fork the branches overlap and are equally likely. As they part, the car's offset and heading
favour one, and at forks still to come the model draws a branch afresh in each rollout.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.scene import Ego
from risk_planner.world.arc_speeds import DRIVER_CORNERING
from risk_planner.world.arcs import CURVATURE, HEADING, LENGTH, X, Y, pose_at, project, wrapped
from risk_planner.world.bicycle import MAX_APPROACH, TAU_LATERAL, TAU_PURSUIT
from risk_planner.world.lane_following import MAX_HANDOVERS
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import ARC, FAR, HYPOTHESES

# These numbers are set by judgement, on drives in highway-env with seeds below 1000.
_MAX_ANGLE = 1.3
"""A car that points further from a lane is not driving along it [rad]."""
MAX_OFFSET = 1.6
"""A car that is further from a lane's centre is not steering for it [lane widths]."""
_MAX_OVERSHOOT = 5.0
"""A car that is further past either end of an arc is not on it [m]."""
_MIN_SPEED = 5.0
"""A slower car's heading is weighed as if it drove at this [m/s]."""
_BRISK_SPREAD = 0.7
"""The deviation of a brisk driver's lateral speed [m/s]."""
_BRISK_SPREAD_SHARE = 0.14
"""The share of that lateral speed that adds to its deviation."""
_GENTLE_WEIGHT = 0.3
"""The weight of a gentle driver, where a brisk one's is 1."""
_GENTLE_TIME = 1.5
"""How far ahead a gentle driver's drift is extrapolated [s]."""
_GENTLE_SPREAD = 0.25
"""The deviation of where that drift ends [lane widths]."""
_GENTLE_ANGLE = 0.35
"""The scale of a gentle driver's angle to its lane [rad]."""
_OFFSET_SCALE = 3.0
"""Each such distance from the centre line makes an arc e times less likely [m]."""
_GRIP_MARGIN = 1.25
"""A bend grows unlikely once it would take this many times a driver's grip."""
_GRIP_POWER = 4
"""It does so by this power of the grip that it would take."""
_NEGLIGIBLE = 0.003
"""Hypotheses below this share of the best are dropped."""


class OffMapError(ValueError):
    """The ego is on no lane of the road."""


@inline
def _likelihood(
    arc: NDArray[np.float64], width: float, lead_in: float, pose: NDArray[np.float64]
) -> float:
    """Return how well steering for this arc explains x, y, heading and speed."""
    station, offset = project(arc, pose[0], pose[1])
    overshoot = max(-station - lead_in, station - arc[LENGTH], 0.0)
    angle = wrapped(pose[2] - arc[HEADING] - arc[CURVATURE] * station)
    if abs(offset) > MAX_OFFSET * width or abs(angle) > _MAX_ANGLE or overshoot > _MAX_OVERSHOOT:
        return 0.0
    speed = max(pose[3], _MIN_SPEED)
    # A brisk driver closes on the centre line as `bicycle.move` does.
    expected = min(max(-offset / TAU_LATERAL, -MAX_APPROACH * speed), MAX_APPROACH * speed)
    lateral_speed = speed * math.sin(angle + TAU_PURSUIT * pose[3] * arc[CURVATURE])
    spread = _BRISK_SPREAD + _BRISK_SPREAD_SHARE * abs(expected)
    brisk = math.exp(-0.5 * ((lateral_speed - expected) / spread) ** 2) * _BRISK_SPREAD / spread
    # A gentle one merely drifts to somewhere near it.
    drift = min(max(_GENTLE_TIME * speed * math.sin(angle), -width), width)
    gentle = math.exp(
        -0.5 * ((offset + drift) / (_GENTLE_SPREAD * width)) ** 2 - (angle / _GENTLE_ANGLE) ** 2
    )
    return (brisk + _GENTLE_WEIGHT * gentle + 1e-9) * math.exp(
        -abs(offset) / _OFFSET_SCALE - overshoot**2
    )


@kernel
def _score(
    shapes: Matrix,
    table: Annotated[Array, ARC],
    lead_ins: Vector,
    poses: Matrix,
    grip: float,
    scores: Matrix,
) -> None:
    for i in range(len(poses)):
        for a in range(len(shapes)):
            dx, dy = poses[i, 0] - shapes[a, X], poses[i, 1] - shapes[a, Y]
            reach, score = shapes[a, LENGTH] + _MAX_OVERSHOOT + MAX_OFFSET * table[a].width, 0.0
            if dx * dx + dy * dy < reach * reach:
                cornering = DRIVER_CORNERING * poses[i, 3] ** 2 / table[a].squared_speed
                score = _likelihood(shapes[a], table[a].width, lead_ins[a], poses[i])
                score /= max(cornering / (_GRIP_MARGIN * grip), 1.0) ** _GRIP_POWER
            scores[i, a] = score


def score_arcs(
    lane_table: LaneTable, poses: NDArray[np.float64], grip: float = math.inf
) -> NDArray[np.float64]:
    """Return the likelihood of each arc, for each row of x, y, heading and speed.

    `grip` is the most lateral acceleration that a driver would take a bend with.
    """
    scores = np.empty((len(poses), len(lane_table.shapes)))
    poses = np.ascontiguousarray(poses)
    _score(lane_table.shapes, lane_table.table, lane_table.lead_ins, poses, grip, scores)
    return scores


def score_ego(lane_table: LaneTable, ego: Ego) -> NDArray[np.float64]:
    """Return the likelihood that the ego is on each arc, or raise OffMapError."""
    pose = np.array([[ego.x, ego.y, ego.heading, ego.speed]], np.float64)
    scores = np.where(lane_table.table["dead_end"] > -FAR, score_arcs(lane_table, pose)[0], 0.0)
    if not scores.any():
        raise OffMapError(
            f"the ego is off the map: no lane runs its way at ({ego.x:.1f}, {ego.y:.1f})"
        )
    return scores


def likeliest(scores: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return each row's best HYPOTHESES arcs, best first, and their chances. Spoils `scores`."""
    rows = np.arange(len(scores))
    arcs = np.empty((len(scores), HYPOTHESES), np.int64)
    weights = np.empty(arcs.shape)
    for rank in range(HYPOTHESES):
        arcs[:, rank] = best = scores.argmax(axis=1)
        weights[:, rank] = scores[rows, best]
        scores[rows, best] = 0.0
    dropped = weights <= _NEGLIGIBLE * weights[:, :1]
    weights[dropped] = 0.0
    arcs = np.where(dropped, arcs[:, :1], arcs)
    return arcs, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


class LanePose(NamedTuple):
    """Where the ego stands on an arc."""

    arc: int
    offset: float
    angle: float
    jog: float
    """How far the lanes that it passed on the way there miss each other [m]."""


def find_lane_pose(lane_table: LaneTable, lane_id: int, ego: Ego) -> LanePose:
    """Return where the ego stands on a lane or, if it is past the end, further along its course."""
    own = lane_table.arcs_of(lane_id)
    pose = float(ego.x), float(ego.y), float(ego.heading)
    return LanePose(*_lane_pose(lane_table.shapes, lane_table.table, own.start, own.stop, *pose))


@kernel
def _lane_pose(
    shapes: Matrix,
    table: Annotated[Array, ARC],
    first: int,
    stop: int,
    x: float,
    y: float,
    heading: float,
) -> tuple[int, float, float, float]:
    arc, least = first, math.inf
    for a in range(first, stop):
        station = min(max(project(shapes[a], x, y)[0], 0.0), shapes[a, LENGTH])
        foot_x, foot_y, _ = pose_at(shapes[a], station)
        distance = math.hypot(x - foot_x, y - foot_y)
        if distance < least:
            arc, least = a, distance
    station, offset = project(shapes[arc], x, y)
    jog = 0.0
    for _ in range(MAX_HANDOVERS):
        if station <= table[arc]["handover"] or table[arc]["ego_next"] == arc:
            break
        end_x, end_y, _ = pose_at(shapes[arc], table[arc]["handover"])
        arc = int(table[arc]["ego_next"])
        jog += abs(project(shapes[arc], end_x, end_y)[1])
        station, offset = project(shapes[arc], x, y)
    return arc, offset, wrapped(heading - pose_at(shapes[arc], station)[2]), jog
