"""A campaign's results as plain data, from which the JSON file and the tables are both made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from risk_eval.bench.campaign import Row
from risk_eval.bench.intervals import Estimate
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import Measured, Metrics
from risk_eval.bench.store import Result

ALL_RECORDINGS = "all recordings"


def summarise(rows: Sequence[Row], results: Mapping[Job, Result]) -> list[Metrics]:
    """Return each row's metrics, set against the first row that has the same conditions."""
    summaries = []
    baselines: list[Measured] = []
    for row in [*rows, *_totals(rows)]:
        measured = Measured(row, results)
        summary: Metrics = {"scenario": row.scenario, "algorithm": row.algorithm}
        summary |= {"conditions": dict(row.conditions), **measured.metrics()}
        baseline = next((first for first in baselines if _comparable(first.row, row)), None)
        if baseline:
            summary["against"] = measured.against(baseline)
        elif not measured.recorded:
            baselines.append(measured)
        summaries.append(summary)
    return summaries


def as_json(
    rows: Sequence[Row], results: Mapping[Job, Result], summaries: Sequence[Metrics]
) -> dict[str, Any]:
    setups = {job.key: job.setup for row in rows for job in row.jobs}
    return {
        "episodes": [
            {**results[job], "conditions": dict(row.conditions), "setup": job.key}
            for row in rows
            for job in row.jobs
        ],
        "rows": [_spelt_out(summary) for summary in summaries],
        "setups": {key: setup.identity() for key, setup in setups.items()},
    }


def _comparable(first: Row, row: Row) -> bool:
    return (first.scenario, first.conditions) == (row.scenario, row.conditions)


def _totals(rows: Sequence[Row]) -> list[Row]:
    """Pool each algorithm's rows over the recordings, which have few egos each."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if row.jobs[0].setup.recording:
            groups.setdefault(f"{row.algorithm} {row.conditions}", []).append(row)
    return [
        dataclasses.replace(
            group[0], scenario=ALL_RECORDINGS, jobs=tuple(job for row in group for job in row.jobs)
        )
        for group in groups.values()
        if len(group) > 1
    ]


def _spelt_out(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _spelt_out(item) for name, item in value.items()}
    return value._asdict() if isinstance(value, Estimate) else value
