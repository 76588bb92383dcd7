"""The most probable mixture of IDM styles, given the stretches and a prior at the usual styles.

A driver has one style throughout, which is summed out, and may want another speed in each stretch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from risk_eval.fitting.following import SECONDS, Stretches, misfits
from risk_planner.core.structs import Array
from risk_planner.prediction.profile import USUAL_STYLES, Style
from risk_planner.prediction.profile_file import RANGES

# These are set by judgement.
_PRIOR_SPREAD = 0.15
"""The standard deviation of the prior on the logarithm of each IDM parameter."""
_PRIOR_DRIVERS = 20.0
"""The usual weights count as so many drivers, on each kind of road."""
_MAX_STRETCHES_A_SITE = 200.0
"""Stretches on one road share its conditions and its camera, so they count as at most so many."""
_DEGREES_OF_FREEDOM = 4.0
"""The errors' t distribution has these degrees of freedom. Its tail takes unrecorded causes."""
_INITIAL_ERROR = 0.3
"""The errors' scale, at the start of the search [m/s^2]."""
_ERROR_RANGE = (0.05, 3.0)
"""The limits of that scale [m/s^2]."""
_LOGIT_RANGE = (-10.0, 10.0)
"""The limits of the logit of a style's weight."""
_STEP = 1e-5
"""The step of the finite differences, in the logarithm of a parameter."""
_OPTIMISER_OPTIONS = {"maxiter": 80, "ftol": 1e-7}
"""When L-BFGS-B stops."""

_USUAL = np.array(USUAL_STYLES)
_CENTRES = np.log(_USUAL[:, :4])
_WEIGHTS = _USUAL[:, -2:].T


@dataclass(frozen=True)
class Mixture:
    parameters: NDArray[np.float64]
    """[styles, 4] The first four numbers of each `Style`."""
    weights: NDArray[np.float64]
    """[2, styles] On open road, and at junctions."""
    memberships: NDArray[np.float64]
    """[drivers, styles] The chance that a driver has each style."""


def fit_mixture(stretches: Stretches, drivers: int) -> Mixture:
    posterior = _Posterior(stretches, drivers)
    start = np.concatenate((_CENTRES.ravel(), np.log(_WEIGHTS).ravel(), [np.log(_INITIAL_ERROR)]))
    bounds = [np.log(RANGES[name]) for name in Style._fields[:4]] * len(_CENTRES)
    bounds += [np.array(_LOGIT_RANGE)] * _WEIGHTS.size + [np.log(_ERROR_RANGE)]
    best = minimize(
        posterior, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_OPTIMISER_OPTIONS
    ).x
    posterior(best)
    logs, log_weights, _ = _unpack(best)
    return Mixture(np.exp(logs), np.exp(log_weights), posterior.memberships)


def _unpack(point: Array) -> tuple[Array, Array, float]:
    logs, logits = point[: _CENTRES.size], point[_CENTRES.size : -1]
    return logs.reshape(-1, 4), log_softmax(logits.reshape(2, -1), axis=1), float(point[-1])


class _Posterior:
    """The negative logarithm of the posterior density, and its gradient."""

    def __init__(self, stretches: Stretches, drivers: int) -> None:
        self.stretches = stretches
        self.road = np.zeros(drivers, np.int64)
        self.road[stretches.driver[stretches.at_junction]] = 1
        self.driver_weights = np.zeros(drivers)
        alike = np.bincount(stretches.site)[stretches.site]
        self.driver_weights[stretches.driver] = _MAX_STRETCHES_A_SITE / (
            _MAX_STRETCHES_A_SITE + alike
        )
        self.memberships = _WEIGHTS[self.road]

    def __call__(self, point: Array) -> tuple[float, Array]:
        logs, log_weights, log_error = _unpack(point)
        fits, slopes = zip(*(self._fit(style, log_error) for style in logs), strict=True)
        joint = np.transpose(fits) + log_weights[self.road]
        self.memberships = softmax(joint, axis=1)
        shares = self.driver_weights[:, None] * self.memberships
        slope = np.einsum("ds,spd->sp", shares, np.array(slopes))
        counts = _PRIOR_DRIVERS * _WEIGHTS
        deviations = (logs - _CENTRES) / _PRIOR_SPREAD
        value = self.driver_weights @ logsumexp(joint, axis=1) + (counts * log_weights).sum()
        value -= 0.5 * np.square(deviations).sum()
        np.add.at(counts, self.road, shares)
        gradient = (
            slope[:, :4] - deviations / _PRIOR_SPREAD,
            counts - counts.sum(axis=1, keepdims=True) * np.exp(log_weights),
            slope[:, 4].sum(),
        )
        return -float(value), -np.concatenate([np.ravel(part) for part in gradient])

    def _fit(self, logs: Array, log_error: float) -> tuple[Array, Array]:
        """Return each driver's log-likelihood in one style, and its slopes in the five numbers."""
        own = misfits(np.exp(logs), self.stretches)
        nudged = [
            self._likelihood(misfits(np.exp(logs + step), self.stretches), log_error)
            for step in _STEP * np.eye(4)
        ]
        nudged.append(self._likelihood(own, log_error + _STEP))
        fit = self._likelihood(own, log_error)
        return fit, (np.array(nudged) - fit) / _STEP

    def _likelihood(self, misfit: Array, log_error: float) -> Array:
        errors = SECONDS - 1  # The desired speed has taken up one.
        tail = np.log1p(misfit * np.exp(-2 * log_error) / _DEGREES_OF_FREEDOM)
        each = -0.5 * (_DEGREES_OF_FREEDOM + errors) * tail - errors * log_error
        return np.bincount(self.stretches.driver, each, len(self.road))
