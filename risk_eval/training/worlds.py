"""What the learners practise in: many episodes side by side, each with a loss at its end."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from risk_planner import Action

Array = NDArray[Any]


class Outcome(NamedTuple):
    """One step of every world."""

    rewards: Array
    """Within [0, 1]."""
    costs: Array
    """Within [0, 1]."""
    ended: Array
    """The last reward and cost of an episode that has ended stand for all its remaining steps."""


class Worlds(VecEnv):
    """A Stable-Baselines3 vector environment over the five meta-actions.

    Rewards and costs are divided by the episode's full `length`, so that both its return and its
    loss lie in [0, 1]. The last step's `info["loss"]` holds the loss.
    """

    render_mode = None

    def __init__(self, count: int, features: int, length: int) -> None:
        view = spaces.Box(-np.inf, np.inf, (features,), np.float32)
        super().__init__(count, view, spaces.Discrete(len(Action)))
        self.length = length
        self.rng = np.random.default_rng(0)
        self._ages = np.zeros(count, int)
        self._losses = np.zeros(count)

    def deal(self) -> None:
        """Draw whatever stays the same from one `reset` to the next."""

    @abstractmethod
    def restart(self, which: Array) -> None:
        """Begin new episodes where `which` is true, drawing on `self.rng` alone."""

    @abstractmethod
    def advance(self, actions: Array) -> Outcome: ...

    @abstractmethod
    def views(self) -> Array: ...

    def reset(self) -> Array:
        if self._seeds[0] is not None:
            self.rng = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        self._ages[:] = self._losses[:] = 0
        self.deal()
        self.restart(np.ones(self.num_envs, bool))
        return self.views()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        rewards, costs, ended = self.advance(self._actions)
        weights = np.where(ended, self.length - self._ages, 1) / self.length
        self._losses += weights * costs
        self._ages += 1
        done = ended | (self._ages == self.length)
        views = self.views()
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for world in np.flatnonzero(done):
            infos[world] = {
                "loss": float(self._losses[world]),
                "terminal_observation": views[world],
                "TimeLimit.truncated": not ended[world],
            }
        if done.any():
            self._ages[done] = self._losses[done] = 0
            self.restart(done)
            views = self.views()
        return views, (weights * rewards).astype(np.float32), done, infos

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self, attr_name, value)

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("these worlds are arrays, not separate environments")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
