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
from risk_planner.highway_env.ego.control import TAU_SPEED, next_set_speeds
from risk_planner.world.footprint import separation
from risk_planner.world.frenet import pose_ahead, pose_by_branch
from risk_planner.world.records import BRANCHES, STEP
from risk_planner.world.state import MOMENTS, SPEED_PROFILES, Observation

ROWS = 3 * SPEED_PROFILES
GO, GO_LATER, STOP, STOP_LATER = range(SPEED_PROFILES)
_INTERVAL = 0.6
"""The time between two moments at which the cars are compared [s]."""
_SLICES = 3
"""The steps in which the ego's speed is integrated over that time."""
_SLICE = _INTERVAL / _SLICES
_RESPONSE = 1.0 - np.exp(-_SLICE / TAU_SPEED).item()
_TOUCHING = 1.6
"""The tightness of a pass in which outlines touch. It and the next are part of the pilot's
format."""
_TIGHTEST = 2.0
"""The highest tightness."""
_AMPLE_MARGIN = 5.0
"""A margin that is as good as any larger one [m]."""
_RANGE = 35.0
"""A car is near within this distance, for an ego that could only stand [m]."""
_RANGE_TIME = 3.0
"""That distance grows by what the ego drives at top speed in this time [s]."""
REAR_RANGE = 30.0
"""A car that is further behind is not near if it is parting from the ego [m]."""
_PARTING_SPEED = 3.0
"""A car behind is parting if it is this much slower [m/s]."""


@inline
def is_near(obs: Observation, index: int) -> Mask:
    """Return whether a car is near enough to matter, and is not leaving for good."""
    ego, other = bundle(obs.ego[0]), bundle(obs.objects[index])
    dx, dy = other.x - ego.x, other.y - ego.y
    distance, limit = dx * dx + dy * dy, near_range(obs)
    behind = dx * ego.lane_cos + dy * ego.lane_sin < 0.0
    parting = (dx * other.cos + dy * other.sin > 0.0) | (other.speed < ego.speed - _PARTING_SPEED)
    return (distance < limit * limit) & ~(behind & parting & (distance > REAR_RANGE**2))


@inline
def near_range(obs: Observation) -> float:
    return _RANGE + _RANGE_TIME * obs.root.setup[0].top_speed


@kernel
def sketch_ego(obs: Observation) -> None:
    """Note where each way of driving on puts the ego, in the middle of each interval."""
    setup, ego = obs.root.setup[0], bundle(obs.ego[0])
    (slower, faster), held = next_set_speeds(obs), bundle(obs.control[0]).set_speed
    for profile in range(SPEED_PROFILES):
        first = faster if profile == GO else held if profile == STOP_LATER else slower
        change = setup.speed_step if profile < STOP else -setup.speed_step
        speed, distance = ego.speed, splat(0.0)
        for moment in range(MOMENTS):
            start = distance
            for piece in range(moment * _SLICES, (moment + 1) * _SLICES):
                steps = int((piece + 0.5) * _SLICE / STEP)
                target = clip(first + change * steps, obs.root.speeds[0], setup.top_speed)
                gain = _RESPONSE * (target - speed)
                distance += (speed + 0.5 * gain) * _SLICE
                speed += gain
            pose = bundle(obs.sketches[profile, moment])
            pose.x, pose.y, pose.cos, pose.sin = pose_ahead(ego, 0.5 * (start + distance))
            pose.speed = (distance - start) * (1.0 / _INTERVAL)
            pose.half_length, pose.half_width = ego.half_length, ego.half_width


@kernel
def write_margins(obs: Observation, index: int, rows: Annotated[Array, np.float32, 2]) -> None:
    """Fill ROWS rows with each profile's tightest pass, its urgency, and the mean by branch.

    `sketch_ego` comes first.
    """
    branches = splat(0.0)
    for row in range(ROWS):
        store(rows[row], 0.0)
    for i in range(BRANCHES):
        branch = bundle(obs.branches[index, i])
        exists = (branch.length > 0.0) | (i == 0)
        if not anywhere(exists):
            break
        branches += where(exists, 1.0, 0.0)
        _sketch_car(obs, bundle(obs.objects[index]), branch)
        for profile in range(SPEED_PROFILES):
            tightest, urgency = _passing(obs, profile)
            for row, value in ((profile, tightest), (SPEED_PROFILES + profile, urgency)):
                store(rows[row], maximum(load(rows[row]), where(exists, value, 0.0)))
            total = rows[2 * SPEED_PROFILES + profile]
            store(total, load(total) + where(exists, tightest, 0.0))
    for row in range(2 * SPEED_PROFILES, ROWS):
        store(rows[row], load(rows[row]) / branches)


@inline
def _sketch_car(obs: Observation, car: Bundle, branch: Bundle) -> None:
    for moment in range(MOMENTS):
        pose, distance = bundle(obs.sketches[SPEED_PROFILES, moment]), car.speed * _time_of(moment)
        pose.x, pose.y, pose.cos, pose.sin = pose_by_branch(car, branch, distance)
        pose.speed, pose.half_length, pose.half_width = car.speed, car.half_length, car.half_width


@inline
def _passing(obs: Observation, profile: int) -> tuple[Floats, Floats]:
    """Return the tightest pass, from 0 for ample to 2 for a hit; and the same, fading with time."""
    tightest = urgency = splat(0.0)
    for moment in range(MOMENTS):
        ego = bundle(obs.sketches[profile, moment])
        car = bundle(obs.sketches[SPEED_PROFILES, moment])
        dx, dy = car.x - ego.x, car.y - ego.y
        span = ego.half_length + car.half_length + ego.half_width + car.half_width + _AMPLE_MARGIN
        span += (ego.speed + abs(car.speed)) * (0.5 * _INTERVAL)
        near = dx * dx + dy * dy < span * span
        if anywhere(near):
            margin = separation(ego, car, 0.0, 0.5 * _INTERVAL)
            tightness = where(
                near, clip(_TOUCHING - margin * (_TOUCHING / _AMPLE_MARGIN), 0.0, _TIGHTEST), 0.0
            )
            tightest = maximum(tightest, tightness)
            urgency = maximum(urgency, tightness * (1.0 - moment / MOMENTS))
    return tightest, urgency


@inline
def _time_of(moment: int) -> float:
    return (moment + 0.5) * _INTERVAL
