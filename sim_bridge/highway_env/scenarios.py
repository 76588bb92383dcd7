"""The scenarios, as Gymnasium environments that take meta-actions and share no state."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import highway_env  # noqa: F401  (registers the environments)
import numpy as np
from highway_env.envs.racetrack_env import ConnectedLaneRacetrackEnv
from highway_env.vehicle.behavior import IDMVehicle
from highway_env.vehicle.controller import MDPVehicle

from risk_planner.parameters import choose


class JunctionDriver(IDMVehicle):
    """The intersection overwrites its drivers' class constants: here, not on `IDMVehicle`."""


class MetaActionRacetrack(ConnectedLaneRacetrackEnv):
    """The racetrack, driven by meta-actions instead of a steering angle."""

    def _make_vehicles(self) -> None:
        # The stock code needs a vehicle class where meta-actions give it a partial function.
        meta_actions = self.action_type  # type: ignore[has-type]
        self.action_type = type("Vehicles", (), {"vehicle_class": _RacetrackEgo})
        super()._make_vehicles()
        self.action_type = meta_actions

    def _rewards(self, action: Any) -> dict[str, float]:
        # The stock reward would read the action's index as a steering effort.
        return super()._rewards(np.zeros(1))


class _RacetrackEgo(MDPVehicle):
    DEFAULT_TARGET_SPEEDS = np.array([0.0, 5.0, 10.0])


gym.register("risk_planner/racetrack-v1", entry_point=f"{__name__}:MetaActionRacetrack")

_ENVIRONMENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "highway": ("highway-v0", {}),
    "highway-fast": ("highway-fast-v0", {}),
    "intersection": ("intersection-v2", {"other_vehicles_type": f"{__name__}.JunctionDriver"}),
    "roundabout": ("roundabout-v1", {}),
    "racetrack": (
        "risk_planner/racetrack-v1",
        {
            "action": {"type": "DiscreteMetaAction", "target_speeds": [0, 5, 10]},
            "policy_frequency": 1,
            "duration": 60,
        },
    ),
    "merge": ("merge-v1", {}),
}
SCENARIOS = tuple(_ENVIRONMENTS)
"""The names of highway-env's scenarios, which `make_env` takes."""


def make_env(scenario: str, render_mode: str | None = None) -> gym.Env:
    """Build one of `SCENARIOS`. Every one takes a decision each simulated second."""
    name, config = _ENVIRONMENTS[choose("scenario", scenario, SCENARIOS)]
    return gym.make(name, config=dict(config), render_mode=render_mode)
