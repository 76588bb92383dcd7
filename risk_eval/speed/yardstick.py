"""highway-fast's `env.step`, timed between another scenario's decisions so both meet one load."""

from __future__ import annotations

import time

import sim_bridge
from risk_eval.speed.throughput import FIRST_SEED
from risk_planner import Action


class Yardstick:
    def __init__(self) -> None:
        self._env = sim_bridge.make_env("highway-fast")
        self._env.reset(seed=FIRST_SEED)
        self._steps, self._seconds = 0, 0.0

    @property
    def steps_per_second(self) -> float:
        return self._steps / self._seconds

    def keep_up_with(self, simulated: float) -> None:
        """Step until as many seconds are simulated here, in all."""
        while self._steps < simulated:
            started = time.perf_counter()
            over = any(self._env.step(int(Action.IDLE))[2:4])
            self._seconds += time.perf_counter() - started
            self._steps += 1
            if over:
                self._env.reset()
