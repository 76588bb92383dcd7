"""Driving a planning problem, among the others as they were recorded."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from risk_planner import Ego, Mission, Scene
from risk_planner.maps import lanes_at
from sim_bridge.episode import Episode
from sim_bridge.geometry import footprint
from sim_bridge.problems.approach import Approach
from sim_bridge.problems.goal import Goal
from sim_bridge.problems.judge import Judge
from sim_bridge.problems.solution import state_of
from sim_bridge.problems.vehicle import as_vehicle_2, single_track_state
from sim_bridge.problems.verdict import Outcome, Verdict
from sim_bridge.recorded.files import open_scenario
from sim_bridge.recorded.lanelets import join_loose_ends
from sim_bridge.recorded.scenario import recording_of
from sim_bridge.simulator import NothingToDriveError, SimulatorError
from sim_bridge.vehicle import TICK
from sim_bridge.vehicle_simulator import MAX_TIME_LIMIT, NO_OPTIONS, Options, VehicleSimulator

_SENSOR_RANGE = 200.0
"""A scenario shows every road user, so this stands for what a driver could see [m]."""
_ROUNDING = 1e-6
"""Times that differ by less are the same [s]."""


class ProblemSimulator(VehicleSimulator):
    """An episode's seed is the id of a planning problem. Its clock starts at 0."""

    seeds: tuple[int, ...]

    def __init__(
        self, source: str | Path, stress: str = "none", options: Options = NO_OPTIONS
    ) -> None:
        super().__init__(stress, options)
        self._vehicle, self._path = as_vehicle_2(options.vehicle), Path(source).expanduser()
        self._scenario, self._problems = open_scenario(self._path)
        if not self._problems:
            raise NothingToDriveError(f"{source} has no planning problem in CommonRoad's XML")
        join_loose_ends(self._scenario.lanelet_network)
        self._recording = recording_of(self._scenario, self._path, with_sets=True)
        self._judge = Judge(self._scenario)
        self.seeds = tuple(sorted(self._problems))
        for number, problem in self._problems.items():
            start, name = problem.initial_state, f"planning problem {number} of {source}"
            if not lanes_at(self._recording.road, *_pose(start)):
                raise NothingToDriveError(f"{name} does not start along a lane for cars")
            if not 0 < (duration := self._duration(problem)) <= MAX_TIME_LIMIT:
                raise SimulatorError(
                    f"{name} must end within {MAX_TIME_LIMIT:g} s after it starts, "
                    f"not {duration:g} s"
                )

    def faults(self) -> list[str]:
        verdict = self._final_verdict()
        return [] if verdict is Verdict.SOLVED else [verdict.value]

    def outcome(self) -> dict[str, Any]:
        verdict, name = self._final_verdict(), self._scenario.scenario_id
        outcome = Outcome(
            verdict.value,
            verdict is Verdict.COLLISION and self._episode.struck_from_behind,
            str(name),
            name.scenario_version,
            self._first_step,
            self._states,
        )
        return {"problem": dataclasses.asdict(outcome)}

    def _start(self, episode: Episode) -> tuple[Scene, float]:
        if episode.seed not in self._problems:
            raise SimulatorError(
                f"the seed is the id of a planning problem, and {self._path.name} has no problem "
                f"{episode.seed}; it has {', '.join(map(str, self.seeds))}"
            )
        self._problem = problem = self._problems[episode.seed]
        start = problem.initial_state
        self._first_step: int = start.time_step
        ego = self._vehicle.ego(_pose(start), start.velocity)
        goals = [
            Goal.of(each, start.time_step, self._scenario.dt) for each in problem.goal.state_list
        ]
        mission = self._vehicle.mission(
            Mission(sensor_range=_SENSOR_RANGE, follows_trajectory=True)
        )
        self._approach = Approach(self._recording.road, ego, goals, mission)
        self._last_frame = single_track_state(ego, 0.0)
        self._states: list[list[float]] = []
        self._verdict: Verdict | None = None
        self._take_step(self._last_frame, ego)
        frames = math.ceil((self._duration(problem) - _ROUNDING) / TICK)
        return self._observe(0.0, ego), frames * TICK

    def _advance(self, time: float) -> Scene:
        """The scenario's time steps need not fall on frames, so their states are interpolated."""
        ego = self._move_ego()
        frame = single_track_state(ego, self._car.curvature)
        change = np.subtract(frame, self._last_frame)
        change[2] = math.remainder(change[2], math.tau)
        while (early := time - len(self._states) * self._scenario.dt) > -_ROUNDING:
            self._take_step((frame - change * max(early, 0.0) / TICK).tolist(), ego)
        self._last_frame = frame
        return self._observe(time, ego)

    def _is_over(self, is_out_of_time: bool) -> bool:
        """A solution needs two states, even if the first decides."""
        self._episode.arrived = self._final_verdict() is Verdict.SOLVED
        self._episode.off_road |= self._verdict is Verdict.OFF_ROAD
        return self._verdict is not None and len(self._states) > 1

    def _take_step(self, row: list[float], ego: Ego) -> None:
        state = state_of(self._first_step + len(self._states), row)
        self._states.append(row)
        body = footprint(dataclasses.replace(ego, x=row[0], y=row[1], heading=row[2]))
        verdict = self._judge.verdict(self._problem.goal, state, body)
        if verdict and self._verdict in (None, Verdict.SOLVED):
            self._verdict = verdict

    def _final_verdict(self) -> Verdict:
        """The referee also ends a drive, at a crash that comes between two time steps."""
        return self._verdict or (
            Verdict.COLLISION if self._episode.crashed else Verdict.GOAL_MISSED
        )

    def _duration(self, problem: Any) -> float:
        last_step = max(state.time_step.end for state in problem.goal.state_list)
        return float((last_step - problem.initial_state.time_step) * self._scenario.dt)

    def _observe(self, time: float, ego: Ego) -> Scene:
        recording, now = self._recording, self._first_step * self._scenario.dt + time
        others, signals = recording.others(-1, now), recording.signals_at(now)
        return Scene(time, recording.road, ego, others, self._approach.mission(time, ego), signals)


def _pose(state: Any) -> tuple[float, float, float]:
    return float(state.position[0]), float(state.position[1]), float(state.orientation)
