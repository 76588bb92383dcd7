"""How wrong the traffic model has lately been. That is the radius of the Wasserstein ball.

An object's error is its distance from the nearest of its predictions of a second before, so what
the model gave a fair chance is no error. The radius tracks a quantile of those errors by the update
of adaptive conformal inference (Gibbs and Candes, 2021), on a logarithmic scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from risk_planner.estimation.lookahead import Misses
from risk_planner.world.records import ORDERLY, STEP

# These are set by judgement, and tuned on seeds below 10000.
USUAL_RADIUS = 0.3
"""The radius at which the margin on the bounds is `radius_floor`, and in proportion beyond [m]."""
_MIN_RADIUS = 0.1
"""The radius never falls below this [m]."""
_FIRST_RADIUS = 0.2
"""The radius before any prediction has been checked [m]."""
_MAX_RADIUS = 4.0
"""The radius never rises above this [m]."""
_MISS_RATE = 0.2
"""The share of errors that may pass the radius."""
_STEP_SIZE = 1.2
"""How far a second moves the radius's logarithm, if all errors pass it [1/s]."""
_DOUBT = 0.35
"""Few objects are little evidence: each leaves this share of the step untaken."""
_RANGE = 50.0
"""Objects within this distance count [m]."""


@dataclass(frozen=True)
class ModelError:
    radius: float = _FIRST_RADIUS
    time: float = -math.inf
    """Of the last check."""

    def after(self, found: Misses, time: float) -> ModelError:
        near = np.hypot(found.initial_states["x"], found.initial_states["y"]) < _RANGE
        errors = np.abs(found.misses[ORDERLY][:, near]).min(axis=0)
        if not len(errors):
            return ModelError(self.radius, time)
        step = _STEP_SIZE * (np.mean(errors > self.radius) - _MISS_RATE)
        step *= (1 - _DOUBT ** len(errors)) * min((time - self.time) / STEP, 1.0)
        return ModelError(min(max(self.radius * math.exp(step), _MIN_RADIUS), _MAX_RADIUS), time)
