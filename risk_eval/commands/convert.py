"""`risk-planner convert`: a CommonRoad scenario as a bag, or a bag or a hazard as a drive."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path

from risk_eval.bags.files import is_bag
from risk_eval.bags.outputs import check_outputs
from risk_eval.bags.scenes import write_bag
from risk_eval.replay.bag_options import (
    add_closed_loop_options,
    read_drive,
    refuse_closed_loop_options,
)
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json, write_whole
from risk_planner.parameters import choose
from risk_planner.ros.parameter_file import read_values
from sim_bridge import Options, VehicleDescription, hazards
from sim_bridge.recorded import Recording, load_scenario
from sim_bridge.vehicle import TICK


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        type=Path,
        metavar="SCENARIO",
        help="a CommonRoad .xml or .pb file; or, to make a drive, a bag or the name of a hazard",
    )
    parser.add_argument(
        "bag",
        type=Path,
        metavar="OUTPUT",
        help="a new folder for the bag, or a new .json file for the drive",
    )
    parser.add_argument(
        "--ego",
        type=int,
        metavar="ID",
        help="the recorded car that becomes the ego (default: the one tracked for longest)",
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the summary here")
    group = parser.add_argument_group("a drive")
    group.add_argument("--seed", type=int, help="the hazard's seed (default: 0)")
    group.add_argument("--params", type=Path, metavar="FILE", help="the node's parameter file")
    group.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="how much of the bag is taken"
    )
    add_closed_loop_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.bag.suffix.lower() == ".json":
        return _write_drive(arguments)
    _refuse(arguments, ("seed", "params", "time_limit"), "a drive, whose name ends in .json")
    refuse_closed_loop_options(arguments)
    check_outputs([arguments.json], [arguments.scenario], force=True)
    recording = load_scenario(arguments.scenario)
    ego = _chosen_ego(recording, arguments.ego)
    write_bag(arguments.bag.expanduser(), recording.scenes(ego))
    track = recording.tracks[ego]
    summary = {
        "scenario": recording.name,
        "bag": str(arguments.bag),
        "ego": ego,
        "scenes": len(track.states),
        "lanes": len(recording.road.lanes),
        "objects": len(recording.tracks) - 1 + len(recording.fixtures),
    }
    print(
        f"Wrote {arguments.bag}: {track.duration:.1f} s as car {ego} of {recording.name}, "
        f"with {summary['lanes']} lanes and {summary['objects']} other objects."
    )
    if arguments.json:
        write_json(arguments.json, summary)
    return 0


def _write_drive(arguments: argparse.Namespace) -> int:
    source, path = arguments.scenario.expanduser(), arguments.bag.expanduser()
    _refuse(arguments, ("ego", "json"), "a CommonRoad scenario that is made into a bag")
    if path.exists():
        raise InputError(f"{path} exists already; remove it, or name another file")
    check_outputs([path], [], force=False)
    values = read_values(arguments.params) if arguments.params else {}
    options = Options(VehicleDescription.of(values), time_limit=arguments.time_limit)
    if source.exists() or is_bag(source):
        _refuse(arguments, ("seed",), "a hazard")
        drive = read_drive(source, arguments, values)
    else:
        _refuse(arguments, ("time_limit",), "a bag")
        refuse_closed_loop_options(arguments)
        name = choose("what is not a bag", str(source), hazards.SCENARIOS)
        if (seed := arguments.seed or 0) < 0:
            raise InputError(f"--seed must not be negative, and is {seed}")
        drive = hazards.draw_case(name, seed).as_drive(options.vehicle)
    write_whole(path, drive.to_json())
    others = len({user.id for user in drive.vehicles})
    print(f"Wrote {path}: {drive.duration:g} s, with {others} other road users.")
    return 0


def _refuse(arguments: argparse.Namespace, names: Iterable[str], purpose: str) -> None:
    for name in names:
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} applies only to {purpose}")


def _chosen_ego(recording: Recording, asked_for: int | None) -> int:
    default, cars = recording.default_ego(), recording.egos(TICK)
    if asked_for is None:
        return default
    if asked_for not in cars:
        raise InputError(
            f"{recording.name} has no car {asked_for} with a trajectory that starts on a lane; "
            f"--ego can be {', '.join(map(str, cars))}"
        )
    return asked_for
