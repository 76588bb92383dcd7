"""The figures of drives through hazards."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any

from risk_eval.bench import intervals
from risk_eval.bench.store import Result
from risk_planner import Status
from sim_bridge.episode import HARD_BRAKING
from sim_bridge.hazards import GROUPS, KINDS, Outcome


def hazard_metrics(results: Sequence[Result]) -> dict[str, dict[str, Any]]:
    """Return the figures of each kind, then of each group and of all, where those add anything."""
    present = [kind for kind in KINDS if any(r["hazard"]["kind"] == kind for r in results)]
    parts = {kind: [kind] for kind in present}
    groups = {name: [k for k in present if k in kinds] for name, kinds in GROUPS.items()}
    groups = {name: kinds for name, kinds in groups.items() if kinds}
    if len(groups) > 1:
        parts |= groups
    if len(present) > 1:
        parts["all"] = present
    return {
        name: _figures([result for result in results if result["hazard"]["kind"] in kinds])
        for name, kinds in parts.items()
    }


def _figures(results: Sequence[Result]) -> dict[str, Any]:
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
