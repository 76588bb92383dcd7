"""`risk-planner fit`: a driver profile from recorded traffic."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path

from tqdm import tqdm

from risk_eval.bags.outputs import check_outputs
from risk_eval.commands.options import add_recordings
from risk_eval.fitting.extrapolation import extrapolation_errors
from risk_eval.fitting.moments import moments_of
from risk_eval.fitting.profile import fit_profile
from risk_eval.fitting.profile_report import describe, warnings_for
from risk_eval.fitting.recordings import find_recordings
from risk_eval.fitting.sources import read_source
from risk_eval.fitting.validation import validate
from risk_eval.fitting.watching import episodes, thinned
from risk_planner import Scene
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from risk_planner.prediction.profile_file import write_profile
from risk_planner.ros.parameter_file import Parameters, read_values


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

    with tqdm([*left_out, *fitted], desc="reading", leave=False, disable=None) as paths:
        read = [read_source(path, arguments.map, values) for path in paths]
    checks, used = read[: len(left_out)], read[len(left_out) :]
    excluded_drivers = {car for each in checks for clip in each.clips for car in clip.drivers}
    clips = [clip for each in used for clip in each.clips]
    sites: dict[Hashable, list[list[Scene]]] = defaultdict(list)
    for each in used:
        sites[each.site] += episodes(thinned(each.watched))
    moments = moments_of(clips, excluded_drivers)
    fit, errors = fit_profile(moments, clips, [*sites.values()]), extrapolation_errors(moments)
    sources = {
        "credit": arguments.credit,
        "drivers": fit.drivers,
        "vehicle_seconds": fit.vehicle_seconds,
        "recordings": [path.resolve().name for path in fitted],
        "left_out": [path.resolve().name for path in left_out],
    }
    write_profile(arguments.out, fit.styles, fit.events, fit.motions, sources)

    scores = validate(fit, checks, config) if checks else []
    warnings = warnings_for(fit, scores, len(left_out))
    if arguments.json:
        evidence = {
            "fitted_to": sources,
            "stretches": fit.stretches,
            "counts": {name: count._asdict() for name, count in fit.counts.items()},
            "cases": fit.cases,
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
