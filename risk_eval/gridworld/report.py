"""The study's results as plain data, and as tables for a person."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from tabulate import tabulate

from risk_eval.gridworld.exact import Performance
from risk_eval.gridworld.study import (
    BELIEVED_SHARE_OF_SLIP,
    SEARCH_SIZES,
    Comparison,
    Convergence,
    Mechanism,
)
from risk_eval.gridworld.trials import Trials

_EXACT = {
    "optimum": "optimum",
    "unconstrained": "unconstrained",
    "default_policy": "default policy",
}
_HEADINGS = ("reward", "of optimum", "CVaR", "within tau", "certified", "audited", "bound too low")


def summarise(comparison: Comparison) -> dict[str, Any]:
    setup, optimum = comparison.setup, comparison.optimum
    alpha = setup.config.alpha
    return {
        "map": list(setup.world.rows),
        "tau": setup.tau,
        "optimum": _exact(optimum, alpha) if optimum else None,
        "unconstrained": _exact(comparison.unconstrained, alpha),
        "default_policy": _exact(comparison.default, alpha),
        "algorithms": {name: _sampled(run) for name, run in comparison.algorithms.items()},
    }


def summarise_mechanism(mechanism: Mechanism, comparison: Comparison) -> dict[str, Any]:
    setup, best, frontier = comparison.setup, comparison.optimum, mechanism.frontier
    return {
        "convergence": {name: _course(run, best) for name, run in mechanism.convergence.items()},
        "convergence_without_reserve": {
            name: _course(run, best) for name, run in mechanism.without_reserve.items()
        },
        "frontier": {
            "exact": [_exact(point, setup.config.alpha) for point in frontier.exact],
            **{
                name: [{"tau": run.setup.tau, **_sampled(run)} for run in runs]
                for name, runs in frontier.planned.items()
            },
        },
        "model_error": [
            {
                "algorithm": run.setup.config.algorithm,
                "believed_slip": BELIEVED_SHARE_OF_SLIP * setup.world.slip,
                "radius_floor": run.setup.config.radius_floor,
                **_sampled(run),
            }
            for run in mechanism.model_error
        ],
    }


def describe(summary: dict[str, Any]) -> str:
    """Return a table of one map's summary. Each +- is one standard error."""
    tau, optimum = summary["tau"], summary["optimum"]
    rows = {label: summary[key] for key, label in _EXACT.items() if summary[key]}
    text = _table(rows | summary["algorithms"], summary)
    if not optimum:
        text += f"\nNo policy keeps the CVaR within tau = {tau:g} on this map."
    elif summary["unconstrained"]["cvar"] <= tau:
        text += f"\nThe constraint does not bind: the fastest policy is within tau = {tau:g}."
    return text


def describe_model_error(summary: dict[str, Any]) -> str:
    runs = summary["model_error"]
    rows = {f"{run['algorithm']}, radius {run['radius_floor']:g}": run for run in runs}
    return f"Planning as if slip were {runs[0]['believed_slip']:g}\n{_table(rows, summary)}"


def _exact(performance: Performance, alpha: float) -> dict[str, float]:
    return {"reward": performance.reward, "cvar": performance.cvar(alpha)}


def _sampled(trials: Trials) -> dict[str, Any]:
    (reward, reward_error), (cvar, cvar_error) = trials.reward(), trials.cvar()
    return {
        "reward": reward,
        "reward_error": reward_error,
        "cvar": cvar,
        "cvar_error": cvar_error,
        "certified": trials.certified,
        "audit": trials.audit._asdict(),
    }


def _course(convergence: Convergence, optimum: Performance | None) -> dict[str, Any]:
    sizes = list(SEARCH_SIZES)
    regret = convergence.regret(optimum).mean(axis=0) if optimum else None
    return {
        "rollouts": sizes,
        "cvar": convergence.cvar.mean(axis=0).tolist(),
        "multiplier": convergence.multiplier.mean(axis=0).tolist(),
        "regret": None if regret is None else [float(regret[size - 1]) for size in sizes],
    }


def _table(rows: dict[str, dict[str, Any]], summary: dict[str, Any]) -> str:
    lines = [[name, *_cells(row, summary)] for name, row in rows.items()]
    return tabulate(lines, ["", *_HEADINGS], "plain", disable_numparse=True)


def _cells(row: dict[str, Any], summary: dict[str, Any]) -> Sequence[str]:
    def with_error(key: str) -> str:
        error = row.get(f"{key}_error")
        return f"{row[key]:.2f}" + ("" if error is None else f" +- {error:.2f}")

    best = summary["optimum"]["reward"] if summary["optimum"] else 0.0
    cells = [
        with_error("reward"),
        f"{row['reward'] / best:.1%}" if best else "",
        with_error("cvar"),
        "yes" if round(row["cvar"], 6) <= summary["tau"] else "no",
    ]
    if audit := row.get("audit"):
        return [
            *cells,
            f"{row['certified']:.0%}",
            str(audit["decisions"]),
            str(audit["above_bound"]),
        ]
    return [*cells, "", "", ""]
