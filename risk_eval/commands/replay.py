"""`risk-planner replay`: plan a recorded drive again, and say what is risky or has changed."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from risk_eval.bags import Bag
from risk_eval.bags.outputs import check_outputs
from risk_eval.errors import InputError
from risk_eval.replay import results
from risk_eval.replay.comparison import Comparison
from risk_eval.replay.futures import Futures
from risk_eval.replay.measures import measured
from risk_eval.replay.output_bag import OutputBag, check_folder
from risk_eval.replay.printing import summary_lines
from risk_eval.replay.recording import Recording, layered
from risk_eval.replay.report import Report
from risk_eval.replay.rerun import Budget, Step, budgeted, describe, rerun, usual_budget
from risk_eval.replay.summary import OPEN_LOOP, Summary
from risk_eval.replay.topics import NONE, ROLE_TYPES, topic_flag
from risk_planner import __version__
from risk_planner.core.files import write_whole
from risk_planner.parameter_file import NODE_NAME, read_assignment, read_values


def configure(parser: argparse.ArgumentParser) -> None:
    def add_file(group: Any, flag: str, text: str) -> None:
        group.add_argument(flag, type=Path, metavar="FILE", help=text)

    parser.epilog = f"{OPEN_LOOP} Exit code 1 means that a requested comparison found a difference."
    parser.add_argument("bag", type=Path, help="a bag's folder, its metadata.yaml or one file")

    group = parser.add_argument_group("settings, on top of the recorded ones")
    add_file(group, "--params", "a parameter file of the node")
    group.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="one parameter; repeatable"
    )
    add_file(group, "--map", "a Lanelet2 .osm file, in place of the bag's road")
    group.add_argument(
        "--deadline",
        action="store_true",
        help="search for time_budget as the node does; such a replay does not repeat",
    )

    group = parser.add_argument_group("comparisons")
    one = group.add_mutually_exclusive_group()
    one.add_argument(
        "--exact",
        action="store_true",
        help="re-run each recorded decision from its seed and rollout counts, and demand the same",
    )
    add_file(one, "--compare", "replay again with this parameter file on top, and compare")
    add_file(one, "--reference", "compare with an earlier --json result")
    group.add_argument(
        "--tolerance",
        type=float,
        default=1e-6,
        help="for --compare and --reference, on speeds and risks (default: %(default)s)",
    )

    group = parser.add_argument_group("outputs")
    add_file(group, "--json", "the summary and every decision")
    add_file(group, "--csv", "every decision")
    add_file(group, "--html", "a self-contained report")
    group.add_argument(
        "--out-bag",
        type=Path,
        metavar="DIR",
        help="a bag of the decisions, trajectories and markers, to view beside the original",
    )
    group.add_argument("--force", action="store_true", help="replace existing output files")

    group = parser.add_argument_group(f"topics, where their type is ambiguous ('{NONE}' for none)")
    for role in ROLE_TYPES:
        group.add_argument(topic_flag(role), metavar="NAME")


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    options = {role: getattr(arguments, f"{role}_topic") for role in ROLE_TYPES}
    names = {role: name for role, name in options.items() if name}
    overrides = _overrides(arguments)
    changes = read_values(arguments.compare) if arguments.compare else {}
    with Bag(arguments.bag) as bag, ExitStack() as stack:
        rows = stack.enter_context(closing(results.Spool()))
        report = stack.enter_context(closing(Report()))
        recording = Recording(bag, names, overrides)
        budget = _budget(arguments, recording, changes)
        steps = measured(rerun(recording.ticks(show=True), budget))
        comparison, steps = _compared(arguments, recording, changes, budget, steps)
        summary, sampler, out_bag = Summary(), Futures(), None
        if arguments.out_bag:
            out_bag = stack.enter_context(closing(OutputBag(arguments.out_bag, recording)))
        for step in steps:
            summary.add(step)
            rows.append(step.row())
            futures = sampler.of(step) if arguments.html or out_bag else []
            if arguments.html:
                report.add(step, futures)
            if out_bag:
                out_bag.add(step, futures)
        bag.print_warnings()
        if not rows.count:
            raise InputError(f"nothing was planned on {bag.path}. It holds:\n{bag.contents()}")
        result = {
            **summary.result(),
            "comparison": dataclasses.asdict(comparison) if comparison else None,
            **_provenance(recording, budget),
        }
        print("\n".join(summary_lines(result)))
        for path, text in (
            (arguments.json, results.json_text(result, rows)),
            (arguments.csv, results.csv_text(rows)),
            (arguments.html, report.text(result)),
        ):
            if path:
                write_whole(path, text)
        if out_bag:
            out_bag.finish()
    is_demanded = arguments.exact or arguments.compare or arguments.reference
    return 1 if is_demanded and comparison and comparison.different else 0


def _check(arguments: argparse.Namespace) -> None:
    if not arguments.tolerance >= 0:
        raise InputError(f"--tolerance must not be negative, and is {arguments.tolerance}")
    if arguments.deadline and arguments.exact:
        raise InputError("--exact repeats the recorded rollout counts, so it takes no --deadline")
    inputs = [
        arguments.bag,
        arguments.params,
        arguments.map,
        arguments.compare,
        arguments.reference,
    ]
    outputs = [arguments.json, arguments.csv, arguments.html]
    check_outputs(outputs, inputs, arguments.force)
    if arguments.out_bag:
        check_folder(arguments.out_bag, arguments.bag, outputs, arguments.force)


def _overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    values = read_values(arguments.params) if arguments.params else {}
    for assignment in arguments.set:
        name, separator, value = assignment.partition("=")
        if not separator:
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}")
        # Addressed to the planner by name, so that an unknown parameter is an error.
        text = f"{NODE_NAME}:{name.strip().removesuffix(':')}:={value}"
        values = layered(values, read_assignment(text, f"/{NODE_NAME}"))
    return layered(values, {"map_file": str(arguments.map)} if arguments.map else {})


def _budget(arguments: argparse.Namespace, recording: Recording, changes: dict[str, Any]) -> Budget:
    if not arguments.exact:
        return Budget.DEADLINE if arguments.deadline else usual_budget(recording, changes)
    if "decision" not in recording.topics:
        holds = recording.bag.contents()
        raise InputError(f"--exact needs recorded decisions, and the bag holds only:\n{holds}")
    return Budget.RECORDED


def _compared(
    arguments: argparse.Namespace,
    recording: Recording,
    changes: dict[str, Any],
    budget: Budget,
    steps: Iterator[Step],
) -> tuple[Comparison | None, Iterator[Step]]:
    rows: Iterator[dict[str, Any]]
    if arguments.compare:
        comparison = Comparison(f"the settings in {arguments.compare}")
        rows = (describe(step.decision) for step in rerun(recording.ticks(changes), budget))
    elif arguments.reference:
        comparison = Comparison(f"the reference {arguments.reference}")
        rows = results.read_rows(arguments.reference)
    elif budget is Budget.RECORDED:
        comparison = Comparison("the recorded decisions")
        return comparison, comparison.with_recorded(steps)
    else:
        return None, steps
    return comparison, comparison.with_rows(steps, rows, arguments.tolerance)


def _provenance(recording: Recording, budget: Budget) -> dict[str, Any]:
    parameters = recording.parameters(recording.overrides)
    return {
        "warnings": recording.bag.warnings,
        "note": OPEN_LOOP,
        "bag": str(recording.bag.path),
        "topics": {role: topic.name for role, topic in recording.topics.items()},
        "release": __version__,
        "budget": budget.value,
        "parameters": parameters.values() | vars(budgeted(parameters.config, budget)),
    }
