"""A drawing of each drive that failed, or was not comfortable."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from risk_eval.bench.campaign import Row
from risk_eval.bench.drawing import draw_drive
from risk_eval.bench.jobs import Job
from risk_eval.bench.store import Result
from risk_eval.bench.trace import Trace


def draw_failures(
    folder: Path, rows: Sequence[Row], results: Mapping[Job, Result]
) -> Iterator[Path]:
    """Yield each file as it is written. Those that did not arrive, or crashed, come first."""
    drives = [
        (label, job)
        for row, label in zip(rows, _labels(rows), strict=True)
        for job in row.jobs
        if "trace" in results[job]
    ]
    drives.sort(
        key=lambda drive: results[drive[1]]["arrived"] and not results[drive[1]]["off_road"]
    )
    for label, job in drives:
        path = folder / f"{_file_name(label)}-{job.seed}.png"
        title = f"{label}, seed {job.seed}: {'; '.join(results[job]['faults'])}"
        draw_drive(path, Trace.unpack(results[job]["trace"]), title)
        yield path


def _labels(rows: Sequence[Row]) -> Iterator[str]:
    """Name each row. Files of one name, from different folders, get a number."""
    taken: set[str] = set()
    for row in rows:
        conditions = [
            str(value) if name in ("stress", "controller") else f"{name} {value}"
            for name, value in row.conditions.items()
            if value != "none"
        ]
        label = plain = ", ".join([row.scenario, row.algorithm, *conditions])
        number = 1
        while _file_name(label) in taken:
            number += 1
            label = f"{plain}, {number}"
        taken.add(_file_name(label))
        yield label


def _file_name(label: str) -> str:
    return re.sub(r"[^\w.+-]", "_", label.replace(", ", "-"))
