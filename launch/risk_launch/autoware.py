"""Autoware's topics, its map folder, and the planner's parameter file for it."""

from __future__ import annotations

from pathlib import Path

from risk_launch.job import PACKAGE, ArgumentError

TOPICS = {
    "ego_topic": ("ego/odometry", "/localization/kinematic_state"),
    "traffic_topic": ("traffic", "/perception/object_recognition/tracking/objects"),
    "signals_topic": ("signals", "/perception/traffic_light_recognition/traffic_signals"),
    "route_topic": ("route", "/planning/mission_planning/route"),
    "velocity_limit_topic": ("velocity_limit", "/planning/scenario_planning/max_velocity"),
    "default_limit_topic": (
        "velocity_limit/default",
        "/planning/scenario_planning/max_velocity_default",
    ),
    "limit_candidates_topic": (
        "velocity_limit/candidates",
        "/planning/scenario_planning/max_velocity_candidates",
    ),
    "clear_limit_topic": (
        "velocity_limit/clear",
        "/planning/scenario_planning/clear_velocity_limit",
    ),
    "trajectory_topic": (
        "autoware/trajectory",
        "/planning/scenario_planning/velocity_smoother/trajectory",
    ),
    "turn_indicators_topic": ("autoware/turn_indicators", "/planning/turn_indicators_cmd"),
    "hazard_lights_topic": ("autoware/hazard_lights", "/planning/hazard_lights_cmd"),
}
"""By launch argument: the node's name for a topic, and Autoware's."""


def preset() -> str:
    """Find config/autoware.yaml, in a checkout or where the package is installed."""
    folder = Path(__file__).resolve().parents[2]
    if not (folder / "package.xml").is_file():
        from ament_index_python import get_package_share_directory

        folder = Path(get_package_share_directory(PACKAGE))
    return str(folder / "config" / "autoware.yaml")


def map_file(folder: str, name: str) -> str:
    if not (path := Path(folder, name)).is_file():
        raise ArgumentError(f"map_path must be a folder that holds {name}; {path} is no file")
    return str(path)
