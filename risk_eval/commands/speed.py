"""`risk-planner speed`: simulation rate, deadline and memory, as ratios from one run."""

from __future__ import annotations

import argparse
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from risk_eval.speed import printing
from risk_eval.speed.crowd import measure_crowd
from risk_eval.speed.scenarios import SCENARIOS, measure_scenario
from risk_eval.speed.throughput import measure_throughput
from risk_planner import PlannerConfig
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json
from risk_planner.core.processor import target_processor
from sim_bridge.scenarios import HIGHWAY_ENV, SUMO, choose_scenario, world_of

_BUDGETS = (0.01, 0.02)
"""The time budgets that are tried beside the main one, by default [s]."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--episodes",
        type=int,
        default=5,
        help="episodes a scenario; 0 skips (default: %(default)s)",
    )
    add("--threads", type=int, default=2, help="threads to compare with one (default: %(default)s)")
    add("--ticks", type=int, default=200, help="ticks in the crowd; 0 skips (default: %(default)s)")
    add(
        "--time-budget",
        type=float,
        default=0.05,
        metavar="S",
        help="the planner's time for each decision (default: %(default)s)",
    )
    add(
        "--scenario",
        nargs="*",
        default=SCENARIOS,
        metavar="NAME",
        help=f"scenarios to drive at each budget (default: {' '.join(SCENARIOS)})",
    )
    add(
        "--other-budgets",
        nargs="*",
        type=float,
        default=_BUDGETS,
        metavar="S",
        help=f"further time budgets for the scenarios (default: {' '.join(map(str, _BUDGETS))})",
    )
    add(
        "--seconds",
        type=float,
        default=30.0,
        metavar="S",
        help="the most simulated time of a scenario's episode (default: %(default)s)",
    )
    add("--json", type=Path, metavar="FILE", help="also write the figures here")


def run(arguments: argparse.Namespace) -> int:
    budgets = sorted({*arguments.other_budgets, arguments.time_budget})
    if min(arguments.episodes, arguments.ticks) < 0:
        raise InputError("--episodes and --ticks must not be negative")
    if not 0 < arguments.seconds < math.inf:
        raise InputError(f"--seconds must be positive and finite, not {arguments.seconds}")
    for budget in budgets:  # Refuse a bad one now, and not after minutes.
        PlannerConfig(time_budget=budget)
    scenarios = dict.fromkeys(map(choose_scenario, arguments.scenario))
    for name in scenarios:
        if world_of(name) not in (HIGHWAY_ENV, SUMO):
            raise InputError(f"speed is measured beside highway-env or SUMO, and {name} is neither")
    config, processor = PlannerConfig(time_budget=arguments.time_budget), target_processor()
    results: dict[str, Any] = {"processor": processor}
    print(f"compiled for {processor}")
    if arguments.episodes:
        rates = measure_throughput(config, arguments.episodes, arguments.threads)
        results |= {"throughput": asdict(rates), "scenarios": {}, "skipped": {}}
        print(*printing.throughput_lines(rates, config), sep="\n", flush=True)
        for name in scenarios:
            try:
                figures = measure_scenario(
                    name, config, budgets, arguments.episodes, arguments.seconds
                )
            except ImportError as error:
                if world_of(name) is not SUMO:
                    raise
                results["skipped"][name] = f"it needs the sumo extra ({error})"
                print(f"{name} is left out: {results['skipped'][name]}")
                continue
            results["scenarios"][name] = asdict(figures)
            print(*printing.scenario_lines(name, figures), sep="\n", flush=True)
    if arguments.ticks:
        crowd = measure_crowd(config, arguments.ticks)
        results["crowd"] = asdict(crowd)
        print(*printing.crowd_lines(crowd, config), sep="\n")
    if arguments.json:
        write_json(arguments.json, results)
    return 0
