"""Markdown tables of a campaign's summaries."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from risk_eval.bench.certificates import WINDOW
from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.hazards import collisions, harmless_progress
from risk_eval.bench.metrics.markdown import (
    Columns,
    bracketed,
    count,
    escape,
    joined,
    out_of,
    plain,
    plus_minus,
    table,
)
from risk_eval.bench.metrics.paper import REPORTED
from risk_eval.bench.metrics.rows import RECENT_STEPS
from risk_eval.bench.metrics.trade_off import BASELINE
from risk_eval.bench.metrics.worlds import REPORTS

_WITH_DESTINATION = ("intersection", "merge")


def tables(summaries: Sequence[Metrics], beside_paper: bool = False) -> str:
    """Return every table that has something to show. Brackets and ± are 95% intervals."""
    own_tables, common = [], list(summaries)
    for world, report in REPORTS.items():
        if own := [row for row in summaries if row["world"] == world.name]:
            own_tables.append(report.tables(own))
        if not report.lists_scenarios and any(row["scenario"] == report.total for row in own):
            common = [row for row in common if row not in own or row["scenario"] == report.total]
    return joined(
        table("Driving", common, _DRIVING),
        *own_tables,
        table(
            "The paper's metrics",
            [row for row in summaries if "reward" in row],
            _PAPER_METRICS | ({"Reported in the paper": _reported} if beside_paper else {}),
        ),
        table("Differences on shared seeds", [r for r in summaries if "against" in r], _PAIRED),
        table("Certificates", [r for r in common if r.get("certified_steps")], _CERTIFICATES),
        _chances_table(common),
    )


def trade_off_table(points: Sequence[Metrics]) -> str:
    return table("Collisions against progress", points, _TRADE_OFF)


def endurance_tables(summaries: Sequence[Metrics]) -> str:
    return joined(
        table("Endurance", summaries, _ENDURANCE),
        _chances_table(summaries),
    )


def incidents_table(incidents: Sequence[Metrics]) -> str:
    return table("Incidents", incidents, _INCIDENTS)


def _chances_table(summaries: Sequence[Metrics]) -> str:
    rows = [row | row["chances"] for row in summaries if row.get("chances", {}).get("certified")]
    return table("What followed CERTIFIED decisions", rows, _CHANCES)


def _arrivals(row: Metrics) -> str:
    if row["scenario"] not in _WITH_DESTINATION and not row.keys() & {"errands", "conduct"}:
        return ""
    return count(row["arrivals"], row["episodes"], row["arrival_rate"])


def _steps_to_95(row: Metrics) -> str:
    unit = "training steps" if row["training_runs"] else "rollouts"
    return "" if row["steps_to_95"] is None else f"{row['steps_to_95']:,} {unit}"


def _training_runs(row: Metrics) -> str:
    elsewhere = "" if row["trained_on"] == row["scenario"] else f", on {escape(row['trained_on'])}"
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


def _optional(key: str, form: str) -> Callable[[Metrics], str]:
    return lambda row: bracketed(row[key], form) if row.get(key) else ""


_DRIVING: Columns = {
    "Crashed or off road": lambda r: count(r["failures"], r["episodes"], r["failure_rate"]),
    "Struck from behind": plain("struck_from_behind", "d"),
    "Contacts not its doing": plain("blameless_contacts", "d"),
    "Red lights run": plain("red_lights_run", "d"),
    "Arrived": _arrivals,
    "Progress": plain("progress", ".1%"),
    "Speed (m/s)": lambda r: plus_minus(r["speed"], ".1f"),
    "Certified": plain("certified_share", ".0%"),
    "Fallback": lambda r: f"{r['fallback_share']:.1%}" if r.get("fallback_share") else "",
    "Rollouts": lambda r: f"{r['rollouts']:,.0f}" if r.get("rollouts") else "",
    "Time (ms)": lambda r: plus_minus(r.get("planning_time"), ".1f", 1000),
    "p99 (ms)": plain("planning_time_p99", ".1f", 1000),
}
_TRADE_OFF: Columns = {
    "Kinds": lambda r: r["kinds"],
    "Collisions": collisions,
    "Progress (%)": harmless_progress,
    f"{BASELINE} at that progress": _optional("baseline_rate", ".1%"),
    "Difference": _optional("difference", "+.1%"),
    "Ratio": plain("ratio", ".2f"),
}
_ENDURANCE: Columns = {
    "km": plain("kilometres", ",.1f"),
    "Arrived": out_of("arrivals"),
    "Collisions caused": plain("crashes", "d"),
    "Caused per km": _optional("crashes_per_km", ".3g"),
    "Struck": plain("struck", "d"),
    "Struck per km": _optional("struck_per_km", ".3g"),
    "Contacts not its doing": plain("blameless_contacts", "d"),
    "Deadlocked": plain("deadlocked", "d"),
    "Off road": plain("off_road", "d"),
    "Red lights run": plain("red_lights_run", "d"),
    "Lost route": plain("lost_route", "d"),
    "Could not start": lambda r: str(r["not_started"] or ""),
    "Certified": plain("certified_share", ".0%"),
}
_INCIDENTS: Columns = {
    "Seed": plain("seed", "d"),
    "The ego": lambda r: escape(", ".join(r["incidents"])),
    "Bag": lambda r: escape(r["bag"] or ""),
    "Report": lambda r: escape(r.get("report") or ""),
}
_CHANCES: Columns = {
    "Certified decisions": plain("certified", ",d"),
    f"Collision within {WINDOW:g} s": plain("followed", ",d"),
    "In drives": plain("drives", "d"),
    "Share": plain("followed_share", ".3%"),
    "Mean collision chance": plain("mean_chance", ".3%"),
}
_PAPER_METRICS: Columns = {
    "Reward": lambda r: plus_minus(r["reward"], ".3f"),
    "CVaR 0.9": lambda r: bracketed(r["cvar"], ".3f"),
    "Cost": lambda r: plus_minus(r["cost"], ".3f"),
    "Steps to 95%": _steps_to_95,
    "Training runs": _training_runs,
}
_PAIRED: Columns = {
    "Less": lambda r: r["against"]["algorithm"],
    "Speed (m/s)": lambda r: plus_minus(r["against"]["speed"], "+.1f"),
    "Reward": lambda r: plus_minus(r["against"]["reward"], "+.3f"),
    "CVaR 0.9": lambda r: bracketed(r["against"]["cvar"], "+.3f"),
    "Cost": lambda r: plus_minus(r["against"]["cost"], "+.3f"),
    "Only this failed : only that": _discordant,
}
_CERTIFICATES: Columns = {
    "Certified steps": plain("certified_steps", ",d"),
    "Crashes in them": plain("certified_crashes", "d"),
    "Bounds allowed": plain("certified_crashes_allowed", ".1f"),
    f"Crashes within {RECENT_STEPS} s": plain("recently_certified_crashes", "d"),
    "Realised CVaR": plain("realised_cvar", ".3f"),
    "Mean bound": plain("mean_bound", ".3f"),
}
