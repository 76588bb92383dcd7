"""The planner in the place of Autoware's trajectory generator."""

from launch import LaunchDescription

from risk_launch import jobs
from risk_launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(jobs.autoware())
