"""What each world adds to the figures and tables that all worlds have."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from risk_eval.bench.metrics import (
    Metrics,
    catalogues,
    drives,
    errands,
    hazards,
    problems,
    recordings,
    sumo,
)
from risk_eval.bench.store import Result
from sim_bridge import scenarios


class WorldReport(NamedTuple):
    metrics: Callable[[Sequence[Result]], Metrics] = lambda results: {}
    """What is added to a row's summary, from the row's results."""
    tables: Callable[[Sequence[Metrics]], str] = lambda summaries: ""
    """The world's own Markdown, from the summaries of its rows."""
    total: str = ""
    """The name of a row that pools its scenarios, if that makes sense."""
    lists_scenarios: bool = True
    """Whether the common tables have a row for each scenario, even where there is a total."""


REPORTS = {
    scenarios.HIGHWAY_ENV: WorldReport(),
    scenarios.ERRANDS: WorldReport(errands.metrics, errands.tables, "all maps"),
    scenarios.SUMO: WorldReport(sumo.metrics, sumo.tables, "all of SUMO"),
    scenarios.HAZARDS: WorldReport(hazards.metrics, hazards.tables),
    scenarios.R157: WorldReport(catalogues.metrics, catalogues.tables),
    scenarios.NCAP: WorldReport(catalogues.metrics, catalogues.tables),
    scenarios.RECORDINGS: WorldReport(recordings.metrics, total="all recordings"),
    scenarios.DRIVES: WorldReport(drives.metrics, drives.tables, "all drives", False),
    scenarios.PROBLEMS: WorldReport(
        problems.metrics, problems.tables, problems.TOTAL, lists_scenarios=False
    ),
}
