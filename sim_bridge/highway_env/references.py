"""highway-env's two drivers that need no planner."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
from highway_env.utils import class_from_path

from risk_planner.parameters import choose

REFERENCES = ("idm", "idle")


def start_reference(env: gym.Env, algorithm: str) -> int:
    """Hand a freshly reset ego to a reference, and return the action to step with from then on.

    `idle` holds its lane and speed. `idm` is IDM and MOBIL, with the very class that drives the
    scenario's other cars; like them, it reads the simulator's true state.
    """
    world: Any = env.unwrapped
    if choose("algorithm", algorithm, REFERENCES) == "idm":
        cars = world.road.vehicles
        driver = class_from_path(world.config["other_vehicles_type"]).create_from(world.vehicle)
        cars[cars.index(world.vehicle)] = driver
        world.vehicle = driver
    return int(world.action_type.actions_indexes["IDLE"])
