"""Closed-loop driving in the place of a recorded car, among the others as they were recorded."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

from risk_planner import Decision, Scene
from risk_planner.maps import lanes_at
from sim_bridge.episode import Episode
from sim_bridge.recorded.recording import Recording
from sim_bridge.scripted import Drive, distance_along, drive
from sim_bridge.scripted.episodes import TICKS_A_STEP, as_episode
from sim_bridge.scripted.lights import red_lights_run


@dataclass(frozen=True)
class Progress:
    """How far the ego went, and how far the recorded driver went in the same time [m]."""

    distance: float
    recorded_distance: float
    red_lights_run: int = 0


def drive_in_place_of(
    recording: Recording, car: int, plan: Callable[[Scene], Decision], tracked: bool = False
) -> Drive:
    """With `tracked`, the car tracks the decisions' trajectories."""
    start = next(recording.scenes(car))
    mission = dataclasses.replace(start.mission, follows_trajectory=tracked)
    start = dataclasses.replace(start, mission=mission)
    traffic = functools.partial(recording.others, car)
    return drive(plan, start, traffic, recording.tracks[car].duration, recording.signals_at)


def drive_recorded(
    recording: Recording,
    car: int,
    plan: Callable[[Scene], Decision],
    algorithm: str,
    tracked: bool = False,
) -> tuple[Episode, Progress]:
    """Drive `car`, one of `recording.egos()`, with the `plan` of a planner that has been reset.

    The episode's seed is the car's id. It has none of highway-env's rewards and costs.
    """
    result = drive_in_place_of(recording, car, plan, tracked)
    return score_recorded(recording, car, result, algorithm)


def score_recorded(
    recording: Recording, car: int, result: Drive, algorithm: str
) -> tuple[Episode, Progress]:
    states = recording.tracks[car].states
    episode = as_episode(result, recording.name, algorithm, car)
    episode.full_length = len(states[1::TICKS_A_STEP])
    egos = [scene.ego for scene in result.scenes[:-1:TICKS_A_STEP]]
    episode.off_road = not all(lanes_at(recording.road, ego.x, ego.y) for ego in egos)
    # A crash forfeits the rest of the way; reaching the map's edge early does not.
    recorded = states if result.crashed else states[: len(result.scenes)]
    return episode, Progress(
        result.distance, distance_along(recorded), len(red_lights_run(result.scenes))
    )
