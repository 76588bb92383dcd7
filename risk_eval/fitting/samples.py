"""Predicted and recorded losses, side by side, for short windows of a recording.

The model's ego is forced along the recorded track, so that what is compared is the prediction of
everyone else, and not the planner's driving with the driver's.
"""

from __future__ import annotations

import bisect
import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_eval.fitting.tracking_faults import has_tracking_fault
from risk_planner import CHANNELS, Kind, Planner, Scene, Vehicle
from risk_planner.costs import FATAL, LASTING
from risk_planner.maps import lanes_at
from risk_planner.world.lane_matching import OffMapError
from risk_planner.world.records import SUBSTEPS
from sim_bridge.recorded.recording import as_ego

SECONDS = 3
"""The usual length of a window [s]."""
CARS = 16
"""How many cars usually take the ego's place in a window."""
ROLLOUTS = 64
"""The futures that are drawn for each sample."""
HISTORY = 2.0
"""How much of the time before a window the belief about each driver is formed on [s]."""
LONGEST_GAP = 1.01
"""A window does not span a longer pause than that between the scenes of a 1 Hz drive [s]."""
_JITTER = 0.01
"""Stamps that differ by less count as equal [s]."""
EGO_ID = 2**64 - 2
"""The id of the recorded ego, when it is among the other cars."""


@dataclass(frozen=True)
class Sample:
    """One car's losses over one window."""

    predicted: NDArray[np.float64]
    """Shape (rollouts, channels)."""
    recorded: NDArray[np.float64]
    """Shape (channels,)."""
    has_tracking_fault: bool = False
    """Its outline touches another, but not as in a collision. So its losses are no evidence."""


def samples_of(
    planner: Planner, scenes: Iterable[Scene], seconds: int, cars: int
) -> Iterator[Sample]:
    """Yield a sample for each window, and each of up to `cars` cars: the ego and its nearest."""
    return (each[0] for each in samples_of_each((planner,), scenes, seconds, cars))


def samples_of_each(
    planners: Sequence[Planner], scenes: Iterable[Scene], seconds: int, cars: int
) -> Iterator[list[Sample]]:
    """Yield those samples for several planners, which must measure costs alike."""
    for history, window in _windows(scenes, seconds):
        for car in _vantage_points(window)[:cars]:
            past = [view for scene in history if (view := _view_from(car, scene))]
            future = [view for scene in window if (view := _view_from(car, scene))]
            try:
                samples = _samples(planners, past, future, seconds)
            except OffMapError:  # Real tracks begin and end beyond the mapped lanes.
                continue
            yield samples


def _windows(scenes: Iterable[Scene], seconds: int) -> Iterator[tuple[list[Scene], list[Scene]]]:
    """Yield windows that do not overlap, each with the scenes just before it."""
    history: list[Scene] = []
    window: list[Scene] = []
    for scene in scenes:
        if window and scene.time == window[-1].time:
            continue
        if window and not continues(window[-1], scene):
            history, window = [], []
        window.append(scene)
        if scene.time - window[0].time >= seconds - _JITTER:
            yield history, window
            history = [past for past in window[:-1] if scene.time - past.time <= HISTORY + _JITTER]
            window = [scene]


def continues(before: Scene, after: Scene) -> bool:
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
        v.id for v in (ego_as_vehicle(start), *others) if lanes_at(start.road, v.x, v.y, v.heading)
    ]


def _view_from(car: int, scene: Scene) -> Scene | None:
    if car == EGO_ID:
        return scene
    own = next((vehicle for vehicle in scene.vehicles if vehicle.id == car), None)
    if own is None:
        return None
    others = (ego_as_vehicle(scene), *(other for other in scene.vehicles if other is not own))
    mission = dataclasses.replace(scene.mission, route=(), goal=None)
    return Scene(scene.time, scene.road, as_ego(own), others, mission, scene.signals)


def ego_as_vehicle(scene: Scene) -> Vehicle:
    ego = scene.ego
    vx, vy = ego.speed * math.cos(ego.heading), ego.speed * math.sin(ego.heading)
    return Vehicle(EGO_ID, ego.x, ego.y, ego.heading, vx, vy, ego.length, ego.width)


def ego_track(scenes: Sequence[Scene], seconds: int) -> NDArray[np.float64]:
    """Return the ego's x, y, heading and speed at each substep, from the first scene on."""
    scenes = scenes[
        : 1 + bisect.bisect_left(scenes, scenes[0].time + seconds, key=lambda it: it.time)
    ]
    times = np.array([scene.time for scene in scenes]) - scenes[0].time
    states = np.array([(s.ego.x, s.ego.y, s.ego.heading, s.ego.speed) for s in scenes])
    states[:, 2] = np.unwrap(states[:, 2])
    instants = np.arange(seconds * SUBSTEPS + 1) / SUBSTEPS
    return np.column_stack([np.interp(instants, times, column) for column in states.T])


def _samples(
    planners: Sequence[Planner], past: list[Scene], future: list[Scene], seconds: int
) -> list[Sample]:
    track, instants = ego_track(future, seconds), np.arange(seconds * SUBSTEPS + 1) / SUBSTEPS
    recorded, samples = _recorded_loss(planners[0], future, instants[1:]), []
    is_faulty = has_tracking_fault(future, planners[0].config.clearance)
    for planner in planners:
        planner.reset()
        for scene in past:
            planner.observe(scene)
        forecast = planner.forecast(future[0], seconds, ego_track=track, rollouts=ROLLOUTS)
        samples.append(Sample(forecast.losses.astype(np.float64), recorded, is_faulty))
    return samples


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
