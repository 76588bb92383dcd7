"""The library and the offline tools for pip, without ROS. The metadata is in setup.cfg."""

from setuptools import find_packages, setup

# Bags are read and written without ROS, from the very definitions that ROS builds.
DEFINITIONS = "risk_planner.msg_definitions"

setup(
    packages=[*find_packages(include=["risk_planner*", "sim_bridge*", "risk_eval*"]), DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
)
