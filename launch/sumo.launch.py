"""The planner drives a simulated car through SUMO's town, or another of its scenarios."""

from launch import LaunchDescription

from risk_launch import jobs
from risk_launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(jobs.drive("sumo-town"))
