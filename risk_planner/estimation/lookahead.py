"""Predictions that are kept until their time comes, and then compared with what happened.

A few times a second, the model predicts where each object will be a second later. It does so in
WIDTH worlds for each component of the mixture.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from risk_planner.core.model import DEFAULT_POLICY
from risk_planner.core.structs import Array, copy_records
from risk_planner.estimation.tracking import Tracks
from risk_planner.rollout.simulator import RolloutSimulator
from risk_planner.world.columns import LAST_SEEN, X, Y
from risk_planner.world.records import FIRST_PATH, FRAME, FREE, ORDERLY, STEP

# These are set by judgement.
_PERIOD = 0.28
"""The time between two predictions [s]."""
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
    """[components, WIDTH, N, 4] As `RolloutSimulator.states`."""
    initial_states: Array
    """[N]"""
    unexplained: Array
    """[N]"""
    cornering: Array
    """[N]"""


class Misses(NamedTuple):
    """Of the N objects that were both predicted and reported."""

    keys: list[int]
    misses: Array
    """[components, WIDTH, N] The real part is along the predicted heading, and the imaginary part
    is across it [m]."""
    initial_states: Array
    """[N] From when the prediction was made."""
    unexplained: Array
    """[N] The acceleration that ORDERLY only carried on, and had no reason for [m/s^2]."""
    cornering: Array
    """[N] The sideways acceleration that ORDERLY expected [m/s^2]."""


@dataclass(frozen=True)
class Lookahead:
    pending: tuple[_Prediction, ...] = ()
    count: int = 0
    """Of the predictions so far. It seeds the next."""

    def predicting(self, simulator: RolloutSimulator, time: float) -> Lookahead:
        """Predict from the simulator's root, if it is time to."""
        if not simulator.keys or (self.pending and time - self.pending[-1].made < _PERIOD):
            return self
        objects = simulator.root.initial_states[1 : 1 + len(simulator.keys)]
        objects = copy_records(objects)
        last = FIRST_PATH if objects["path_odds"].any() else FREE
        states, cars = [], simulator.model.cars[1 : 1 + len(objects)]
        for component in range(1 + (last if simulator.root.setup[0]["mixes"] else ORDERLY)):
            with simulator.set_up(component=component):
                simulator.reset(self.count)
                simulator.step(DEFAULT_POLICY)
            states.append(simulator.states()[:, 1:])
            if component == ORDERLY:
                unexplained = cars["disturbance"].mean(axis=1)
        lead = FRAME * int(simulator.model.observation.clock["frames"][0])
        turns = np.sin(states[ORDERLY][..., 2] - np.arctan2(objects["sin"], objects["cos"]))
        cornering = np.abs(turns.mean(axis=0) * objects["speed"]) / lead
        made = _Prediction(
            time, lead, tuple(simulator.keys), np.array(states), objects, unexplained, cornering
        )
        return Lookahead((*self.pending, made), self.count + 1)

    def compared(self, tracks: Tracks) -> tuple[Lookahead, Misses | None]:
        """Drop the predictions that are due, and return how far off the latest of them was."""
        due = [old for old in self.pending if tracks.time - old.made >= STEP - _MAX_EARLY]
        if not due:
            return self, None
        prediction, later = due[-1], Lookahead(self.pending[len(due) :], self.count)
        reported = np.flatnonzero(tracks.table[:, LAST_SEEN] == tracks.time).tolist()
        rows = {tracks.keys[row]: row for row in reported}
        places = {
            key: at for at, key in enumerate(prediction.keys) if key is not None and key in rows
        }
        if not places or tracks.time - prediction.made > STEP + _MAX_LATE:
            return later, None
        which, observed = list(places.values()), tracks.table[[rows[key] for key in places]]
        x, y, heading, speed = np.moveaxis(prediction.states[:, :, which], -1, 0)
        misses = (observed[:, X] - x + 1j * (observed[:, Y] - y)) * np.exp(-1j * heading)
        misses -= speed * (tracks.time - prediction.made - prediction.lead)
        each = prediction.initial_states, prediction.unexplained, prediction.cornering
        return later, Misses(list(places), misses, *(values[which] for values in each))
