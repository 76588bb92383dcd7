"""The figures of UN R157's and Euro NCAP's tests, and the cases that were failed."""

from __future__ import annotations

from collections.abc import Sequence

from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.markdown import Columns, escape, joined, out_of, plain, table
from risk_eval.bench.store import Result
from sim_bridge.catalogues.case import KMH
from sim_bridge.catalogues.outcome import LATELY, NARROW, Outcome


def metrics(results: Sequence[Result]) -> Metrics:
    """Return the figures of each family and of all, and the failed cases."""
    outcomes = {result["seed"]: Outcome.from_dict(result["catalogue"]) for result in results}
    families: dict[str, list[Outcome]] = {}
    for outcome in outcomes.values():
        families.setdefault(outcome.family, []).append(outcome)
    if len(families) > 1:
        families["all"] = list(outcomes.values())
    return {
        "catalogue": {family: _figures(members) for family, members in families.items()},
        "failed_cases": [_failure(*item) for item in outcomes.items() if item[1].failed],
    }


def tables(summaries: Sequence[Metrics]) -> str:
    families = [
        row | {"family": family} | figures
        for row in summaries
        for family, figures in row["catalogue"].items()
    ]
    # A reference's collisions are only counted, since `idle` fails nearly every case.
    failures = [
        row | case for row in summaries if "decisions" in row for case in row["failed_cases"]
    ]
    return joined(table("Families", families, _FAMILIES), table("Failed cases", failures, _CASES))


def _figures(outcomes: Sequence[Outcome]) -> Metrics:
    return {
        "cases": len(outcomes),
        "collisions": sum(outcome.collided for outcome in outcomes),
        "avoidable_cases": sum(outcome.avoidable for outcome in outcomes),
        "avoidable_collisions": sum(outcome.avoidable and outcome.collided for outcome in outcomes),
        "unexcused_collisions": sum(outcome.unexcused for outcome in outcomes),
        "faster_impacts": sum(outcome.faster_impact for outcome in outcomes),
        "lately_certified": sum(outcome.lately_certified for outcome in outcomes),
    }


def _failure(seed: int, outcome: Outcome) -> Metrics:
    return {
        "seed": seed,
        "name": outcome.name,
        "impact_speed": outcome.impact_speed,
        "since_certified": outcome.since_certified,
        "reference": outcome.best_reference,
        "reference_clearance": outcome.best.clearance,
        "reference_impact_speed": outcome.best.impact_speed,
    }


def _best_reference(row: Metrics) -> str:
    if row["reference_impact_speed"] is None:
        return f"{row['reference']} clears by {row['reference_clearance']:.2f} m"
    return f"{row['reference']} hits at {row['reference_impact_speed'] / KMH:.0f} km/h"


_FAMILIES: Columns = {
    "Family": lambda row: row["family"],
    "Collisions": out_of("collisions", "cases"),
    "Avoidable": out_of("avoidable_collisions", "avoidable_cases"),
    f"By {NARROW:g} m or more": plain("unexcused_collisions", "d"),
    "Faster impacts": plain("faster_impacts", "d"),
    f"Within {LATELY:g} s of CERTIFIED": lambda row: (
        str(row["lately_certified"]) if "decisions" in row else ""
    ),
}
_CASES: Columns = {
    "Seed": plain("seed", "d"),
    "Case": lambda row: escape(row["name"]),
    "Impact (km/h)": plain("impact_speed", ".0f", 1 / KMH),
    "Best reference": _best_reference,
    "Since CERTIFIED (s)": plain("since_certified", ".1f"),
}
