"""The page of launch files, from the jobs that they describe."""

from __future__ import annotations

from risk_launch import jobs
from risk_launch.job import Argument, Job

from .markdown import ROOT, code, page, table

STACK_JOBS = {
    "planner.launch.py": jobs.planner,
    "follower.launch.py": jobs.follower,
    "autoware.launch.py": jobs.autoware,
    "replay.launch.py": jobs.replay,
}
"""Every other launch file drives a scenario."""


def job_of(launch_file: str) -> Job:
    return STACK_JOBS.get(launch_file, jobs.drive)()


def reference() -> str:
    files = sorted(path.name for path in ROOT.glob("launch/*.launch.py"))
    drives = ", ".join(code(name) for name in files if name not in STACK_JOBS)
    blocks = [
        "Start a file with `ros2 launch risk_planner FILE name:=value`. An argument with no "
        "default leaves the node's own [parameter](parameters.md) in force.",
        "## Driving a scenario",
        f"{drives} start the planner and the bridge to a simulator. They differ only in the "
        "default of `scenario`. `scripts/drive` takes the same arguments.",
        _arguments(jobs.drive()),
    ]
    for name, job in STACK_JOBS.items():
        blocks += [f"## {name}", job.__doc__ or "", _arguments(job())]
    return page("Launch files", blocks)


def _arguments(job: Job) -> str:
    rows = (
        (code(name), _default(name, each), each.description) for name, each in job.arguments.items()
    )
    return table(("Argument", "Default", "Meaning"), rows)


def _default(name: str, argument: Argument) -> str:
    if name == "window":  # Its default depends on the machine, as its description says.
        return ""
    return "required" if argument.default is None else code(argument.default)
