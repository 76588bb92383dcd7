"""The planner drives highway-env's merge scenario."""

from launch import LaunchDescription

from risk_launch import jobs
from risk_launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(jobs.drive("merge"))
