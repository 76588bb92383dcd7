"""The figures of errands, and of trips in SUMO."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sim_bridge.episode import HARD_BRAKING, Conduct, Episode
from sim_bridge.errands import Outcome


def errand_metrics(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    ratios = [outcome.time_ratio for outcome in outcomes if outcome.arrived]
    peaks = ("braking", "cornering", "jerk", "speeding")
    totals = ("on_shoulder", "too_tight", "lane_changes", "taken_back", "fallbacks")
    faults = Counter(name for outcome in outcomes for name in outcome.faults)
    return {
        "faultless": sum(not outcome.faults for outcome in outcomes),
        "faults": {name: faults[name] for name in outcomes[0].checks()},
        "median_time_ratio": statistics.median(ratios) if ratios else None,
        "worst_time_ratio": max(ratios, default=None),
        **{f"peak_{name}": max(getattr(outcome, name) for outcome in outcomes) for name in peaks},
        **{name: sum(getattr(outcome, name) for outcome in outcomes) for name in totals},
    }


def conduct_metrics(episodes: Sequence[Episode]) -> dict[str, Any]:
    conducts = [_conduct(episode) for episode in episodes]
    arrived = [_conduct(episode) for episode in episodes if episode.arrived]
    totals = ("struck", "red_lights_run", "deadlocked", "lost_route", "motorway_stops")
    totals_too = ("braked_hard", "lane_changes", "lane_changes_taken_back", "speed_jumps")
    return {
        "median_time": statistics.median(each.time for each in arrived) if arrived else None,
        "arrived_without_stopping": sum(not each.motorway_stops for each in arrived),
        "forced_hard_braking": sum(each.forced_braking > HARD_BRAKING for each in conducts),
        **{name: sum(getattr(each, name) for each in conducts) for name in totals + totals_too},
    }


def beside_sumo(episodes: Sequence[Episode], reference: Sequence[Episode]) -> dict[str, Any]:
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
