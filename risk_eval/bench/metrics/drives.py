"""The figures of drives from files and bags."""

from __future__ import annotations

from collections.abc import Sequence

from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.markdown import Columns, escape, joined, out_of, plain, table
from risk_eval.bench.store import Result


def metrics(results: Sequence[Result]) -> Metrics:
    """Return how many passed and, for a single drive, what it missed and each driver's figures."""
    figures: Metrics = {"passed": sum(not result["faults"] for result in results)}
    if len(results) == 1:
        figures |= {"missed": results[0]["faults"], "drivers": results[0]["drive"]}
    return figures


def tables(summaries: Sequence[Metrics]) -> str:
    compared = [
        row | measures | {"driver": name, "whole": drivers["recorded"]["distance"]}
        for row in summaries
        if "recorded" in (drivers := row.get("drivers", {}))
        for name, measures in drivers.items()
    ]
    return joined(
        table("Drives", summaries, _DRIVES),
        table("Beside the recorded driver", compared, _COMPARED),
    )


_DRIVES: Columns = {
    "Passed": out_of("passed"),
    "Missed": lambda row: escape("; ".join(row.get("missed", ()))),
}
_COMPARED: Columns = {
    "Driver": lambda row: row["driver"],
    "Collisions": plain("collisions", "d"),
    "Not its doing": plain("blameless_contacts", "d"),
    "Off road": lambda row: "yes" if row["off_road"] else "",
    "Red lights": lambda row: str(row["red_lights_run"] or ""),
    "Distance (m)": plain("distance", ".1f"),
    "Progress": lambda row: f"{row['distance'] / row['whole']:.0%}" if row["whole"] else "",
    "Braking (m/s²)": plain("braking", ".1f"),
    "Cornering (m/s²)": plain("cornering", ".1f"),
    "Jerk (m/s³)": plain("jerk", ".1f"),
}
