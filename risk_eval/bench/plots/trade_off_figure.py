"""The drawing of collisions against progress."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.intervals import Estimate
from risk_eval.bench.metrics.trade_off import FIXED
from risk_eval.bench.plots.figures import COLOURS
from risk_planner.core.files import write_whole


def draw_trade_offs(path: Path, points: Sequence[Metrics]) -> None:
    """Write a PNG file, with a panel for each scenario and group of kinds."""
    panels: dict[str, dict[tuple[str, str], list[Metrics]]] = {}
    for point in (point for point in points if not point["interpolated"]):
        swept = [f"over {name}" for name in point["conditions"] if name not in FIXED]
        label = ", ".join(filter(None, [point["conditions"].get("controller"), *swept]))
        curves = panels.setdefault(f"{point['scenario']}: {point['kinds']} kinds", {})
        curves.setdefault((point["algorithm"], label), []).append(point)
    figure = Figure(figsize=(6 * len(panels), 4.8), layout="constrained")
    grid = figure.subplots(1, len(panels), squeeze=False)[0]
    for axes, (title, curves) in zip(grid, panels.items(), strict=True):
        for (algorithm, label), curve in curves.items():
            _draw_curve(axes, curve, COLOURS[algorithm], f"{algorithm} {label}")
        axes.set(title=title, xlabel="Progress in the harmless drives", ylabel="Collisions")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    write_whole(path, image.getvalue())


def _draw_curve(axes: Axes, curve: list[Metrics], colour: str, label: str) -> None:
    curve = sorted(curve, key=lambda point: point["harmless_progress"].value)
    x, x_reach = _with_reach([point["harmless_progress"] for point in curve])
    y, y_reach = _with_reach([point["collision_rate"] for point in curve])
    axes.errorbar(x, y, y_reach, x_reach, fmt="none", color=colour, alpha=0.3)
    axes.plot(x, y, "o-", color=colour, markersize=4, label=label)
    for point, *place in zip(curve, x, y, strict=True):
        values = [str(value) for name, value in point["conditions"].items() if name not in FIXED]
        text = axes.annotate(", ".join(values), tuple(place), (4, 4), textcoords="offset points")
        text.set(color=colour, fontsize=7)


def _with_reach(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    value, low, high = np.array(estimates, dtype=float).T
    return value, np.nan_to_num(np.abs([value - low, high - value]))
