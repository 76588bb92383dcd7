"""A drawing of each drive that failed, or was not comfortable."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from risk_eval.bench.campaign import Row
from risk_eval.bench.jobs import Job
from risk_eval.bench.labels import file_name, labels
from risk_eval.bench.plots.drawing import draw_drive
from risk_eval.bench.store import Result
from risk_eval.bench.trace import Trace


def draw_failures(
    folder: Path, rows: Sequence[Row], results: Mapping[Job, Result]
) -> Iterator[Path]:
    """Yield each file as it is written. Those that did not arrive, or crashed, come first."""
    drives = [
        (label, job)
        for row, label in zip(rows, labels(rows), strict=True)
        for job in row.jobs
        if "trace" in results[job]
    ]
    drives.sort(
        key=lambda drive: results[drive[1]]["arrived"] and not results[drive[1]]["off_road"]
    )
    for label, job in drives:
        path = folder / f"{file_name(label)}-{job.seed}.png"
        title = f"{label}, seed {job.seed}: {'; '.join(results[job]['faults'])}"
        draw_drive(path, Trace.unpack(results[job]["trace"]), title)
        yield path
