"""A job as a launch description, for `ros2 launch`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from risk_launch.job import CLEAN_EXITS, PACKAGE, Job, parse


def describe(job: Job) -> LaunchDescription:
    def start(context: LaunchContext) -> list[Node]:
        alone = _named_on_command_line(Path(context.locals.current_launch_file_path))
        if alone:  # `ros2 launch` itself passes over a misspelt argument in silence.
            job.check_names(n for n in parse(context.argv) if not n.startswith("launch-prefix"))
        given = {name: context.launch_configurations[name] for name in job.arguments}
        return [
            Node(
                package=PACKAGE,
                executable=node.executable,
                namespace=node.namespace or None,
                ros_arguments=node.ros_arguments(),
                output="screen",
                # A planner that is part of a larger launch does not take the rest down with it.
                on_exit=_end_launch if job.finite or alone else None,
            )
            for node in job.nodes(given)
        ]

    declarations = [
        DeclareLaunchArgument(name, default_value=each.default, description=each.description)
        for name, each in job.arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _named_on_command_line(launch_file: Path) -> bool:
    """Tell `ros2 launch` of this very file from a launch file that includes it."""
    by_name = PACKAGE in sys.argv and launch_file.name in sys.argv
    return by_name or any(Path(word).resolve() == launch_file.resolve() for word in sys.argv)


def _end_launch(event: Any, context: LaunchContext) -> Shutdown | None:
    if context.is_shutdown:
        return None
    if event.returncode not in CLEAN_EXITS:
        # An exception is the only way to make `ros2 launch` exit with an error.
        raise RuntimeError(f"{event.process_name} failed with exit code {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has ended")
