"""The figures of errands."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Callable, Sequence

from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.markdown import (
    Columns,
    joined,
    out_of,
    plain,
    table,
)
from risk_eval.bench.store import Result
from sim_bridge.errands.outcome import ON_TRACK, SLOW, Outcome


def metrics(results: Sequence[Result]) -> Metrics:
    outcomes = [Outcome(**result["errand"]) for result in results]
    ratios = [outcome.time_ratio for outcome in outcomes if outcome.arrived]
    peaks = ("braking", "cornering", "jerk", "speeding")
    totals = ("on_shoulder", "too_tight", "lane_changes", "taken_back", "fallbacks")
    faults = Counter(name for outcome in outcomes for name in outcome.faults)
    driven = sum(outcome.driven for outcome in outcomes)
    off_track = sum(outcome.off_track for outcome in outcomes)
    figures = {
        "faultless": sum(not outcome.faults for outcome in outcomes),
        "faults": {name: faults[name] for name in outcomes[0].checks()},
        "median_time_ratio": statistics.median(ratios) if ratios else None,
        "worst_time_ratio": max(ratios, default=None),
        "on_track": 1 - off_track / driven if driven else None,
        **{f"peak_{name}": max(getattr(outcome, name) for outcome in outcomes) for name in peaks},
        **{name: sum(getattr(outcome, name) for outcome in outcomes) for name in totals},
    }
    return {"errands": figures}


def tables(summaries: Sequence[Metrics]) -> str:
    rows = [row | row["errands"] for row in summaries]
    return joined(
        table("Errands", rows, _ERRANDS),
        table("Comfort: the peak, and errands past the limit", rows, _COMFORT),
    )


def _fault(name: str) -> Callable[[Metrics], str]:
    return lambda row: str(row["faults"][name])


def _peak(name: str) -> Callable[[Metrics], str]:
    return lambda row: f"{row[f'peak_{name}']:.2f} ({row['faults'][name]})"


_ERRANDS: Columns = {
    "Arrived": out_of("arrivals"),
    "Off road": _fault("off_road"),
    f"Length within {ON_TRACK} m": plain("on_track", ".2%"),
    "Too tight a bend": lambda r: str(r["too_tight"] or ""),
    "Time / least: median": plain("median_time_ratio", ".2f"),
    "Worst": plain("worst_time_ratio", ".2f"),
    f"Over {SLOW}": _fault("slow"),
    "Lane changes taken back": out_of("taken_back", "lane_changes"),
    "With a fallback": _fault("fallback"),
    "Faultless": out_of("faultless"),
}
_COMFORT: Columns = {
    "Braking (m/s²)": _peak("braking"),
    "Cornering (m/s²)": _peak("cornering"),
    "Jerk (m/s³)": _peak("jerk"),
    "Speeding (m/s)": _peak("speeding"),
}
