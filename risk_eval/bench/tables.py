"""Markdown tables of a campaign's summaries, padded so that they read well in a terminal too."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from risk_eval.bench.intervals import Estimate
from risk_eval.bench.metrics import RECENT_STEPS, Metrics
from risk_eval.bench.paper import REPORTED

Columns = dict[str, Callable[[Metrics], str]]
_WITH_DESTINATION = ("intersection", "merge")


def tables(summaries: Sequence[Metrics], beside_paper: bool = False) -> str:
    """Return every table that has something to show. Brackets and ± are 95% intervals."""
    parts = [
        _table("Driving", summaries, _DRIVING),
        _table(
            "The paper's metrics",
            [row for row in summaries if "reward" in row],
            _PAPER_METRICS | ({"Reported in the paper": _reported} if beside_paper else {}),
        ),
        _table("Differences on shared seeds", [r for r in summaries if "against" in r], _PAIRED),
        _table("Certificates", [r for r in summaries if r.get("certified_steps")], _CERTIFICATES),
    ]
    return "\n".join(part for part in parts if part)


def _table(title: str, rows: Sequence[Metrics], columns: Columns) -> str:
    """Leave out each column that is empty in all rows."""
    if not rows:
        return ""
    cells = {name.capitalize(): [_escape(row[name]) for row in rows] for name in _NAMES}
    for name in dict.fromkeys(name for row in rows for name in row["conditions"]):
        values = [row["conditions"].get(name, "") for row in rows]
        if set(values) != {"none"}:
            cells["Stress" if name == "stress" else name] = [_escape(value) for value in values]
    cells |= {name: [cell(row) for row in rows] for name, cell in columns.items()}
    padded = []
    for name, column in cells.items():
        if any(column):
            width = max(map(len, [name, *column]))
            padded.append([text.ljust(width) for text in [name, "-" * width, *column]])
    lines = [f"| {' | '.join(line)} |" for line in zip(*padded, strict=True)]
    return "\n".join([f"### {title}", "", *lines, ""])


def _escape(value: object) -> str:
    """Keep a file's name from being read as Markdown or HTML."""
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*|<>\[\]&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _plain(key: str, form: str, scale: float = 1) -> Callable[[Metrics], str]:
    return lambda row: "" if row.get(key) is None else format(row[key] * scale, form)


def _plus_minus(estimate: Estimate | None, form: str, scale: float = 1) -> str:
    if estimate is None:
        return ""
    text = format(estimate.value * scale, form)
    if estimate.high is None:
        return text
    return f"{text} ± {(estimate.high - estimate.value) * scale:{form.lstrip('+')}}"


def _bracketed(estimate: Estimate, form: str) -> str:
    interval = "" if estimate.low is None else f" [{estimate.low:{form}}, {estimate.high:{form}}]"
    return format(estimate.value, form) + interval


def _count(count: int, total: int, rate: Estimate) -> str:
    return f"{count}/{total} [{rate.low:.1%}, {rate.high:.1%}]"


def _arrivals(row: Metrics) -> str:
    if row["scenario"] not in _WITH_DESTINATION:
        return ""
    return _count(row["arrivals"], row["episodes"], row["arrival_rate"])


def _steps_to_95(row: Metrics) -> str:
    unit = "training steps" if row["training_runs"] else "rollouts"
    return "" if row["steps_to_95"] is None else f"{row['steps_to_95']:,} {unit}"


def _training_runs(row: Metrics) -> str:
    elsewhere = "" if row["trained_on"] == row["scenario"] else f", on {_escape(row['trained_on'])}"
    return f"{row['training_runs']}{elsewhere}" if row["training_runs"] else ""


def _reported(row: Metrics) -> str:
    if not (paper := REPORTED.get(row["scenario"], {}).get(row["algorithm"])):
        return ""
    return (
        f"{paper.reward:.3f} / {paper.cvar:.3f} / {paper.cost:.3f} / {paper.steps_to_95 or 'NaN'}"
    )


def _discordant(row: Metrics) -> str:
    pair = row["against"]
    return f"{pair['only_this_failed']} : {pair['only_that_failed']} (p = {pair['p_value']:.2g})"


_NAMES = ("scenario", "algorithm")
_DRIVING: Columns = {
    "Crashed or off road": lambda r: _count(r["failures"], r["episodes"], r["failure_rate"]),
    "Struck from behind": _plain("struck_from_behind", "d"),
    "Arrived": _arrivals,
    "Progress": _plain("progress", ".1%"),
    "Speed (m/s)": lambda r: _plus_minus(r["speed"], ".1f"),
    "Certified": _plain("certified_share", ".0%"),
    "Fallback": lambda r: f"{r['fallback_share']:.1%}" if r.get("fallback_share") else "",
    "Rollouts": lambda r: f"{r['rollouts']:,.0f}" if r.get("rollouts") else "",
    "Time (ms)": lambda r: _plus_minus(r.get("planning_time"), ".1f", 1000),
    "p99 (ms)": _plain("planning_time_p99", ".1f", 1000),
}
_PAPER_METRICS: Columns = {
    "Reward": lambda r: _plus_minus(r["reward"], ".3f"),
    "CVaR 0.9": lambda r: _bracketed(r["cvar"], ".3f"),
    "Cost": lambda r: _plus_minus(r["cost"], ".3f"),
    "Steps to 95%": _steps_to_95,
    "Training runs": _training_runs,
}
_PAIRED: Columns = {
    "Less": lambda r: r["against"]["algorithm"],
    "Speed (m/s)": lambda r: _plus_minus(r["against"]["speed"], "+.1f"),
    "Reward": lambda r: _plus_minus(r["against"]["reward"], "+.3f"),
    "CVaR 0.9": lambda r: _bracketed(r["against"]["cvar"], "+.3f"),
    "Cost": lambda r: _plus_minus(r["against"]["cost"], "+.3f"),
    "Only this failed : only that": _discordant,
}
_CERTIFICATES: Columns = {
    "Certified steps": _plain("certified_steps", ",d"),
    "Crashes in them": _plain("certified_crashes", "d"),
    "Bounds allowed": _plain("certified_crashes_allowed", ".1f"),
    f"Crashes within {RECENT_STEPS} s": _plain("recently_certified_crashes", "d"),
    "Realised CVaR": _plain("realised_cvar", ".3f"),
    "Mean bound": _plain("mean_bound", ".3f"),
}
