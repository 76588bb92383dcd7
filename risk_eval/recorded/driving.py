"""Closed-loop driving in the place of a recorded car, among the others as they were recorded."""

from __future__ import annotations

import functools
import statistics
from collections.abc import Callable
from dataclasses import dataclass

from risk_eval.closed_loop import TICK, Drive, distance_along, drive
from risk_eval.recorded.recording import Recording
from risk_planner import Decision, Scene
from risk_planner.maps import lanes_at
from sim_bridge.episode import Episode

_TICKS_A_STEP = round(1 / TICK)


@dataclass(frozen=True)
class Progress:
    """How far the ego went, and how far the recorded driver went in the same time [m]."""

    distance: float
    recorded_distance: float


def drive_in_place_of(recording: Recording, car: int, plan: Callable[[Scene], Decision]) -> Drive:
    start = next(recording.scenes(car))
    traffic = functools.partial(recording.others, car)
    return drive(plan, start, traffic, recording.tracks[car].duration)


def drive_recorded(
    recording: Recording, car: int, plan: Callable[[Scene], Decision], algorithm: str
) -> tuple[Episode, Progress]:
    """Drive `car`, one of `recording.egos()`, with the `plan` of a planner that has been reset.

    The episode's seed is the car's id. It has none of highway-env's rewards and costs.
    """
    result = drive_in_place_of(recording, car, plan)
    states = recording.tracks[car].states
    episode = Episode(recording.name, algorithm, car, crashed=result.crashed)
    episode.struck_from_behind = any(collision.from_behind for collision in result.collisions)
    episode.full_length = len(states[1::_TICKS_A_STEP])
    for first in range(0, len(result.decisions), _TICKS_A_STEP):
        for decision in result.decisions[first : first + _TICKS_A_STEP]:
            episode.note_decision(decision)
        egos = [scene.ego for scene in result.scenes[first : first + _TICKS_A_STEP]]
        episode.speeds.append(statistics.fmean(ego.speed for ego in egos))
        episode.off_road |= not lanes_at(recording.road, egos[0].x, egos[0].y)
    # A crash forfeits the rest of the way; reaching the map's edge early does not.
    recorded = states if result.crashed else states[: len(result.scenes)]
    return episode, Progress(result.distance, distance_along(recorded))
