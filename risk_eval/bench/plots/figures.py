"""The paper's curves, and crashes and progress against a swept parameter."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from risk_eval.bench.campaign import Row
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import Metrics, intervals
from risk_eval.bench.metrics.rows import Measured, curve_values, step_costs, step_rewards
from risk_eval.bench.store import Result
from risk_planner.config import LEARNED_ALGORITHMS, NO_SEARCH, SEARCH_ALGORITHMS
from risk_planner.core.files import write_whole
from risk_planner.risk import cvar
from sim_bridge.scenarios import HIGHWAY_ENV
from sim_bridge.simulator import REFERENCES

COLOURS = {
    name: f"C{number}"
    for number, name in enumerate(SEARCH_ALGORITHMS + LEARNED_ALGORITHMS + REFERENCES)
} | {NO_SEARCH: "black", "careful": "teal", "heedless": "0.5"}
_DASHES = ("-", "--", ":", "-.")


class Line(NamedTuple):
    """One curve, with its band, in the panel of a scenario and a quantity."""

    scenario: str
    quantity: str
    algorithm: str
    variant: str
    x: Any
    y: Any
    low: Any
    high: Any


def draw(
    folder: Path, rows: Sequence[Row], results: Mapping[Job, Result], summaries: Sequence[Metrics]
) -> list[Path]:
    """Write each figure that the campaign has data for, and return their paths."""
    driven = [Measured(row, results) for row in rows if row.world is HIGHWAY_ENV]
    effort = "Rollouts a decision, or training steps"
    figures = {
        "curves": ([line for row in driven for line in _episode_lines(row)], "Step", False),
        "convergence": ([line for row in driven for line in _effort_lines(row)], effort, True),
    }
    for name in {name for row in rows for name in row.conditions} - {"stress", "controller"}:
        lines = _sweep_lines(summaries, name)
        positive = all(not isinstance(x, str) and x > 0 for line in lines for x in line.x)
        figures[f"sweep_{name}"] = lines, name, positive
    paths = []
    for name, (lines, x_label, logarithmic) in figures.items():
        if lines:
            image = io.BytesIO()
            _grid(lines, x_label, logarithmic).savefig(image, format="png", dpi=90)
            paths.append(folder / f"{name}.png")
            write_whole(paths[-1], image.getvalue())
    return paths


def running_means(measured: Measured, series: Callable[[Any], list[float]]) -> np.ndarray:
    """Return [episodes, steps]. An episode that is over keeps its last mean."""
    means = [np.cumsum(row) / np.arange(1, len(row) + 1) for row in map(series, measured.episodes)]
    length = max(map(len, means))
    return np.array([np.pad(mean, (0, length - len(mean)), mode="edge") for mean in means])


def _episode_lines(measured: Measured) -> list[Line]:
    rewards, costs = running_means(measured, step_rewards), running_means(measured, step_costs)
    steps = np.arange(1, costs.shape[1] + 1)
    tails = np.array([cvar(column, intervals.TAIL_LEVEL) for column in costs.T])
    errors = [intervals.resampled_tails(c, 200).std() if len(c) > 1 else 0.0 for c in costs.T]
    return [
        _line(measured.row, "Mean reward so far", steps, *_mean_and_error(rewards)),
        _line(measured.row, "Mean cost so far", steps, *_mean_and_error(costs)),
        _line(measured.row, "CVaR 0.9 of cost so far", steps, tails, np.array(errors)),
    ]


def _effort_lines(measured: Measured) -> list[Line]:
    if not measured.curves:
        return []
    steps = curve_values(measured.curves, "steps")[0]
    return [
        _line(measured.row, label, steps, *_mean_and_error(curve_values(measured.curves, name)))
        for name, label in (("reward", "Reward in the model"), ("cvar", "CVaR in the model"))
    ]


def _sweep_lines(summaries: Sequence[Metrics], name: str) -> list[Line]:
    groups: dict[tuple[str, str, str], list[Metrics]] = {}
    for row in summaries:
        if name in row["conditions"]:
            others = {key: value for key, value in row["conditions"].items() if key != name}
            groups.setdefault((row["scenario"], row["algorithm"], _variant(others)), []).append(row)
    lines = []
    for (scenario, algorithm, variant), group in groups.items():
        group.sort(key=lambda row: row["conditions"][name])
        x = [row["conditions"][name] for row in group]
        for key, label in (("failure_rate", "Crashed or off road"), ("speed", "Speed (m/s)")):
            estimates = np.array([row[key] for row in group], dtype=float).T
            lines.append(Line(scenario, label, algorithm, variant, x, *estimates))
    return lines


def _mean_and_error(values: np.ndarray) -> tuple[np.ndarray, Any]:
    return values.mean(axis=0), stats.sem(values) if len(values) > 1 else 0.0


def _line(row: Row, quantity: str, x: Any, y: np.ndarray, error: Any) -> Line:
    variant = _variant(row.conditions)
    return Line(row.scenario, quantity, row.algorithm, variant, x, y, y - error, y + error)


def _variant(conditions: Mapping[str, Any]) -> str:
    return "".join(f", {name} {value}" for name, value in conditions.items() if value != "none")


def _grid(lines: Sequence[Line], x_label: str, logarithmic: bool) -> Figure:
    scenarios = list(dict.fromkeys(line.scenario for line in lines))
    quantities = list(dict.fromkeys(line.quantity for line in lines))
    variants = list(dict.fromkeys(line.variant for line in lines))
    size = max(3.3 * len(scenarios), 7), 2.4 * len(quantities) + 0.8
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(quantities), len(scenarios), sharex="col", squeeze=False)
    legend = {}
    for line in lines:
        axes: Axes = grid[quantities.index(line.quantity), scenarios.index(line.scenario)]
        colour = COLOURS[line.algorithm]
        dashes = _DASHES[variants.index(line.variant) % len(_DASHES)]
        marker = "o" if len(line.x) < 10 else ""
        (legend[line.algorithm + line.variant],) = axes.plot(
            line.x, line.y, color=colour, linestyle=dashes, marker=marker, markersize=3
        )
        axes.fill_between(line.x, line.low, line.high, color=colour, alpha=0.15, linewidth=0)
        axes.grid(alpha=0.3)
    for top, bottom, scenario in zip(grid[0], grid[-1], scenarios, strict=True):
        top.set_title(scenario, parse_math=False)
        bottom.set_xlabel(x_label)
        if logarithmic:
            bottom.set_xscale("log")
        ticks = sorted({x for line in lines if line.scenario == scenario for x in line.x})
        if len(ticks) < 10:
            bottom.set_xticks(ticks, map(str, ticks))
            bottom.minorticks_off()
    for axes, quantity in zip(grid[:, 0], quantities, strict=True):
        axes.set_ylabel(quantity)
    columns = int(size[0] // (1.2 + 0.07 * max(map(len, legend))))
    figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=max(columns, 1), frameon=False
    )
    return figure
