"""The figures of drives through hazards."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Sequence

from risk_eval.bench.metrics import Metrics, intervals
from risk_eval.bench.metrics.markdown import (
    Columns,
    bracketed,
    count,
    out_of,
    plain,
    plus_minus,
    table,
)
from risk_eval.bench.store import Result
from risk_planner import Status
from sim_bridge.episode import HARD_BRAKING
from sim_bridge.hazards import GROUPS, KINDS, Outcome
from sim_bridge.hazards.simulator import LATELY


def metrics(results: Sequence[Result]) -> Metrics:
    """Return the figures of each kind, then of each group and of all, where those add anything."""
    present = [kind for kind in KINDS if any(r["hazard"]["kind"] == kind for r in results)]
    parts = {kind: [kind] for kind in present}
    groups = {name: [k for k in present if k in kinds] for name, kinds in GROUPS.items()}
    groups = {name: kinds for name, kinds in groups.items() if kinds}
    if len(groups) > 1:
        parts |= groups
    if len(present) > 1:
        parts["all"] = present
    figures = {
        name: _figures([result for result in results if result["hazard"]["kind"] in kinds])
        for name, kinds in parts.items()
    }
    return {"hazards": figures}


def tables(summaries: Sequence[Metrics]) -> str:
    kinds = [
        row | {"kind": kind} | figures
        for row in summaries
        for kind, figures in row["hazards"].items()
    ]
    return table("Hazards", kinds, _HAZARDS)


def _figures(results: Sequence[Result]) -> Metrics:
    outcomes = [Outcome(**result["hazard"]) for result in results]
    twins = [outcome for outcome in outcomes if outcome.harmless]
    impacts = [outcome.impact_speed for outcome in outcomes if outcome.impact_speed is not None]
    statuses = [status for result in results for status in result["statuses"]]
    return {
        "episodes": len(outcomes),
        "harmless": len(twins),
        "collisions": len(impacts),
        "collision_rate": intervals.share([outcome.collided for outcome in outcomes]),
        "harmless_collisions": sum(twin.collided for twin in twins),
        "impact_speed": statistics.fmean(impacts) if impacts else None,
        "worst_impact_speed": max(impacts, default=None),
        "harmless_progress": intervals.mean([twin.progress for twin in twins]) if twins else None,
        "braked_hard": sum(outcome.braking > HARD_BRAKING for outcome in outcomes),
        "harmless_braked_hard": sum(twin.braking > HARD_BRAKING for twin in twins),
        "certified_share": statuses.count(Status.CERTIFIED.name) / max(len(statuses), 1),
        "lately_certified": sum(outcome.lately_certified for outcome in outcomes),
    }


def collisions(row: Metrics) -> str:
    if row.get("interpolated"):
        return f"{bracketed(row['collision_rate'], '.1%')}, interpolated"
    return count(row["collisions"], row["episodes"], row["collision_rate"])


def harmless_progress(row: Metrics) -> str:
    return plus_minus(row["harmless_progress"], ".1f", 100)


def _if_planned(cell: Callable[[Metrics], str]) -> Callable[[Metrics], str]:
    return lambda row: cell(row) if "decisions" in row else ""


_HAZARDS: Columns = {
    "Kind": lambda r: r["kind"],
    "Collisions": collisions,
    "In twins": lambda r: str(r["harmless_collisions"] or ""),
    "Impact (m/s)": plain("impact_speed", ".1f"),
    "Worst": plain("worst_impact_speed", ".1f"),
    "Progress (%)": harmless_progress,
    "Braked hard": out_of("braked_hard"),
    "Twins that did": out_of("harmless_braked_hard", "harmless"),
    "Certified": _if_planned(plain("certified_share", ".0%")),
    f"Within {LATELY:g} s of it": _if_planned(out_of("lately_certified", "collisions")),
}
