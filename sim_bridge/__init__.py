"""Worlds for the planner to drive in, each behind the one `Simulator`."""

from sim_bridge.highway_env.actions import set_targets, to_env_action
from sim_bridge.highway_env.observation import observe
from sim_bridge.highway_env.scenarios import SCENARIOS, make_env
from sim_bridge.scenarios import open_simulator
from sim_bridge.simulator import Simulator, drive_episode
from sim_bridge.vehicle import VehicleDescription
from sim_bridge.vehicle_simulator import Options

__all__ = [
    "SCENARIOS",
    "Options",
    "Simulator",
    "VehicleDescription",
    "drive_episode",
    "make_env",
    "observe",
    "open_simulator",
    "set_targets",
    "to_env_action",
]
