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
from risk_eval.replay import results
from risk_eval.replay.bag_options import add_topic_options, read_topics
from risk_eval.replay.budget import Budget, budgeted, usual_budget
from risk_eval.replay.choices import Choices, layered
from risk_eval.replay.comparison import Comparison
from risk_eval.replay.fallbacks import FallbackKinds
from risk_eval.replay.futures import Futures
from risk_eval.replay.measures import measured
from risk_eval.replay.output_bag import OutputBag, check_folder
from risk_eval.replay.printing import summary_lines
from risk_eval.replay.recording import Recording
from risk_eval.replay.reference import Reference
from risk_eval.replay.report import Report
from risk_eval.replay.rerun import Step, describe, rerun
from risk_eval.replay.summary import OPEN_LOOP, Summary
from risk_eval.replay.topics import NONE, nothing_planned
from risk_eval.replay.unused import refuse_unused, unused_settings, warn_of_unused
from risk_planner import Status, __version__
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_whole
from risk_planner.ros.parameter_file import NODE_NAME, read_assignment, read_values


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
        help="for --compare and --reference, on every figure (default: %(default)s)",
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

    add_topic_options(parser)


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    names = read_topics(arguments)
    choices = _choices(arguments)
    changes = Choices(read_values(arguments.compare)) if arguments.compare else None
    reference = Reference(arguments.reference) if arguments.reference else None
    with Bag(arguments.bag) as bag, ExitStack() as stack:
        rows = stack.enter_context(closing(results.Spool()))
        report = stack.enter_context(closing(Report()))
        sides = _sides(Recording(bag, names, choices, arguments.exact), changes)
        recording, budget = sides[0], _budget(arguments, sides, reference)
        _refuse_unused(sides, budget)
        efforts = reference.efforts() if reference and budget is Budget.REFERENCE else ()
        steps = measured(_planned(rerun(recording.ticks(show=True), budget, efforts), bag))
        comparison, steps = _compared(arguments, sides, reference, budget, steps)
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
        for side in sides:
            warn_of_unused(side, budget)
        if comparison and budget is Budget.DEADLINE:
            bag.warn("a search against a deadline does not repeat, so some differences are chance")
        bag.print_warnings()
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


def _choices(arguments: argparse.Namespace) -> Choices:
    typed: dict[str, Any] = {}
    for assignment in arguments.set:
        name, separator, value = assignment.partition("=")
        if not separator:
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}")
        # Addressed to the planner by name, so that an unknown parameter is an error.
        text = f"{NODE_NAME}:{name.strip().removesuffix(':')}:={value}"
        if not (values := read_assignment(text, f"/{NODE_NAME}")):
            raise InputError(f"{name} cannot be applied: it is not a parameter of the planner")
        typed = layered(typed, values)
    typed = layered(typed, {"map_file": str(arguments.map)} if arguments.map else {})
    filed = read_values(arguments.params) if arguments.params else {}
    return Choices(filed).under(Choices(typed, frozenset(typed)))


def _sides(recording: Recording, changes: Choices | None) -> list[Recording]:
    """If the changes make one side leave out the recorded decisions, both do."""
    if changes is None:
        return [recording]
    other = recording.with_changes(changes)
    if "decision" not in other.topics:
        recording = recording.with_changes(Choices(), {"decision": NONE})
    return [recording, other]


def _refuse_unused(sides: list[Recording], budget: Budget) -> None:
    first = sides[0].parameters().values()
    for side in sides:
        compared = [name for name, value in side.choices.values.items() if value != first.get(name)]
        refuse_unused(side, budget, () if side is sides[0] else compared)


def _planned(steps: Iterator[Step], bag: Bag, side: str = "") -> Iterator[Step]:
    """Pass the steps on, and then raise InputError if there is nothing in them to report on."""
    reasons, has_plan = FallbackKinds(), False
    for step in steps:
        if step.decision.status is Status.FALLBACK:
            reasons.add(step.decision.reason)
        else:
            has_plan = True
        yield step
    if not has_plan:
        counts = "".join(f"\n  {n} because {reason}" for reason, n in reasons.counts().items())
        raise nothing_planned(bag, f"every tick{side} is a fallback{counts}")


def _budget(
    arguments: argparse.Namespace, sides: list[Recording], reference: Reference | None
) -> Budget:
    if not arguments.exact:
        return Budget.DEADLINE if arguments.deadline else usual_budget(sides, reference)
    (recording,) = sides
    if "decision" not in recording.topics:
        holds = recording.bag.contents()
        raise InputError(f"--exact needs recorded decisions, and the bag holds only:\n{holds}")
    return Budget.RECORDED


def _compared(
    arguments: argparse.Namespace,
    sides: list[Recording],
    reference: Reference | None,
    budget: Budget,
    steps: Iterator[Step],
) -> tuple[Comparison | None, Iterator[Step]]:
    rows: Iterator[dict[str, Any]]
    if arguments.compare:
        comparison = Comparison(f"the settings in {arguments.compare}")
        other = _planned(
            rerun(sides[1].ticks(), budget), sides[1].bag, f" with {arguments.compare}"
        )
        rows = (describe(step.decision) for step in other)
    elif reference:
        comparison = Comparison(f"the reference {arguments.reference}")
        rows = reference.rows()
    elif budget is Budget.RECORDED:
        comparison = Comparison("the recorded decisions")
        return comparison, comparison.with_recorded(steps)
    else:
        return None, steps
    return comparison, comparison.with_rows(steps, rows, arguments.tolerance)


def _provenance(recording: Recording, budget: Budget) -> dict[str, Any]:
    parameters = recording.parameters()
    return {
        "warnings": recording.bag.warnings,
        "note": OPEN_LOOP,
        "bag": str(recording.bag.path),
        "topics": {role: topic.name for role, topic in recording.topics.items()},
        "release": __version__,
        "budget": budget.value,
        "parameters": parameters.values() | vars(budgeted(parameters.config, budget)),
        "unused_parameters": unused_settings(recording, budget),
    }
