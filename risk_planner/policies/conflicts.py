"""How closely the ego would pass each car, for a few ways of driving on.

The car keeps its speed, by every branch of its lane. So nothing here depends on its hidden route.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    anywhere,
    bundle,
    clip,
    load,
    maximum,
    splat,
    store,
    where,
)
from risk_planner.costs.collision import separation
from risk_planner.ego.speed_steps import next_set_speeds
from risk_planner.world.bicycle import TAU_SPEED
from risk_planner.world.frenet import pose_ahead, pose_by_branch
from risk_planner.world.state import BRANCHES, EGO, MOMENTS, PROFILES, STEP, Model

ROWS = 3 * PROFILES
_GO, _GO_LATER, _STOP, _STOP_LATER = range(PROFILES)
_INTERVAL = 0.6
"""Between two moments [s]."""
_SLICES = 3
"""Of an interval."""
_SLICE = _INTERVAL / _SLICES
_RESPONSE = 1.0 - np.exp(-_SLICE / TAU_SPEED).item()
_AMPLE = 5.0
"""A margin that is as good as any larger one [m]."""


@inner
def sketch_ego(model: Model) -> None:
    """Note where each way of driving on puts the ego, in the middle of each interval."""
    setup, ego = model.setup[0], bundle(model.cars[EGO])
    (slower, faster), held = next_set_speeds(model), bundle(model.control[0]).target_speed
    for profile in range(PROFILES):
        first = faster if profile == _GO else held if profile == _STOP_LATER else slower
        change = setup.speed_step if profile < _STOP else -setup.speed_step
        speed, distance = ego.speed, splat(0.0)
        for moment in range(MOMENTS):
            start = distance
            for piece in range(moment * _SLICES, (moment + 1) * _SLICES):
                steps = int((piece + 0.5) * _SLICE / STEP)
                target = clip(first + change * steps, model.speeds[0], setup.top_speed)
                gain = _RESPONSE * (target - speed)
                distance += (speed + 0.5 * gain) * _SLICE
                speed += gain
            pose = bundle(model.sketches[profile, moment])
            pose.x, pose.y, pose.cos, pose.sin = pose_ahead(ego, 0.5 * (start + distance))
            pose.speed = (distance - start) * (1.0 / _INTERVAL)
            pose.half_length, pose.half_width = ego.half_length, ego.half_width


@inner
def see_margins(model: Model, index: int, rows: NDArray[np.float32]) -> None:
    """Add to ROWS rows of zeros each profile's tightest pass, its urgency, and the mean by branch.

    `sketch_ego` comes first.
    """
    branches = splat(0.0)
    for i in range(BRANCHES):
        branch = bundle(model.branches[index, i])
        exists = (branch.length > 0.0) | (i == 0)
        if not anywhere(exists):
            break
        branches += where(exists, 1.0, 0.0)
        _sketch_car(model, bundle(model.cars[index]), branch)
        for profile in range(PROFILES):
            tightest, urgency = _passing(model, profile)
            for row, value in ((profile, tightest), (PROFILES + profile, urgency)):
                store(rows[row], maximum(load(rows[row]), where(exists, value, 0.0)))
            total = rows[2 * PROFILES + profile]
            store(total, load(total) + where(exists, tightest, 0.0))
    for row in range(2 * PROFILES, ROWS):
        store(rows[row], load(rows[row]) / branches)


@inline
def _sketch_car(model: Model, car: Bundle, branch: Bundle) -> None:
    for moment in range(MOMENTS):
        pose, distance = bundle(model.sketches[PROFILES, moment]), car.speed * _time_of(moment)
        pose.x, pose.y, pose.cos, pose.sin = pose_by_branch(car, branch, distance)
        pose.speed, pose.half_length, pose.half_width = car.speed, car.half_length, car.half_width


@inline
def _passing(model: Model, profile: int) -> tuple[Floats, Floats]:
    """Return the tightest pass, from 0 for ample to 2 for a hit; and the same, fading with time."""
    tightest = urgency = splat(0.0)
    for moment in range(MOMENTS):
        ego = bundle(model.sketches[profile, moment])
        car = bundle(model.sketches[PROFILES, moment])
        dx, dy = car.x - ego.x, car.y - ego.y
        span = ego.half_length + car.half_length + ego.half_width + car.half_width + _AMPLE
        span += (ego.speed + abs(car.speed)) * (0.5 * _INTERVAL)
        near = dx * dx + dy * dy < span * span
        if anywhere(near):
            margin = separation(ego, car, 0.0, 0.5 * _INTERVAL)
            tightness = where(near, clip(1.6 - margin * (1.6 / _AMPLE), 0.0, 2.0), 0.0)
            tightest = maximum(tightest, tightness)
            urgency = maximum(urgency, tightness * (1.0 - moment / MOMENTS))
    return tightest, urgency


@inline
def _time_of(moment: int) -> float:
    return (moment + 0.5) * _INTERVAL
