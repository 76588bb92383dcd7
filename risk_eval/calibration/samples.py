"""Predicted and recorded losses, side by side, for short windows of a recording.

The model's ego is forced along the recorded track, so that what is compared is the prediction of
everyone else, and not the planner's driving with the driver's.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_eval.recorded.recording import as_ego
from risk_planner import CHANNELS, Kind, Planner, Scene, Vehicle
from risk_planner.costs import FATAL, LASTING
from risk_planner.maps import lanes_at
from risk_planner.world.records import SUBSTEPS

ROLLOUTS = 64
HISTORY = 2.0
"""How much of the time before a window the belief about each driver is formed on [s]."""
LONGEST_GAP = 1.01
"""A window does not span a longer pause than that between the scenes of a 1 Hz drive [s]."""
_JITTER = 0.01
"""[s]"""
_EGO_ID = 2**64 - 2
"""The channels before it end a rollout."""


@dataclass(frozen=True)
class Sample:
    """One car's losses over one window."""

    predicted: NDArray[np.float64]
    """Shape (rollouts, channels)."""
    recorded: NDArray[np.float64]
    """Shape (channels,)."""


def samples_of(
    planner: Planner, scenes: Iterable[Scene], seconds: int, cars: int
) -> Iterator[Sample]:
    """Yield a sample for each window, and each of up to `cars` cars: the ego and its nearest."""
    for history, window in _windows(scenes, seconds):
        for car in _vantage_points(window)[:cars]:
            past = [seen for scene in history if (seen := _seen_by(car, scene))]
            future = [seen for scene in window if (seen := _seen_by(car, scene))]
            yield _sample(planner, past, future, seconds)


def _windows(scenes: Iterable[Scene], seconds: int) -> Iterator[tuple[list[Scene], list[Scene]]]:
    """Yield windows that do not overlap, each with the scenes just before it."""
    history: list[Scene] = []
    window: list[Scene] = []
    for scene in scenes:
        if window and scene.time == window[-1].time:
            continue
        if window and not _continues(window[-1], scene):
            history, window = [], []
        window.append(scene)
        if scene.time - window[0].time >= seconds - _JITTER:
            yield history, window
            history = [past for past in window[:-1] if scene.time - past.time <= HISTORY + _JITTER]
            window = [scene]


def _continues(before: Scene, after: Scene) -> bool:
    """False after a pause, and where a bag goes on to another episode."""
    elapsed = after.time - before.time
    moved = math.hypot(after.ego.x - before.ego.x, after.ego.y - before.ego.y)
    reach = max(abs(before.ego.speed), abs(after.ego.speed)) * elapsed + before.ego.length
    return 0 < elapsed <= LONGEST_GAP and moved <= reach and after.road == before.road


def _vantage_points(window: list[Scene]) -> list[int]:
    """Return the vehicles that are tracked throughout and start on a lane, nearest first."""
    start = window[0]
    tracked = set.intersection(*({other.id for other in scene.vehicles} for scene in window))
    others = [v for v in start.vehicles if v.id in tracked and v.kind == Kind.VEHICLE]
    others.sort(key=lambda v: math.hypot(v.x - start.ego.x, v.y - start.ego.y))
    return [
        v.id for v in (_ego_as_vehicle(start), *others) if lanes_at(start.road, v.x, v.y, v.heading)
    ]


def _seen_by(car: int, scene: Scene) -> Scene | None:
    if car == _EGO_ID:
        return scene
    own = next((vehicle for vehicle in scene.vehicles if vehicle.id == car), None)
    if own is None:
        return None
    others = (_ego_as_vehicle(scene), *(other for other in scene.vehicles if other is not own))
    mission = dataclasses.replace(scene.mission, route=(), goal=None)
    return Scene(scene.time, scene.road, as_ego(own), others, mission)


def _ego_as_vehicle(scene: Scene) -> Vehicle:
    ego = scene.ego
    vx, vy = ego.speed * math.cos(ego.heading), ego.speed * math.sin(ego.heading)
    return Vehicle(_EGO_ID, ego.x, ego.y, ego.heading, vx, vy, ego.length, ego.width)


def _sample(planner: Planner, past: list[Scene], future: list[Scene], seconds: int) -> Sample:
    times = np.array([scene.time for scene in future]) - future[0].time
    states = np.array([(s.ego.x, s.ego.y, s.ego.heading, s.ego.speed) for s in future])
    states[:, 2] = np.unwrap(states[:, 2])
    instants = np.arange(seconds * SUBSTEPS + 1) / SUBSTEPS
    track = np.column_stack([np.interp(instants, times, column) for column in states.T])

    planner.reset()
    for scene in past:
        planner.observe(scene)
    forecast = planner.forecast(future[0], seconds, ego_track=track, rollouts=ROLLOUTS)

    return Sample(forecast.losses.astype(np.float64), _recorded_loss(planner, future, instants[1:]))


def _recorded_loss(
    planner: Planner, scenes: list[Scene], instants: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Add up the costs as the model does: a lasting one costs every second that is left."""
    times = np.array([scene.time for scene in scenes]) - scenes[0].time
    costs = np.array([planner.costs(scenes[np.abs(times - t).argmin()]) for t in instants])
    by_second = costs.reshape(-1, SUBSTEPS, len(CHANNELS))
    loss, worst = np.zeros((2, len(CHANNELS)))
    for second, cost in enumerate(by_second):
        fresh = np.maximum(cost.max(axis=0) - worst, 0.0)
        loss += np.where(LASTING, fresh * (len(by_second) - second), cost.mean(axis=0))
        worst += fresh
        if worst[list(FATAL)].any():
            break
    return loss / len(by_second)
