"""`risk-planner speed`: simulation rate, deadline and memory, as ratios from one run."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path

from risk_eval.errors import InputError
from risk_eval.speed.crowd import LANES, OBJECTS, measure_crowd
from risk_eval.speed.throughput import measure_throughput
from risk_planner import PlannerConfig
from risk_planner.core.files import write_json


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--episodes", type=int, default=5, help="of highway-fast; 0 skips (default: %(default)s)")
    add("--threads", type=int, default=2, help="to compare with one (default: %(default)s)")
    add("--ticks", type=int, default=200, help="in the crowd; 0 skips (default: %(default)s)")
    add("--time-budget", type=float, default=0.05, metavar="S", help="(default: %(default)s)")
    add("--json", type=Path, metavar="FILE", help="also write the figures here")


def run(arguments: argparse.Namespace) -> int:
    if min(arguments.episodes, arguments.ticks) < 0:
        raise InputError("--episodes and --ticks must not be negative")
    config, results = PlannerConfig(time_budget=arguments.time_budget), {}

    def deadline(p99: float, rollouts: float) -> None:
        share = p99 / config.time_budget
        print(f"  planning time, 99th percentile: {1e3 * p99:.1f} ms, {share:.2f} of the budget")
        print(f"  rollouts a decision: {rollouts:,.0f}")

    if arguments.episodes:
        rates = measure_throughput(config, arguments.episodes, arguments.threads)
        results["throughput"] = asdict(rates)
        print(f"highway-fast, {rates.decisions} decisions, {config.max_vehicles} cars modelled")
        print(f"  env.step: {rates.env_steps_per_second:,.1f} a second")
        for threads, rate in rates.simulated_steps_per_second.items():
            print(
                f"  {threads} thread(s): {rate:,.0f} ego steps a second, "
                f"{rate / rates.env_steps_per_second:,.0f} times env.step, "
                f"{rate / rates.simulated_steps_per_second[1]:.2f} times one thread"
            )
        deadline(rates.planning_time_p99, rates.rollouts)
    if arguments.ticks:
        crowd = measure_crowd(config, arguments.ticks)
        results["crowd"] = asdict(crowd)
        print(
            f"{OBJECTS} objects, {LANES:,} lanes, {crowd.ticks:,} ticks, {crowd.fallbacks} FALLBACK"
        )
        print(f"  digesting the map, once: {1e3 * crowd.prepare_time:.0f} ms")
        deadline(crowd.planning_time_p99, crowd.rollouts)
        early, late = crowd.megabytes
        print(f"  memory: {early:.1f} MB after a tenth of the ticks, {late:.1f} MB at the end")
    if arguments.json:
        write_json(arguments.json, results)
    return 0
