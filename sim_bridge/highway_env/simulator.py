"""A highway-env scenario behind the `Simulator` protocol."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pygame
from highway_env.envs.common.graphics import EnvViewer

from risk_planner import Decision, Scene
from sim_bridge.episode import Episode
from sim_bridge.highway_env.actions import set_targets, to_env_action
from sim_bridge.highway_env.broad_phase import WithBroadPhase
from sim_bridge.highway_env.references import start_reference
from sim_bridge.highway_env.scenarios import make_env
from sim_bridge.highway_env.scoring import note_step
from sim_bridge.highway_env.stress import Stressed
from sim_bridge.simulator import REFERENCES


class HighwaySimulator:
    """Takes a decision each simulated second. Only if `stock` is it as slow as highway-env."""

    def __init__(self, scenario: str, stress: str = "none", *, stock: bool = False) -> None:
        env = make_env(scenario)
        self._env = Stressed(env if stock else WithBroadPhase(env), stress)
        self._world: Any = self._env.unwrapped
        self._viewer: EnvViewer | None = None
        self._on_frame: Callable[[], None] | None = None
        self.rate = int(self._env.get_wrapper_attr("config")["simulation_frequency"])

    @property
    def speed(self) -> float:
        return float(self._world.vehicle.speed)

    def reset(self, episode: Episode) -> None:
        self._env.reset(seed=episode.seed)
        self._episode = episode
        # Under a planner this is IDLE, which leaves the targets as they are.
        driver = episode.algorithm if episode.algorithm in REFERENCES else "idle"
        self._hold = start_reference(self._env, driver)
        step_physics = self._world.road.step

        def step(dt: float) -> None:
            step_physics(dt)
            if self._on_frame:
                self._on_frame()

        self._world.road.step = step

    def sense(self) -> Scene:
        return self._env.sense()

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        self._on_frame = on_frame
        action = self._hold if decision is None else to_env_action(self._env, decision)
        self._env.step(action)
        return note_step(self._episode, self._env)

    def steer(self, decision: Decision) -> None:
        set_targets(self._env, decision)

    def draw(self) -> pygame.Surface:
        """Unlike in highway-env's own window, no key can steer the ego."""
        if self._viewer is None:
            config = {**self._world.config, "offscreen_rendering": True}
            self._viewer = EnvViewer(self._world, config)
            self._viewer.enabled = True  # It turns itself off where there is no screen.
        self._viewer.display()
        return self._viewer.sim_surface

    def close(self) -> None:
        self._env.close()
