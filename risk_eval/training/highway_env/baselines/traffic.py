"""The compiled traffic model, and highway-env itself, as vector environments."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from risk_eval.training.highway_env import TRAINING_SEEDS
from risk_eval.training.worlds import Array, Outcome, Worlds
from risk_planner import Action, PlannerConfig, Scene
from risk_planner.costs import FATAL
from risk_planner.estimation.estimator import Estimator, Memory
from risk_planner.highway_env.pilot.features import VIEW_SIZE, view_of
from risk_planner.search import WIDTH
from risk_planner.world.lane_matching import OffMapError
from sim_bridge import make_env, observe, to_env_action
from sim_bridge.episode import Episode
from sim_bridge.highway_env.references import start_reference
from sim_bridge.highway_env.scoring import note_step

_START_SCENES = 128
"""How many first scenes are practised from. Each takes up to a tenth of a second to make."""
_WATCHED_STEPS = 10
"""For how long the traffic is watched, to learn its drivers' styles [s]."""


def make_worlds(scenario: str, world: str) -> Worlds:
    return ModelWorlds(scenario) if world == "model" else SimulatorWorlds(scenario)


class ModelWorlds(Worlds):
    """Groups of sixteen worlds. A group shares a first scene, and each world draws its drivers.

    `reset` gives every group a new scene. The reward is the planner's; a crash or leaving the
    road costs 1 and ends the episode.
    """

    def __init__(self, scenario: str, groups: int = 16) -> None:
        super().__init__(groups * WIDTH, VIEW_SIZE, _full_length(scenario))
        self._env = make_env(scenario)
        self._scenes: dict[int, Scene] = {}
        # The planner picks its cars anew each tick. Here the first pick must last the episode.
        cars = max(len(self._scene(0).vehicles), PlannerConfig().max_vehicles)
        config = PlannerConfig(max_vehicles=cars, crash_cost=0)  # The constraint prices a crash.
        self._estimators = [Estimator(config) for _ in range(groups)]
        self._groups = [estimator.simulator for estimator in self._estimators]
        self._memory = self._watch_traffic()

    def deal(self) -> None:
        for estimator in self._estimators:
            estimator.load(self._scene(int(self.rng.integers(_START_SCENES))), self._memory)

    def restart(self, which: Array) -> None:
        for group, part in zip(self._groups, which.reshape(-1, WIDTH), strict=True):
            if part.any():
                group.reset(int(self.rng.integers(2**47)), part)

    def advance(self, actions: Array) -> Outcome:
        steps = [
            group.step(np.where(group.available()[part, range(WIDTH)], part, Action.IDLE))
            for group, part in zip(self._groups, actions.reshape(-1, WIDTH), strict=True)
        ]
        rewards, costs, ended = (np.concatenate(parts, -1) for parts in zip(*steps, strict=True))
        return Outcome(rewards, costs[list(FATAL)].max(axis=0), ended)

    def views(self) -> Array:
        return np.concatenate([view_of(group.model.observation) for group in self._groups])

    def _watch_traffic(self) -> Memory:
        """Learn how people drive here, as the planner does in its first seconds.

        From a first scene alone, the model would fill the road with every style that it knows.
        """
        self._env.reset(seed=0)
        action = start_reference(self._env, "idm")
        memory = Memory()
        for _ in range(_WATCHED_STEPS):
            memory = self._estimators[0].load(observe(self._env), memory).without_commands()
            self._env.step(action)
        assert memory.belief is not None
        return Memory(belief=replace(memory.belief, drivers={}))

    def _scene(self, seed: int) -> Scene:
        if seed not in self._scenes:
            self._env.reset(seed=seed)
            self._scenes[seed] = observe(self._env)
        return self._scenes[seed]


class SimulatorWorlds(Worlds):
    """highway-env, with the benchmark's reward, seen as `Planner` shows it to a policy."""

    def __init__(self, scenario: str, count: int = 8) -> None:
        super().__init__(count, VIEW_SIZE, _full_length(scenario))
        self._drives = [_Drive(scenario) for _ in range(count)]

    def restart(self, which: Array) -> None:
        for index in np.flatnonzero(which):
            self._drives[index].restart(int(self.rng.integers(TRAINING_SEEDS)))

    def advance(self, actions: Array) -> Outcome:
        steps = [drive.step(action) for drive, action in zip(self._drives, actions, strict=True)]
        return Outcome(*map(np.array, zip(*steps, strict=True)))

    def views(self) -> Array:
        return np.array([view_of(drive.model.model.observation)[0] for drive in self._drives])


class _Drive:
    """One environment, and the model that turns its scenes into views and actions into targets."""

    def __init__(self, scenario: str) -> None:
        self._estimator = Estimator(PlannerConfig())
        self.model = self._estimator.simulator
        self._scenario = scenario
        self._env = make_env(scenario)

    def restart(self, seed: int) -> None:
        self._env.reset(seed=seed)
        self._episode = Episode(self._scenario, "", seed)
        self._scene = observe(self._env)
        self._memory = self._estimator.load(self._scene)
        self.model.reset_exactly()

    def step(self, wanted: int) -> tuple[float, float, bool]:
        action = Action(wanted) if self.model.available()[wanted, 0] else Action.IDLE
        memory, lane, speed = self._estimator.act(self._scene, self._memory, action)
        targets = SimpleNamespace(target_lane=lane, target_speed=speed)
        self._env.step(to_env_action(self._env, targets))
        episode = self._episode
        note_step(episode, self._env)
        if episode.crashed or episode.off_road:
            return 0.0, 1.0, True
        self._scene = observe(self._env)
        try:
            self._memory = self._estimator.load(self._scene, memory)
        except OffMapError:
            return 0.0, 1.0, True
        self.model.reset_exactly()
        return episode.rewards[-1], 0.0, episode.arrived


def _full_length(scenario: str) -> int:
    episode = Episode(scenario, "", 0)
    with make_env(scenario) as env:
        note_step(episode, env)
    return episode.full_length
