"""`risk-planner bench`: drive scenarios with any algorithms and compare them."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import io
import itertools
import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from risk_eval.bench import endurance, report
from risk_eval.bench.campaign import CONTROLLERS, Campaign, Row
from risk_eval.bench.incidents import incidents, keeping_bags
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.tables import (
    endurance_tables,
    incidents_table,
    tables,
    trade_off_table,
)
from risk_eval.bench.metrics.trade_off import trade_offs
from risk_eval.bench.options import ALGORITHMS, PRESETS, read_campaign, read_endurance
from risk_eval.bench.problem_solutions import write_solutions
from risk_eval.bench.runner import run_rows
from risk_eval.bench.store import Result, Store, default_folder
from risk_eval.endurance.itinerary import TOWN_SHARE
from risk_eval.progress import progress_bar
from risk_eval.replay.bag_options import add_closed_loop_options
from risk_eval.training import TrainingConfig, train
from risk_planner.config import LEARNED_ALGORITHMS
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from sim_bridge import SCENARIOS, hazards
from sim_bridge.scenarios import SUMO_SCENARIOS
from sim_bridge.stress import STRESSES


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_argument_group("what to run")
    what.add_argument(
        "--preset",
        type=str.lower,
        choices=PRESETS,
        help="a whole campaign, which the other options can change",
    )
    scenarios = (
        f"highway-env's {', '.join(SCENARIOS)}, or all; {', '.join(SUMO_SCENARIOS)}, or sumo-all; "
        f"{', '.join(hazards.SCENARIOS)}; "
        "r157 or ncap, or one of their families; a SUMO .sumocfg; a Lanelet2 .osm map, for "
        "errands; a CommonRoad .xml or .pb recording; a .json drive; a folder of such files; "
        "or a bag, to drive in closed loop"
    )
    for flag, metavar, text in (
        ("--scenario", "NAME", scenarios),
        ("--algorithm", "NAME", ", ".join(ALGORITHMS)),
        ("--seeds", "RANGE", "such as 0-29 or 3,7 (default: 10000-10009, or a whole catalogue)"),
        (
            "--controller",
            "NAME",
            f"a row for each: the simulated vehicle follows the {' or the '.join(CONTROLLERS)}",
        ),
        ("--stress", "NAME", f"a row for each: none, {', '.join(STRESSES)}, all, or noise+delay"),
        ("--policy", "FILE", "the learners' policies, or a folder of them"),
        ("--set", "NAME=VALUE", "parameters of the planner or of the vehicle"),
        ("--sweep", "NAME=A,B", "a row for each value of a planner parameter"),
        (
            "--curves",
            "ALGORITHM[:NAME=A,B]...",
            "collisions against progress in the hazards, with a sweep for each algorithm",
        ),
    ):
        what.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=text)
    what.add_argument(
        "--problems",
        nargs="*",
        action="extend",
        metavar="PATH",
        help="drive the planning problems of these CommonRoad files or folders, and of --scenario",
    )
    what.add_argument(
        "--every",
        type=int,
        default=1,
        metavar="N",
        help="drive only every Nth seed, case or recorded car of each scenario",
    )
    what.add_argument(
        "--params",
        type=Path,
        metavar="FILE",
        help="the node's parameter file, whose vehicle is driven",
    )
    what.add_argument(
        "--trip-length",
        type=float,
        metavar="METRES",
        help="the length of an errand, or of a random trip in SUMO",
    )
    what.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="the time after which an episode ends"
    )
    what.add_argument(
        "--convergence", action="store_true", help="also measure the planners' steps to 95%%"
    )
    add_closed_loop_options(parser)
    long_run = parser.add_argument_group("an endurance run, in place of --scenario")
    long_run.add_argument(
        "--endurance",
        type=float,
        metavar="KM",
        help="drive this far in SUMO, among imperfect drivers and with noisy sensors",
    )
    long_run.add_argument(
        "--town-share", type=float, metavar="SHARE", help=f"of the distance (default: {TOWN_SHARE})"
    )
    how = parser.add_argument_group("how to run it")
    where = how.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run on")
    how.add_argument(
        "--store",
        type=Path,
        metavar="DIR",
        help="where episodes are kept and resumed from (default: ~/.cache/risk_planner/bench)",
    )
    how.add_argument("--again", action="store_true", help="run and replace stored episodes too")
    output = parser.add_argument_group("what to write, besides the Markdown tables on stdout")
    output.add_argument("--json", type=Path, metavar="FILE", help="every episode and every row")
    output.add_argument(
        "--figures",
        type=Path,
        metavar="DIR",
        help="the curves, and each failed drive, as PNG files",
    )
    output.add_argument(
        "--incidents",
        type=Path,
        metavar="DIR",
        help="each failed drive, as a bag and an HTML report "
        "(without it, an endurance run leaves the bags alone, in the store's incidents)",
    )
    output.add_argument(
        "--solutions", type=Path, metavar="DIR", help="CommonRoad's solution files for --problems"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError(f"--workers must be at least 1, not {arguments.workers}")
    campaign = read_campaign(arguments)
    store = Store((arguments.store or default_folder()).expanduser())

    def run_jobs(rows: Sequence[Row]) -> dict[Job, Result]:
        if arguments.incidents or arguments.endurance:
            rows = keeping_bags(rows)
        try:
            return run_rows(rows, store, arguments.workers, arguments.scheduler, arguments.again)
        except KeyboardInterrupt:
            print("finished episodes are stored; the same command resumes", file=sys.stderr)
            raise

    if distance := read_endurance(arguments):
        runs, results = endurance.run_endurance(campaign, distance, run_jobs)
        _report_endurance(arguments, runs, results, store)
        return 0
    if arguments.preset and not campaign.policies:
        campaign = _with_trained_policies(campaign, store.folder / "policies")
    skipped: list[str] = []

    def skip(reason: str) -> None:
        skipped.append(reason)
        print(f"skipped: {reason}", file=sys.stderr)

    rows = campaign.rows(skip)
    _report(arguments, campaign, rows, run_jobs(rows), skipped)
    return 0


def _report(
    arguments: argparse.Namespace,
    campaign: Campaign,
    rows: Sequence[Row],
    results: Mapping[Job, Result],
    skipped: Sequence[str],
) -> None:
    summaries = report.summarise(rows, results)
    print(tables(summaries, beside_paper=arguments.preset == "paper"))
    points = trade_offs(rows, results) if campaign.curves else []
    if points:
        print(trade_off_table(points))
    elif campaign.curves:
        print("there are no curves: progress is measured on odd seeds", file=sys.stderr)
    failed = _report_incidents(arguments, rows, results)
    _print_footer(rows, results)
    if skipped:
        print(f"Skipped, with nothing to drive: {len(skipped)} of {len(campaign.scenarios)} files.")
    if arguments.json:
        content = report.as_json(rows, results, summaries, skipped) | {"incidents": failed}
        write_json(
            arguments.json, content | ({"curves": report.spelt_out(points)} if points else {})
        )
    if arguments.solutions:
        paths = write_solutions(arguments.solutions, rows, results)
        print(f"wrote {len(paths)} solutions in {arguments.solutions}", file=sys.stderr)
    if arguments.figures:
        # Matplotlib is slow to import.
        from risk_eval.bench.plots.figures import draw
        from risk_eval.bench.plots.trade_off_figure import draw_trade_offs

        paths = draw(arguments.figures, rows, results, summaries)
        if points:
            paths.append(arguments.figures / "collisions_against_progress.png")
            draw_trade_offs(paths[-1], points)
        for path in paths:
            print(f"wrote {path}", file=sys.stderr)
        if not campaign.curves:  # Some of their rows are reckless by design, and would take long.
            _draw_drives(arguments.figures, rows, results)


def _report_endurance(
    arguments: argparse.Namespace,
    runs: Sequence[Sequence[Row]],
    results: Mapping[Job, Result],
    store: Store,
) -> None:
    rows = [row for each in runs for row in each]
    summaries = [summary for each in runs for summary in endurance.summarise(each, results)]
    print(endurance_tables(summaries))
    failed = _report_incidents(arguments, rows, results, store.folder / "incidents")
    _print_footer(rows, results)
    if arguments.json:
        content = report.as_json(rows, results, [])
        content |= {"endurance": report.spelt_out(summaries), "incidents": failed}
        write_json(arguments.json, content)
    if arguments.figures:
        with_bags = (
            dataclasses.replace(row, jobs=tuple(job for job in row.jobs if "bag" in results[job]))
            for row in rows
        )
        _draw_drives(arguments.figures, list(with_bags), results)


def _report_incidents(
    arguments: argparse.Namespace,
    rows: Sequence[Row],
    results: Mapping[Job, Result],
    default: Path | None = None,
) -> list[Metrics]:
    """Return the failed drives. If they have a folder, save them and print where they are."""
    folder = arguments.incidents.expanduser() if arguments.incidents else default
    failed = list(incidents(rows, results, folder))
    if not folder:
        return failed
    saved = [incident for incident in failed if incident["bag"]]
    if arguments.incidents:
        for incident in progress_bar(iterable=saved, unit="report"):
            incident["report"] = _write_report(Path(incident["bag"]))
    print(incidents_table(failed) or "No drive failed.\n")
    if len(saved) < len(failed):
        print(
            f"{len(failed) - len(saved)} of the failed drives were stored without a bag, and do "
            "not repeat under a time budget; add --again to drive the campaign anew",
            file=sys.stderr,
        )
    return failed


def _write_report(bag: Path) -> str | None:
    """Replay a bag into a report beside it, and return the report's path."""
    from risk_eval.bench.bags import POLICY_FILE  # The bag library is slow to import.
    from risk_eval.commands import replay

    path, policy = bag.with_name(f"{bag.name}.html"), bag / POLICY_FILE
    words = [str(bag.resolve()), f"--html={path}", "--force"]
    words += [f"--set=policy_file={json.dumps(str(policy))}"] if policy.exists() else []
    parser = argparse.ArgumentParser()
    replay.configure(parser)
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            replay.run(parser.parse_args(words))
    except InputError as error:  # As when every decision was a FALLBACK.
        print(f"{bag} has no report: {error}", file=sys.stderr)
        return None
    return str(path)


def _print_footer(rows: Sequence[Row], results: Mapping[Job, Result]) -> None:
    for line in report.describe_options(rows):
        print(line)
    machines = ", ".join(sorted({result["machine"] for result in results.values()}))
    print(f"Brackets and ± are 95% confidence intervals. Run on: {machines}.")


def _draw_drives(folder: Path, rows: Sequence[Row], results: Mapping[Job, Result]) -> None:
    from risk_eval.bench.plots.failures import draw_failures  # Matplotlib is slow to import.

    for path in draw_failures(folder, rows, results):
        print(f"wrote {path}", file=sys.stderr)


def _with_trained_policies(campaign: Campaign, folder: Path) -> Campaign:
    """Train a preset's learners with the defaults, or resume or reuse an earlier training."""
    learners = [name for name in campaign.algorithms if name in LEARNED_ALGORITHMS]
    scenarios = [str(name) for name in campaign.scenarios if name in SCENARIOS]
    policies = []
    for scenario, algorithm in itertools.product(scenarios, learners):
        config = TrainingConfig(scenario=scenario, algorithm=algorithm)
        policies.append(train(config, folder / f"{scenario}-{algorithm}-{config.key}.npz"))
    return dataclasses.replace(campaign, policies=policies)
