"""Errands as a world. Each is driven until it is done, or cannot be."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any

from risk_planner.maps import MapError, load_lanelet2
from sim_bridge.episode import Episode
from sim_bridge.errands.errand import Errand, draw_errand
from sim_bridge.errands.outcome import Outcome, judge
from sim_bridge.scripted import Script, ScriptedSimulator
from sim_bridge.simulator import NothingToDriveError, SimulatorError
from sim_bridge.vehicle import TICK
from sim_bridge.vehicle_simulator import NO_OPTIONS, Options

AT_THE_GOAL = 1.0
"""An ego that stands with its centre this near to the goal has arrived [m]."""
STANDING = 0.05
"""An ego that is slower than this stands [m/s]."""
PATIENCE = 8.0
"""An ego that moves less than CREEP in this time is stuck [s]."""
CREEP = 0.5
"""The least that the ego must move in PATIENCE [m]."""
TIME_FACTOR = 2.5
"""The time limit is this many times the least time, and SPARE_TIME more."""
SPARE_TIME = 15.0
"""The time that is allowed on top of that multiple [s]."""
_TRIAL_ATTEMPTS = 1000
"""A map must yield an errand in this many draws, so that in practice every seed has one."""


class ErrandSimulator(ScriptedSimulator):
    """Draws an errand on a Lanelet2 map for each seed, or else drives the one that it is given."""

    def __init__(
        self, source: str | Path | Errand, stress: str = "none", options: Options = NO_OPTIONS
    ) -> None:
        super().__init__(stress, options)
        self._given = source if isinstance(source, Errand) else None
        if isinstance(source, Errand):
            return
        try:
            self._road = load_lanelet2(Path(source).expanduser())
            draw_errand(self._road, 0, options.vehicle, options.trip_length, _TRIAL_ATTEMPTS)
        except MapError as error:
            raise SimulatorError(str(error)) from error
        except NothingToDriveError as error:
            raise NothingToDriveError(f"{source}: {error}") from None

    def judge(self) -> Outcome:
        return judge(self._errand, self.drive, self._ending)

    def outcome(self) -> dict[str, Any]:
        return {"errand": dataclasses.asdict(self.judge())}

    def faults(self) -> list[str]:
        return list(self.judge().faults.values())

    def _write_script(self, episode: Episode) -> Script:
        vehicle, length = self._options.vehicle, self._options.trip_length
        self._errand = errand = self._given or draw_errand(
            self._road, episode.seed, vehicle, length
        )
        return Script(errand.start, lambda _: (), TIME_FACTOR * errand.least_time + SPARE_TIME)

    def _is_over(self, is_out_of_time: bool) -> bool:
        endings = {
            "arrived": self._has_arrived(),
            "stuck": self._is_stuck(),
            "out of time": is_out_of_time,
            "left the map": self._car.left_the_map,
        }
        self._ending = next((name for name, holds in endings.items() if holds), "")
        self._episode.arrived = self._ending == "arrived"
        self._referee.conduct.deadlocked = self._ending == "stuck"
        self._referee.conduct.out_of_time = self._ending == "out of time"
        return bool(self._ending)

    def _has_arrived(self) -> bool:
        """Whether the ego has stood at the goal for the last tick."""
        return all(
            ego.speed < STANDING and math.dist((ego.x, ego.y), self._errand.goal) <= AT_THE_GOAL
            for ego in (scene.ego for scene in self.drive.scenes[-2:])
        )

    def _is_stuck(self) -> bool:
        scenes, ticks = self.drive.scenes, round(PATIENCE / TICK)
        if len(scenes) <= ticks:
            return False
        now, *before = (scenes[-1 - back].ego for back in (0, ticks // 2, ticks))
        return all(math.dist((now.x, now.y), (ego.x, ego.y)) < CREEP for ego in before)
