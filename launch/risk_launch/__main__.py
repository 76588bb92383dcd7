"""`python -m risk_launch [name:=value ...]` drives where there is no `ros2 launch`."""

from __future__ import annotations

import ctypes
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from ament_index_python import get_package_prefix

from risk_launch.job import CLEAN_EXITS, INTERRUPTED, PACKAGE, ArgumentError, Job, Node, parse
from risk_launch.jobs import drive, replay

GRACE = 10.0
"""How long a node has to end by itself before it is killed [s]."""
_PR_SET_PDEATHSIG = 1


def run(nodes: Sequence[Node]) -> int:
    """Run the nodes until one ends or a signal comes, and leave none behind."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    children: dict[str, subprocess.Popen[bytes]] = {}
    try:
        for node in nodes:
            children[node.executable] = _start(node)
        while not signals and all(child.poll() is None for child in children.values()):
            time.sleep(0.05)
        ended = {name: child.poll() for name, child in children.items()}
    finally:
        _stop(list(children.values()))
    if signals:
        return 128 + signals[0]
    for name, code in ended.items():
        if code is not None and code not in CLEAN_EXITS:
            print(f"drive: {name} failed with exit code {code}", file=sys.stderr)
            return code if code > 0 else 1
    return 0 if ended[nodes[-1].executable] == 0 else INTERRUPTED


def _start(node: Node) -> subprocess.Popen[bytes]:
    def end_with_parent() -> None:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGINT)

    executable = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, node.executable)
    command = [str(executable), "--ros-args", *node.ros_arguments()]
    return subprocess.Popen(command, preexec_fn=end_with_parent)


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    for child in children:
        child.send_signal(signal.SIGINT)
    for child in children:
        try:
            child.wait(GRACE)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def _usage(job: Job) -> str:
    lines = ["usage: scripts/drive [name:=value ...]", "       scripts/drive bag:=PATH [...]", ""]
    for name, argument in job.arguments.items():
        default = f" [{argument.default}]" if argument.default else ""
        lines.append(f"  {name:<16} {argument.description}{default}")
    return "\n".join(lines)


def main(words: Sequence[str]) -> int:
    job = replay() if any(word.startswith("bag:=") for word in words) else drive()
    if {"-h", "--help", "-s", "--show-args"} & set(words):
        print(_usage(job))
        return 0
    try:
        return run(job.nodes(parse(words)))
    except ArgumentError as error:
        print(f"drive: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
