"""highway-env as a world for the planner. Nothing else in the project imports highway_env."""

from sim_bridge.actions import set_targets, to_env_action
from sim_bridge.observation import observe
from sim_bridge.scenarios import SCENARIOS, make_env

__all__ = ["SCENARIOS", "make_env", "observe", "set_targets", "to_env_action"]
