"""A picture of one drive: its path on the map, and how the car moved over time."""

from __future__ import annotations

import io
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure, SubFigure

from risk_eval.bench.trace import MARGIN, SNAPSHOT_TICKS, Trace
from risk_planner import Action, Ego, Status, StopKind
from risk_planner.core.files import write_whole
from sim_bridge.geometry import strip
from sim_bridge.referee.comfort import COMFORT, Motion

_STATUS_COLOURS = {Status.CERTIFIED: "C2", Status.UNCERTIFIED: "C1", Status.FALLBACK: "C3"}
_LINE_COLOURS = {
    StopKind.SIGNAL: "C3",
    StopKind.STOP: "C3",
    StopKind.GIVE_WAY: "0.3",
    StopKind.CROSSWALK: "C9",
}
_CROWD = 4
"""More other objects than this are outlined only where they are at the end."""
_LABELS = 8
"""About how many times are written along the path."""
_FAR = 160.0
"""A drive that spans more than this gets a second map, of its end [m]."""
_CLOSE_UP = 20.0
"""How far that second map reaches from the end [m]."""


def draw_drive(path: Path, trace: Trace, title: str) -> None:
    """Write a PNG file."""
    figure = Figure(figsize=(14, 7.5), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(1.25, 1))[0]
    _draw_maps(left, trace)
    _draw_charts(right.subplots(4, sharex=True, height_ratios=(3, 3, 2, 2)), trace)
    lines = [title, *trace.reasons]
    text = "\n".join(textwrap.shorten(line, 170) for line in lines)
    figure.suptitle(text, fontsize=10, parse_math=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    write_whole(path, image.getvalue())


def _draw_maps(figure: SubFigure, trace: Trace) -> None:
    points = np.array([ego[:2] for ego in trace.egos])
    end = points[-1]
    if trace.goal:
        points = np.vstack([points, trace.goal])
    far = np.ptp(points, axis=0).max() > _FAR
    maps = figure.subplots(1 + int(far), squeeze=False)[:, 0]
    corners = np.array([points.min(axis=0) - MARGIN / 2, points.max(axis=0) + MARGIN / 2])
    path = _draw_map(maps[0], trace, corners, max(len(points) // (SNAPSHOT_TICKS * _LABELS), 1))
    maps[0].legend(loc="best", fontsize=8)
    if far:
        _draw_map(maps[1], trace, end + np.array([[-1], [1]]) * _CLOSE_UP, 1)
        maps[1].set_title("Where it ended", fontsize=9)
    figure.colorbar(path, ax=maps, label="Speed (m/s)", shrink=0.5, pad=0.01)


def _draw_map(axes: Axes, trace: Trace, corners: np.ndarray, seconds: int) -> LineCollection:
    """Show at least what is between `corners`, with an outline every so many `seconds`."""
    _draw_road(axes, trace)
    egos = np.array(trace.egos)
    steps = np.stack([egos[:-1, :2], egos[1:, :2]], axis=1)
    path = LineCollection(list(steps), array=egos[1:, 3], cmap="viridis", linewidth=2.5, zorder=5)
    path.set_clim(0, max(egos[:, 3].max(), 1))
    axes.add_collection(path)

    ticks = [*range(0, len(egos) - 1, SNAPSHOT_TICKS * seconds), len(egos) - 1]
    shown = [(trace.times[tick], trace.egos[tick]) for tick in ticks]
    _draw_bodies(axes, shown, "C0", "ego")
    times = {time for time, _ in shown}
    others = dict.fromkeys(other for _, other, _ in trace.others)
    label = "others"
    for other in others:
        states = [(time, body) for time, who, body in trace.others if who == other]
        axes.plot(*np.array([body[:2] for _, body in states]).T, color="C1", linewidth=0.6)
        states = [state for state in states if state[0] in times]
        if len(others) > _CROWD:
            states = [state for state in states if state[0] == trace.times[-1]]
        if states:
            _draw_bodies(axes, states, "C1", label)
            label = ""

    if trace.goal:
        axes.plot(*trace.goal, "*", color="C3", markersize=13, label="goal", zorder=7)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(corners)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    return path


def _draw_road(axes: Axes, trace: Trace) -> None:
    shoulders: list[np.ndarray] = []
    lanes: list[np.ndarray] = []
    route: list[np.ndarray] = []
    for centre, width, left, right, on_route in trace.lanes:
        line = np.array(centre)
        (route if on_route else lanes).append(_strip(line, width / 2, width / 2))
        if left or right:
            shoulders.append(_strip(line, width / 2 + left, width / 2 + right))
    for strips, colour, label in (
        (shoulders, "#efe6d0", "shoulder"),
        (lanes, "0.88", ""),
        (route, "#c6dcf0", "route"),
    ):
        if strips:
            axes.add_collection(
                PolyCollection(
                    strips, facecolor=colour, edgecolor="0.65", linewidth=0.4, label=label
                )
            )
    for x, y, heading, width, kind in trace.stop_lines:
        ends = complex(x, y) + np.exp(1j * heading) * width / 2 * np.array([1j, -1j])
        axes.plot(ends.real, ends.imag, color=_LINE_COLOURS[StopKind(kind)], linewidth=1.2)


def _strip(centre: np.ndarray, left: float, right: float) -> np.ndarray:
    outline = strip(centre, left, right)
    return np.c_[outline.real, outline.imag]


def _draw_bodies(
    axes: Axes, states: list[tuple[float, list[float]]], colour: str, label: str
) -> None:
    """Outline each state and write its time, once where the body stands. The last is filled."""
    labelled = None
    for i, (time, (x, y, heading, _, length, width)) in enumerate(states):
        box = np.array([1, 1, -1, -1]) * length / 2 + np.array([1j, -1j, -1j, 1j]) * width / 2
        outline = complex(x, y) + np.exp(1j * heading) * box
        last = i == len(states) - 1
        (patch,) = axes.fill(outline.real, outline.imag, label=label if last else "", zorder=6)
        patch.set(facecolor=to_rgba(colour, 0.5 * last), edgecolor=colour, linewidth=0.8)
        if len(states) > 1 and (labelled is None or abs(complex(x, y) - labelled) > length):
            labelled = complex(x, y)
            text = axes.annotate(f"{time:.0f} s", (x, y), (6, 8), textcoords="offset points")
            text.set(color=colour, fontsize=8, zorder=8)


def _draw_charts(charts: np.ndarray, trace: Trace) -> None:
    speed, acceleration, jerk, action = charts
    times = np.array(trace.times)
    egos = [Ego(*body) for body in trace.egos]
    motion = Motion.of(egos, times[1] if len(times) > 1 else 1.0)
    targets, actions, statuses = np.array(trace.decisions).reshape(-1, 3).T
    decided = times[: len(targets)]

    speed.plot(
        times, np.array(trace.limits, dtype=float), color="0.5", linestyle="--", label="limit"
    )
    speed.step(decided, targets, where="post", color="C1", linewidth=0.8, label="target")
    speed.plot(times, [ego.speed for ego in egos], color="C0", label="car")
    speed.set_ylabel("Speed (m/s)")
    acceleration.plot(times[:-1], motion.acceleration, color="C0", label="forwards")
    acceleration.plot(times[:-1], motion.sideways, color="C4", label="to the left")
    acceleration.set_ylabel("Acceleration (m/s²)")
    jerk.plot(times[:-1], motion.jerk, color="C0", linewidth=0.8)
    jerk.set_ylabel("Jerk (m/s³)")
    for axes in (acceleration, jerk):
        for bound in (-COMFORT, COMFORT):
            axes.axhline(bound, color="C3", linestyle=":", linewidth=0.8)
    for status, colour in _STATUS_COLOURS.items():
        if (had := statuses == status).any():
            action.plot(
                decided[had], actions[had], ".", color=colour, markersize=4, label=status.name
            )
    action.set_yticks(list(Action), [each.name for each in Action], fontsize=7)
    action.set(xlabel="Time (s)", ylim=(-0.5, len(Action) - 0.5))
    for axes in charts:
        axes.grid(alpha=0.3)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(
                fontsize=7, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98), frameon=False
            )
