"""Episodes of one scenario, driven over the link: in lockstep, or by the wall clock."""

from __future__ import annotations

import time
from types import SimpleNamespace
from typing import Any

from risk_planner import Scene
from risk_planner.decision import NO_LANE
from risk_planner.ros.geometry import SECOND
from sim_bridge.actions import set_targets, to_env_action
from sim_bridge.episode import Episode
from sim_bridge.references import start_reference
from sim_bridge.ros.link import Link, Stopped
from sim_bridge.ros.settings import BridgeSettings
from sim_bridge.scenarios import make_env
from sim_bridge.stress import Stressed
from sim_bridge.window import Window

EPISODE_GAP = 10 * SECOND
"""The clock jumps by this much before each episode, and so the planner forgets the last."""
WATCHDOG = SECOND
"""In real time, the car slows down after this long without a decision, as a controller would."""
_SLOW_DOWN = SimpleNamespace(target_lane=NO_LANE, target_speed=0.0)


class Driver:
    def __init__(self, settings: BridgeSettings, link: Link, window: Window | None) -> None:
        self.lag = 0.0
        """How far the simulator has fallen behind the wall clock, in all [s]."""
        self._settings = settings
        self._link = link
        self._window = window
        self._env = Stressed(make_env(settings.scenario), settings.stress)
        world: Any = self._env.unwrapped
        self._world = world
        self._rate = int(world.config["simulation_frequency"])
        self._start = 0
        self._frames = 0

    @property
    def _now(self) -> int:
        return self._start + self._frames * SECOND // self._rate

    def drive(self, seed: int) -> Episode:
        settings, env = self._settings, self._env
        self._reset(seed)
        # Under the planner this is IDLE, which leaves the targets as they are.
        hold = start_reference(env, "idle" if settings.follows_planner else settings.algorithm)
        self._link.begin_episode(self._start, scene := env.sense())
        if settings.realtime:
            self._link.send(self._now, scene)
        while True:
            action = hold
            if not settings.realtime and self._take_turn(scene):
                action = to_env_action(env, self._decision)
            env.step(action)
            if self._episode.note_step(env):
                return self._episode
            if not settings.realtime:
                scene = env.sense()

    def _reset(self, seed: int) -> None:
        self._env.reset(seed=seed)
        self._episode = Episode(self._settings.scenario, self._settings.algorithm, seed)
        self._decision: Any = None
        self._start, self._frames = self._now + EPISODE_GAP, 0
        self._decided = self._start
        self._frame_due = time.monotonic()
        step_physics = self._world.road.step

        def step(dt: float) -> None:
            step_physics(dt)
            self._after_physics(dt)

        self._world.road.step = step

    def _take_turn(self, scene: Scene) -> bool:
        """Publish the scene in lockstep, and return whether there is a decision to follow."""
        if not self._settings.needs_planner:
            self._link.send(self._now, scene)
            return False
        return self._accept([self._link.ask(self._now, scene)])

    def _after_physics(self, dt: float) -> None:
        self._frames += 1
        self._keep_pace(dt if self._settings.realtime or self._window else 0.0)
        if self._settings.realtime:
            self._exchange()
        if self._window and not self._window.show(self._env, self._decision):
            raise Stopped

    def _exchange(self) -> None:
        """Publish the scene in real time, and follow whatever has come in since the last."""
        self._link.send(self._now, self._env.sense())
        if self._settings.needs_planner and self._accept(self._link.collect(self._start)):
            set_targets(self._env, self._decision)
        elif self._settings.follows_planner and self._now - self._decided > WATCHDOG:
            set_targets(self._env, _SLOW_DOWN)

    def _keep_pace(self, period: float) -> None:
        """Wait out the frame. Time that is lost is not made up for by a burst of frames."""
        self._frame_due += period
        spare = self._frame_due - time.monotonic()
        if spare < 0:
            self.lag -= spare
            self._frame_due -= spare
        self._link.wait(spare)

    def _accept(self, decisions: list[Any]) -> bool:
        if not (decisions and self._settings.follows_planner):
            return False
        for decision in decisions:
            self._episode.note_decision(decision)
        self._decision, self._decided = decisions[-1], self._now
        self._episode.algorithm = self._decision.algorithm  # A parameter file may have chosen it.
        return True
