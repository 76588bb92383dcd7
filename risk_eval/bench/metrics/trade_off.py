"""Collisions against progress in the harmless drives, as a parameter is swept."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from risk_eval.bench.campaign import Row
from risk_eval.bench.jobs import Job
from risk_eval.bench.metrics import intervals
from risk_eval.bench.metrics.intervals import Estimate
from risk_eval.bench.store import Result
from sim_bridge.hazards import GROUPS, Outcome
from sim_bridge.scenarios import HAZARDS

BASELINE = "vanilla-mcts"
"""The others are set against its curve."""
FIXED = ("stress", "controller")
"""The conditions that are not swept along a curve."""
_RESAMPLES = 1000
_ENOUGH = 0.5
"""An interval needs this share of the resamples to have the progress within the curve's span."""


@dataclass(frozen=True)
class _Point:
    """One row's drives of one group of kinds."""

    row: Row
    outcomes: list[Outcome]
    rates: NDArray[np.float64]
    """The share that collided: as driven, and then in each resample of the pairs."""
    progress: NDArray[np.float64]


def trade_offs(rows: Sequence[Row], results: Mapping[Job, Result]) -> list[dict[str, Any]]:
    """Return a point for each row and each group of kinds that it has harmless drives of.

    Where a curve passes one of the baseline's points, it gets an `interpolated` point too.
    """
    described = []
    for group, kinds in GROUPS.items():
        curves: dict[Any, list[_Point]] = {}
        for point in _points(rows, results, kinds):
            row = point.row
            key = row.scenario, row.algorithm, tuple(row.conditions), _controller(row)
            curves.setdefault(key, []).append(point)
        everything = [point for curve in curves.values() for point in curve]
        for curve in curves.values():
            baseline = [each for each in everything if _is_baseline_for(each.row, curve[0].row)]
            found = [*(_describe(point, baseline) for point in curve), *_between(curve, baseline)]
            described += [point | {"kinds": group} for point in found]
    return described


def at_progress(progress: float, curve: Sequence[tuple[float, float]]) -> float:
    """Interpolate between points of progress and collision rate. Outside them, return NaN."""
    known = sorted({x for x, _ in curve})
    if not known or np.isnan([progress, *known]).any():  # A resample can lack harmless drives.
        return np.nan
    rates = [np.mean([rate for x, rate in curve if x == each]) for each in known]
    return float(np.interp(progress, known, rates, left=np.nan, right=np.nan))


def _points(
    rows: Sequence[Row], results: Mapping[Job, Result], kinds: Sequence[str]
) -> Iterator[_Point]:
    for row in rows:
        if row.world is not HAZARDS:
            continue
        drives = [(job.seed, Outcome(**results[job]["hazard"])) for job in row.jobs]
        drives = [(seed, outcome) for seed, outcome in drives if outcome.kind in kinds]
        outcomes = [outcome for _, outcome in drives]
        if not any(outcome.harmless for outcome in outcomes):
            continue
        weights = _resampled([seed for seed, _ in drives])
        twins = weights * [outcome.harmless for outcome in outcomes]
        rates = weights @ [float(o.collided) for o in outcomes] / weights.sum(axis=1)
        with np.errstate(invalid="ignore"):
            progress = twins @ [o.progress for o in outcomes] / twins.sum(axis=1)
        yield _Point(row, outcomes, rates, progress)


def _resampled(seeds: Sequence[int]) -> NDArray[np.float64]:
    """Return how often each drive counts. The same seeds always give the same, in every row."""
    pairs, pair_of = np.unique([seed // 2 for seed in seeds], return_inverse=True)
    even = np.full(len(pairs), 1 / len(pairs))
    counts = np.random.default_rng(0).multinomial(len(pairs), even, _RESAMPLES)
    return np.vstack([np.ones(len(pairs)), counts])[:, pair_of]


def _controller(row: Row) -> str | None:
    return row.conditions.get("controller")


def _is_baseline_for(baseline: Row, row: Row) -> bool:
    return (
        baseline.algorithm == BASELINE != row.algorithm
        and baseline.scenario == row.scenario
        and _controller(row) in (None, _controller(baseline))
    )


def _describe(point: _Point, baseline: Sequence[_Point]) -> dict[str, Any]:
    row, outcomes = point.row, point.outcomes
    return {
        "scenario": row.scenario,
        "algorithm": row.algorithm,
        "conditions": dict(row.conditions),
        "interpolated": False,
        "episodes": len(outcomes),
        "collisions": sum(outcome.collided for outcome in outcomes),
        "collision_rate": intervals.share([outcome.collided for outcome in outcomes]),
        "harmless_progress": intervals.mean([o.progress for o in outcomes if o.harmless]),
    } | _compare(point.rates, _rates_at(point, baseline))


def _between(curve: Sequence[_Point], baseline: Sequence[_Point]) -> Iterator[dict[str, Any]]:
    row, driven = curve[0].row, {point.progress[0] for point in curve}
    fixed = {name: value for name, value in row.conditions.items() if name in FIXED}
    for point in baseline:
        rates = _rates_at(point, curve)
        if not np.isnan(rates[0]) and point.progress[0] not in driven:
            yield {
                "scenario": row.scenario,
                "algorithm": row.algorithm,
                "conditions": fixed,
                "interpolated": True,
                "collision_rate": _estimate(rates),
                "harmless_progress": Estimate(float(point.progress[0])),
            } | _compare(rates, point.rates)


def _rates_at(point: _Point, curve: Sequence[_Point]) -> NDArray[np.float64]:
    """Return the curve's collision rate at the point's progress, in each resample."""
    return np.array(
        [
            at_progress(progress, [(other.progress[i], other.rates[i]) for other in curve])
            for i, progress in enumerate(point.progress)
        ]
    )


def _compare(ours: NDArray[np.float64], theirs: NDArray[np.float64]) -> dict[str, Any]:
    if np.isnan(theirs[0]):
        return {}
    return {
        "baseline_rate": _estimate(theirs),
        "difference": _estimate(ours - theirs),
        "ratio": float(ours[0] / theirs[0]) if theirs[0] else None,
    }


def _estimate(values: NDArray[np.float64]) -> Estimate:
    resampled = values[1:][~np.isnan(values[1:])]
    enough = len(resampled) >= _ENOUGH * _RESAMPLES
    return intervals.percentiles(float(values[0]), resampled if enough else np.empty(0))
