"""Markdown tables of a campaign's summaries, padded so that they read well in a terminal too."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from tabulate import tabulate

from risk_eval.bench.certificates import WINDOW
from risk_eval.bench.intervals import Estimate
from risk_eval.bench.metrics import RECENT_STEPS, Metrics
from risk_eval.bench.paper import REPORTED
from risk_eval.bench.trade_off import BASELINE
from sim_bridge.episode import HARD_BRAKING
from sim_bridge.errands.outcome import SLOW
from sim_bridge.hazards.simulator import LATELY

Columns = dict[str, Callable[[Metrics], str]]
_WITH_DESTINATION = ("intersection", "merge")


def tables(summaries: Sequence[Metrics], beside_paper: bool = False) -> str:
    """Return every table that has something to show. Brackets and ± are 95% intervals."""
    errands = [row | row["errands"] for row in summaries if "errands" in row]
    in_sumo = [row | row["conduct"] for row in summaries if "conduct" in row]
    in_hazards = [
        row | {"kind": kind} | figures
        for row in summaries
        for kind, figures in row.get("hazards", {}).items()
    ]
    parts = [
        _table("Driving", summaries, _DRIVING),
        _table("Errands", errands, _ERRANDS),
        _table("Comfort: the peak, and errands past the limit", errands, _COMFORT),
        _table("Getting there in traffic", in_sumo, _GETTING_THERE),
        _table("Conduct in traffic", in_sumo, _CONDUCT),
        _table("Hazards", in_hazards, _HAZARDS),
        _table(
            "The paper's metrics",
            [row for row in summaries if "reward" in row],
            _PAPER_METRICS | ({"Reported in the paper": _reported} if beside_paper else {}),
        ),
        _table("Differences on shared seeds", [r for r in summaries if "against" in r], _PAIRED),
        _table("Certificates", [r for r in summaries if r.get("certified_steps")], _CERTIFICATES),
        _chances_table(summaries),
    ]
    return "\n".join(part for part in parts if part)


def trade_off_table(points: Sequence[Metrics]) -> str:
    return _table("Collisions against progress", points, _TRADE_OFF)


def endurance_tables(summaries: Sequence[Metrics], incidents: Sequence[Metrics]) -> str:
    parts = [
        _table("Endurance", summaries, _ENDURANCE),
        _chances_table(summaries),
        _table("Incidents", incidents, _INCIDENTS),
    ]
    return "\n".join(part for part in parts if part)


def _chances_table(summaries: Sequence[Metrics]) -> str:
    rows = [row | row["chances"] for row in summaries if row.get("chances", {}).get("certified")]
    return _table("What followed CERTIFIED decisions", rows, _CHANCES)


def _table(title: str, rows: Sequence[Metrics], columns: Columns) -> str:
    """Leave out each column that is empty in all rows."""
    if not rows:
        return ""
    cells = {name.capitalize(): [_escape(row[name]) for row in rows] for name in _NAMES}
    for name in dict.fromkeys(name for row in rows for name in row["conditions"]):
        values = [row["conditions"].get(name, "") for row in rows]
        if set(values) != {"none"}:
            heading = name.capitalize() if name in ("stress", "controller") else name
            cells[heading] = [_escape(value) for value in values]
    cells |= {name: [cell(row) for row in rows] for name, cell in columns.items()}
    filled = {name: column for name, column in cells.items() if any(column)}
    return f"### {title}\n\n{tabulate(filled, 'keys', 'github', disable_numparse=True)}\n"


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
    if row["scenario"] not in _WITH_DESTINATION and not row.keys() & {"errands", "conduct"}:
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


def _out_of(key: str, total: str = "episodes") -> Callable[[Metrics], str]:
    return lambda row: f"{row[key]}/{row[total]}"


def _fault(name: str) -> Callable[[Metrics], str]:
    return lambda row: str(row["faults"][name])


def _peak(name: str) -> Callable[[Metrics], str]:
    return lambda row: f"{row[f'peak_{name}']:.2f} ({row['faults'][name]})"


def _beside_sumo(key: str, form: str) -> Callable[[Metrics], str]:
    return lambda row: _plain(key, form)(row.get("beside_sumo", {}))


def _collisions(row: Metrics) -> str:
    if row.get("interpolated"):
        return f"{_bracketed(row['collision_rate'], '.1%')}, interpolated"
    return _count(row["collisions"], row["episodes"], row["collision_rate"])


def _harmless_progress(row: Metrics) -> str:
    return _plus_minus(row["harmless_progress"], ".1f", 100)


def _if_planned(cell: Callable[[Metrics], str]) -> Callable[[Metrics], str]:
    return lambda row: cell(row) if "decisions" in row else ""


def _optional(key: str, form: str) -> Callable[[Metrics], str]:
    return lambda row: _bracketed(row[key], form) if row.get(key) else ""


_NAMES = ("scenario", "algorithm")
_DRIVING: Columns = {
    "Crashed or off road": lambda r: _count(r["failures"], r["episodes"], r["failure_rate"]),
    "Struck from behind": _plain("struck_from_behind", "d"),
    "Contacts not its doing": _plain("blameless_contacts", "d"),
    "Red lights run": _plain("red_lights_run", "d"),
    "Arrived": _arrivals,
    "Progress": _plain("progress", ".1%"),
    "Speed (m/s)": lambda r: _plus_minus(r["speed"], ".1f"),
    "Certified": _plain("certified_share", ".0%"),
    "Fallback": lambda r: f"{r['fallback_share']:.1%}" if r.get("fallback_share") else "",
    "Rollouts": lambda r: f"{r['rollouts']:,.0f}" if r.get("rollouts") else "",
    "Time (ms)": lambda r: _plus_minus(r.get("planning_time"), ".1f", 1000),
    "p99 (ms)": _plain("planning_time_p99", ".1f", 1000),
}
_ERRANDS: Columns = {
    "Arrived": _out_of("arrivals"),
    "Off road": _fault("off_road"),
    "Too tight a bend": lambda r: str(r["too_tight"] or ""),
    "Time / least: median": _plain("median_time_ratio", ".2f"),
    "Worst": _plain("worst_time_ratio", ".2f"),
    f"Over {SLOW}": _fault("slow"),
    "Lane changes taken back": _out_of("taken_back", "lane_changes"),
    "With a fallback": _fault("fallback"),
    "Faultless": _out_of("faultless"),
}
_COMFORT: Columns = {
    "Braking (m/s²)": _peak("braking"),
    "Cornering (m/s²)": _peak("cornering"),
    "Jerk (m/s³)": _peak("jerk"),
    "Speeding (m/s)": _peak("speeding"),
}
_GETTING_THERE: Columns = {
    "Arrived": _out_of("arrivals"),
    "Of SUMO's": _beside_sumo("arrivals", ".0%"),
    "Median time (s)": _plain("median_time", ".1f"),
    "Times SUMO's": _beside_sumo("median_time", ".2f"),
    "With no motorway stop": _out_of("arrived_without_stopping"),
    "Lost route": _plain("lost_route", "d"),
    "Deadlocked": _plain("deadlocked", "d"),
}
_CONDUCT: Columns = {
    "Collisions caused": _plain("crashes", "d"),
    "Struck": _plain("struck", "d"),
    "Red lights run": _plain("red_lights_run", "d"),
    f"Braking past {HARD_BRAKING} m/s²": _out_of("braked_hard"),
    "Forced on others": _plain("forced_hard_braking", "d"),
    "Lane changes taken back": _out_of("lane_changes_taken_back", "lane_changes"),
    "Target speed chatter": _plain("speed_jumps", "d"),
}
_HAZARDS: Columns = {
    "Kind": lambda r: r["kind"],
    "Collisions": _collisions,
    "In twins": lambda r: str(r["harmless_collisions"] or ""),
    "Impact (m/s)": _plain("impact_speed", ".1f"),
    "Worst": _plain("worst_impact_speed", ".1f"),
    "Progress (%)": _harmless_progress,
    "Braked hard": _out_of("braked_hard"),
    "Twins that did": _out_of("harmless_braked_hard", "harmless"),
    "Certified": _if_planned(_plain("certified_share", ".0%")),
    f"Within {LATELY:g} s of it": _if_planned(_out_of("lately_certified", "collisions")),
}
_TRADE_OFF: Columns = {
    "Kinds": lambda r: r["kinds"],
    "Collisions": _collisions,
    "Progress (%)": _harmless_progress,
    f"{BASELINE} at that progress": _optional("baseline_rate", ".1%"),
    "Difference": _optional("difference", "+.1%"),
    "Ratio": _plain("ratio", ".2f"),
}
_ENDURANCE: Columns = {
    "km": _plain("kilometres", ",.1f"),
    "Arrived": _out_of("arrivals"),
    "Collisions caused": _plain("crashes", "d"),
    "Caused per km": _optional("crashes_per_km", ".3g"),
    "Struck": _plain("struck", "d"),
    "Struck per km": _optional("struck_per_km", ".3g"),
    "Contacts not its doing": _plain("blameless_contacts", "d"),
    "Deadlocked": _plain("deadlocked", "d"),
    "Off road": _plain("off_road", "d"),
    "Red lights run": _plain("red_lights_run", "d"),
    "Lost route": _plain("lost_route", "d"),
    "Could not start": lambda r: str(r["not_started"] or ""),
    "Certified": _plain("certified_share", ".0%"),
}
_INCIDENTS: Columns = {
    "Seed": _plain("seed", "d"),
    "The ego": lambda r: ", ".join(r["incidents"]),
    "Bag": lambda r: _escape(r["bag"] or ""),
}
_CHANCES: Columns = {
    "Certified decisions": _plain("certified", ",d"),
    f"Collision within {WINDOW:g} s": _plain("followed", ",d"),
    "In drives": _plain("drives", "d"),
    "Share": _plain("followed_share", ".3%"),
    "Mean collision chance": _plain("mean_chance", ".3%"),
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
