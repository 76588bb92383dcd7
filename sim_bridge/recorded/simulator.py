"""Driving in the place of a recorded car, among the others. Those behind the ego follow it."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

from sim_bridge.episode import Episode
from sim_bridge.recorded.recording import Recording, as_ego
from sim_bridge.recorded.scenario import load_scenario
from sim_bridge.referee import distance_along
from sim_bridge.scripted import Script, ScriptedSimulator
from sim_bridge.simulator import NothingToDriveError, SimulatorError
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options


class RecordingSimulator(ScriptedSimulator):
    """An episode's seed is the id of the car whose place the ego takes. Its clock starts at 0."""

    seeds: tuple[int, ...]

    def __init__(
        self, source: str | Path | Recording, stress: str = "none", options: Options = NO_OPTIONS
    ) -> None:
        super().__init__(stress, options)
        self._recording = source if isinstance(source, Recording) else load_scenario(source)
        self.seeds = tuple(self._recording.egos())
        if not self.seeds:
            raise NothingToDriveError(
                f"{source} has no car that is recorded for long enough to be the ego"
            )

    def outcome(self) -> dict[str, Any]:
        """Return how far the ego went, and the recorded driver in the same time [m]."""
        states = self._recording.tracks[self._episode.seed].states
        # A crash forfeits the rest of the way; reaching the map's edge early does not.
        frames = self._frame_limit + 1 if self._episode.crashed else len(self.drive.scenes)
        return {
            "distance": self.drive.distance,
            "recorded_distance": distance_along(states[:frames]),
            "red_lights_run": self._referee.conduct.red_lights_run,
        }

    def _write_script(self, episode: Episode) -> Script:
        recording, car, vehicle = self._recording, episode.seed, self._options.vehicle
        if car not in self.seeds:
            raise SimulatorError(
                f"a recording's seed is the id of a car, and {recording.name} has no car {car} "
                f"that can be the ego; it has {', '.join(map(str, self.seeds))}"
            )
        first = next(recording.scenes(car))
        own = first.ego
        ego = vehicle.ego((own.x, own.y, own.heading), own.speed, (own.length, own.width))
        return Script(
            dataclasses.replace(first, time=0.0, ego=ego, mission=vehicle.mission(first.mission)),
            lambda time: recording.others(car, first.time + time),
            recording.tracks[car].duration,
            lambda time: recording.signals_at(first.time + time),
            reactive=True,
            recorded=[as_ego(state) for state in recording.tracks[car].states],
        )

    def _is_over(self, is_out_of_time: bool) -> bool:
        """A time limit cannot make the recording longer."""
        states = self._recording.tracks[self._episode.seed].states
        return super()._is_over(is_out_of_time) or len(self.drive.scenes) >= len(states)
