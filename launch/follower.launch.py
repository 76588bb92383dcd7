"""The follower alone, beside a planner: from its trajectory to the vehicle's commands."""

from launch import LaunchDescription

from risk_launch import jobs
from risk_launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(jobs.follower())
