"""Scenarios and bags in one form: a road, and each object's states on it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from risk_eval.fitting.samples import EGO_ID, LONGEST_GAP, ego_as_vehicle
from risk_eval.fitting.watching import episodes
from risk_planner import Kind, Road, Scene, Vehicle
from sim_bridge.recorded.recording import Recording, as_ego
from sim_bridge.vehicle import TICK

TIME, X, Y, HEADING, SPEED, LENGTH, WIDTH = range(7)
"""The columns of a trace."""


@dataclass(frozen=True)
class Trace:
    """One object, while it is seen without a pause."""

    driver: Hashable | None
    """The same for one car in every recording. None for what is in the way, but is not fitted."""
    states: NDArray[np.float64]
    walks: bool = False


@dataclass(frozen=True)
class Clip:
    road: Road
    traces: list[Trace]

    @property
    def drivers(self) -> set[Hashable]:
        return {trace.driver for trace in self.traces} - {None}


def clip_of_scenario(recording: Recording) -> Clip:
    """Scenarios that are cut from one recording keep a car's id and size, so those name it."""
    traces, end = [], 0.0
    for car, track in recording.tracks.items():
        first, times = track.states[0], (track.first_tick + np.arange(len(track.states))) * TICK
        drives = first.kind == Kind.VEHICLE
        driver = car, round(first.length, 2), round(first.width, 2)
        states = _states(times.tolist(), track.states)
        traces.append(Trace(driver if drives else None, states, first.kind == Kind.PEDESTRIAN))
        end = max(end, times[-1])
    traces += [Trace(None, _states((0.0, end), (body, body))) for body in recording.fixtures]
    return Clip(recording.road, traces)


def clips_of_bag(name: str, scenes: Iterable[Scene]) -> Iterator[Clip]:
    """Yield a clip for each episode. The ego is not fitted: a planner may have driven it."""
    for number, episode in enumerate(episodes(scenes)):
        sightings: dict[int, list[tuple[float, Vehicle]]] = defaultdict(list)
        for scene in episode:
            bodies = *scene.vehicles, ego_as_vehicle(scene)
            for vehicle in {body.id: body for body in bodies}.values():
                sightings[vehicle.id].append((scene.time - episode[0].time, vehicle))
        traces = []
        for car, track in sightings.items():
            times, vehicles = zip(*track, strict=True)
            drives = car != EGO_ID and vehicles[0].kind == Kind.VEHICLE
            walks = vehicles[0].kind == Kind.PEDESTRIAN
            pauses = np.flatnonzero(np.diff(times) > LONGEST_GAP) + 1
            traces += [
                Trace((name, number, car) if drives else None, part, walks)
                for part in np.split(_states(times, vehicles), pauses)
            ]
        yield Clip(episode[0].road, traces)


def _states(times: Sequence[float], vehicles: Sequence[Vehicle]) -> NDArray[np.float64]:
    states = np.array(
        [
            (time, car.x, car.y, car.heading, _speed(car), car.length, car.width)
            for time, car in zip(times, vehicles, strict=True)
        ]
    )
    states[:, HEADING] = np.unwrap(states[:, HEADING])
    return states


def _speed(body: Vehicle) -> float:
    """A person need not face the way that they walk."""
    return math.hypot(body.vx, body.vy) if body.kind == Kind.PEDESTRIAN else as_ego(body).speed
