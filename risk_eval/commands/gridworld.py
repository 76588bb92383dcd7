"""`risk-planner gridworld`: the search against the exact optimum, on Grid-World-Hazard."""

from __future__ import annotations

import argparse
import dataclasses
import math
from pathlib import Path
from typing import Any

from risk_eval.bags.outputs import check_outputs
from risk_eval.bench.options import read_seeds
from risk_eval.gridworld import figures, report
from risk_eval.gridworld.agent import SETTINGS
from risk_eval.gridworld.maps import random_map, read_map
from risk_eval.gridworld.study import compare, examine
from risk_eval.gridworld.trials import Setup
from risk_eval.gridworld.world import TAU_SHARE, World
from risk_planner.config import SEARCH_ALGORITHMS, SearchConfig
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from risk_planner.parameters import choose

_NOT_SETTABLE = ("algorithm", "time_budget", "threads")


def configure(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group().add_argument
    source(
        "--map-seed",
        default="1000",
        metavar="N",
        help="a random map, or many: 1000-1009 (default: %(default)s)",
    )
    source("--map", type=Path, metavar="FILE", help="rows of . (free), X (hazard), S and G")
    add = parser.add_argument
    add(
        "--algorithm",
        nargs="+",
        default=SEARCH_ALGORITHMS,
        metavar="A",
        help="the searches to compare (default: all five)",
    )
    add("--tau", type=float, help=f"the threshold on CVaR (default: {TAU_SHARE} of the horizon)")
    add(
        "--slip",
        type=float,
        default=World.slip,
        help="chance of a step aside (default: %(default)s)",
    )
    add("--trials", type=int, default=Setup.trials, help="episodes of each (default: %(default)s)")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the search, such as rollout_budget, horizon, alpha or seed; repeatable",
    )
    output = parser.add_mutually_exclusive_group().add_argument
    output(
        "--out",
        type=Path,
        default=Path("gridworld-figures"),
        metavar="DIR",
        help="where the first map's figures go (default: %(default)s)",
    )
    output("--no-figures", action="store_true", help="skip them and the experiments behind them")
    add("--json", type=Path, metavar="FILE", help="also write the results here")


def run(arguments: argparse.Namespace) -> int:
    config = _config(arguments.set)
    tau = TAU_SHARE * config.horizon if arguments.tau is None else arguments.tau
    if not (math.isfinite(tau) and tau >= 0):
        raise InputError(f"--tau must be finite and at least 0, not {tau}")
    if arguments.trials < 2:
        raise InputError(f"--trials must be at least 2, not {arguments.trials}")
    names = ",".join(arguments.algorithm).split(",")
    algorithms = list(dict.fromkeys(choose("algorithm", name, SEARCH_ALGORITHMS) for name in names))
    pictures = [] if arguments.no_figures else [arguments.out / name for name in figures.FILES]
    check_outputs([arguments.json, *pictures], [arguments.map], force=True)

    summaries: list[dict[str, Any]] = []
    for seed in [None] if arguments.map else read_seeds([arguments.map_seed]):
        label = "map" if seed is None else f"map {seed}"
        rows = read_map(arguments.map) if seed is None else random_map(seed)
        world = World(rows, arguments.slip, config.horizon, config.discount)
        print(f"{arguments.map or label}, tau = {tau:g}", *rows, sep="\n", flush=True)
        comparison = compare(Setup(world, tau, config, arguments.trials), algorithms, label)
        summary = {"map_seed": seed, **report.summarise(comparison)}
        print(report.describe(summary), end="\n\n", flush=True)
        if pictures and not summaries:
            mechanism = examine(comparison)
            summary |= report.summarise_mechanism(mechanism, comparison)
            figures.draw(arguments.out, comparison, mechanism)
            print(report.describe_model_error(summary))
            print(f"Wrote the figures to {arguments.out}.\n", flush=True)
        summaries.append(summary)
        if arguments.json:  # After each map, so that an interruption loses only one.
            first, *others = summaries
            run = {"slip": world.slip, "trials": arguments.trials, "settings": _settable(config)}
            write_json(arguments.json, {**run, **first, "other_maps": others})
    return 0


def _config(assignments: list[str]) -> SearchConfig:
    values: dict[str, float] = {}
    for assignment in assignments:
        name, _, text = map(str.strip, assignment.partition("="))
        if name in _NOT_SETTABLE:
            raise InputError(
                f"--set cannot change {name}: the study uses one thread, a rollout budget, and "
                "the algorithms given to --algorithm"
            )
        try:
            values[name] = int(text) if text.isdecimal() else float(text)
        except ValueError:
            raise InputError(f"--set takes NAME=NUMBER, not {assignment!r}") from None
    return SETTINGS.updated(values)


def _settable(config: SearchConfig) -> dict[str, Any]:
    settings = dataclasses.asdict(config)
    return {name: value for name, value in settings.items() if name not in _NOT_SETTABLE}
