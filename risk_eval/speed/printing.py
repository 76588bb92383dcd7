"""Each measurement in a few lines for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from tabulate import tabulate

from risk_eval.speed.crowd import LANES, OBJECTS, CrowdFigures
from risk_eval.speed.scenarios import ScenarioFigures
from risk_eval.speed.throughput import Throughput
from risk_planner import PlannerConfig


def throughput_lines(rates: Throughput, config: PlannerConfig) -> Iterator[str]:
    yield f"highway-fast, {rates.decisions} decisions, {config.max_vehicles} cars modelled"
    yield f"  env.step: {rates.env_steps_per_second:,.1f} a second"
    for threads, rate in rates.simulated_steps_per_second.items():
        yield (
            f"  {threads} thread(s): {rate:,.0f} ego steps a second, "
            f"{rate / rates.env_steps_per_second:,.0f} times env.step, "
            f"{rate / rates.simulated_steps_per_second[1]:.2f} times one thread"
        )
    yield from _deadline_lines(rates, config)


def scenario_lines(name: str, figures: ScenarioFigures) -> Iterator[str]:
    own, highway = figures.simulator_steps_per_second, figures.highway_fast_steps_per_second
    yield f"{name}, one thread; {figures.simulator} simulates {own:,.1f} s a second"
    columns = [
        {
            "budget": f"{1e3 * budget.time_budget:g} ms",
            "decisions": f"{budget.decisions:,}",
            "CERTIFIED": f"{budget.certified_share:.1%}",
            "planning time, 99th percentile": f"{1e3 * budget.planning_time_p99:.1f} ms",
            "that as a share of the budget": f"{budget.planning_time_p99 / budget.time_budget:.2f}",
            "rollouts a decision": f"{budget.rollouts:,.0f}",
            "ego steps a second": f"{(rate := budget.simulated_steps_per_second):,.0f}",
            f"that in times {figures.simulator} here": f"{rate / own:,.0f}",
            "that in times highway-fast's env.step": f"{rate / highway:,.0f}",
        }
        for budget in figures.budgets
    ]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    table = tabulate(rows, tablefmt="plain", disable_numparse=True)
    yield textwrap.indent(table, "  ")


def crowd_lines(crowd: CrowdFigures, config: PlannerConfig) -> Iterator[str]:
    yield f"{OBJECTS} objects, {LANES:,} lanes, {crowd.ticks:,} ticks, {crowd.fallbacks} FALLBACK"
    yield f"  digesting the map, once: {1e3 * crowd.prepare_time:.0f} ms"
    yield from _deadline_lines(crowd, config)
    early, late = crowd.megabytes
    yield f"  memory: {early:.1f} MB after a tenth of the ticks, {late:.1f} MB at the end"


def _deadline_lines(figures: Throughput | CrowdFigures, config: PlannerConfig) -> Iterator[str]:
    p99 = figures.planning_time_p99
    share = p99 / config.time_budget
    yield f"  planning time, 99th percentile: {1e3 * p99:.1f} ms, {share:.2f} of the budget"
    yield f"  rollouts a decision: {figures.rollouts:,.0f}"
