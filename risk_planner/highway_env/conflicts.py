"""How closely an ego with permitted speeds would pass each car, for a few ways of driving on.

The car keeps its speed, by every branch of its lane. So nothing here depends on its hidden route.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    load,
    maximum,
    splat,
    store,
    where,
)
from risk_planner.core.structs import Array
from risk_planner.highway_env.ego.control import next_set_speeds
from risk_planner.world.bicycle import TAU_SPEED
from risk_planner.world.footprint import separation
from risk_planner.world.frenet import pose_ahead, pose_by_branch
from risk_planner.world.records import BRANCHES, STEP
from risk_planner.world.state import MOMENTS, SPEED_PROFILES, Observation

ROWS = 3 * SPEED_PROFILES
GO, GO_LATER, STOP, STOP_LATER = range(SPEED_PROFILES)
_INTERVAL = 0.6
"""Between two moments [s]."""
_SLICES = 3
"""Of an interval."""
_SLICE = _INTERVAL / _SLICES
_RESPONSE = 1.0 - np.exp(-_SLICE / TAU_SPEED).item()
_TOUCHING, _TIGHTEST = 1.6, 2.0
"""Tightness, where outlines touch and at most. It and the next are part of the pilot's format."""
_AMPLE = 5.0
"""A margin that is as good as any larger one [m]."""
_RANGE, _RANGE_TIME = 35.0, 3.0
"""A car is near within this [m], and as much further as the ego drives in this time [s]."""
REAR_RANGE, _PARTING_SPEED = 30.0, 3.0
"""Further behind than this [m], one that is this much slower is not [m/s]."""


@inline
def is_near(seen: Observation, index: int) -> Mask:
    """Return whether a car is near enough to matter, and is not leaving for good."""
    ego, other = bundle(seen.ego[0]), bundle(seen.objects[index])
    dx, dy = other.x - ego.x, other.y - ego.y
    distance, limit = dx * dx + dy * dy, near_range(seen)
    behind = dx * ego.lane_cos + dy * ego.lane_sin < 0.0
    parting = (dx * other.cos + dy * other.sin > 0.0) | (other.speed < ego.speed - _PARTING_SPEED)
    return (distance < limit * limit) & ~(behind & parting & (distance > REAR_RANGE**2))


@inline
def near_range(seen: Observation) -> float:
    return _RANGE + _RANGE_TIME * seen.root.setup[0].top_speed


@kernel
def sketch_ego(seen: Observation) -> None:
    """Note where each way of driving on puts the ego, in the middle of each interval."""
    setup, ego = seen.root.setup[0], bundle(seen.ego[0])
    (slower, faster), held = next_set_speeds(seen), bundle(seen.control[0]).set_speed
    for profile in range(SPEED_PROFILES):
        first = faster if profile == GO else held if profile == STOP_LATER else slower
        change = setup.speed_step if profile < STOP else -setup.speed_step
        speed, distance = ego.speed, splat(0.0)
        for moment in range(MOMENTS):
            start = distance
            for piece in range(moment * _SLICES, (moment + 1) * _SLICES):
                steps = int((piece + 0.5) * _SLICE / STEP)
                target = clip(first + change * steps, seen.root.speeds[0], setup.top_speed)
                gain = _RESPONSE * (target - speed)
                distance += (speed + 0.5 * gain) * _SLICE
                speed += gain
            pose = bundle(seen.sketches[profile, moment])
            pose.x, pose.y, pose.cos, pose.sin = pose_ahead(ego, 0.5 * (start + distance))
            pose.speed = (distance - start) * (1.0 / _INTERVAL)
            pose.half_length, pose.half_width = ego.half_length, ego.half_width


@kernel
def write_margins(seen: Observation, index: int, rows: Annotated[Array, np.float32, 2]) -> None:
    """Fill ROWS rows with each profile's tightest pass, its urgency, and the mean by branch.

    `sketch_ego` comes first.
    """
    branches = splat(0.0)
    for row in range(ROWS):
        store(rows[row], 0.0)
    for i in range(BRANCHES):
        branch = bundle(seen.branches[index, i])
        exists = (branch.length > 0.0) | (i == 0)
        if not anywhere(exists):
            break
        branches += where(exists, 1.0, 0.0)
        _sketch_car(seen, bundle(seen.objects[index]), branch)
        for profile in range(SPEED_PROFILES):
            tightest, urgency = _passing(seen, profile)
            for row, value in ((profile, tightest), (SPEED_PROFILES + profile, urgency)):
                store(rows[row], maximum(load(rows[row]), where(exists, value, 0.0)))
            total = rows[2 * SPEED_PROFILES + profile]
            store(total, load(total) + where(exists, tightest, 0.0))
    for row in range(2 * SPEED_PROFILES, ROWS):
        store(rows[row], load(rows[row]) / branches)


@inline
def _sketch_car(seen: Observation, car: Bundle, branch: Bundle) -> None:
    for moment in range(MOMENTS):
        pose, distance = bundle(seen.sketches[SPEED_PROFILES, moment]), car.speed * _time_of(moment)
        pose.x, pose.y, pose.cos, pose.sin = pose_by_branch(car, branch, distance)
        pose.speed, pose.half_length, pose.half_width = car.speed, car.half_length, car.half_width


@inline
def _passing(seen: Observation, profile: int) -> tuple[Floats, Floats]:
    """Return the tightest pass, from 0 for ample to 2 for a hit; and the same, fading with time."""
    tightest = urgency = splat(0.0)
    for moment in range(MOMENTS):
        ego = bundle(seen.sketches[profile, moment])
        car = bundle(seen.sketches[SPEED_PROFILES, moment])
        dx, dy = car.x - ego.x, car.y - ego.y
        span = ego.half_length + car.half_length + ego.half_width + car.half_width + _AMPLE
        span += (ego.speed + abs(car.speed)) * (0.5 * _INTERVAL)
        near = dx * dx + dy * dy < span * span
        if anywhere(near):
            margin = separation(ego, car, 0.0, 0.5 * _INTERVAL)
            tightness = where(
                near, clip(_TOUCHING - margin * (_TOUCHING / _AMPLE), 0.0, _TIGHTEST), 0.0
            )
            tightest = maximum(tightest, tightness)
            urgency = maximum(urgency, tightness * (1.0 - moment / MOMENTS))
    return tightest, urgency


@inline
def _time_of(moment: int) -> float:
    return (moment + 0.5) * _INTERVAL
