"""The ego's body in a rollout: a single-track model that answers its commands late.

A controller sets the acceleration and the curvature of the path of the centre. The rear axle does
not slip sideways, so in a bend the body points outside that path, by the slip angle.

A vehicle that lags is still carrying out the last plan when the next one starts. So a rollout
begins with the `PendingControls`, and its controller takes over only after them. `world.sensing`
holds back what the controller sees by as long, so that it also reacts late to what happens later.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from risk_planner.core.jit import inline
from risk_planner.core.simd import Floats, bundle, clip, maximum, splat, sqrt
from risk_planner.core.structs import Array
from risk_planner.scene import Scene
from risk_planner.world.frenet import along_circle
from risk_planner.world.records import DT, TICK
from risk_planner.world.state import Observation, Root

_MAX_SLIP_SINE = 0.9
"""The sine of the largest slip angle, which no road vehicle's steering reaches."""
_MIN_DISTANCE = 1e-4
"""Stands in for the distance of a vehicle that is standing [m]."""


@dataclass(frozen=True)
class PendingControls:
    """A plan that the vehicle was given, as its SAMPLEs."""

    stamp: float
    samples: Array

    def at(self, time: float, field: str, ticks: int = 1) -> Array:
        """Return a field of the plan at a time on the scenes' clock, and in the ticks after it."""
        times = time - self.stamp + TICK * np.arange(ticks)
        return np.interp(times, self.samples["time"], self.samples[field])


def stage_vehicle(root: Root, scene: Scene, pending: PendingControls | None) -> None:
    """Write the vehicle into the root, which already holds its acceleration and its curvature.

    With no plan pending, it is taken to go on as it is.
    """
    setup, mission, time = root.setup[0], scene.mission, scene.time
    setup["rear_axle"] = mission.rear_axle
    setup["max_curvature_rate"] = mission.max_curvature_rate or math.inf
    setup["sensing_delay"] = periods_in(mission.speed_lag, DT)
    is_moving = scene.ego.speed > 0
    setup["turning"] = pending.at(time, "turning")[0] if pending else setup["curvature"] * is_moving
    lags = {"acceleration": mission.speed_lag, "curvature": mission.steering_lag}
    for field, lag in lags.items():
        ticks = periods_in(lag, TICK)
        setup[f"{field}_ticks"] = ticks
        root.pending[field][:ticks] = pending.at(time, field, ticks) if pending else setup[field]


def periods_in(lag: float, period: float) -> int:
    """Return the periods that cover a lag."""
    return math.ceil(round(lag / period, 3))


@inline
def actuate(obs: Observation, time: float, dt: float) -> None:
    """Replace the controls that are asked for by those that the vehicle has, from this time on."""
    setup, ego, control = obs.root.setup[0], bundle(obs.ego[0]), bundle(obs.control[0])
    tick = int(time * (1.0 / TICK) + 0.01)
    if tick < setup.acceleration_ticks:
        ego.acceleration = maximum(ego.speed * (-1.0 / dt), obs.root.pending[tick].acceleration)
    if tick < setup.curvature_ticks:
        control.curvature = splat(obs.root.pending[tick].curvature)
    if setup.max_curvature_rate < math.inf:
        # The steering's rate limits how far the centre's path can bend away from the body's.
        distance = maximum(_distance(obs, dt), _MIN_DISTANCE)
        reach = setup.max_curvature_rate * dt * (1.0 + setup.rear_axle / distance)
        control.curvature = clip(
            control.curvature, control.turning - reach, control.turning + reach
        )


@inline
def slip(obs: Observation) -> tuple[Floats, Floats]:
    """Return the cosine and sine of the angle from the body's heading to the centre's course."""
    sin = obs.root.setup[0].rear_axle * bundle(obs.control[0]).turning
    sin = clip(sin, -_MAX_SLIP_SINE, _MAX_SLIP_SINE)
    return sqrt(1.0 - sin * sin), sin


@inline
def roll(obs: Observation, dt: float) -> Floats:
    """Move the ego on by `dt`, and return how far that is."""
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    distance, rear_axle = _distance(obs, dt), obs.root.setup[0].rear_axle
    slip_cos, slip_sin = slip(obs)
    cos, sin = ego.cos * slip_cos - ego.sin * slip_sin, ego.sin * slip_cos + ego.cos * slip_sin
    ego.x, ego.y, cos, sin = along_circle(ego.x, ego.y, cos, sin, control.curvature, distance)
    # The body trails the centre, as a trailer does its hitch.
    share = distance / maximum(distance + rear_axle / slip_cos, _MIN_DISTANCE)
    control.turning += share * (control.curvature - control.turning)
    slip_cos, slip_sin = slip(obs)
    cos, sin = cos * slip_cos + sin * slip_sin, sin * slip_cos - cos * slip_sin
    unit = 1.5 - 0.5 * (cos * cos + sin * sin)
    ego.cos, ego.sin = cos * unit, sin * unit
    ego.speed = maximum(ego.speed + ego.acceleration * dt, 0.0)
    return distance


@inline
def _distance(obs: Observation, dt: float) -> Floats:
    ego = bundle(obs.ego[0])
    return (ego.speed + 0.5 * ego.acceleration * dt) * dt
