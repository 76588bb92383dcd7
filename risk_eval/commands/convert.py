"""`risk-planner convert`: a CommonRoad scenario as a bag, with one recorded car as the ego."""

from __future__ import annotations

import argparse
from pathlib import Path

from risk_eval.bags.outputs import check_outputs
from risk_eval.bags.scenes import write_bag
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from sim_bridge.recorded import Recording, load_scenario
from sim_bridge.vehicle import TICK


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", type=Path, metavar="SCENARIO", help="a CommonRoad .xml or .pb file"
    )
    parser.add_argument("bag", type=Path, metavar="BAG", help="a new folder for the bag")
    parser.add_argument(
        "--ego",
        type=int,
        metavar="ID",
        help="the recorded car that becomes the ego (default: the one tracked for longest)",
    )
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the summary here")


def run(arguments: argparse.Namespace) -> int:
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
