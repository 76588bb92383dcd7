"""What is hidden about each driver, as a Bayesian filter on a grid of styles and desired speeds.

Each hypothesis predicts an acceleration by IDM, and is weighed by how the car's speed really
changed. Drivers on one road tend to be alike, so each also adds to a shared belief about style.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.model import WIDTH
from risk_planner.core.simd import bundle, bundle_dtype, splat, store
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.prediction.idm import MAX_ACCELERATION, braking, idm, short_of_reversing
from risk_planner.prediction.profile import DriverProfile
from risk_planner.rollout.sampling import SPEED_RESOLUTION
from risk_planner.world.records import DRAWS, DRIVER, DRIVER_FIELDS

_SPEEDS = np.concatenate(([0.0, 1.0, 2.0], 3.0 * (1 + SPEED_RESOLUTION) ** np.arange(237)))
"""The desired speeds that are told apart [m/s]. They fill whole vectors."""
_HYPOTHESIS = bundle_dtype(*DRIVER_FIELDS, "gap_offset", "reverses")
_Hypotheses = Annotated[Array, _HYPOTHESIS, 2]
"""[styles, speeds / WIDTH]"""
_Accelerations = Annotated[Array, np.float32, 2]
"""[styles, speeds]"""

# The numbers below are set by judgement, on drives in highway-env with seeds below 1000.
_MIN_INTERVAL = 0.45
"""Over a shorter time, a change of speed is mostly noise [s]."""
_MIN_STYLE_SHARE = 0.005
"""The shared belief never gives a style less than this."""
_MIN_ERROR = 0.06
"""The least deviation that is assumed of a predicted acceleration [m/s^2]."""
_ERROR_MEMORY = 30
"""That deviation follows about this many of the latest misses."""
_ERROR_STEP = 0.4
"""The largest share of the way to them that it moves in one update."""
_STYLE_SPREAD = 0.02
"""The share of a style's acceleration that adds to that deviation."""
_CHANGE_SPREAD = 0.2
"""The share of the prediction's change between two scenes that adds to it."""
_SHARED_EVIDENCE = 0.3
"""Drivers are alike, not the same, so each one's evidence about style has only this power."""
_BRAKING_SHARE = 0.7
"""The share of interruptions that slow a car."""
_MIN_LIKELIHOOD = 1e-3
"""The likelihood of any acceleration at all [s^2/m]."""
_HALTING_TIME = 0.5
"""The time in which a driver who never reverses is taken to come to rest [s]."""
_LEADER_RANGE = 20.0
"""A leader matters within this gap, at a standstill [m]."""
_LEADER_TIME = 4.0
"""That gap grows by this for each m/s [s]."""
_LEADER_JUMP = 4.0
"""The leader is another car if its gap jumps by more than this [m]."""
_QUEUE_SPEED = 3.0
"""A car that is queuing is slower than this [m/s]."""
_QUEUE_GAP = 15.0
"""A car that is queuing has a smaller gap than this [m]."""
_SPEEDING_FACTOR = 1.25
"""A car is speeding above this many times the limit."""
_TOP_FACTOR = 1.15
"""A driver wants at most this many times the higher of its speed and the limit."""
_PRESENT_WEIGHT = 0.7
"""The prior's weight on a driver's wanting its present speed."""
_HELD_UP_WEIGHT = 0.03
"""That weight for a driver who is held up by its leader."""
_LIMIT_WEIGHT = 0.08
"""The prior's weight on a driver's wanting the limit."""
_SPEEDING_WEIGHT = 2.0
"""That weight for a driver who is speeding."""
_FASTER_WEIGHT = 0.2
"""The prior's weight on wanting some higher speed."""
_SLOWER_WEIGHT = 0.02
"""The prior's weight on wanting some lower speed."""
_CONTENT_TIME, _STEADY_ACCELERATION = 1.0, 0.2
"""A driver may be content once it has been watched this long [s], if it is this steady [m/s^2]."""
_CONTENT_SPEED, _CONTENT_QUANTILE = 0.7, 0.75
"""It must be faster than this, and this likely to want no more than as much again [m/s]."""
_PRESENT_SPREAD = 0.15
"""The deviation of the prior's peak at the present speed, at a standstill [m/s]."""
_RELATIVE_SPREAD = 0.01
"""The deviation of either peak, as a share of its speed."""


class _Tuning(NamedTuple):
    change_of_mind: float
    """The chance, in a second, that a driver's hidden state is drawn anew."""
    first_error: float
    """The deviation of a predicted acceleration, before any is checked [m/s^2]."""
    max_error: float
    error_factor: float
    """That deviation follows this many times the miss at `error_rank`."""
    error_rank: float
    """From 0 for the least miss to 1. The largest are not mere noise."""
    following_time: float
    """A car that is this near its leader is held up, and its speed says little of its wish [s]."""


_EXACT = _Tuning(
    change_of_mind=0.03,
    first_error=0.25,
    max_error=1.0,
    error_factor=1.2,
    error_rank=1 / 3,
    following_time=0.0,
)
_IMPROVISING = _Tuning(
    change_of_mind=0.1,
    first_error=0.5,
    max_error=1.5,
    error_factor=1.5,
    error_rank=0.6,
    following_time=2.5,
)
"""Set for the coverage of predicted intervals, on recordings to which `human` is fitted."""


class Situation(NamedTuple):
    """What IDM responds to, and what the car is seen to do."""

    speed: float
    gap: float
    lead_speed: float
    limit: float
    acceleration: float
    interrupted: float
    """The chance that it brakes for something that IDM does not see."""


class _Measurement(NamedTuple):
    acceleration: float
    interrupted: float
    change_of_mind: float
    error: float


class Driver(NamedTuple):
    weights: NDArray[np.float64]
    """[styles, speeds]"""
    time: float
    """Of the last update."""
    situation: Situation


@dataclass(frozen=True)
class Belief:
    profile: DriverProfile
    styles: NDArray[np.float64]
    drivers: dict[int, Driver] = field(default_factory=dict)
    error: float = _EXACT.first_error
    """How far the predicted accelerations have typically been off [m/s^2]."""

    @staticmethod
    def first(profile: DriverProfile, at_junction: bool) -> Belief:
        """Return the belief before any driver is seen, which goes by the kind of road."""
        prior = np.array(
            [style.at_junctions if at_junction else style.on_open_road for style in profile.styles]
        )
        return Belief(profile, prior / prior.sum(), error=_tuning(profile).first_error)

    def updated(self, time: float, situations: dict[int, Situation]) -> Belief:
        """Return the belief about these drivers; the others are forgotten."""
        drivers, styles, misses = {}, self.styles.copy(), []
        for driver_id, now in situations.items():
            driver = self.drivers.get(driver_id)
            if driver is None:
                driver = Driver(self._prior(now), time, now)
            elif (elapsed := time - driver.time) >= _MIN_INTERVAL:
                weights = driver.weights
                if not _leader_changed(driver.situation, now, elapsed):
                    weights, evidence, miss = self._posterior(driver, now, elapsed)
                    styles *= evidence ** (_SHARED_EVIDENCE * (1 - now.interrupted) ** 2)
                    misses.append(miss)
                driver = Driver(weights, time, now)
            drivers[driver_id] = driver
        if not misses:
            return Belief(self.profile, self.styles, drivers, self.error)
        styles = np.maximum(styles / styles.sum(), _MIN_STYLE_SHARE)
        return Belief(self.profile, styles / styles.sum(), drivers, self._error_after(misses))

    def draw(
        self, driver_id: int | None, now: Situation, freshness: float, table: np.ndarray
    ) -> None:
        """Fill a table of equally likely drivers. `freshness` weighs the observed acceleration."""
        weights = self.drivers[driver_id].weights if driver_id in self.drivers else self._prior(now)
        grid, unexplained = _hypotheses(self.profile), now.acceleration - self._predict(now)
        _draw(weights, self.styles, grid, unexplained * np.float32(freshness), table)

    def _posterior(
        self, driver: Driver, now: Situation, elapsed: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
        """Return a driver's weights, each style's evidence over the best's, and the miss."""
        weights, evidence = self._prior(now), np.empty(len(self.styles))
        observed = (now.speed - driver.situation.speed) / elapsed
        change_of_mind = min(_tuning(self.profile).change_of_mind * elapsed, 1.0)
        measured = _Measurement(observed, now.interrupted, change_of_mind, self.error)
        before, after = self._predict(driver.situation), self._predict(now)
        grid = _hypotheses(self.profile)
        miss = _weigh(weights, driver.weights, self.styles, grid, before, after, measured, evidence)
        return weights, evidence / evidence.max(), miss

    def _error_after(self, misses: list[float]) -> float:
        tuning, step = _tuning(self.profile), min(len(misses) / _ERROR_MEMORY, _ERROR_STEP)
        miss = sorted(misses)[int(len(misses) * tuning.error_rank)]
        error = self.error + step * (tuning.error_factor * miss - self.error)
        return min(max(error, _MIN_ERROR), tuning.max_error)

    def _prior(self, now: Situation) -> NDArray[np.float64]:
        weights = np.empty((len(self.styles), len(_SPEEDS)))
        _fill_prior(weights, now, _tuning(self.profile).following_time)
        return weights

    def _predict(self, at: Situation) -> NDArray[np.float32]:
        accelerations = np.empty((len(self.styles), len(_SPEEDS)), np.float32)
        _predict(_hypotheses(self.profile), at, accelerations)
        return accelerations


def are_content(objects: Array, tables: Array) -> Array:
    """Return which INITIAL_STATEs hold a speed that their tables of drivers say they want."""
    wanted = tables["desired_speed"][:, round(_CONTENT_QUANTILE * DRAWS)]
    is_steady = (objects["tracked"] > _CONTENT_TIME) & (objects["speed"] > _CONTENT_SPEED)
    is_steady &= np.abs(objects["sustained"][:, 0]) < _STEADY_ACCELERATION
    return is_steady & (wanted < objects["speed"] + _CONTENT_SPEED)


def _tuning(profile: DriverProfile) -> _Tuning:
    return _IMPROVISING if profile.improvises else _EXACT


@functools.cache
def _hypotheses(profile: DriverProfile) -> Array:
    grid = np.zeros((len(profile.styles), len(_SPEEDS) // WIDTH), _HYPOTHESIS)
    grid["desired_speed"] = _SPEEDS.reshape(-1, WIDTH)
    grid["gap_offset"], grid["reverses"] = profile.gap_offset, profile.reverses
    for row, style in zip(grid, profile.styles, strict=True):
        row["comfortable_acceleration"] = style.acceleration
        row["closing_factor"] = 0.5 / math.sqrt(style.acceleration * style.deceleration)
        row["jam_gap"], row["time_gap"] = style.jam_gap, style.time_gap
        row["lane_change_chance"] = style.lane_change_chance
    return grid


def _leader_changed(before: Situation, now: Situation, elapsed: float) -> bool:
    """Return whether a leader came or went in between, at a moment that nobody saw."""
    opening = 0.5 * (before.lead_speed - before.speed + now.lead_speed - now.speed) * elapsed
    matters = min(abs(before.gap), abs(now.gap)) < _LEADER_RANGE + _LEADER_TIME * abs(now.speed)
    return matters and abs(now.gap - before.gap - opening) > _LEADER_JUMP


@kernel
def _fill_prior(weights: Matrix, now: Situation, following_time: float) -> None:
    """A driver wants about its present speed, or the limit, or something between; rarely less."""
    queuing = now.speed < _QUEUE_SPEED and now.gap < _QUEUE_GAP
    held_up = queuing or 0.0 < now.gap < following_time * now.speed
    on_present = _HELD_UP_WEIGHT if held_up else _PRESENT_WEIGHT
    on_limit = _SPEEDING_WEIGHT if now.speed > _SPEEDING_FACTOR * now.limit else _LIMIT_WEIGHT
    present, top, total = max(now.speed, 0.0), _TOP_FACTOR * max(now.limit, now.speed), 0.0
    for i in range(len(_SPEEDS)):
        speed = _SPEEDS[i]
        weight = on_present * _bell(speed - present, _PRESENT_SPREAD + _RELATIVE_SPREAD * present)
        weight += on_limit * _bell(speed - now.limit, _RELATIVE_SPREAD * now.limit)
        if present < speed < top:
            weight += _FASTER_WEIGHT / (top - present)
        elif speed < top:
            weight += _SLOWER_WEIGHT * speed**2 / (present**3 + 1)
        weights[0, i] = weight * (1.0 if speed < 3.0 else SPEED_RESOLUTION * speed) + 1e-9
        total += weights[0, i]
    for style in range(len(weights) - 1, -1, -1):
        for i in range(len(_SPEEDS)):
            weights[style, i] = weights[0, i] / (total * len(weights))


@inline
def _bell(distance: float, spread: float) -> float:
    return math.exp(-0.5 * min((distance / spread) ** 2, 100.0)) / (spread * math.sqrt(math.tau))


@kernel
def _predict(grid: _Hypotheses, at: Situation, accelerations: _Accelerations) -> None:
    speed, gap, lead_speed = splat(at.speed), splat(at.gap), splat(at.lead_speed)
    for style in range(len(grid)):
        for block in range(grid.shape[1]):
            driver = bundle(grid[style, block])
            wanted = idm(driver, speed, braking(driver, speed, gap, lead_speed))
            wanted = short_of_reversing(driver, speed, wanted, _HALTING_TIME)
            store(accelerations[style, block * WIDTH :], wanted)


@kernel
def _weigh(
    weights: Matrix,
    previous: Matrix,
    styles: Vector,
    grid: _Hypotheses,
    before: _Accelerations,
    after: _Accelerations,
    measured: _Measurement,
    evidence: Vector,
) -> float:
    """Turn a prior into the posterior, write each style's evidence, and return the miss."""
    total = predicted = mass = 0.0
    for style in range(len(styles)):
        style_before = style_after = 0.0
        error = measured.error + _STYLE_SPREAD * grid[style, 0].comfortable_acceleration[0]
        for i in range(len(_SPEEDS)):
            weight = previous[style, i] + measured.change_of_mind * (
                weights[style, i] - previous[style, i]
            )
            first, last = before[style, i], after[style, i]
            spread = error + _CHANGE_SPREAD * abs(last - first)
            miss = (measured.acceleration - 0.5 * (first + last)) / spread
            base = 1.0 + miss * miss / 4
            fit = 0.375 / (spread * base * base * math.sqrt(base))  # Student's t, four degrees
            braked = (_BRAKING_SHARE if miss < 0 else 1 - _BRAKING_SHARE) / MAX_ACCELERATION
            weights[style, i] = weight * (
                fit + measured.interrupted * (braked - fit) + _MIN_LIKELIHOOD
            )
            style_before += weight
            style_after += weights[style, i]
            predicted += styles[style] * weight * 0.5 * (first + last)
        evidence[style] = style_after / style_before
        total += style_after
        mass += styles[style] * style_before
    for style in range(len(styles)):
        for i in range(len(_SPEEDS)):
            weights[style, i] /= total
    return abs(measured.acceleration - predicted / mass)


@kernel
def _draw(
    weights: Matrix,
    styles: Vector,
    grid: _Hypotheses,
    disturbances: _Accelerations,
    table: Annotated[Array, DRIVER],
) -> None:
    """Take evenly spaced quantiles of the posterior, from the least desired speed up."""
    total = 0.0
    for style in range(len(styles)):
        for i in range(len(_SPEEDS)):
            total += styles[style] * weights[style, i]
    row, passed = 0, 0.0
    for i in range(len(_SPEEDS)):
        for style in range(len(styles)):
            passed += styles[style] * weights[style, i] * DRAWS / total
            while row < DRAWS and row + 0.5 < passed:
                driver, like = table[row], grid[style, 0]
                driver.desired_speed, driver.disturbance = _SPEEDS[i], disturbances[style, i]
                driver.comfortable_acceleration = like.comfortable_acceleration[0]
                driver.closing_factor, driver.jam_gap = like.closing_factor[0], like.jam_gap[0]
                driver.time_gap, driver.lane_change_chance = (
                    like.time_gap[0],
                    like.lane_change_chance[0],
                )
                driver.arc = -1.0
                row += 1
