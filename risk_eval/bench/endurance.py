"""Running an endurance campaign, and its figures."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence

from risk_eval.bench.campaign import Campaign, Row
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import Metrics, intervals
from risk_eval.bench.metrics.rows import chance_audit
from risk_eval.bench.store import Result
from risk_eval.endurance.itinerary import PARTS, Endurance
from risk_planner import Status
from sim_bridge.episode import Conduct

Runner = Callable[[Sequence[Row]], dict[Job, Result]]


def run_endurance(
    campaign: Campaign, endurance: Endurance, run: Runner
) -> tuple[list[list[Row]], dict[Job, Result]]:
    """Drive the distance for each algorithm and set of conditions. Each has a row a scenario."""
    by_scenario = [
        [_for_endurance(row) for row in dataclasses.replace(campaign, scenarios=[name]).rows()]
        for name in campaign.scenarios
    ]
    results: dict[Job, Result] = {}
    runs = [_drive(rows, endurance, run, results) for rows in zip(*by_scenario, strict=True)]
    return runs, results


def summarise(rows: Sequence[Row], results: Mapping[Job, Result]) -> list[Metrics]:
    """Return the figures of one run: for each scenario, each part, and the whole."""
    groups = {row.scenario: [row] for row in rows}
    groups |= {
        f"all {part}": [row for row in rows if row.scenario in scenarios]
        for part, scenarios in PARTS.items()
    }
    groups["all"] = list(rows)
    return [
        {"scenario": name, "algorithm": rows[0].algorithm, "conditions": dict(rows[0].conditions)}
        | _figures([results[job] for row in group for job in row.jobs])
        for name, group in groups.items()
        if group
    ]


def _for_endurance(row: Row) -> Row:
    setup = row.jobs[0].setup
    options = dataclasses.replace(setup.options, imperfect_drivers=True)
    setup = dataclasses.replace(setup, options=options, is_endurance=True)
    return dataclasses.replace(row, jobs=(Job(setup, setup.key, 0),))


def _drive(
    rows: Sequence[Row], endurance: Endurance, run: Runner, results: dict[Job, Result]
) -> list[Row]:
    """A trip's length is known only once it is driven, so the trips are run in batches."""
    first = {row.scenario: row.jobs[0] for row in rows}
    itineraries = endurance.itineraries()
    counted: list[Job] = []
    while any(itinerary.remaining for itinerary in itineraries):
        batches = [
            [dataclasses.replace(first[name], seed=seed) for name, seed in itinerary.next_trips()]
            for itinerary in itineraries
        ]
        results |= run(_with_jobs(rows, [job for batch in batches for job in batch]))
        for itinerary, batch in zip(itineraries, batches, strict=True):
            for job in batch:
                if itinerary.remaining:
                    counted.append(job)
                    itinerary.driven.append(_conduct(results[job]).distance)
    return _with_jobs(rows, counted)


def _with_jobs(rows: Sequence[Row], jobs: Sequence[Job]) -> list[Row]:
    shared = ((row, tuple(j for j in jobs if j.setup.scenario == row.scenario)) for row in rows)
    return [dataclasses.replace(row, jobs=own) for row, own in shared if own]


def _conduct(result: Result) -> Conduct:
    return Conduct(**result["conduct"] or {})


def _figures(results: Sequence[Result]) -> Metrics:
    started = [result for result in results if result["conduct"]]
    conducts = [_conduct(result) for result in started]
    kilometres = sum(conduct.distance for conduct in conducts) / 1000
    statuses = [status for result in started for status in result["statuses"]]
    totals = ("struck", "blameless_contacts", "deadlocked", "red_lights_run", "lost_route")
    figures: Metrics = {
        "episodes": len(started),
        "not_started": len(results) - len(started),
        "kilometres": kilometres,
        "arrivals": sum(result["arrived"] for result in started),
        "crashes": sum(result["crashed"] for result in started),
        "off_road": sum(result["off_road"] for result in started),
        **{name: sum(getattr(conduct, name) for conduct in conducts) for name in totals},
    }
    for name in ("crashes", "struck"):
        rate = intervals.rate(figures[name], kilometres) if kilometres else None
        figures[f"{name}_per_km"] = rate
    if statuses:
        figures["certified_share"] = statuses.count(Status.CERTIFIED.name) / len(statuses)
        figures["chances"] = chance_audit(started)
    return figures
