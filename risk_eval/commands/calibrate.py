"""`risk-planner calibrate`: how well recordings are predicted, and the radius they call for."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from collections import defaultdict
from collections.abc import Hashable
from itertools import chain
from pathlib import Path

from tqdm import tqdm

from risk_eval.bags.outputs import check_outputs
from risk_eval.commands.options import add_recordings
from risk_eval.fitting.accuracy import Case, accuracy_of, accuracy_table, cases_of
from risk_eval.fitting.radius import calibrate
from risk_eval.fitting.radius_report import describe, parameter_file, warnings_for
from risk_eval.fitting.recordings import find_recordings
from risk_eval.fitting.samples import CARS, SECONDS, Sample, samples_of
from risk_eval.fitting.sources import read_source, site_name
from risk_planner import Planner
from risk_planner.config import MAX_SIMULATED
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json, write_whole
from risk_planner.ros.parameter_file import Parameters, read_values

MAX_SECONDS = 20
"""The longest prediction that can be asked for [s]."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_recordings(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="PARAMS.yaml", help="the file to write")
    add("--seconds", type=int, default=SECONDS, help="time to predict (default: %(default)s)")
    add(
        "--cars",
        type=int,
        default=CARS,
        help="how many cars take the ego's place in turn, nearest first; 1 for the ego alone "
        "(default: %(default)s)",
    )


def run(arguments: argparse.Namespace) -> int:
    recordings = find_recordings(arguments.recordings)
    _check(arguments, recordings)
    values = read_values(arguments.params) if arguments.params else {}
    config = Parameters().updated(values).config
    planner = Planner(dataclasses.replace(config, algorithm="w-mcts"))
    watcher = Planner(dataclasses.replace(planner.config, max_vehicles=MAX_SIMULATED))
    samples: dict[str, list[Sample]] = {}
    sites: dict[Hashable, dict[Path, list[Case]]] = defaultdict(dict)
    for path in tqdm(recordings, desc="predicting", leave=False, disable=None):
        source, seconds = read_source(path, arguments.map, values), arguments.seconds
        samples[str(path)] = list(samples_of(planner, source.driven, seconds, arguments.cars))
        sites[source.site][path] = list(cases_of(watcher, source.watched, seconds))
    groups = {site_name(site): list(chain(*site.values())) for site in sites.values()}
    if len(groups) > 1:
        groups["all"] = list(chain(*groups.values()))
    accuracy = {name: accuracy_of(cases) for name, cases in groups.items()}
    print(accuracy_table(accuracy), end="\n\n")
    calibration = calibrate(samples, arguments.seconds, config.alpha)

    write_whole(arguments.out, parameter_file(calibration))
    warnings = warnings_for(calibration, config)
    if arguments.json:
        tables = {name: list(map(dataclasses.asdict, rows)) for name, rows in accuracy.items()}
        write_json(
            arguments.json,
            {**dataclasses.asdict(calibration), "accuracy": tables, "warnings": warnings},
        )
    print(describe(calibration))
    print(f"Wrote radius_floor: {calibration.radius:g} to {arguments.out}.")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0


def _check(arguments: argparse.Namespace, recordings: list[Path]) -> None:
    if not 1 <= arguments.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds must be 1 to {MAX_SECONDS}, not {arguments.seconds}")
    if arguments.cars < 1:
        raise InputError(f"--cars must be 1 or more, not {arguments.cars}")
    if len({bag.resolve() for bag in arguments.recordings}) < len(arguments.recordings):
        raise InputError("a bag is named twice, which would count its evidence twice")
    inputs = [*recordings, arguments.params, arguments.map]
    check_outputs([arguments.out, arguments.json], inputs, arguments.force)
