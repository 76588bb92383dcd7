"""Fitting the motion models, by running the planner's own rollouts on recorded scenes.

The loss is the quantile loss of the samples, along each road user's course and across it. That is a
proper score, so it is least for a spread that is neither too narrow nor too wide.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from risk_eval.fitting.accuracy import REGION, judge
from risk_eval.fitting.samples import SECONDS, ego_track
from risk_eval.fitting.watching import Outcomes, outcomes_in
from risk_planner import PlannerConfig, Scene
from risk_planner.config import MAX_SIMULATED
from risk_planner.core.model import WIDTH
from risk_planner.core.structs import Array, copy_records
from risk_planner.estimation.estimator import Estimator
from risk_planner.prediction.motion_model import MotionModel, MotionModels, motion_table
from risk_planner.prediction.profile import DriverProfile
from risk_planner.prediction.profile_file import RANGES
from risk_planner.rollout import probes
from risk_planner.world.lane_matching import OffMapError
from risk_planner.world.records import ANY_COMPONENT, ORDERLY, PERSON_MOTION
from risk_planner.world.state import Model

MIN_CASES = 50
"""A kind of road user with fewer cases keeps the values that the fit starts from."""
_CASES_A_SITE = 900
"""About so many of a site's cases are used at most, and as many again with noise added."""
_LEAST_ERROR = 0.05
"""A site counts as if constant velocity missed by at least this much there [m]."""
_BATCHES = 6
"""The batches of worlds that are drawn for each scene."""
_LEVELS = np.array([0.02, 0.05, 0.25, 0.5, 0.75, 0.95, 0.98])
"""The quantiles that are scored."""
_PRIOR_CASES = 3.0
"""Moving a value from its start by a factor of e costs as much as so many cases."""
_STEP = 0.15
"""The change in a value's logarithm by which its effect is measured."""
_ITERATIONS = 5
_LENGTHS = 0.0, 0.5, 1.0, 2.0, 4.0
"""The multiples of each step that are tried."""
_ACROSS_WEIGHT = 2.0
"""A miss to the side counts this many times one along the course."""
_MOST_WIDENING = 2.5
"""The most by which the spreads are then widened, to cover as many cases as they claim."""
_MEAN_WEIGHT = 1.0
"""The weight of the error of the samples' mean, beside the quantile loss."""
_POSITION_NOISE, _VELOCITY_NOISE, _LAG = 0.15, 0.3, 0.4
"""The most noise that is added to a drive [m, m/s], and the most lag in its velocities [s]."""
_DEPARTURE = 2.0
"""A driver who ends this far to the side of every orderly sample has left the lanes [m]."""
_PRIOR_DEPARTURES = 2.0
"""The usual weight of the free motion counts as so many departures."""
_FITTED = [name for name in MotionModel._fields if name != "free_weight"]


class _Start(NamedTuple):
    """A scene from which N road users are predicted."""

    model: Model
    site: int
    places: Array
    """[N] Among the model's cars."""
    kinds: Array
    """[N] The rows of their motion models."""
    truth: Array
    """[seconds, N] From the model's origin, as x + iy."""
    course: Array
    """[N] Unit vectors."""
    steady_error: Array
    """[seconds, N]"""


def fit_motions(
    sites: Sequence[Sequence[list[Scene]]], profile: DriverProfile
) -> tuple[MotionModels, dict[str, int]]:
    """Fit to each site's episodes, from the profile's motions. Also return each kind's cases."""
    assert profile.motions
    estimator = Estimator(PlannerConfig(max_vehicles=MAX_SIMULATED))
    estimator.profile, random = profile, np.random.default_rng(0)
    starts = [
        start
        for number, episodes in enumerate(sites)
        for noise in (None, random)
        for start in _starts(estimator, episodes, 2 * number + bool(noise), noise)
    ]
    if not starts:
        return profile.motions, dict.fromkeys(MotionModels._fields, 0)
    sampler, fitted = _Sampler(estimator, starts), profile.motions
    for kind, name in enumerate(MotionModels._fields):
        if sampler.counts[kind] >= MIN_CASES:
            fitted = fitted._replace(**{name: _fit_kind(sampler, fitted, kind)})
    return fitted, dict(zip(MotionModels._fields, sampler.counts.tolist(), strict=True))


class _Sampler:
    def __init__(self, estimator: Estimator, starts: Sequence[_Start]) -> None:
        self._batch, self.starts = estimator.simulator.batch, starts
        kinds = np.concatenate([start.kinds for start in starts])
        self.counts = np.bincount(kinds, minlength=len(MotionModels._fields))

    def misses(self, motions: MotionModels, kind: int, component: int = ANY_COMPONENT) -> Array:
        """Return [seconds, cases, samples]: real parts along the course, imaginary ones across."""
        table, misses = motion_table(motions), []
        for seed, start in enumerate(self.starts):
            if (own := start.kinds == kind).any():
                root = start.model.root
                root.motions, root.setup["component"] = table, component
                shape = SECONDS, len(root.initial_states), _BATCHES * WIDTH
                x, y = np.empty((2, *shape), np.float32)
                probes.sample_places(start.model, self._batch, seed, x, y)
                places = x[:, start.places[own]] + 1j * y[:, start.places[own]]
                misses.append((places - start.truth[:, own, None]) / start.course[own, None])
        return np.concatenate(misses, axis=1)

    def shares(self, kind: int) -> Array:
        """Return each case's weight, with a mean of 1. A site counts by the root of its cases."""
        sites = self._sites(kind)
        shares = np.bincount(sites)[sites] ** -0.5
        return shares / shares.mean()

    def weights(self, kind: int) -> Array:
        """Return [seconds, cases]: those shares, over the site's error at constant velocity."""
        sites = self._sites(kind)
        errors = np.hstack([it.steady_error[:, it.kinds == kind] for it in self.starts])
        usual = (
            np.array([np.bincount(sites, row)[sites] for row in errors]) / np.bincount(sites)[sites]
        )
        return self.shares(kind) / np.maximum(usual, _LEAST_ERROR)

    def _sites(self, kind: int) -> Array:
        return np.concatenate([np.full((it.kinds == kind).sum(), it.site) for it in self.starts])


def _fit_kind(sampler: _Sampler, motions: MotionModels, kind: int) -> MotionModel:
    usual, weights = motions[kind], sampler.weights(kind)
    first = np.array([getattr(usual, name) for name in _FITTED])
    lowest, highest = np.array([RANGES[name] for name in _FITTED]).T

    def model_at(shifts: Array) -> MotionModel:
        values = np.clip(first * np.exp(shifts), lowest, highest).tolist()
        return usual._replace(**dict(zip(_FITTED, values, strict=True)))

    def with_model(model: MotionModel) -> MotionModels:
        return motions._replace(**{MotionModels._fields[kind]: model})

    def losses(shifts: Array) -> Array:
        misses = sampler.misses(with_model(model_at(shifts)), kind)
        spread = _quantile_loss(misses.real) + _ACROSS_WEIGHT * _quantile_loss(misses.imag)
        return (weights * (spread + _MEAN_WEIGHT * np.abs(misses.mean(axis=-1)))).mean(axis=0)

    def surplus(widening: float) -> float:
        misses = sampler.misses(with_model(_widened(model, widening)), kind)[-1]
        inside = judge(misses, *np.zeros((2, len(misses))))[:, -1]
        return float(np.average(inside, weights=sampler.shares(kind)) - REGION)

    model = model_at(_minimise(losses, len(first)))
    # The loss treats the two axes apart. Together they must cover as many as they claim.
    if surplus(1.0) < 0:
        is_enough = surplus(_MOST_WIDENING) > 0
        model = _widened(
            model, brentq(surplus, 1.0, _MOST_WIDENING, xtol=0.02) if is_enough else _MOST_WIDENING
        )
    if kind == PERSON_MOTION:  # Recordings do not show the kerbs that tell the two motions apart.
        return _rounded(model)
    aside = np.abs(sampler.misses(with_model(model), kind, ORDERLY)[-1].imag).min(axis=1)
    departures = (aside > _DEPARTURE).sum() + _PRIOR_DEPARTURES
    weight = departures / (len(aside) + _PRIOR_DEPARTURES / usual.free_weight)
    return _rounded(model._replace(free_weight=np.clip(weight, *RANGES["free_weight"])))


def _rounded(model: MotionModel) -> MotionModel:
    return MotionModel._make(float(f"{value:.3g}") for value in model)


def _widened(model: MotionModel, factor: float) -> MotionModel:
    names = ("spread_along", "spread_across", "spread_by_jitter")
    return model._replace(**{it: min(factor * getattr(model, it), RANGES[it][1]) for it in names})


def _minimise(losses: Callable[[Array], Array], size: int) -> Array:
    """Return the shifts with the least sum of the cases' losses and the prior's.

    The outer products of the cases' gradients stand in for the curvature, as in the BHHH method.
    """

    def total(shifts: Array) -> float:
        return float(losses(shifts).sum() + _PRIOR_CASES * shifts @ shifts)

    shifts = np.zeros(size)
    for _ in range(_ITERATIONS):
        steps = _STEP * np.eye(size)
        slopes = np.array([losses(shifts + it) - losses(shifts - it) for it in steps]) / (2 * _STEP)
        curvature = slopes @ slopes.T + 2 * _PRIOR_CASES * np.eye(size)
        step = np.linalg.solve(curvature, slopes.sum(axis=1) + 2 * _PRIOR_CASES * shifts)
        shifts = min((shifts - length * step for length in _LENGTHS), key=total)
    return shifts


def _quantile_loss(misses: Array) -> Array:
    """Return it over the last axis. The tails are weighted up, to count as much as the middle."""
    count = misses.shape[-1]
    ranks = np.clip(np.rint(_LEVELS * (count + 1)).astype(int), 1, count)
    quantiles, levels = np.sort(misses, axis=-1)[..., ranks - 1], ranks / (count + 1)
    losses = quantiles * ((quantiles > 0) - levels) / np.sqrt(levels * (1 - levels))
    return losses.mean(axis=-1)


def _starts(
    estimator: Estimator,
    episodes: Sequence[list[Scene]],
    site: int,
    noise: np.random.Generator | None,
) -> Iterator[_Start]:
    due = [outcomes_in(episode, SECONDS) for episode in episodes]
    every = [(number, now) for number, each in enumerate(due) for now in each]
    cases = sum(len(due[number][now].ids) for number, now in every)
    chosen = set(every[:: max(round(cases / _CASES_A_SITE), 1)])
    for number, episode in enumerate(episodes):
        memory, last = None, max((now for other, now in chosen if other == number), default=-1)
        for now, scene in enumerate(_with_noise(episode, noise) if noise else episode):
            if now > last:
                break
            try:
                memory = estimator.look_ahead(estimator.load(scene, memory)).without_commands()
            except OffMapError:  # A bag's ego may drive beyond the mapped lanes.
                continue
            if (number, now) in chosen:
                estimator.simulator.force_ego(ego_track(episode[now:], SECONDS))
                yield _start(estimator, site, due[number][now])


def _start(estimator: Estimator, site: int, outcomes: Outcomes) -> _Start:
    simulator = estimator.simulator
    simulator.take_all_as_present()
    shared, cars = simulator.root, 1 + len(simulator.ids)
    copied = ("setup", "arcs", "path", "lines", "conflicts", "events", "pending", "given_paths")
    root = shared.replace(
        **{name: copy_records(getattr(shared, name)) for name in copied},
        **{
            name: copy_records(getattr(shared, name)[:cars])
            for name in ("initial_states", "drivers")
        },
    )
    rows = [row for row, name in enumerate(outcomes.ids) if name in simulator.ids]
    places = np.array([1 + simulator.ids.index(outcomes.ids[row]) for row in rows], int)
    truth, steady = outcomes.places[rows].T, outcomes.steady[rows].T
    course = np.exp(1j * np.angle(steady[1] - steady[0]))
    kinds = root.initial_states["motion"][places].astype(int)
    from_origin = truth - complex(*simulator.origin)
    return _Start(
        simulator.model.at(root), site, places, kinds, from_origin, course, np.abs(steady - truth)
    )


def _with_noise(episode: Sequence[Scene], random: np.random.Generator) -> Iterator[Scene]:
    """Yield the scenes as a poorer tracker would report them, without hindsight."""
    place_noise = random.uniform(0.0, _POSITION_NOISE)
    velocity_noise, lag = random.uniform(0.0, (_VELOCITY_NOISE, _LAG)) * random.integers(2, size=2)
    velocities: Mapping[int, complex] = {}
    for before, scene in zip([episode[0], *episode], episode, strict=False):
        kept, vehicles = np.exp((before.time - scene.time) / (lag + 1e-9)), []
        for each, (dx, dy, dvx, dvy) in zip(
            scene.vehicles, random.normal(size=(len(scene.vehicles), 4)), strict=True
        ):
            velocity = complex(each.vx + velocity_noise * dvx, each.vy + velocity_noise * dvy)
            velocity += kept * (velocities.get(each.id, velocity) - velocity)
            x, y = each.x + place_noise * dx, each.y + place_noise * dy
            vehicles.append(dataclasses.replace(each, x=x, y=y, vx=velocity.real, vy=velocity.imag))
        velocities = {each.id: complex(each.vx, each.vy) for each in vehicles}
        yield dataclasses.replace(scene, vehicles=tuple(vehicles))
