"""How well the planner predicts where others will be, and whether it knows how well."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from tabulate import tabulate

from risk_eval.fitting.samples import ego_track
from risk_eval.fitting.watching import KINDS, episodes, outcomes_in, thinned
from risk_planner import Planner, Scene
from risk_planner.core.structs import Array
from risk_planner.world.lane_matching import OffMapError

SAMPLES = 2048
"""The futures that are drawn for each prediction."""
REGION = 0.9
"""The share of the samples that their region holds."""
NEAR = 2.0
"""The truth is covered if a sample is within this distance of it [m]."""
_ERROR, _STEADY_ERROR, _IS_NEAR, _IS_INSIDE = range(4)
_LEAST_VARIANCE = 1e-4
"""This keeps the region of identical samples from being empty [m^2]."""


@dataclass(frozen=True)
class Accuracy:
    """Of the predictions for one kind of road user, so many seconds ahead."""

    kind: str
    seconds: int
    cases: int
    error: float
    """The mean distance from the samples' mean to the truth [m]."""
    constant_velocity_error: float
    near_a_sample: float
    """The share of cases with a sample within NEAR of the truth."""
    within_region: float
    """The share of cases with the truth inside the ellipse that holds REGION of the samples."""


Case = tuple[int, Array]
"""A road user's kind, and [seconds, 4] its two errors and whether it was near and inside."""


def cases_of(planner: Planner, scenes: Iterable[Scene], seconds: int) -> Iterator[Case]:
    """Predict the road users that move, about once a second, while the ego keeps to its track.

    Only those that the planner simulates count, so give it the highest `max_vehicles`.
    """
    for episode in episodes(thinned(scenes)):
        planner.reset()
        due = outcomes_in(episode, seconds)
        for now, scene in enumerate(episode):
            try:
                if now not in due:
                    planner.observe(scene)
                    continue
                track = ego_track(episode[now:], seconds)
                forecast = planner.forecast(scene, seconds, track, None, SAMPLES)
            except OffMapError:  # A bag's ego may drive beyond the mapped lanes.
                continue
            for name, kind, truth, steady in zip(*due[now], strict=True):
                if name in forecast.ids:
                    x, y = forecast.tracks[:, 1:, 1 + forecast.ids.index(name), :2].T
                    yield kind, judge(x + 1j * y, truth, steady)


def judge(samples: Array, truth: Array, steady: Array) -> Array:
    """Return a case's figures. Places are x + iy, and `samples` is [seconds, samples]."""
    points = np.column_stack([samples, truth]) - samples.mean(axis=1, keepdims=True)
    x, y = points.real, points.imag
    xx, yy, xy = (each[:, :-1].mean(axis=1, keepdims=True) for each in (x * x, y * y, x * y))
    # This is in proportion to the square of the Mahalanobis distance.
    distances = (yy + _LEAST_VARIANCE) * x * x - 2 * xy * x * y + (xx + _LEAST_VARIANCE) * y * y
    is_inside = (distances[:, :-1] < distances[:, -1:]).mean(axis=1) <= REGION
    is_near = np.abs(samples - truth[:, None]).min(axis=1) <= NEAR
    return np.column_stack([np.abs(points[:, -1]), np.abs(steady - truth), is_near, is_inside])


def accuracy_of(cases: Sequence[Case]) -> list[Accuracy]:
    found = []
    for kind, name in KINDS.items():
        if own := [figures for each, figures in cases if each == kind]:
            means = np.mean(own, axis=0).tolist()
            found += [Accuracy(name, ahead, len(own), *row) for ahead, row in enumerate(means, 1)]
    return found


def accuracy_table(groups: dict[str, list[Accuracy]]) -> str:
    headings = ["recordings", "kind", "ahead", "cases", "error [m]", "constant velocity", "ratio"]
    headings += [f"sample within {NEAR:g} m", f"in {REGION:.0%} region"]
    rows = [
        (
            *(label, it.kind, f"{it.seconds} s", str(it.cases)),
            *(f"{it.error:.2f}", f"{it.constant_velocity_error:.2f}"),
            f"{it.error / it.constant_velocity_error:.2f}"
            if it.constant_velocity_error > 1e-3
            else "",
            *(f"{it.near_a_sample:.1%}", f"{it.within_region:.1%}"),
        )
        for label, group in groups.items()
        for it in group
    ]
    return tabulate(rows, headings, "plain", disable_numparse=True)
