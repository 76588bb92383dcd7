"""highway-env as it ships, with a clock on `env.step`. The model's speed is measured against it."""

from __future__ import annotations

import time

import sim_bridge
from risk_planner import Action, Decision, Scene
from sim_bridge.episode import Episode

FIRST_SEED = 10_000
"""Timed episodes take their seeds from here on."""


class StockHighway:
    """Unlike `open_simulator`'s, this environment has none of our speed-ups."""

    def __init__(self, scenario: str = "highway-fast") -> None:
        self._env = sim_bridge.make_env(scenario)
        self._env.reset(seed=FIRST_SEED)
        self._steps = 0
        self.stepping_time = 0.0
        """Spent in `env.step` so far [s]."""

    @property
    def steps_per_second(self) -> float:
        return self._steps / self.stepping_time

    def reset(self, episode: Episode) -> None:
        self._env.reset(seed=episode.seed)

    def sense(self) -> Scene:
        return sim_bridge.observe(self._env)

    def step(self, decision: Decision | None = None) -> bool:
        """Simulate one second, and return whether the episode is over."""
        action = sim_bridge.to_env_action(self._env, decision) if decision else int(Action.IDLE)
        started = time.perf_counter()
        _, _, terminated, truncated, _ = self._env.step(action)
        self.stepping_time += time.perf_counter() - started
        self._steps += 1
        return terminated or truncated

    def keep_up_with(self, simulated: float) -> None:
        """Step until as many seconds are simulated here as elsewhere, so both meet one load."""
        while self._steps < simulated:
            if self.step():
                self._env.reset()

    def close(self) -> None:
        self._env.close()
