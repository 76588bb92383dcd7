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
from risk_planner.rollout.simulator import RolloutSimulator
from risk_planner.scene import Kind
from risk_planner.world.columns import KIND, LAST_SEEN, X, Y
from risk_planner.world.records import EGO, FRAME, STEP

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
"""Objects within this distance count for the shared radius [m]."""
_PERIOD = 0.28
"""The time between two predictions [s]."""
_MIN_STRAY = 0.1
"""Any object may stray by this much without getting a radius of its own [m]."""
_NOISE_FACTOR = 1.5
"""This many times the reports' noise is added to that allowance."""
_MAX_STRAY = 1.0
"""A larger error counts only as this [m]."""
_CROWD = 3
"""The number of objects from which their strays show what is usual."""
_USUAL_FACTOR = 2.0
"""This many times the lower third of their strays is usual."""
_LUCKY_WORLDS = 4
"""So many worlds may have a driver's place in its lane right by chance."""
_BEND_ERROR = 0.15
"""What any driver may stray by in a bend, for each m/s^2 of cornering [s^2]."""
_STRAY_MEMORY = 3.0
"""The time constant with which an object's own radius fades [s]."""
_DRIVING_SPEED = 2.0
"""A vehicle above this speed changes it for many good reasons [m/s]."""
_ALONG_SHARE = 0.3
"""So its error along its heading counts only by this share."""
_MAX_EARLY = 0.05
"""A scene may be this much earlier than a prediction's time, to be compared with it [s]."""
_MAX_LATE = 0.6
"""It may be this much later [s]."""


class _Prediction(NamedTuple):
    """Of N objects."""

    made: float
    lead: float
    """How far ahead it looks [s]."""
    keys: tuple[int | None, ...]
    states: Array
    """[WIDTH, N, 4] As `RolloutSimulator.states`."""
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
        return _Stray(max(min(error, self.last, _MAX_STRAY), kept * self.size), error)

    def faded(self, kept: float) -> _Stray:
        return self._replace(size=kept * self.size)


@dataclass(frozen=True)
class ModelError:
    radius: float = _FIRST_RADIUS
    pending: tuple[_Prediction, ...] = ()
    strays: Mapping[int | None, _Stray] = field(default_factory=dict)
    time: float = -math.inf
    """Of the last check."""

    def own_radii(self, keys: Sequence[int | None], noise: float) -> list[float]:
        """Return how far each object has strayed, beyond what noise and the others explain."""
        strays = sorted(stray.size for stray in self.strays.values())
        usual = _USUAL_FACTOR * strays[len(strays) // 3] if len(strays) >= _CROWD else 0.0
        usual = max(usual, _MIN_STRAY + _NOISE_FACTOR * noise)
        return [max(self.strays.get(key, _Stray()).size - usual, 0.0) for key in keys]

    def checked(
        self, tracks: Tracks, off_centre: Callable[[], Mapping[int | None, float]]
    ) -> ModelError:
        """Compare the latest prediction that is due with what came.

        `off_centre` gives the distance of each object that follows a lane from its centre. However
        unexpectedly it got there, it has not strayed further than that.
        """
        due = [old for old in self.pending if tracks.time - old.made >= STEP - _MAX_EARLY]
        if not due:
            return self
        prediction, later = due[-1], replace(self, pending=self.pending[len(due) :])
        rows = {
            key: row
            for row, key in enumerate(tracks.keys)
            if tracks.table[row, LAST_SEEN] == tracks.time
        }
        places = {key: place for place, key in enumerate(prediction.keys) if key in rows}
        elapsed = tracks.time - self.time
        kept = math.exp(-elapsed / _STRAY_MEMORY)
        if not places or tracks.time - prediction.made > STEP + _MAX_LATE:
            faded = {key: stray.faded(kept) for key, stray in self.strays.items()}
            return replace(later, strays=faded, time=tracks.time)
        which, observed = list(places.values()), tracks.table[[rows[key] for key in places]]
        x, y, heading, speed = np.moveaxis(prediction.states[:, which], -1, 0)
        # Their real parts are along the predicted heading, and their imaginary parts across it.
        misses = (observed[:, X] - x + 1j * (observed[:, Y] - y)) * np.exp(-1j * heading)
        misses -= speed * (tracks.time - prediction.made - prediction.lead)
        radius = self._adapted(np.abs(misses).min(axis=0)[prediction.near[which]], elapsed)

        drives = (observed[:, KIND] == Kind.VEHICLE) & (np.abs(speed).min(axis=0) > _DRIVING_SPEED)
        offsets = off_centre()
        across = np.minimum(np.abs(misses.imag), [offsets.get(key, math.inf) for key in places])
        across = np.maximum(across, drives * np.sort(across, axis=0)[_LUCKY_WORLDS])
        along = misses.real - np.clip(misses.real, -prediction.excused[:, which], 0.0)
        errors = np.hypot(np.where(drives, _ALONG_SHARE, 1.0) * along, across).min(axis=0)
        errors -= _BEND_ERROR * prediction.cornering[which]
        # One that this scene missed keeps its record, for as long as it is tracked.
        strays: dict[int | None, _Stray] = {
            key: self.strays[key].faded(kept) for key in tracks.unreported if key in self.strays
        }
        for key, error in zip(places, errors.tolist(), strict=True):
            strays[key] = self.strays.get(key, _Stray()).after(error, kept)
        return replace(later, radius=radius, strays=strays, time=tracks.time)

    def predicting(self, simulator: RolloutSimulator, time: float) -> ModelError:
        """Predict from the simulator's root, if it is time to."""
        if not simulator.keys or (self.pending and time - self.pending[-1].made < _PERIOD):
            return self
        objects = simulator.root.initial_states[1 : 1 + len(simulator.keys)]
        simulator.reset(0)
        simulator.step(DEFAULT_POLICY)
        lead = FRAME * int(simulator.model.observation.clock["frames"][0])
        states, near = (
            simulator.states()[:, 1:],
            np.hypot(objects["x"], objects["y"]) < _RANGE,
        )
        turns = np.sin(states[..., 2] - np.arctan2(objects["sin"], objects["cos"]))
        cornering = np.abs(turns.mean(axis=0) * objects["speed"]) / lead
        ego = simulator.root.initial_states[EGO]
        oncoming = objects["cos"] * ego["cos"] + objects["sin"] * ego["sin"] < 0.0
        travel = 0.5 * lead * np.maximum(objects["speed"] + states[..., 3], 0.0)
        excused = travel * oncoming * objects["on_lane"] * objects["at_junction"]
        prediction = _Prediction(
            time, lead, tuple(simulator.keys), states, near, excused, cornering
        )
        return replace(self, pending=(*self.pending, prediction))

    def _adapted(self, errors: Array, elapsed: float) -> float:
        if not len(errors):
            return self.radius
        step = _STEP_SIZE * (np.mean(errors > self.radius) - _MISS_RATE)
        step *= (1 - _DOUBT ** len(errors)) * min(elapsed / STEP, 1.0)
        return min(max(self.radius * math.exp(step), _MIN_RADIUS), _MAX_RADIUS)
