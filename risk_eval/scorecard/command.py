"""The command line of `scripts/scorecard`."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from risk_eval.scorecard import changes, page, stamp
from risk_eval.scorecard.scores import MissingDataError, Score, run_suite
from risk_eval.scorecard.suites import SUITES
from risk_planner.core.errors import InputError
from risk_planner.parameters import ParameterError, choose

RESULTS = Path("docs/results.md")
STORED = {False: Path("benchmarks/scorecard.json"), True: Path("benchmarks/scorecard-full.json")}
"""The stored run of the quick sample, and of the full one."""
_FOR_BENCH = ("store", "workers", "incidents")
"""The options that are handed on."""


def main(argv: Sequence[str] | None = None) -> int:
    """Exit code 1 means that a drive newly fails, and 2 that something could not be run."""
    arguments = _parser().parse_intermixed_args(argv)
    try:
        names = dict.fromkeys(choose("suite", name, SUITES) for name in arguments.suites or SUITES)
        if arguments.full and arguments.incidents:
            raise InputError("--incidents is for the quick sample; for others, give it to bench")
        stored = changes.load_scores(STORED[arguments.full])
        commit = stamp.clean_commit() if arguments.full else ""
        return max(_score(name, stored.get(name), commit, arguments) for name in names)
    except (InputError, ParameterError, OSError) as error:
        print(f"scorecard: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("scorecard: interrupted; the same command resumes", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "scripts/scorecard",
        description="Drive a fixed sample of every suite, and say what changed since a stored run.",
        epilog=main.__doc__,
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    add("--update", action="store_true", help=f"store this run in {STORED[False]}")
    add("--full", action="store_true", help=f"drive and store the full sample, and write {RESULTS}")
    add(
        "--data",
        type=Path,
        default=Path("../shared/data"),
        metavar="DIR",
        help="the public data (default: %(default)s)",
    )
    add("--incidents", metavar="DIR", help="save each failed drive as a bag and an HTML report")
    add("--store", metavar="DIR", help="where episodes are kept and resumed from, as for bench")
    add("--workers", type=int, metavar="N", help="processes (default: one a core)")
    return parser


def _score(name: str, before: Score | None, commit: str, arguments: argparse.Namespace) -> int:
    """Run, print and store one suite, and return its exit code."""
    suite, began = SUITES[name], time.monotonic()
    given = {option: getattr(arguments, option) for option in _FOR_BENCH}
    options = [f"--{option}={value}" for option, value in given.items() if value is not None]
    print(f"## {suite.title}\n", flush=True)
    try:
        score = run_suite(suite, arguments.full, arguments.data.expanduser(), options)
    except MissingDataError as error:
        print(f"Skipped, because {error}.\n", flush=True)
        return 0
    except InputError as error:  # The other suites may still run.
        print(f"NOT RUN, because {error}.\n", flush=True)
        return 2
    if before and before.commands != score.commands:
        before = None
    print(changes.describe(score, before))
    if arguments.incidents:
        print(f"Their bags and reports are in {arguments.incidents}.")
    print(f"It took {time.monotonic() - began:.0f} s.\n", flush=True)
    if arguments.full:
        stamp.check_source(commit)  # It may have been edited meanwhile.
        page.write_section(RESULTS, page.section(name, suite, score, commit, stamp.hardware()))
    if arguments.full or arguments.update:
        changes.save_score(STORED[arguments.full], name, score)
        return 0
    return int(bool(before and changes.new_failures(score, before)))
