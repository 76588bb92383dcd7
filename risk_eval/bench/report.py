"""A campaign's results as plain data, from which the JSON file and the tables are both made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from risk_eval.bench.campaign import Row
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.intervals import Estimate
from risk_eval.bench.metrics.rows import Measured
from risk_eval.bench.metrics.sumo import beside_sumo
from risk_eval.bench.metrics.worlds import REPORTS
from risk_eval.bench.store import Result
from sim_bridge.scenarios import HIGHWAY_ENV


def summarise(rows: Sequence[Row], results: Mapping[Job, Result]) -> list[Metrics]:
    """Return each row's metrics, set against the first row that has the same conditions."""
    summaries = []
    baselines: list[Measured] = []
    everything = [Measured(row, results) for row in [*rows, *_totals(rows)]]
    for measured in everything:
        row = measured.row
        summary: Metrics = {"scenario": row.scenario, "algorithm": row.algorithm}
        summary |= {
            "world": row.world.name,
            "conditions": dict(row.conditions),
            **measured.metrics(),
        }
        if vehicle := row.jobs[0].setup.options.vehicle.values:
            summary["vehicle"] = dict(vehicle)
        baseline = next((first for first in baselines if _comparable(first.row, row)), None)
        if baseline:
            summary["against"] = measured.against(baseline)
        elif row.world is HIGHWAY_ENV:
            baselines.append(measured)
        if driver := next((m for m in everything if _is_sumos_driver_for(m.row, row)), None):
            summary["beside_sumo"] = beside_sumo(measured.episodes, driver.episodes)
        summaries.append(summary)
    return summaries


def as_json(
    rows: Sequence[Row],
    results: Mapping[Job, Result],
    summaries: Sequence[Metrics],
    skipped: Sequence[str] = (),
) -> dict[str, Any]:
    setups = {job.key: job.setup for row in rows for job in row.jobs}
    return {
        "episodes": [
            {name: value for name, value in results[job].items() if name not in ("trace", "bag")}
            | {"conditions": dict(row.conditions), "setup": job.key}
            for row in rows
            for job in row.jobs
        ],
        "rows": spelt_out(list(summaries)),
        "setups": {key: setup.identity() for key, setup in setups.items()},
        "skipped": list(skipped),
    }


def describe_options(rows: Sequence[Row]) -> list[str]:
    """Return a sentence on each described vehicle, and on the trips, if they were set."""
    lines = []
    for row in rows:
        options = row.jobs[0].setup.options
        vehicle = dict(options.vehicle.values)
        if "controller" in row.conditions:  # The tables have a column for it.
            vehicle.pop("follows_trajectory", None)
        if vehicle:
            lines.append(f"The vehicle has {', '.join(f'{k}={v}' for k, v in vehicle.items())}.")
        if options.trip_length:
            lines.append(f"Each trip is about {options.trip_length:g} m long.")
        if options.time_limit:
            lines.append(f"The time limit is {options.time_limit:g} s.")
    return list(dict.fromkeys(lines))


def _comparable(first: Row, row: Row) -> bool:
    return all(
        getattr(first, name) == getattr(row, name) for name in ("scenario", "conditions", "world")
    )


def _is_sumos_driver_for(reference: Row, row: Row) -> bool:
    def starts(of: Row) -> list[tuple[str, str, int]]:
        return [(job.setup.scenario, job.setup.file, job.seed) for job in of.jobs]

    return (
        reference.algorithm == "sumo" != row.algorithm
        and reference.conditions["stress"] == row.conditions["stress"]
        and starts(reference) == starts(row)
    )


def _totals(rows: Sequence[Row]) -> list[Row]:
    """Pool each algorithm's rows over the scenarios of each world that has a total."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if REPORTS[row.world].total:
            groups.setdefault(f"{row.world.name} {row.algorithm} {row.conditions}", []).append(row)
    return [
        dataclasses.replace(
            group[0],
            scenario=REPORTS[group[0].world].total,
            jobs=tuple(job for row in group for job in row.jobs),
        )
        for group in groups.values()
        if len(group) > 1
    ]


def spelt_out(value: Any) -> Any:
    """Return `value` with each estimate as a dictionary."""
    if isinstance(value, list):
        return [spelt_out(item) for item in value]
    if isinstance(value, dict):
        return {name: spelt_out(item) for name, item in value.items()}
    return value._asdict() if isinstance(value, Estimate) else value
