"""`risk-planner coach`: train the pilot, the planner's learned default policy."""

from __future__ import annotations

import argparse
from pathlib import Path

from risk_eval.coaching.coach import CoachingConfig, coach
from risk_eval.commands.options import add_settings, read_settings
from risk_eval.errors import InputError
from risk_planner.files import write_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="the pilot (.npz). One with the same settings and fewer rounds is trained further",
    )
    add_settings(parser, CoachingConfig)
    parser.add_argument("--workers", type=int, default=1, help="processes that record the scenes")
    parser.add_argument("--overwrite", action="store_true", help="start afresh, replacing FILE")
    parser.add_argument("--json", type=Path, metavar="FILE", help="the settings and the last round")


def run(arguments: argparse.Namespace) -> int:
    if arguments.workers < 1:
        raise InputError(f"--workers must be at least 1, not {arguments.workers}")
    config = read_settings(arguments, CoachingConfig)
    note = coach(config, arguments.out.expanduser(), arguments.overwrite, arguments.workers)
    print(f"{arguments.out}: {note['done']:,} rounds. The last, in the model:")
    for lesson, (crashed, reward) in note["last_round"].items():
        print(f"  {lesson:24}{crashed:6.1%} crashed, reward {reward:.2f} a step")
    print("Drive with it by setting the planner's pilot_file.")
    if arguments.json:
        write_json(arguments.json, note)
    return 0
