"""Solution files for CommonRoad's checker, made from results alone."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

from risk_eval.bench.campaign import Row
from risk_eval.bench.jobs import Job
from risk_eval.bench.labels import file_name, labels
from risk_eval.bench.store import Result
from sim_bridge.problems.verdict import Outcome


def write_solutions(folder: Path, rows: Sequence[Row], results: Mapping[Job, Result]) -> list[Path]:
    """Write one for each scenario, under its file's name, whether it was solved or not.

    Each algorithm gets a folder inside `folder`, for each set of conditions.
    """
    from sim_bridge.problems.solution import solution_xml  # It needs the commonroad extra.

    paths: list[Path] = []
    for row in rows:
        driver = next(labels([dataclasses.replace(row, scenario="")])).removeprefix(", ")
        path = folder.expanduser() / file_name(driver) / f"{row.scenario}.xml"
        while path in paths:  # Files of one name, from different folders.
            path = path.with_stem(f"{path.stem}+")
        outcomes = {job.seed: Outcome(**results[job]["problem"]) for job in row.jobs}
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(solution_xml(outcomes))
        paths.append(path)
    return paths
