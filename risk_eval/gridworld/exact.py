"""The exact optimum: the most expected reward of any policy whose CVaR of cost is within tau.

Costs are whole numbers, so CVaR(C) <= tau if and only if, for some whole level v <= tau,

    E[(C - v)+] <= (1 - alpha) (tau - v).

For each v that is a linear programme over the occupancy of (step, cell, cost so far, action).
Its vertices are deterministic policies, so it is solved by column generation: HiGHS finds the
best mixture of the policies known so far and the price of the constraint, and backward induction
finds the best policy at that price. When that one adds nothing, duality proves the mixture best.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from risk_eval.gridworld.world import World

_TOLERANCE = 1e-9
"""Rewards or costs that differ by less count as equal."""


class Performance(NamedTuple):
    """What a policy achieves, exactly."""

    reward: float
    costs: NDArray[np.float64]
    """[H + 1] The chance of each total cost."""

    def cvar(self, alpha: float) -> float:
        levels = np.arange(len(self.costs))
        excess = np.maximum(levels - levels[:, None], 0) @ self.costs
        return float(np.min(levels + excess / (1 - alpha)))


def unconstrained_optimum(world: World) -> Performance:
    """Return the most reward that any policy earns. Ties go to the one that costs least."""
    return _best_response(world, _TOLERANCE * np.arange(world.horizon + 1.0))


def constrained_optimum(world: World, tau: float, alpha: float) -> Performance | None:
    """Return the best that any policy does within tau, or None if none is within it."""
    levels = range(min(math.floor(tau), world.horizon) + 1)
    found = (_best_within(world, level, (1 - alpha) * (tau - level)) for level in levels)
    return max(filter(None, found), key=lambda best: best.reward, default=None)


def evaluate(world: World, policy: NDArray[np.int64]) -> Performance:
    """Follow `policy`, whose actions broadcast to [step, cell, cost so far], from the start."""
    cells, totals = len(world.hazard), world.horizon + 1
    policy = np.broadcast_to(policy, (world.horizon, cells, totals))
    occupancy: NDArray[Any] = np.zeros((cells, totals))
    occupancy[world.start, 0] = 1.0
    reward = 0.0
    for step in range(world.horizon):
        cell, cost = np.nonzero(occupancy)
        reached = world.successors[cell, policy[step, cell, cost]]
        index = reached * totals + cost[:, None] + world.hazard[reached]
        flow = occupancy[cell, cost, None] * world.chances
        occupancy = np.bincount(index.ravel(), flow.ravel(), cells * totals).reshape(cells, totals)
        reward += world.discount**step * occupancy[world.goal].sum()
    return Performance(float(reward), occupancy.sum(axis=0))


def _best_within(world: World, level: int, allowance: float) -> Performance | None:
    """Return the best mixture of policies whose mean cost above `level` is within `allowance`."""
    excess = np.maximum(np.arange(world.horizon + 1.0) - level, 0.0)
    known = [_best_response(world, excess, reward_weight=0.0)]
    least = known[0].costs @ excess
    if least > allowance + _TOLERANCE:
        return None
    while True:
        rewards = np.array([policy.reward for policy in known])
        costs = np.array([policy.costs for policy in known])
        mixture = linprog(
            -rewards,
            A_ub=[costs @ excess],
            b_ub=[max(allowance, least)],
            A_eq=[np.ones(len(known))],
            b_eq=[1.0],
            method="highs",
        )
        if not mixture.success:
            raise RuntimeError(f"HiGHS failed: {mixture.message}")
        penalty = -mixture.ineqlin.marginals[0] * excess
        rival = _best_response(world, penalty)
        if rival.reward - rival.costs @ penalty <= max(rewards - costs @ penalty) + _TOLERANCE:
            return Performance(float(mixture.x @ rewards), mixture.x @ costs)
        known.append(rival)


def _best_response(
    world: World, penalty: NDArray[np.float64], reward_weight: float = 1.0
) -> Performance:
    """Maximise reward less a penalty on the total cost, by backward induction."""
    value = np.tile(-penalty, (len(world.hazard), 1))
    policy = np.zeros((world.horizon, *value.shape), dtype=np.int64)
    hazards = world.hazard > 0
    for step in reversed(range(world.horizon)):
        value[hazards, :-1] = value[hazards, 1:]
        value[world.goal] += reward_weight * world.discount**step
        by_action = world.chances @ value[world.successors]
        policy[step], value = by_action.argmax(axis=1), by_action.max(axis=1)
    return evaluate(world, policy)
