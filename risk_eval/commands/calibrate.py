"""`risk-planner calibrate`: the Wasserstein radius that recordings call for."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from risk_eval.bags.outputs import check_outputs
from risk_eval.commands.options import add_recordings
from risk_eval.fitting.radius import calibrate
from risk_eval.fitting.radius_report import describe, parameter_file, warnings_for
from risk_eval.fitting.recordings import find_recordings, is_scenario
from risk_eval.fitting.samples import CARS, SECONDS, Sample, samples_of
from risk_eval.replay import read_scenes
from risk_planner import Planner, Scene
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json, write_whole
from risk_planner.ros.parameter_file import Parameters, read_values
from sim_bridge.recorded import load_scenario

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
    samples: dict[str, list[Sample]] = {}
    for bag in recordings:
        scenes = _scenes(bag, arguments.map, values)
        with tqdm(scenes, desc=bag.name, unit=" scenes", leave=False, disable=None) as progress:
            samples[str(bag)] = list(
                samples_of(planner, progress, arguments.seconds, arguments.cars)
            )
    calibration = calibrate(samples, arguments.seconds, config.alpha)

    write_whole(arguments.out, parameter_file(calibration))
    warnings = warnings_for(calibration, config)
    if arguments.json:
        write_json(arguments.json, {**dataclasses.asdict(calibration), "warnings": warnings})
    print(describe(calibration))
    print(f"Wrote radius_floor: {calibration.radius:g} to {arguments.out}.")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0


def _scenes(path: Path, map_file: Path | None, values: Mapping[str, Any]) -> Iterator[Scene]:
    if not is_scenario(path):
        return read_scenes(path, map_file, values)
    recording = load_scenario(path)
    return recording.scenes(recording.default_ego())


def _check(arguments: argparse.Namespace, recordings: list[Path]) -> None:
    if not 1 <= arguments.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds must be 1 to {MAX_SECONDS}, not {arguments.seconds}")
    if arguments.cars < 1:
        raise InputError(f"--cars must be 1 or more, not {arguments.cars}")
    if len({bag.resolve() for bag in arguments.recordings}) < len(arguments.recordings):
        raise InputError("a bag is named twice, which would count its evidence twice")
    inputs = [*recordings, arguments.params, arguments.map]
    check_outputs([arguments.out, arguments.json], inputs, arguments.force)
