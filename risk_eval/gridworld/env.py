"""Grid-World-Hazard as a Gymnasium environment."""

from __future__ import annotations

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from risk_eval.gridworld.world import MOVES, World


class GridWorldHazard(gymnasium.Env[NDArray[np.int64], Any]):
    """Observations are (cell, step, cost so far), which is all that an optimal policy needs.

    `info["cost"]` is the step's cost. The reward for arriving covers all the steps that are left.
    """

    metadata = {"render_modes": ["ansi"], "render_fps": 4}  # noqa: RUF012 (Gymnasium's own form)

    def __init__(self, world: World, render_mode: str | None = None) -> None:
        self.world, self.render_mode = world, render_mode
        self.action_space = spaces.Discrete(len(MOVES))
        self.observation_space = spaces.MultiDiscrete(
            [len(world.hazard), world.horizon + 1, world.horizon + 1]
        )
        self._cell, self._step, self._cost = world.start, 0, 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.int64], dict[str, Any]]:
        super().reset(seed=seed)
        self._cell, self._step, self._cost = self.world.start, 0, 0
        return self._observe(), {}

    def step(self, action: int) -> tuple[NDArray[np.int64], float, bool, bool, dict[str, Any]]:
        world = self.world
        if not self.action_space.contains(action):
            raise ValueError(
                f"an action is 0 (up), 1 (right), 2 (down) or 3 (left), not {action!r}"
            )
        if self._cell == world.goal or self._step == world.horizon:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset")
        self._cell = int(
            self.np_random.choice(world.successors[self._cell, action], p=world.chances)
        )
        arrived, cost = self._cell == world.goal, int(world.hazard[self._cell])
        reward = float(world.prize[world.horizon - self._step]) if arrived else 0.0
        self._step += 1
        self._cost += cost
        out_of_time = not arrived and self._step == world.horizon
        return self._observe(), reward, arrived, out_of_time, {"cost": cost}

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        rows = [list(row) for row in self.world.rows]
        row, column = divmod(self._cell, self.world.shape[1])
        rows[row][column] = "@"
        return "\n".join(map("".join, rows))

    def _observe(self) -> NDArray[np.int64]:
        return np.array([self._cell, self._step, self._cost], dtype=np.int64)
