"""A bag, played into the live planner on simulated time."""

from launch import LaunchDescription

from risk_launch import jobs
from risk_launch.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe(jobs.replay())
