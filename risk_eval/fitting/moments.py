"""The table that a fit reads: a row for each object every 0.2 s, a trace's rows in order."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from risk_eval.fitting.clips import SPEED, TIME, Clip, Trace
from risk_eval.fitting.surroundings import SURROUNDINGS, find_neighbours, place_on_lanes
from risk_planner import Road
from risk_planner.core.structs import Array
from risk_planner.world.records import DT

_STATE = ("x", "y", "heading", "speed", "length", "width")
MOMENT = np.dtype(
    [
        *((name, np.int64) for name in ("site", "trace", "driver", "tick")),
        ("counts", np.bool_),  # It is a driver's, on a lane, not left out and not seen before.
        *((name, np.float64) for name in _STATE),
        *SURROUNDINGS,
    ]
)


def moments_of(clips: Iterable[Clip], left_out: Collection[Hashable] = ()) -> Array:
    """Return the MOMENTs of the clips. The drivers in `left_out` are only in the others' way."""
    numbers: dict[Hashable, int] = {}
    sites: dict[Road, int] = {}
    known: dict[Hashable, set[tuple[float, ...]]] = defaultdict(set)
    tables, traces = [np.zeros(0, MOMENT)], 0
    for clip in clips:
        parts = [np.zeros(0, MOMENT)]
        for trace in clip.traces:
            rows = _resampled(trace)
            rows["trace"], traces = traces, traces + 1
            if trace.driver is not None and trace.driver not in left_out:
                rows["driver"] = numbers.setdefault(trace.driver, len(numbers))
                fresh = _fresh(trace, known[trace.driver])
                rows["counts"] = np.interp(rows["tick"] * DT, trace.states[:, TIME], fresh) > 0.5
            parts.append(rows)
        table = np.concatenate(parts)
        table["site"] = sites.setdefault(clip.road, len(sites))
        table["counts"] &= place_on_lanes(table, clip.road)
        find_neighbours(table, clip.road)
        tables.append(table)
    return np.concatenate(tables)


def spans(moments: Array, ticks: int) -> NDArray[np.int64]:
    """Return [spans, ticks + 1]: every run of so many further rows of one trace that all count."""
    rows = np.arange(max(len(moments) - ticks, 0))[:, None] + np.arange(ticks + 1)
    trace = moments["trace"]
    return rows[(trace[rows[:, 0]] == trace[rows[:, -1]]) & moments["counts"][rows].all(axis=1)]


def _resampled(trace: Trace) -> Array:
    times = trace.states[:, TIME]
    ticks = np.arange(math.ceil(times[0] / DT - 1e-3), math.floor(times[-1] / DT + 1e-3) + 1)
    rows = np.zeros(len(ticks), MOMENT)
    rows["tick"], rows["driver"] = ticks, -1
    for name, column in zip(_STATE, trace.states.T[1:], strict=True):
        rows[name] = np.interp(ticks * DT, times, column)
    return rows


def _fresh(trace: Trace, known: set[tuple[float, ...]]) -> NDArray[np.float64]:
    """Return 1 for each state that no earlier trace of this driver held, and add them to `known`.

    States are known by their speeds, since scenarios that overlap each have their own frame and
    clock.
    """
    speeds = trace.states[:, SPEED].round(3).tolist()
    marks = [tuple(speeds[i : i + 3]) for i in range(len(speeds))]
    fresh = np.array([mark not in known or not any(mark) for mark in marks], np.float64)
    fresh[-2:] = fresh[max(len(fresh) - 3, 0)]
    known.update(marks)
    return fresh
