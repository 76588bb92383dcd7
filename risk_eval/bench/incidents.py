"""A campaign's failed drives: listing them, and saving each as a bag."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from risk_eval.bench.campaign import Row
from risk_eval.bench.failures import failures
from risk_eval.bench.jobs import Job
from risk_eval.bench.labels import file_name, labels
from risk_eval.bench.metrics import Metrics
from risk_eval.bench.store import Result


def keeping_bags(rows: Sequence[Row]) -> list[Row]:
    """Return the same rows, whose failed drives will come with their bags."""

    def keeping(job: Job) -> Job:
        return dataclasses.replace(job, setup=dataclasses.replace(job.setup, keeps_bag=True))

    return [dataclasses.replace(row, jobs=tuple(map(keeping, row.jobs))) for row in rows]


def incidents(
    rows: Sequence[Row], results: Mapping[Job, Result], folder: Path | None = None
) -> Iterator[Metrics]:
    """Yield what each failed drive was. With a `folder`, its bag is written there."""
    for row, label in zip(rows, labels(rows), strict=True):
        for job in row.jobs:
            result, bag = results[job], None
            if not (found := failures(job.setup, result)):
                continue
            if folder and "bag" in result:
                from risk_eval.bench.bags import unpack_bag  # The bag library is slow to import.

                bag = folder / f"{file_name(label)}-{job.key}-{job.seed}"
                unpack_bag(bag, result["bag"])
            yield {
                "scenario": row.scenario,
                "algorithm": row.algorithm,
                "conditions": dict(row.conditions),
                "seed": job.seed,
                "incidents": found,
                "bag": bag and str(bag),
            }
