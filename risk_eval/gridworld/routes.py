"""What the model knows before it searches: shortest routes, which take no account of slip."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from risk_eval.gridworld.world import World


def default_policy(world: World) -> NDArray[np.int64]:
    """[cells] Follow the shortest route, a hazard counting as one step more."""
    return _route(world, hazard_steps=1)


class SensibleMoves:
    """The moves that the search considers.

    CVaR is blind to time wasted in lucky episodes. So when no move passes the risk check, the
    least risky of all four is often a step into a wall, or one that the next step undoes.
    """

    def __init__(self, world: World) -> None:
        ahead, default = world.successors[:, :, 0], default_policy(world)
        cells = np.arange(len(ahead))
        self._direct = world.distance[ahead] < world.distance[:, None]
        self._direct[cells, default] = True
        self._with_detours = self._direct.copy()
        self._with_detours[cells, _route(world, hazard_steps=len(cells))] = True
        onward = np.where(cells == world.goal, world.goal, ahead[cells, default])
        self._hazards_ahead = np.zeros_like(world.hazard)
        for _ in cells:
            self._hazards_ahead = (world.hazard + self._hazards_ahead)[onward]

    def given(self, budget: float) -> NDArray[np.bool_]:
        """[cells, actions] Allow the moves that near the goal, and the default policy's.

        Where the default route would spend over half of `budget`, allow the safest route's too.
        """
        return np.where(self._hazards_ahead[:, None] > budget / 2, self._with_detours, self._direct)


def _route(world: World, hazard_steps: int) -> NDArray[np.int64]:
    """Return each cell's first move on a shortest route, by Bellman and Ford's method."""
    ahead = world.successors[:, :, 0]
    length = np.where(world.distance == 0, 0.0, np.inf)
    for _ in range(len(length)):
        by_move = 1 + hazard_steps * world.hazard[ahead] + length[ahead]
        length = np.minimum(length, by_move.min(axis=1))
    return np.array(by_move.argmin(axis=1))
