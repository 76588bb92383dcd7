"""What the learned policies see. The rows and their scales are part of those policies' formats.

The pilot gets the ego and its lanes, and each car nearby: its pose, its speed and the change of
that over the last step, its lane where it is, and the margins by which it would pass. Most rows lie
within -2 to 2. TRPO-Lagrange and CPPO get a view of fixed size, within about -1 to 1.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.model import WIDTH
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    flag,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from risk_planner.core.structs import Array
from risk_planner.highway_env.conflicts import (
    REAR_RANGE,
    ROWS,
    is_near,
    near_range,
    sketch_ego,
    write_margins,
)
from risk_planner.highway_env.ego.control import may_change
from risk_planner.highway_env.ego.survey import ego_survey
from risk_planner.world.footprint import distance_squared
from risk_planner.world.frenet import bends, locate, pose_ahead
from risk_planner.world.neighbours import Neighbours
from risk_planner.world.records import EGO, FAR
from risk_planner.world.state import Observation

_Rows = Annotated[Array, np.float32, 2]
_PLAIN_ROWS = 21
"""The rows of a car's features that come before its margins."""
_NEAREST = 6
"""The cars in a model-free policy's view."""
OWN_ROWS = 32
"""The rows of the ego's features."""
CAR_ROWS = _PLAIN_ROWS + ROWS
"""The rows of a car's features."""
NEAR = CAR_ROWS
"""The row after a car's features, which says whether it is near enough to have any."""
VIEW_SIZE = 8 + 3 * 5 + 5 * _NEAREST
CRASH_COSTS = 15.0, 240.0
"""The range of `crash_cost` that the pilot knows how to drive for."""


@kernel
def encode(obs: Observation) -> None:
    """Fill `features`: the ego's in its place, and those of each car that is near in any world."""
    _write_own(obs, obs.features[EGO])
    curved = bends(bundle(obs.ego[0]))
    for index in range(1, obs.root.setup[0].cars):
        near = is_near(obs, index)
        store(obs.features[index, NEAR], flag(near))
        if anywhere(near):
            _write_car(obs, index, curved, obs.features[index])


@inner
def _write_own(obs: Observation, rows: _Rows) -> None:
    """Fill OWN_ROWS rows."""
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    top, (left, right) = setup.top_speed, may_change(obs)
    crash_cost = min(max(setup.crash_cost, CRASH_COSTS[0]), CRASH_COSTS[1])
    if obs.clock[0].commits:  # As a fallback, the pilot is as careful as it can be.
        crash_cost = CRASH_COSTS[1]
    store(rows[0], math.log(crash_cost / 60.0))
    store(rows[1], 0.1 * top - 2.0)
    store(rows[2], 1.0 if setup.crossings else 0.0)
    store(rows[3], (ego.speed - top) / setup.speed_step + 1.0)
    store(rows[4], (control.set_speed - top) / setup.speed_step + 1.0)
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
    for lane in ego_survey(obs):
        closing, rate, overtaken = _closing(ego, lane, 0.1 * FAR, REAR_RANGE)
        store(rows[row], 2.0 * _nearness(lane.gap))
        store(rows[row + 1], clip(0.15 * closing, -2.0, 2.0))
        store(rows[row + 2], clip(2.0 * rate, -1.0, 3.0))
        store(rows[row + 3], 2.0 * _nearness(3.0 * lane.rear_gap))
        store(rows[row + 4], clip(0.15 * overtaken, -2.0, 2.0))
        row += 5
    if setup.crossings:
        sketch_ego(obs)


@inner
def _write_car(obs: Observation, index: int, curved: Mask, rows: _Rows) -> None:
    """Fill CAR_ROWS rows. `_write_own` comes first."""
    ego, other = bundle(obs.ego[0]), bundle(obs.objects[index])
    scale = 1.0 / near_range(obs)
    x, y = _in_lane_axes(ego, other.x - ego.x, other.y - ego.y)
    cos, sin = _in_lane_axes(ego, other.cos, other.sin)
    along, across, lane_cos, lane_sin = locate(ego, other, curved)
    vx, vy = other.speed * cos - ego.speed, other.speed * sin
    nearest = clip(-(x * vx + y * vy) / (vx * vx + vy * vy + 0.1), 0.0, 5.0)
    miss_x, miss_y = x + vx * nearest, y + vy * nearest
    plain = (
        3.0 * scale * x,
        3.0 * scale * y,
        clip(0.12 * x, -2.0, 2.0),
        clip(0.2 * y, -2.0, 2.0),
        cos,
        sin,
        clip(-0.06 * (x * cos + y * sin), -2.0, 3.0),
        clip(0.12 * (x * sin - y * cos), -3.0, 3.0),
        clip(
            4.0 * (other.speed - obs.root.speeds[0]) / (obs.root.setup[0].speed_step + 15.0),
            -2.0,
            4.0,
        ),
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
        store(rows[row], plain[row] if row < _PLAIN_ROWS else splat(0.0))
    if obs.root.setup[0].crossings:
        write_margins(obs, index, rows[_PLAIN_ROWS:])


def view_of(obs: Observation) -> Array:
    """Return [WIDTH, VIEW_SIZE]: the observation in a fixed size, for a model-free policy."""
    view = np.empty((VIEW_SIZE, WIDTH), np.float32)
    _write_view(obs, view)
    return np.ascontiguousarray(view.T)


@kernel
def _write_view(obs: Observation, view: _Rows) -> None:
    ego, control, top = bundle(obs.ego[0]), bundle(obs.control[0]), obs.root.setup[0].top_speed
    own = (
        ego.speed / top,
        control.set_speed / top,
        ego.offset / ego.lane_width,
        _in_lane_axes(ego, ego.cos, ego.sin)[1],
        flag(ego.left >= 0.0),
        flag(ego.right >= 0.0),
        10.0 * ego.curvature,
        minimum(_nearness(ego.arc_length - ego.station), 1.0),
    )
    for row in range(len(own)):
        store(view[row], own[row])
    row = len(own)
    for lane in ego_survey(obs):
        closing, rate, overtaken = _closing(ego, lane, FAR, FAR)
        store(view[row], minimum(_nearness(lane.gap), 1.0))
        store(view[row + 1], 0.1 * closing)
        store(view[row + 2], clip(rate, -1.0, 1.0))
        store(view[row + 3], minimum(_nearness(lane.rear_gap), 1.0))
        store(view[row + 4], 0.1 * overtaken)
        row += 5

    passed = splat(-1.0)
    for _ in range(_NEAREST):
        least, dx, dy, vx, vy = splat(FAR), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        for j in range(1, obs.root.setup[0].cars):
            other = bundle(obs.objects[j])
            square = distance_squared(ego, other)
            nearer = (square > passed) & (square < least)
            least = where(nearer, square, least)
            dx, dy = where(nearer, other.x - ego.x, dx), where(nearer, other.y - ego.y, dy)
            vx = where(nearer, other.speed * other.cos, vx)
            vy = where(nearer, other.speed * other.sin, vy)
        store(view[row], flag(least < FAR))
        store(view[row + 1], 0.025 * (dx * ego.cos + dy * ego.sin))
        store(view[row + 2], 0.05 * (dy * ego.cos - dx * ego.sin))
        store(view[row + 3], (vx * ego.cos + vy * ego.sin) / top)
        store(view[row + 4], (vy * ego.cos - vx * ego.sin) / top)
        passed, row = least, row + 5


@inline
def _closing(ego: Bundle, lane: Neighbours, ahead: float, behind: float) -> tuple[Floats, ...]:
    """Return the speed of closing on a leader in range, that over its gap, and a follower's."""
    closing = where(lane.gap < ahead, ego.speed - lane.speed, 0.0)
    overtaken = where(lane.rear_gap < behind, lane.rear_speed - ego.speed, 0.0)
    return closing, closing / maximum(lane.gap, 1.0), overtaken


@inline
def _in_lane_axes(ego: Bundle, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return x * ego.lane_cos + y * ego.lane_sin, y * ego.lane_cos - x * ego.lane_sin


@inline
def _nearness(gap: Floats) -> Floats:
    return 20.0 / (20.0 + maximum(gap, -5.0))
