"""The paper's figures of the mechanism study, and those that hold it against the optimum."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from risk_eval.gridworld.study import (
    BELIEVED_SHARE_OF_SLIP,
    SEARCH_SIZES,
    TAIL_AWARE,
    Comparison,
    Mechanism,
)
from risk_eval.gridworld.trials import Trials
from risk_eval.gridworld.world import FREE, HAZARD, World
from risk_planner.core.files import write_whole

FILES = ("visits.png", "risk.png", "search.png", "frontier.png", "model_error.png")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_STYLES: dict[str, dict[str, Any]] = {
    "w-mcts": {"label": "W-MCTS", "color": "#0072b2"},
    "cvar-mcts": {"label": "CVaR-MCTS", "color": "#009e73"},
    "c-mcts": {"label": "C-MCTS", "color": "#e69f00"},
    "risk-averse-mcts": {"label": "Risk-Averse MCTS", "color": "#cc79a7"},
    "vanilla-mcts": {"label": "Vanilla-MCTS", "color": "#d55e00"},
}
_THRESHOLD: dict[str, Any] = {"label": r"Threshold $\tau$", "color": "0.2", "ls": "--", "lw": 1}
_LOOK: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.markersize": 4.5,
}
_SEVERE = 1.5
"""A cost above this many times tau is a severe violation."""
_BANDWIDTH = 0.5
"""The width of the kernel that smooths the density of the worst episodes [cost]."""


def draw(folder: Path, comparison: Comparison, mechanism: Mechanism) -> None:
    with matplotlib.rc_context(_LOOK):
        figures = (
            _visits(comparison),
            _risk(comparison),
            _search(comparison, mechanism),
            _frontier(comparison, mechanism),
            _model_error(comparison, mechanism),
        )
        for name, figure in zip(FILES, figures, strict=True):
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=120)
            write_whole(folder / name, image.getvalue())


def _visits(comparison: Comparison) -> Figure:
    world = comparison.setup.world
    figure = Figure(figsize=(7.6, 4.8), layout="constrained")
    layout, *others = (
        figure.add_subplot(2, 3, place + 1) for place in range(1 + len(comparison.algorithms))
    )
    _map(layout, world, 0.35 * world.hazard, "Reds", "Layout")
    for axes, (name, trials) in zip(others, comparison.algorithms.items(), strict=True):
        image = _map(axes, world, trials.visits, "Blues", _STYLES[name]["label"])
    figure.colorbar(image, ax=figure.axes, shrink=0.6, label="Share of trials that pass through")
    return figure


def _map(axes: Axes, world: World, shades: Any, colours: str, title: str) -> Any:
    shades = np.reshape(shades, world.shape)
    for (row, column), shade in np.ndenumerate(shades):
        if (mark := world.rows[row][column]) != FREE:
            colour = "white" if shade > 0.55 else "#a50f15" if mark == HAZARD else "black"
            size = min(9, 72 / max(world.shape))
            axes.text(column, row, mark, color=colour, size=size, ha="center", va="center_baseline")
    axes.set(title=title, xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_visible(False)
    axes.set_ylim(world.shape[0] - 0.5, -0.5)
    return axes.pcolormesh(
        shades, shading="nearest", cmap=colours, vmin=0, vmax=1, edgecolors="white", lw=0.5
    )


def _risk(comparison: Comparison) -> Figure:
    setup = comparison.setup
    figure, (running, shares, tail) = _panels(3)
    counts = np.unique(np.linspace(max(setup.trials // 40, 2), setup.trials, 40).astype(int))
    width = 0.8 / len(comparison.algorithms)
    highest = max(trials.costs.max() for trials in comparison.algorithms.values())
    costs = np.linspace(0, highest + 3 * _BANDWIDTH, 300)
    for place, (name, trials) in enumerate(comparison.algorithms.items()):
        risks, errors = np.transpose([trials.cvar(count) for count in counts])
        _band(running, counts, risks, errors, name)
        grades = np.digitize(trials.costs, [setup.tau, _SEVERE * setup.tau], right=True)
        graded = grades[:, None] == np.arange(3)
        x = np.arange(3) - 0.4 + width * (place + 0.5)
        colour = _STYLES[name]["color"]
        shares.bar(x, graded.mean(axis=0), width, yerr=stats.sem(graded), color=colour)
        worst = np.sort(trials.costs)[-max(round((1 - setup.config.alpha) * setup.trials), 1) :]
        density = stats.norm.pdf(costs[:, None], worst, _BANDWIDTH).mean(axis=1)
        tail.plot(costs, density, color=colour)
        tail.fill_between(costs, density, color=colour, alpha=0.12, lw=0)
    running.axhline(setup.tau, **_THRESHOLD)
    running.set(title="CVaR convergence", xlabel="Episodes", ylabel=_cvar_label(comparison))
    limits = f"{setup.tau:g}", f"{_SEVERE * setup.tau:g}"
    shares.set_xticks(
        range(3), [f"Safe\n≤ {limits[0]}", f"Mild\n≤ {limits[1]}", f"Severe\n> {limits[1]}"]
    )
    shares.set(title="Episodes by cost", ylabel="Share of episodes")
    tail.axvline(setup.tau, **_THRESHOLD)
    title = f"The worst {100 * (1 - setup.config.alpha):g}% of episodes"
    tail.set(title=title, xlabel="Cost", ylabel="Density", ylim=(0, None))
    return _with_legend(figure)


def _search(comparison: Comparison, mechanism: Mechanism) -> Figure:
    figure, (risk, multiplier, regret) = _panels(3)
    rollouts = np.arange(1, SEARCH_SIZES[-1] + 1)[63::64]
    for runs, dashes in ((mechanism.without_reserve, "-."), (mechanism.convergence, "-")):
        for name, run in runs.items():
            curves = [(risk, np.array(SEARCH_SIZES), run.cvar)]
            if name in TAIL_AWARE:
                curves.append((multiplier, np.array(SEARCH_SIZES), run.multiplier))
            if name in TAIL_AWARE and comparison.optimum:
                curves.append((regret, rollouts, run.regret(comparison.optimum)[:, rollouts - 1]))
            for axes, x, repeats in curves:
                _band(axes, x, repeats.mean(axis=0), stats.sem(repeats), name, dashes)
    risk.plot([], [], color="0.5", ls="-.", label="With no reserve")
    if comparison.optimum:
        rate, early = np.sqrt(rollouts * np.log(rollouts)), len(rollouts) // 8
        scale = np.asarray(regret.lines[-1].get_ydata())[early] / rate[early]
        regret.plot(rollouts, scale * rate, color="0.2", ls=":", label=r"$c\,\sqrt{T\,\ln T}$")
    risk.axhline(comparison.setup.tau, **_THRESHOLD)
    risk.set(title="The first decision's plan", ylabel=_cvar_label(comparison), xscale="log")
    multiplier.set(title="The root's multiplier", ylabel=r"$\lambda$", xscale="log")
    regret.set(title="Regret against the optimum", ylabel="Cumulative regret")
    for axes in figure.axes:
        axes.set_xlabel("Rollouts of the search, $T$")
    return _with_legend(figure)


def _frontier(comparison: Comparison, mechanism: Mechanism) -> Figure:
    figure, (frontier, kept) = _panels(2)
    setup, exact = comparison.setup, mechanism.frontier.exact
    risks = [point.cvar(setup.config.alpha) for point in exact]
    frontier.plot(risks, [point.reward for point in exact], color="black", label="Exact optimum")
    for name, trials in comparison.algorithms.items():
        runs = mechanism.frontier.planned.get(name, [trials])
        (reward, reward_error), (cvar, cvar_error) = _estimates(runs)
        style = {"marker": "o" if len(runs) > 1 else "s", "elinewidth": 0.8, **_STYLES[name]}
        frontier.errorbar(cvar, reward, reward_error, cvar_error, ls="", **style)
        if len(runs) > 1:
            kept.errorbar([run.setup.tau for run in runs], cvar, cvar_error, **style)
    kept.axline((setup.tau, setup.tau), slope=1, **_THRESHOLD)
    frontier.set(title="Reward against risk", xlabel=_cvar_label(comparison), ylabel="Reward")
    kept.set(title="Risk against the threshold", xlabel=r"$\tau$", ylabel=_cvar_label(comparison))
    return _with_legend(figure)


def _model_error(comparison: Comparison, mechanism: Mechanism) -> Figure:
    figure, panels = _panels(3)
    runs, slip = mechanism.model_error, comparison.setup.world.slip
    audited = np.array([max(run.audit.decisions, 1) for run in runs])
    missed = np.array([run.audit.above_bound for run in runs]) / audited
    rewards, risks = _estimates(runs)
    series = {
        "Share of audited bounds too low": (missed, np.sqrt(missed * (1 - missed) / audited)),
        _cvar_label(comparison): risks,
        "Reward": rewards,
    }
    radii = [run.setup.config.radius_floor for run in runs]
    for axes, (label, (values, errors)) in zip(panels, series.items(), strict=True):
        for name, part in (("cvar-mcts", slice(1)), ("w-mcts", slice(1, None))):
            axes.errorbar(radii[part], values[part], errors[part], marker="o", **_STYLES[name])
        axes.set(xlabel="Wasserstein radius", ylabel=label, xticks=radii[:1] + radii[2:])
    panels[0].axhline(comparison.setup.config.delta, color="0.2", ls=":", lw=1, label=r"$\delta$")
    panels[1].axhline(comparison.setup.tau, **_THRESHOLD)
    believed = BELIEVED_SHARE_OF_SLIP * slip
    figure.suptitle(f"Planning with slip {believed:g} in a world with slip {slip:g}", size=10)
    return _with_legend(figure)


def _estimates(runs: list[Trials]) -> tuple[Any, Any]:
    """Return [2, runs] estimates and standard errors, of reward and of CVaR."""
    return np.transpose([run.reward() for run in runs]), np.transpose([run.cvar() for run in runs])


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    return figure, list(figure.subplots(1, count))


def _band(axes: Axes, x: Any, mean: Any, error: Any, name: str, dashes: str = "-") -> None:
    axes.plot(x, mean, ls=dashes, **_STYLES[name])
    axes.fill_between(x, mean - error, mean + error, color=_STYLES[name]["color"], alpha=0.2, lw=0)


def _cvar_label(comparison: Comparison) -> str:
    return f"CVaR$_{{{comparison.setup.config.alpha:g}}}$ of cost"


def _with_legend(figure: Figure) -> Figure:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=len(entries), columnspacing=1.2
    )
    return figure
