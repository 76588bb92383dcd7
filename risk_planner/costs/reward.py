"""The reward of an ego on a reference path: its progress along the route, less its discomfort.

A second at full progress and in perfect comfort earns 1. The weights are set by judgement.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Floats, bundle, clip, gather, maximum, minimum, splat, sqrt
from risk_planner.ego.cruise.control import ARRIVED
from risk_planner.ego.cruise.motion import ticks_in
from risk_planner.ego.cruise.perception import nearest_point, top_speed
from risk_planner.world.records import DT
from risk_planner.world.state import Observation

_ACCELERATION_WEIGHT = 0.01
"""Discomfort by the square of the acceleration [1/(m/s^2)^2]."""
_CORNERING_WEIGHT = 0.005
"""Discomfort by the square of the lateral acceleration [1/(m/s^2)^2]."""
_JERK_WEIGHT = 0.001
"""Discomfort by the square of the jerk [1/(m/s^3)^2]."""
_HARSH_BRAKING_WEIGHT = 1.0
"""Discomfort by the braking past comfort, so high that no gain in time repays it [1/(m/s^2)]."""
_HARSH_JERK_WEIGHT = 0.5
"""Discomfort by the jerk past comfort, as the brakes come on [1/(m/s^3)]."""
_STANDING_PACE = 0.3
"""Added to the speed and to its limit, so that standing at the goal is full progress [m/s]."""


@inner
def measure(obs: Observation, dt: float) -> Floats:
    """Return the reward a second for the time `dt` that the ego has just driven."""
    setup, ticks, discomfort = obs.root.setup[0], ticks_in(dt), splat(0.0)
    for tick in range(ticks):
        motion = bundle(obs.motion[tick])
        acceleration, cornering, jerk = motion.acceleration, motion.cornering, motion.jerk
        discomfort += _ACCELERATION_WEIGHT * acceleration * acceleration
        discomfort += _CORNERING_WEIGHT * cornering * cornering + _JERK_WEIGHT * jerk * jerk
        discomfort += _HARSH_BRAKING_WEIGHT * maximum(-acceleration - setup.harsh_braking, 0.0)
        discomfort += _HARSH_JERK_WEIGHT * maximum(-jerk - setup.harsh_jerk, 0.0)
    manoeuvre_cost = bundle(obs.control[0]).manoeuvre_cost
    return _progress(obs) - discomfort * (1.0 / ticks) - manoeuvre_cost * (1.0 / DT)


@inline
def _progress(obs: Observation) -> Floats:
    """Return how quickly the time to the end of the route falls, as a share of the most."""
    path, control = obs.root.path, bundle(obs.control[0])
    at = nearest_point(control, control.point)
    to_stop = maximum(gather(path.stop, at) - control.point - ARRIVED, 0.0)
    braking = obs.root.setup[0].usual_braking
    possible = minimum(top_speed(obs, at), sqrt(2.0 * braking * to_stop))
    pace = (bundle(obs.ego[0]).speed * control.cos + _STANDING_PACE) / (possible + _STANDING_PACE)
    return clip(pace, 0.0, 1.0) * gather(path.lane_weight, at)
