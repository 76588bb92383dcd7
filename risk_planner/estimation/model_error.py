"""How wrong the traffic model has lately been. That is the radius of the Wasserstein ball.

Once a second the model predicts where the objects near the ego will be a second later, in WIDTH
worlds. An object's error is its distance from the nearest of its predictions, so what the model
gave a fair chance is no error. The radius tracks a quantile of those errors by the update of
adaptive conformal inference (Gibbs and Candes, 2021), on a logarithmic scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from risk_planner.core.model import DEFAULT_POLICY
from risk_planner.core.structs import Array
from risk_planner.estimation.columns import SEEN, X, Y
from risk_planner.estimation.tracking import Tracks
from risk_planner.rollout.simulator import Simulator
from risk_planner.world.records import FRAME, STEP

# These are set by judgement, and tuned on seeds below 10000.
USUAL_RADIUS = 0.3
"""The radius at which the margin on the bounds is `radius_floor`, and in proportion beyond [m]."""
_LEAST, _FIRST, _MOST = 0.1, 0.2, 4.0
"""[m]"""
_MISS_RATE, _STEP_SIZE = 0.2, 1.2
"""The share of errors that may pass the radius, and how far one check moves its logarithm."""
_DOUBT = 0.35
"""Few objects are little evidence: each leaves this share of the step untaken."""
_RANGE = 50.0
"""[m]"""
_EARLY, _LATE = 0.05, 0.6
"""How far from a prediction's time a scene may be, to be compared with it [s]."""


class _Prediction(NamedTuple):
    made: float
    lead: float
    """How far ahead it looks [s]."""
    ids: tuple[int | None, ...]
    """None for what is too far off to count."""
    states: Array
    """[WIDTH, len(ids), 4] As `Simulator.states`."""


@dataclass(frozen=True)
class ModelError:
    radius: float = _FIRST
    pending: _Prediction | None = None

    def checked(self, tracks: Tracks) -> ModelError:
        """Compare the pending prediction with what came, if it is due."""
        if self.pending is None or tracks.time - self.pending.made < STEP - _EARLY:
            return self
        made, lead, ids, states = self.pending
        rows = {
            it: row for row, it in enumerate(tracks.ids) if tracks.table[row, SEEN] == tracks.time
        }
        places = [place for place, it in enumerate(ids) if it in rows]
        if not places or tracks.time - made > STEP + _LATE:
            return replace(self, pending=None)
        x, y, heading, speed = np.moveaxis(states[:, places], -1, 0)
        seen = tracks.table[[rows[it] for it in ids if it in rows]]
        further = speed * (tracks.time - made - lead)
        errors = np.hypot(
            x + further * np.cos(heading) - seen[:, X], y + further * np.sin(heading) - seen[:, Y]
        ).min(axis=0)
        step = (
            _STEP_SIZE * (np.mean(errors > self.radius) - _MISS_RATE) * (1 - _DOUBT ** len(errors))
        )
        return ModelError(min(max(self.radius * math.exp(step), _LEAST), _MOST))

    def predicting(self, simulator: Simulator, time: float) -> ModelError:
        """Predict from the simulator's root, unless a prediction is pending."""
        if self.pending or not simulator.ids:
            return self
        origins = simulator.root.origins[1 : 1 + len(simulator.ids)]
        near = np.hypot(origins["x"], origins["y"]) < _RANGE
        simulator.reset(0)
        simulator.step(DEFAULT_POLICY)
        lead = FRAME * int(simulator.model.observation.clock["frames"][0])
        ids = tuple(it if counts else None for it, counts in zip(simulator.ids, near, strict=True))
        return replace(self, pending=_Prediction(time, lead, ids, simulator.states()[:, 1:]))
