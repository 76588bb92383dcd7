"""Compiled entry points for looking into the model from Python, outside a search."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_planner.agents.background import note_background
from risk_planner.agents.driving import find_neighbours, is_literal
from risk_planner.agents.profiles.highway_env import occupancy
from risk_planner.agents.profiles.highway_env.junction import follow_leader
from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import Floats, bundle, clip, maximum, minimum, splat, store, where
from risk_planner.core.structs import Array
from risk_planner.costs.collision import (
    COLLISION,
    HEADWAY,
    OFF_ROAD,
    collision,
    off_road,
    tailgating,
)
from risk_planner.ego.speed_steps import take
from risk_planner.search import Batch
from risk_planner.world.neighbours import ego_survey
from risk_planner.world.state import EGO, FAR, Model

_NEAREST = 6
VIEW_SIZE = 8 + 3 * 5 + 5 * _NEAREST


@kernel
def place_all(model: Model) -> None:
    occupancy.place_all(model)


@kernel
def command(model: Model, action: float) -> None:
    """Hand the action to the ego's controller, without letting time pass."""
    take(model, splat(action))


@kernel
def find_leaders(model: Model, simulated: int) -> None:
    """Find each watched car's leader, and the background of the first `simulated` cars."""
    for index in range(1, model.setup[0].cars):
        find_neighbours(model, index, False)
        follow_leader(model, index, is_literal(bundle(model.cars[index])))
    note_background(model, simulated)


@kernel
def measure_costs(model: Model, batch: Batch) -> None:
    store(batch.cost[COLLISION], where(collision(model, 0.0) > 0.0, 1.0, 0.0))
    store(batch.cost[OFF_ROAD], where(off_road(model), 1.0, 0.0))
    store(batch.cost[HEADWAY], tailgating(model)[0])


@kernel
def write_view(model: Model, view: Annotated[Array, np.float32, 2]) -> None:
    """Fill [VIEW_SIZE, WIDTH] with what the ego can observe, each row within about -1 to 1."""
    ego, control, top = bundle(model.cars[EGO]), bundle(model.control[0]), model.setup[0].top_speed
    own = (
        ego.speed / top,
        control.target_speed / top,
        ego.offset / ego.lane_width,
        ego.sin * ego.lane_cos - ego.cos * ego.lane_sin,
        where(ego.left >= 0.0, 1.0, 0.0),
        where(ego.right >= 0.0, 1.0, 0.0),
        10.0 * ego.curvature,
        _nearness(ego.arc_length - ego.station),
    )
    for row in range(len(own)):
        store(view[row], own[row])
    row = len(own)
    for lane in ego_survey(model):
        closing = where(lane.gap < FAR, ego.speed - lane.speed, 0.0)
        store(view[row], _nearness(lane.gap))
        store(view[row + 1], 0.1 * closing)
        store(view[row + 2], clip(closing / maximum(lane.gap, 1.0), -1.0, 1.0))
        store(view[row + 3], _nearness(lane.rear_gap))
        store(view[row + 4], where(lane.rear_gap < FAR, 0.1 * (lane.rear_speed - ego.speed), 0.0))
        row += 5

    passed = splat(-1.0)
    for _ in range(_NEAREST):
        least, dx, dy, vx, vy = splat(1e4), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
        for j in range(1, model.setup[0].cars):
            other = bundle(model.cars[j])
            x, y = other.x - ego.x, other.y - ego.y
            nearer = (x * x + y * y > passed) & (x * x + y * y < least)
            least, dx, dy = (
                where(nearer, x * x + y * y, least),
                where(nearer, x, dx),
                where(nearer, y, dy),
            )
            vx, vy = (
                where(nearer, other.speed * other.cos, vx),
                where(nearer, other.speed * other.sin, vy),
            )
        store(view[row], where(least < 1e4, 1.0, 0.0))
        store(view[row + 1], 0.025 * (dx * ego.cos + dy * ego.sin))
        store(view[row + 2], 0.05 * (dy * ego.cos - dx * ego.sin))
        store(view[row + 3], (vx * ego.cos + vy * ego.sin) / top)
        store(view[row + 4], (vy * ego.cos - vx * ego.sin) / top)
        passed, row = least, row + 5


@inline
def _nearness(gap: Floats) -> Floats:
    return minimum(20.0 / (20.0 + maximum(gap, -5.0)), 1.0)
