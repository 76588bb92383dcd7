"""The figures of trips in SUMO."""

from __future__ import annotations

import statistics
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
from sim_bridge.episode import HARD_BRAKING, Conduct, Episode


def metrics(results: Sequence[Result]) -> Metrics:
    episodes = [Episode.from_dict(result) for result in results]
    conducts = [_conduct(episode) for episode in episodes]
    arrived = [_conduct(episode) for episode in episodes if episode.arrived]
    totals = ("struck", "red_lights_run", "deadlocked", "lost_route", "motorway_stops")
    totals_too = ("braked_hard", "lane_changes", "lane_changes_taken_back", "speed_jumps")
    figures = {
        "median_time": statistics.median(each.time for each in arrived) if arrived else None,
        "arrived_without_stopping": sum(not each.motorway_stops for each in arrived),
        "forced_hard_braking": sum(each.forced_braking > HARD_BRAKING for each in conducts),
        **{name: sum(getattr(each, name) for each in conducts) for name in totals + totals_too},
    }
    return {"conduct": figures}


def tables(summaries: Sequence[Metrics]) -> str:
    rows = [row | row["conduct"] for row in summaries]
    return joined(
        table("Getting there in traffic", rows, _GETTING_THERE),
        table("Conduct in traffic", rows, _CONDUCT),
    )


def beside_sumo(episodes: Sequence[Episode], reference: Sequence[Episode]) -> Metrics:
    """Compare with SUMO's driver from the same starts. Times count where both arrived."""
    both = [
        (_conduct(ours).time, _conduct(theirs).time)
        for ours, theirs in zip(episodes, reference, strict=True)
        if ours.arrived and theirs.arrived
    ]
    medians = [statistics.median(times) for times in zip(*both, strict=True)]
    arrivals = [sum(episode.arrived for episode in side) for side in (episodes, reference)]
    return {
        "arrivals": arrivals[0] / arrivals[1] if arrivals[1] else None,
        "median_time": medians[0] / medians[1] if both else None,
        "both_arrived": len(both),
    }


def _conduct(episode: Episode) -> Conduct:
    assert episode.conduct
    return episode.conduct


def _beside_sumo(key: str, form: str) -> Callable[[Metrics], str]:
    return lambda row: plain(key, form)(row.get("beside_sumo", {}))


_GETTING_THERE: Columns = {
    "Arrived": out_of("arrivals"),
    "Of SUMO's": _beside_sumo("arrivals", ".0%"),
    "Median time (s)": plain("median_time", ".1f"),
    "Times SUMO's": _beside_sumo("median_time", ".2f"),
    "With no motorway stop": out_of("arrived_without_stopping"),
    "Lost route": plain("lost_route", "d"),
    "Deadlocked": plain("deadlocked", "d"),
}
_CONDUCT: Columns = {
    "Collisions caused": plain("crashes", "d"),
    "Struck": plain("struck", "d"),
    "Red lights run": plain("red_lights_run", "d"),
    f"Braking past {HARD_BRAKING} m/s²": out_of("braked_hard"),
    "Forced on others": plain("forced_hard_braking", "d"),
    "Lane changes taken back": out_of("lane_changes_taken_back", "lane_changes"),
    "Target speed chatter": plain("speed_jumps", "d"),
}
