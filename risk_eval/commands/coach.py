"""`risk-planner coach`: train the pilot, the planner's learned default policy."""

from __future__ import annotations

import argparse

from tabulate import tabulate

from risk_eval.commands.options import add_training, read_settings
from risk_eval.training import CoachingConfig, coach
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json


def configure(parser: argparse.ArgumentParser) -> None:
    add_training(
        parser,
        CoachingConfig,
        out="the pilot (.npz). One with the same settings and fewer rounds is trained further",
        json="the settings and the last round",
    )
    parser.add_argument(
        "--workers", type=int, default=1, help="processes that record the scenes (default: 1)"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.workers < 1:
        raise InputError(f"--workers must be at least 1, not {arguments.workers}")
    config = read_settings(arguments, CoachingConfig)
    note = coach(config, arguments.out.expanduser(), arguments.overwrite, arguments.workers)
    print(f"{arguments.out}: {note['done']:,} rounds. The last, in the model:")
    rows = [(lesson, *figures) for lesson, figures in note["last_round"].items()]
    print(tabulate(rows, ["", "crashed", "reward a step"], "plain", floatfmt=("", ".1%", ".2f")))
    print("Drive with it by setting the planner's pilot_file.")
    if arguments.json:
        write_json(arguments.json, note)
    return 0
