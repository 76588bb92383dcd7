"""The planner's own predictions on recordings that were left out, with usual and fitted values."""

from __future__ import annotations

import dataclasses
import tempfile
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from tqdm import tqdm

from risk_eval.fitting.accuracy import Accuracy, Case, accuracy_of, cases_of
from risk_eval.fitting.profile import Fit
from risk_eval.fitting.samples import CARS, SECONDS, Sample, samples_of_each
from risk_eval.fitting.sources import Source, site_name
from risk_eval.fitting.watching import thinned
from risk_planner import CHANNELS, Planner, PlannerConfig
from risk_planner.config import MAX_SIMULATED
from risk_planner.prediction.motion_model import USUAL_MOTIONS
from risk_planner.prediction.profile import USUAL_STYLES, EventRates
from risk_planner.prediction.profile_file import write_profile
from risk_planner.risk import cvar


@dataclass(frozen=True)
class Score:
    """Of one profile, on some recordings."""

    recordings: str
    profile: str
    samples: int
    accuracy: list[Accuracy]
    predicted_cvar: dict[str, float]
    recorded_cvar: dict[str, float]


@dataclass
class _Findings:
    cases: list[Case] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)


def validate(fit: Fit, sources: Sequence[Source], config: PlannerConfig) -> list[Score]:
    """Return the scores at each site, and at all if there are several."""
    planners = _planners(fit, config)
    sites: dict[Hashable, list[Path]] = defaultdict(list)
    found: dict[tuple[Path, str], _Findings] = defaultdict(_Findings)
    for source in tqdm(sources, desc="checking", leave=False, disable=None):
        sites[source.site].append(source.path)
        for pair in samples_of_each([*planners.values()], thinned(source.driven), SECONDS, CARS):
            for name, sample in zip(planners, pair, strict=True):
                found[source.path, name].samples.append(sample)
        for name, planner in planners.items():
            found[source.path, name].cases += cases_of(planner, source.watched, SECONDS)
    groups = {site_name(paths): paths for paths in sites.values()}
    if len(groups) > 1:
        groups["all"] = [source.path for source in sources]
    scores = [
        _score(label, name, [found[path, name] for path in paths], config.alpha)
        for label, paths in groups.items()
        for name in planners
    ]
    return [score for score in scores if score.samples or score.accuracy]


def _planners(fit: Fit, config: PlannerConfig) -> dict[str, Planner]:
    profiles = {
        "usual": (USUAL_STYLES, EventRates(), USUAL_MOTIONS),
        "fitted": (fit.styles, fit.events, fit.motions),
    }
    planners, config = (
        {},
        dataclasses.replace(config, algorithm="w-mcts", max_vehicles=MAX_SIMULATED),
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, parts in profiles.items():
            path = Path(folder, f"{name}.json")
            write_profile(path, *parts, {})
            planners[name] = Planner(dataclasses.replace(config, driver_profile=str(path)))
    return planners


def _score(label: str, profile: str, findings: Sequence[_Findings], alpha: float) -> Score:
    samples = [it for each in findings for it in each.samples if not it.has_tracking_fault]
    predicted, recorded = (
        {name: cvar(np.vstack(losses)[:, k], alpha) for k, name in enumerate(CHANNELS) if losses}
        for losses in ([it.predicted for it in samples], [it.recorded for it in samples])
    )
    accuracy = accuracy_of([case for each in findings for case in each.cases])
    return Score(label, profile, len(samples), accuracy, predicted, recorded)
