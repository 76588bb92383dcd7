"""`risk-planner fit`: a driver profile from recorded traffic."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from risk_eval.bags.outputs import check_outputs
from risk_eval.commands.options import add_recordings
from risk_eval.fitting.clips import Clip, clip_of_scenario, clips_of_bag
from risk_eval.fitting.extrapolation import extrapolation_errors
from risk_eval.fitting.moments import moments_of
from risk_eval.fitting.profile import fit_profile
from risk_eval.fitting.profile_report import describe, warnings_for
from risk_eval.fitting.recordings import find_recordings, is_scenario
from risk_eval.fitting.validation import validate
from risk_eval.replay import read_scenes
from risk_planner import Scene
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from risk_planner.prediction.profile_file import write_profile
from risk_planner.ros.parameter_file import Parameters, read_values
from sim_bridge.recorded import Recording, load_scenario
from sim_bridge.vehicle import TICK


def configure(parser: argparse.ArgumentParser) -> None:
    add_recordings(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FILE", help="the profile to write, as JSON")
    add(
        "--leave-out",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="RECORDING",
        help="check the profile on these, and fit it to none of their cars",
    )
    add("--credit", default="", metavar="TEXT", help="whose the data is, to keep in the profile")


def run(arguments: argparse.Namespace) -> int:
    left_out = find_recordings(arguments.leave_out)
    fitted = find_recordings([*left_out, *arguments.recordings])[len(left_out) :]
    if not fitted:
        raise InputError("every recording is left out, so none is left to fit")
    inputs = [*fitted, *left_out, arguments.params, arguments.map]
    check_outputs([arguments.out, arguments.json], inputs, arguments.force)
    values = read_values(arguments.params) if arguments.params else {}
    config = Parameters().updated(values).config

    checks: dict[str, list[Scene]] = {}
    excluded_drivers: set[Hashable] = set()
    for path in left_out:
        clips, scenes = _read(path, arguments.map, values)
        checks[str(path)] = list(scenes)
        excluded_drivers.update(*(clip.drivers for clip in clips))
    with tqdm(fitted, desc="reading", leave=False, disable=None) as paths:
        moments = moments_of(
            (clip for path in paths for clip in _read(path, arguments.map, values)[0]),
            excluded_drivers,
        )
    fit, errors = fit_profile(moments), extrapolation_errors(moments)
    sources = {
        "credit": arguments.credit,
        "drivers": fit.drivers,
        "vehicle_seconds": fit.vehicle_seconds,
        "recordings": [path.resolve().name for path in fitted],
        "left_out": [path.resolve().name for path in left_out],
    }
    write_profile(arguments.out, fit.styles, fit.events, sources)

    scores = validate(fit, checks, config) if checks else []
    warnings = warnings_for(fit, scores, len(left_out))
    if arguments.json:
        evidence = {
            "fitted_to": sources,
            "stretches": fit.stretches,
            "counts": {name: count._asdict() for name, count in fit.counts.items()},
            "extrapolation_errors": errors,
            "scores": [dataclasses.asdict(score) for score in scores],
            "warnings": warnings,
        }
        write_json(arguments.json, evidence)
    print(describe(fit, errors, scores))
    print(f"\nWrote {arguments.out}. Set driver_profile to that path to use it.")
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    return 0


def _read(
    path: Path, map_file: Path | None, values: Mapping[str, Any]
) -> tuple[list[Clip], Iterable[Scene]]:
    """Return a recording's traffic, and what its ego saw."""
    if not is_scenario(path):
        scenes = list(read_scenes(path, map_file, values))
        return list(clips_of_bag(str(path), scenes)), scenes
    recording = load_scenario(path)
    return [clip_of_scenario(recording)], _ego_scenes(recording)


def _ego_scenes(recording: Recording) -> Iterator[Scene]:
    if recording.egos(TICK):
        yield from recording.scenes(recording.default_ego())
