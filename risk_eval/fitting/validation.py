"""The planner's own predictions on recordings that were left out, with usual and fitted styles."""

from __future__ import annotations

import dataclasses
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from risk_eval.fitting.positions import Accuracy, accuracy_of
from risk_eval.fitting.profile import Fit
from risk_eval.fitting.samples import CARS, SECONDS, Sample, samples_of_each
from risk_planner import CHANNELS, Planner, PlannerConfig, Road, Scene
from risk_planner.prediction.profile import USUAL_STYLES, EventRates
from risk_planner.prediction.profile_file import write_profile
from risk_planner.risk import cvar

_MIN_INTERVAL = 0.19
"""The least time between the scenes that are used, which is about the model's substep [s]."""


@dataclass(frozen=True)
class Score:
    """Of one profile, on some recordings."""

    recordings: str
    profile: str
    samples: int
    positions: Accuracy
    predicted_cvar: dict[str, float]
    recorded_cvar: dict[str, float]


def validate(fit: Fit, recordings: Mapping[str, list[Scene]], config: PlannerConfig) -> list[Score]:
    """Return the scores on each road, and on all if there are several."""
    planners = _planners(fit, config)
    roads: dict[Road, dict[str, list[list[Sample]]]] = defaultdict(dict)
    for name, scenes in tqdm(recordings.items(), desc="checking", leave=False, disable=None):
        if pairs := list(samples_of_each([*planners.values()], _thinned(scenes), SECONDS, CARS)):
            roads[scenes[0].road][name] = pairs
    groups = {_label([*found]): [*found.values()] for found in roads.values()}
    if len(groups) > 1:
        groups["all"] = [pairs for group in groups.values() for pairs in group]
    return [
        _score(label, profile, [[pair[k] for pair in pairs] for pairs in group], config.alpha)
        for label, group in groups.items()
        for k, profile in enumerate(planners)
    ]


def _planners(fit: Fit, config: PlannerConfig) -> dict[str, Planner]:
    profiles = {"usual": (USUAL_STYLES, EventRates()), "fitted": (fit.styles, fit.events)}
    planners = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (styles, events) in profiles.items():
            path = Path(folder, f"{name}.json")
            write_profile(path, styles, events, {})
            planners[name] = Planner(
                dataclasses.replace(config, algorithm="w-mcts", driver_profile=str(path))
            )
    return planners


def _thinned(scenes: Iterable[Scene]) -> Iterator[Scene]:
    last = -np.inf
    for scene in scenes:
        if not 0 <= scene.time - last < _MIN_INTERVAL:
            last = scene.time
            yield scene


def _label(names: Sequence[str]) -> str:
    return Path(names[0]).name + (f" and {len(names) - 1} more" if len(names) > 1 else "")


def _score(label: str, profile: str, recordings: list[list[Sample]], alpha: float) -> Score:
    samples = [sample for each in recordings for sample in each]
    losses = (
        np.vstack([sample.predicted for sample in samples]),
        np.array([sample.recorded for sample in samples]),
    )
    predicted, recorded = (
        {name: cvar(table[:, k], alpha) for k, name in enumerate(CHANNELS)} for table in losses
    )
    return Score(label, profile, len(samples), accuracy_of(recordings), predicted, recorded)
