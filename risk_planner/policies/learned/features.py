"""What the pilot sees: the ego and its lanes, and each car nearby. Most rows lie within -2 to 2.

Of another car it gets the pose, the speed, the change of speed over the last step, its lane where
it is, and the `margins` by which it would pass. It gets nothing of a route further on or of a
driver's parameters, so a plan that ends in the pilot can really be driven.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    bundle,
    clip,
    maximum,
    splat,
    sqrt,
    store,
    where,
)
from risk_planner.ego.speed_steps import may_change
from risk_planner.policies import conflicts
from risk_planner.world.frenet import locate, pose_ahead
from risk_planner.world.neighbours import ego_survey
from risk_planner.world.state import EGO, FAR, Model

_PLAIN_ROWS = 21
OWN_ROWS, CAR_ROWS = 32, _PLAIN_ROWS + conflicts.ROWS
CRASH_COSTS = 15.0, 240.0
"""The range of `crash_cost` that the pilot knows how to drive for."""
_RANGE, _RANGE_TIME = 35.0, 3.0
"""It heeds the cars this near [m], and as much further as it drives in this time [s]."""
_REAR_RANGE = 30.0
"""[m]"""


@inner
def see_self(model: Model, rows: NDArray[np.float32]) -> None:
    """Fill OWN_ROWS rows."""
    setup, ego, control = model.setup[0], bundle(model.cars[EGO]), bundle(model.control[0])
    top, (left, right) = setup.top_speed, may_change(model)
    crash_cost = min(max(setup.crash_cost, CRASH_COSTS[0]), CRASH_COSTS[1])
    store(rows[0], math.log(crash_cost / 60.0))
    store(rows[1], 0.1 * top - 2.0)
    store(rows[2], 1.0 if setup.crossings else 0.0)
    store(rows[3], (ego.speed - top) / setup.speed_step + 1.0)
    store(rows[4], (control.target_speed - top) / setup.speed_step + 1.0)
    store(rows[5], 0.5 * ego.offset)
    store(rows[6], 5.0 * (ego.sin * ego.lane_cos - ego.cos * ego.lane_sin))
    store(rows[7], where(left, 1.0, 0.0))
    store(rows[8], where(right, 1.0, 0.0))
    store(rows[9], clip(15.0 * ego.curvature, -2.0, 2.0))
    store(rows[10], clip(15.0 * ego.next_curvature, -2.0, 2.0))
    store(rows[11], 3.0 * _nearness(ego.arc_length - ego.station))
    store(rows[12], 3.0 * _nearness(0.3 * (control.stop - ego.station)))
    for row, time in ((13, 1.5), (15, 3.0)):
        x, y, _, _ = pose_ahead(ego, 0.0 * ego.speed + time * top)
        ahead, aside = _in_lane_axes(ego, x - ego.x, y - ego.y)
        store(rows[row], 3.0 * (1.0 - ahead / (time * top)))
        store(rows[row + 1], 2.0 * aside / (time * top))
    row = 17
    for lane in ego_survey(model):
        closing = where(lane.gap < 0.1 * FAR, ego.speed - lane.speed, 0.0)
        overtaken = where(lane.rear_gap < _REAR_RANGE, lane.rear_speed - ego.speed, 0.0)
        store(rows[row], 2.0 * _nearness(lane.gap))
        store(rows[row + 1], clip(0.15 * closing, -2.0, 2.0))
        store(rows[row + 2], clip(2.0 * closing / maximum(lane.gap, 1.0), -1.0, 3.0))
        store(rows[row + 3], 2.0 * _nearness(3.0 * lane.rear_gap))
        store(rows[row + 4], clip(0.15 * overtaken, -2.0, 2.0))
        row += 5
    if setup.crossings:
        conflicts.sketch_ego(model)


@inline
def is_heeded(model: Model, index: int) -> Mask:
    """Return whether a car is near enough to matter, and is not leaving for good."""
    ego, other = bundle(model.cars[EGO]), bundle(model.cars[index])
    dx, dy = other.x - ego.x, other.y - ego.y
    distance, limit = dx * dx + dy * dy, _RANGE + _RANGE_TIME * model.setup[0].top_speed
    behind = dx * ego.lane_cos + dy * ego.lane_sin < 0.0
    parting = (dx * other.cos + dy * other.sin > 0.0) | (other.speed < ego.speed - 3.0)
    return (distance < limit * limit) & ~(behind & parting & (distance > _REAR_RANGE**2))


@inner
def see_car(model: Model, index: int, curved: bool, rows: NDArray[np.float32]) -> None:
    """Fill CAR_ROWS rows. `see_self` comes first."""
    ego, other = bundle(model.cars[EGO]), bundle(model.cars[index])
    scale = 1.0 / (_RANGE + _RANGE_TIME * model.setup[0].top_speed)
    x, y = _in_lane_axes(ego, other.x - ego.x, other.y - ego.y)
    cos, sin = _in_lane_axes(ego, other.cos, other.sin)
    along, across, lane_cos, lane_sin = locate(ego, other, curved)
    vx, vy = other.speed * cos - ego.speed, other.speed * sin
    nearest = clip(-(x * vx + y * vy) / (vx * vx + vy * vy + 0.1), 0.0, 5.0)
    miss_x, miss_y = x + vx * nearest, y + vy * nearest
    seen = (
        3.0 * scale * x,
        3.0 * scale * y,
        clip(0.12 * x, -2.0, 2.0),
        clip(0.2 * y, -2.0, 2.0),
        cos,
        sin,
        clip(-0.06 * (x * cos + y * sin), -2.0, 3.0),
        clip(0.12 * (x * sin - y * cos), -3.0, 3.0),
        clip(4.0 * (other.speed - model.speeds[0]) / (model.setup[0].speed_step + 15.0), -2.0, 4.0),
        clip(0.15 * vx, -3.0, 3.0),
        clip(0.4 * vy, -2.0, 2.0),
        clip(0.5 * (other.speed - other.last_speed), -2.0, 2.0),
        clip(0.08 * along, -2.0, 3.0),
        clip(0.25 * abs(across), 0.0, 3.0),
        other.cos * lane_cos + other.sin * lane_sin,
        clip(3.0 * (other.sin * lane_cos - other.cos * lane_sin), -1.5, 1.5),
        0.4 * nearest,
        4.0 * _nearness(4.0 * sqrt(miss_x * miss_x + miss_y * miss_y)),
        clip(15.0 * other.curvature, -2.0, 2.0),
        3.0 * _nearness(2.0 * (other.arc_length - other.station)),
        clip(0.5 * (other.priority - ego.priority), -1.5, 1.5),
    )
    for row in range(CAR_ROWS):
        store(rows[row], seen[row] if row < _PLAIN_ROWS else splat(0.0))
    if model.setup[0].crossings:
        conflicts.see_margins(model, index, rows[_PLAIN_ROWS:])


@inline
def _in_lane_axes(ego: Bundle, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return x * ego.lane_cos + y * ego.lane_sin, y * ego.lane_cos - x * ego.lane_sin


@inline
def _nearness(gap: Floats) -> Floats:
    return 20.0 / (20.0 + maximum(gap, -5.0))
