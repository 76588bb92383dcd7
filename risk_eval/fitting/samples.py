"""Predicted and recorded losses, side by side, for short windows of a recording.

The model's ego is forced along the recorded track, so that what is compared is the prediction of
everyone else, and not the planner's driving with the driver's.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from risk_planner import CHANNELS, Kind, Planner, Scene, Vehicle
from risk_planner.costs import FATAL, LASTING
from risk_planner.maps import lanes_at
from risk_planner.planning.forecast import Forecast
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
_STANDING = 1.0
"""A car that goes less far in a window stands [m]."""
EGO_ID = 2**64 - 2
"""The id of the recorded ego, when it is among the other cars."""


@dataclass(frozen=True)
class Sample:
    """One car's losses over one window."""

    predicted: NDArray[np.float64]
    """Shape (rollouts, channels)."""
    recorded: NDArray[np.float64]
    """Shape (channels,)."""
    misses: dict[tuple[float, int], NDArray[np.float64]] = field(default_factory=dict)
    """By the window's start and another car's id, shape (rollouts, seconds, 2): how far it is
    predicted ahead of where it was, and to the left [m]. Only cars that move are here."""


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
            yield _samples(planners, past, future, seconds)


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
    return Scene(scene.time, scene.road, as_ego(own), others, mission)


def ego_as_vehicle(scene: Scene) -> Vehicle:
    ego = scene.ego
    vx, vy = ego.speed * math.cos(ego.heading), ego.speed * math.sin(ego.heading)
    return Vehicle(EGO_ID, ego.x, ego.y, ego.heading, vx, vy, ego.length, ego.width)


def _samples(
    planners: Sequence[Planner], past: list[Scene], future: list[Scene], seconds: int
) -> list[Sample]:
    times = np.array([scene.time for scene in future]) - future[0].time
    states = np.array([(s.ego.x, s.ego.y, s.ego.heading, s.ego.speed) for s in future])
    states[:, 2] = np.unwrap(states[:, 2])
    instants = np.arange(seconds * SUBSTEPS + 1) / SUBSTEPS
    track = np.column_stack([np.interp(instants, times, column) for column in states.T])

    recorded, samples = _recorded_loss(planners[0], future, instants[1:]), []
    for planner in planners:
        planner.reset()
        for scene in past:
            planner.observe(scene)
        forecast = planner.forecast(future[0], seconds, ego_track=track, rollouts=ROLLOUTS)
        misses = _misses(forecast, future, seconds)
        samples.append(Sample(forecast.losses.astype(np.float64), recorded, misses))
    return samples


def _misses(
    forecast: Forecast, scenes: list[Scene], seconds: int
) -> dict[tuple[float, int], NDArray[np.float64]]:
    times = np.array([scene.time for scene in scenes]) - scenes[0].time
    by_id = [{vehicle.id: vehicle for vehicle in scene.vehicles} for scene in scenes]
    misses = {}
    for place, car in enumerate(forecast.ids, 1):
        if not all(car in each and each[car].kind == Kind.VEHICLE for each in by_id):
            continue
        poses = np.array([(each[car].x, each[car].y, each[car].heading) for each in by_id])
        poses[:, 2] = np.unwrap(poses[:, 2])
        if math.dist(poses[0, :2], poses[-1, :2]) > _STANDING:
            x, y, heading = (np.interp(np.arange(1, seconds + 1), times, row) for row in poses.T)
            track = forecast.tracks[:, 1:, place]
            miss = (track[..., 0] - x + 1j * (track[..., 1] - y)) * np.exp(-1j * heading)
            misses[scenes[0].time, car] = np.stack((miss.real, miss.imag), axis=-1)
    return misses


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
