"""How wrong the traffic model has lately been. That is the radius of the Wasserstein ball.

A few times a second the model predicts where the objects near the ego will be a second later, in
WIDTH worlds. An object's error is its distance from the nearest of its predictions, so what the
model gave a fair chance is no error. The radius tracks a quantile of those errors by the update of
adaptive conformal inference (Gibbs and Candes, 2021), on a logarithmic scale. An object that strays
more than the rest also gets a radius of its own.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from risk_planner.core.model import DEFAULT_POLICY
from risk_planner.core.structs import Array
from risk_planner.estimation.tracking import Tracks
from risk_planner.rollout.simulator import Simulator
from risk_planner.scene import Kind
from risk_planner.world.columns import KIND, SEEN, X, Y
from risk_planner.world.records import EGO, FRAME, STEP

# These are set by judgement, and tuned on seeds below 10000.
USUAL_RADIUS = 0.3
"""The radius at which the margin on the bounds is `radius_floor`, and in proportion beyond [m]."""
_LEAST, _FIRST, _MOST = 0.1, 0.2, 4.0
"""[m]"""
_MISS_RATE, _STEP_SIZE = 0.2, 1.2
"""The share of errors that may pass the radius, and how far a second moves its logarithm."""
_DOUBT = 0.35
"""Few objects are little evidence: each leaves this share of the step untaken."""
_RANGE = 50.0
"""Within which objects count for the radius of all [m]."""
_PERIOD = 0.28
"""Between predictions [s]."""
_LEAST_STRAY, _NOISE_FACTOR, _MOST_STRAY = 0.1, 1.5, 1.0
"""What any object may stray by [m], with this many times the noise; and the most that counts."""
_CROWD, _USUAL_FACTOR = 3, 2.0
"""Among so many objects, this many times the lower third of their strays is usual too."""
_LUCKY_WORLDS = 4
"""So many may have its place in its lane right by chance."""
_BEND_ERROR = 0.15
"""What any driver may stray by in a bend, for each m/s^2 of cornering [s^2]."""
_STRAY_MEMORY = 3.0
"""[s]"""
_UNDER_WAY, _ALONG_SHARE = 2.0, 0.3
"""A vehicle above this speed [m/s] changes it for many good reasons, so such errors count less."""
_EARLY, _LATE = 0.05, 0.6
"""How far from a prediction's time a scene may be, to be compared with it [s]."""


class _Prediction(NamedTuple):
    """Of N objects."""

    made: float
    lead: float
    """How far ahead it looks [s]."""
    keys: tuple[int | None, ...]
    states: Array
    """[WIDTH, N, 4] As `Simulator.states`."""
    near: Array
    """[N] Whether each counts for the radius of all."""
    excused: Array
    """[WIDTH, N] How far each may fall short [m]. An oncoming car may brake for a junction."""
    cornering: Array
    """[N] The sideways acceleration that it expects of each [m/s^2]."""


class _Stray(NamedTuple):
    """Of one object [m]."""

    size: float = 0.0
    """The largest of its recent errors, fading."""
    last: float = 0.0

    def after(self, error: float, kept: float) -> _Stray:
        """An error counts once it has come twice running. A kink in the map makes only one."""
        return _Stray(max(min(error, self.last, _MOST_STRAY), kept * self.size), error)

    def faded(self, kept: float) -> _Stray:
        return self._replace(size=kept * self.size)


@dataclass(frozen=True)
class ModelError:
    radius: float = _FIRST
    pending: tuple[_Prediction, ...] = ()
    strays: Mapping[int | None, _Stray] = field(default_factory=dict)
    time: float = -math.inf
    """Of the last check."""

    def own_radii(self, keys: Sequence[int | None], noise: float) -> list[float]:
        """Return how far each object has strayed, beyond what noise and the others explain."""
        strays = sorted(it.size for it in self.strays.values())
        usual = _USUAL_FACTOR * strays[len(strays) // 3] if len(strays) >= _CROWD else 0.0
        usual = max(usual, _LEAST_STRAY + _NOISE_FACTOR * noise)
        return [max(self.strays.get(it, _Stray()).size - usual, 0.0) for it in keys]

    def checked(
        self, tracks: Tracks, off_centre: Callable[[], Mapping[int | None, float]]
    ) -> ModelError:
        """Compare the latest prediction that is due with what came.

        `off_centre` gives the distance of each object that follows a lane from its centre. However
        unexpectedly it got there, it has not strayed further than that.
        """
        due = [it for it in self.pending if tracks.time - it.made >= STEP - _EARLY]
        if not due:
            return self
        prediction, later = due[-1], replace(self, pending=self.pending[len(due) :])
        rows = {
            it: row for row, it in enumerate(tracks.keys) if tracks.table[row, SEEN] == tracks.time
        }
        places = {it: place for place, it in enumerate(prediction.keys) if it in rows}
        elapsed = tracks.time - self.time
        kept = math.exp(-elapsed / _STRAY_MEMORY)
        if not places or tracks.time - prediction.made > STEP + _LATE:
            faded = {it: stray.faded(kept) for it, stray in self.strays.items()}
            return replace(later, strays=faded, time=tracks.time)
        which, seen = list(places.values()), tracks.table[[rows[it] for it in places]]
        x, y, heading, speed = np.moveaxis(prediction.states[:, which], -1, 0)
        # Their real parts are along the predicted heading, and their imaginary parts across it.
        misses = (seen[:, X] - x + 1j * (seen[:, Y] - y)) * np.exp(-1j * heading)
        misses -= speed * (tracks.time - prediction.made - prediction.lead)
        radius = self._adapted(np.abs(misses).min(axis=0)[prediction.near[which]], elapsed)

        drives = (seen[:, KIND] == Kind.VEHICLE) & (np.abs(speed).min(axis=0) > _UNDER_WAY)
        offsets = off_centre()
        across = np.minimum(np.abs(misses.imag), [offsets.get(it, math.inf) for it in places])
        across = np.maximum(across, drives * np.sort(across, axis=0)[_LUCKY_WORLDS])
        along = misses.real - np.clip(misses.real, -prediction.excused[:, which], 0.0)
        errors = np.hypot(np.where(drives, _ALONG_SHARE, 1.0) * along, across).min(axis=0)
        errors -= _BEND_ERROR * prediction.cornering[which]
        # One that this scene missed keeps its record, for as long as it is tracked.
        strays: dict[int | None, _Stray] = {
            it: self.strays[it].faded(kept) for it in tracks.unreported if it in self.strays
        }
        for it, error in zip(places, errors.tolist(), strict=True):
            strays[it] = self.strays.get(it, _Stray()).after(error, kept)
        return replace(later, radius=radius, strays=strays, time=tracks.time)

    def predicting(self, simulator: Simulator, time: float) -> ModelError:
        """Predict from the simulator's root, if it is time to."""
        if not simulator.keys or (self.pending and time - self.pending[-1].made < _PERIOD):
            return self
        origins = simulator.root.origins[1 : 1 + len(simulator.keys)]
        simulator.reset(0)
        simulator.step(DEFAULT_POLICY)
        lead = FRAME * int(simulator.model.observation.clock["frames"][0])
        states, near = simulator.states()[:, 1:], np.hypot(origins["x"], origins["y"]) < _RANGE
        turns = np.sin(states[..., 2] - np.arctan2(origins["sin"], origins["cos"]))
        cornering = np.abs(turns.mean(axis=0) * origins["speed"]) / lead
        ego = simulator.root.origins[EGO]
        oncoming = origins["cos"] * ego["cos"] + origins["sin"] * ego["sin"] < 0.0
        travel = 0.5 * lead * np.maximum(origins["speed"] + states[..., 3], 0.0)
        excused = travel * oncoming * origins["on_lane"] * origins["at_junction"]
        prediction = _Prediction(
            time, lead, tuple(simulator.keys), states, near, excused, cornering
        )
        return replace(self, pending=(*self.pending, prediction))

    def _adapted(self, errors: Array, elapsed: float) -> float:
        if not len(errors):
            return self.radius
        step = _STEP_SIZE * (np.mean(errors > self.radius) - _MISS_RATE)
        step *= (1 - _DOUBT ** len(errors)) * min(elapsed / STEP, 1.0)
        return min(max(self.radius * math.exp(step), _LEAST), _MOST)
