"""What is hidden about each driver, as a Bayesian filter on a grid of styles and desired speeds.

Each hypothesis predicts an acceleration by IDM, and is weighed by how the car's speed really
changed. Drivers on one road tend to be alike, so each also adds to a shared belief about style.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.agents.driving import MAX_ACCELERATION
from risk_planner.core.jit import inline
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Matrix, Vector
from risk_planner.rollout.sampling import SPEED_RESOLUTION
from risk_planner.world.state import DRAWS, DRIVER

_POWER, _BRAKING, _JAM_GAP, _TIME_GAP, _BODY, _LANE_CHANGE_CHANCE = range(6)
STYLES = np.array(
    [
        (3.0, 5.0, 10.0, 1.5, 5.0, 0.85),  # keeps well back: highway-env's published default
        (6.0, 3.0, 7.0, 1.5, 5.0, 0.85),  # brisk in town: the same for its intersection
        (4.0, 6.0, 7.0, 0.8, 5.0, 0.85),  # pushy
        (1.5, 2.0, 2.0, 1.2, 0.0, 0.15),  # a person on a motorway
        (2.0, 3.0, 1.5, 0.7, 0.0, 0.15),  # a person in dense traffic
    ]
)
_ON_OPEN_ROAD = np.array([0.77, 0.02, 0.05, 0.08, 0.08])
_IN_TOWN = np.array([0.03, 0.88, 0.03, 0.03, 0.03])
_SPEEDS = np.concatenate(([0.0, 1.0, 2.0], 3.0 * (1 + SPEED_RESOLUTION) ** np.arange(240)))
_LEAST_INTERVAL = 0.45
"""Over a shorter time, a change of speed is mostly noise [s]."""
_CHANGE_OF_MIND = 0.03
"""The chance, in a second, that a driver's hidden state is drawn anew."""
_LEAST_STYLE_SHARE = 0.005
_LEAST_ERROR, _FIRST_ERROR, _MOST_ERROR = 0.06, 0.25, 1.0
"""Of a predicted acceleration [m/s^2]."""


class Situation(NamedTuple):
    """What IDM responds to, and what the car is seen to do."""

    speed: float
    gap: float
    lead_speed: float
    limit: float
    acceleration: float
    interrupted: float
    """The chance that it brakes for something that IDM does not see."""


class Driver(NamedTuple):
    weights: NDArray[np.float64]
    """[styles, speeds]"""
    time: float
    """Of the last update."""
    situation: Situation


@dataclass(frozen=True)
class Belief:
    styles: NDArray[np.float64]
    drivers: dict[int, Driver] = field(default_factory=dict)
    error: float = _FIRST_ERROR
    """How far the predicted accelerations have typically been off [m/s^2]."""

    @staticmethod
    def first(in_town: bool) -> Belief:
        """Return the belief before any driver is seen, which goes by the kind of road."""
        return Belief(styles=_IN_TOWN if in_town else _ON_OPEN_ROAD)

    @property
    def usual_body(self) -> float:
        return float(STYLES[self.styles.argmax(), _BODY])

    def updated(self, time: float, situations: dict[int, Situation]) -> Belief:
        """Return the belief about these drivers; the others are forgotten."""
        drivers, styles, misses = {}, self.styles.copy(), []
        evidence = np.empty(len(STYLES))
        for driver_id, now in situations.items():
            driver = self.drivers.get(driver_id)
            if driver is None:
                driver = Driver(prior(now), time, now)
            elif (elapsed := time - driver.time) < _LEAST_INTERVAL:
                pass
            elif _leader_changed(driver.situation, now, elapsed):
                driver = Driver(driver.weights, time, now)
            else:
                weights = prior(now)
                misses.append(
                    _weigh(
                        weights,
                        driver.weights,
                        self.styles,
                        driver.situation,
                        now,
                        elapsed,
                        self.error,
                        evidence,
                    )
                )
                # Drivers are alike, not the same, so each one's evidence counts only in part.
                styles *= (evidence / evidence.max()) ** (0.3 * (1 - now.interrupted) ** 2)
                driver = Driver(weights, time, now)
            drivers[driver_id] = driver
        if not misses:
            return Belief(self.styles, drivers, self.error)
        styles = np.maximum(styles / styles.sum(), _LEAST_STYLE_SHARE)
        miss = sorted(misses)[len(misses) // 3]  # The larger ones are not mere noise.
        error = self.error + min(len(misses) / 30, 0.4) * (1.2 * miss - self.error)
        return Belief(styles / styles.sum(), drivers, min(max(error, _LEAST_ERROR), _MOST_ERROR))

    def draw(
        self, driver_id: int | None, now: Situation, freshness: float, table: np.ndarray
    ) -> None:
        """Fill a table of equally likely drivers. `freshness` weighs the observed acceleration."""
        weights = self.drivers[driver_id].weights if driver_id in self.drivers else prior(now)
        _draw(weights, self.styles, now, freshness, table)


def _leader_changed(before: Situation, now: Situation, elapsed: float) -> bool:
    """Return whether a leader came or went in between, at a moment that nobody saw."""
    opening = 0.5 * (before.lead_speed - before.speed + now.lead_speed - now.speed) * elapsed
    matters = min(abs(before.gap), abs(now.gap)) < 20.0 + 4.0 * abs(now.speed)
    return matters and abs(now.gap - before.gap - opening) > 4.0


def prior(now: Situation) -> NDArray[np.float64]:
    """A driver wants about its present speed, or the limit, or something between; rarely less."""
    weights = np.empty((len(STYLES), len(_SPEEDS)))
    _fill_prior(weights, now)
    return weights


@kernel
def _fill_prior(weights: Matrix, now: Situation) -> None:
    queuing, speeding = now.speed < 3.0 and now.gap < 15.0, now.speed > 1.25 * now.limit
    present, top = max(now.speed, 0.0), 1.15 * max(now.limit, now.speed)
    total = 0.0
    for i in range(len(_SPEEDS)):
        speed = _SPEEDS[i]
        cell = 1.0 if speed < 3.0 else SPEED_RESOLUTION * speed
        weight = (0.03 if queuing else 0.7) * _bell(speed - present, 0.15 + 0.01 * present)
        weight += (2.0 if speeding else 0.08) * _bell(speed - now.limit, 0.01 * now.limit)
        if speed < top:
            weight += (
                0.2 / (top - present) if speed > present else 0.02 * speed**2 / (present**3 + 1)
            )
        weights[0, i] = weight * cell + 1e-9
        total += weights[0, i]
    for style in range(len(STYLES) - 1, -1, -1):
        for i in range(len(_SPEEDS)):
            weights[style, i] = weights[0, i] / (total * len(STYLES))


@inline
def _bell(distance: float, spread: float) -> float:
    return math.exp(-0.5 * min((distance / spread) ** 2, 100.0)) / (spread * math.sqrt(math.tau))


@inline
def _caution(style: int) -> float:
    return 0.5 / math.sqrt(STYLES[style, _POWER] * STYLES[style, _BRAKING])


@inline
def _idm(style: int, desired_speed: float, at: Situation) -> float:
    """Return for one hypothesis what `drivers.drive` does for sixteen."""
    power, speed = STYLES[style, _POWER], max(at.speed, 0.0)
    free = power * (1.0 - (speed / desired_speed) ** 4) if desired_speed > 0 else -2.0 * speed
    time_gap = STYLES[style, _TIME_GAP] + (at.speed - at.lead_speed) * _caution(style)
    wanted = STYLES[style, _JAM_GAP] + at.speed * time_gap
    wanted = wanted if STYLES[style, _BODY] else max(wanted, 0.0)
    acceleration = free - power * (wanted / max(abs(at.gap + STYLES[style, _BODY]), 0.1)) ** 2
    hardest = MAX_ACCELERATION if STYLES[style, _BODY] else min(MAX_ACCELERATION, 2.0 * speed)
    return min(max(acceleration, -hardest), MAX_ACCELERATION)


@kernel
def _weigh(
    weights: Matrix,
    previous: Matrix,
    styles: Vector,
    before: Situation,
    now: Situation,
    elapsed: float,
    error: float,
    evidence: Vector,
) -> float:
    """Turn a prior into the posterior, write each style's evidence, and return the miss."""
    observed = (now.speed - before.speed) / elapsed
    fresh = min(_CHANGE_OF_MIND * elapsed, 1.0)
    total = predicted = mass = 0.0
    for style in range(len(STYLES)):
        style_before = style_after = 0.0
        for i in range(len(_SPEEDS)):
            weight = fresh * weights[style, i] + (1 - fresh) * previous[style, i]
            first, last = _idm(style, _SPEEDS[i], before), _idm(style, _SPEEDS[i], now)
            spread = error + 0.02 * STYLES[style, _POWER] + 0.2 * abs(last - first)
            miss = (observed - 0.5 * (first + last)) / spread
            fit = 0.375 / (spread * (1.0 + miss * miss / 4) ** 2.5)  # Student's t, four degrees
            braked = now.interrupted * (0.7 if miss < 0 else 0.3) / MAX_ACCELERATION
            weights[style, i] = weight * ((1 - now.interrupted) * fit + braked + 1e-3)
            style_before += weight
            style_after += weights[style, i]
            predicted += styles[style] * weight * 0.5 * (first + last)
        evidence[style] = style_after / style_before
        total += style_after
        mass += styles[style] * style_before
    for style in range(len(STYLES)):
        for i in range(len(_SPEEDS)):
            weights[style, i] /= total
    return abs(observed - predicted / mass)


@kernel
def _draw(
    weights: Matrix,
    styles: Vector,
    now: Situation,
    freshness: float,
    table: Annotated[Array, DRIVER],
) -> None:
    """Take evenly spaced quantiles of the posterior."""
    total = 0.0
    for style in range(len(STYLES)):
        for i in range(len(_SPEEDS)):
            total += styles[style] * weights[style, i]
    row, passed = 0, 0.0
    for style in range(len(STYLES)):
        for i in range(len(_SPEEDS)):
            passed += styles[style] * weights[style, i] * DRAWS / total
            while row < DRAWS and row + 0.5 < passed:
                driver = table[row]
                driver.desired_speed, driver.comfortable_acceleration = (
                    _SPEEDS[i],
                    STYLES[style, _POWER],
                )
                driver.closing_factor, driver.jam_gap = _caution(style), STYLES[style, _JAM_GAP]
                driver.time_gap, driver.gap_offset = STYLES[style, _TIME_GAP], STYLES[style, _BODY]
                driver.lane_change_chance = STYLES[style, _LANE_CHANGE_CHANCE]
                driver.disturbance = freshness * (now.acceleration - _idm(style, _SPEEDS[i], now))
                driver.arc = -1.0
                row += 1
