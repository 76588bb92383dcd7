"""The experiments: algorithms against the optimum, convergence, the frontier and model error."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from risk_eval.gridworld.agent import Agent, State
from risk_eval.gridworld.exact import (
    Performance,
    constrained_optimum,
    evaluate,
    unconstrained_optimum,
)
from risk_eval.gridworld.routes import default_policy
from risk_eval.gridworld.trials import Setup, Trials, run_trials
from risk_planner.search import WIDTH

TAIL_AWARE = ("w-mcts", "cvar-mcts")
SEARCH_SIZES = tuple(2**power for power in range(6, 16))
"""The sizes of search at which convergence is measured [rollouts]."""
RADII = (0.001, 0.005, 0.01, 0.015)
"""The Wasserstein radii that are tried against a wrong model."""
BELIEVED_SHARE_OF_SLIP = 0.2
"""The wrong model has this share of the true chance of a slip."""
_REPEATS = 10
"""The seeds that are tried at each size of search."""
_AUDIT_ROLLOUTS = 4096
"""The new rollouts on which the CVaR of a chosen plan is measured."""
_TAU_FACTORS = (0.6, 0.8, 1.3, 1.6, 2.0)
"""The further thresholds at which the planners are run for the frontier [tau]."""
_MIN_EXACT_TAU = 0.5
"""Where the exact frontier starts [tau]."""
_EXACT_POINTS = 24
"""The thresholds at which the exact frontier is solved."""


class Comparison(NamedTuple):
    """Algorithms on one map, beside what is known exactly."""

    setup: Setup
    optimum: Performance | None
    unconstrained: Performance
    default: Performance
    algorithms: dict[str, Trials]


class Convergence(NamedTuple):
    """The first decision of an episode, by the size of its search. Each row is another seed."""

    cvar: NDArray[np.float64]
    """[repeats, SEARCH_SIZES] Of the chosen plan, on new rollouts."""
    multiplier: NDArray[np.float64]
    """[repeats, SEARCH_SIZES] The root's."""
    returns: NDArray[np.float64]
    """[repeats, largest size] Of each of the largest search's own rollouts."""

    def regret(self, optimum: Performance) -> NDArray[np.float64]:
        """[repeats, largest size] The paper's constrained cumulative regret."""
        return np.cumsum(optimum.reward - self.returns, axis=1)


class Frontier(NamedTuple):
    exact: list[Performance]
    planned: dict[str, list[Trials]]
    """In order of tau."""


class Mechanism(NamedTuple):
    """The closer look at one map."""

    convergence: dict[str, Convergence]
    without_reserve: dict[str, Convergence]
    """The same where, as in the paper, the tree may plan to spend all of tau."""
    frontier: Frontier
    model_error: list[Trials]
    """CVaR-MCTS, and then W-MCTS with each of RADII."""


def compare(setup: Setup, algorithms: Sequence[str], label: str = "") -> Comparison:
    world = setup.world
    return Comparison(
        setup,
        constrained_optimum(world, setup.tau, setup.config.alpha),
        unconstrained_optimum(world),
        evaluate(world, default_policy(world)[:, None]),
        {name: run_trials(setup.with_search(algorithm=name), label=label) for name in algorithms},
    )


def examine(comparison: Comparison) -> Mechanism:
    setup = comparison.setup
    return Mechanism(
        {
            name: _converge(setup.with_search(algorithm=name))
            for name in tqdm((*TAIL_AWARE, "vanilla-mcts"), desc="convergence", leave=False)
        },
        {name: _converge(setup.with_search(algorithm=name, reserve=0)) for name in TAIL_AWARE},
        _sweep_tau(comparison),
        _misjudge_slip(setup),
    )


def _converge(setup: Setup) -> Convergence:
    world, start = setup.world, State(setup.world.start)
    cvar, multiplier = np.zeros((2, _REPEATS, len(SEARCH_SIZES)))
    arrivals = np.zeros((_REPEATS, SEARCH_SIZES[-1]), np.int64)
    for repeat, seed in enumerate(np.random.default_rng(setup.config.seed).choice(2**60, _REPEATS)):
        for column, size in enumerate(SEARCH_SIZES):
            changes = {"seed": seed, "rollout_budget": 2 * size, "search_share": 0.5}
            agent = Agent(world, setup.tau, setup.config.updated(changes), size // WIDTH)
            outcome = agent.plan(start)
            multiplier[repeat, column] = outcome.multipliers[0]
            cvar[repeat, column] = agent.audit(outcome.action, world.slip, _AUDIT_ROLLOUTS)
        arrivals[repeat] = agent.model.arrivals.ravel()
    returns = world.discount ** (world.horizon - arrivals) * world.prize[arrivals]
    return Convergence(cvar, multiplier, returns)


def _sweep_tau(comparison: Comparison) -> Frontier:
    setup = comparison.setup
    alpha, planned = setup.config.alpha, {}
    for name in (name for name in TAIL_AWARE if name in comparison.algorithms):
        runs = [comparison.algorithms[name]]
        for tau in (factor * setup.tau for factor in _TAU_FACTORS):
            runs.append(
                run_trials(dataclasses.replace(runs[0].setup, tau=tau), label=f"tau {tau:g}")
            )
        planned[name] = sorted(runs, key=lambda run: run.setup.tau)
    highest = comparison.unconstrained.cvar(alpha)
    limits = np.linspace(_MIN_EXACT_TAU * setup.tau, highest, _EXACT_POINTS)
    progress = tqdm(limits, desc="exact frontier", leave=False)
    exact = (constrained_optimum(setup.world, limit, alpha) for limit in progress)
    return Frontier(list(filter(None, exact)), planned)


def _misjudge_slip(setup: Setup) -> list[Trials]:
    setups = [setup.with_search(algorithm="cvar-mcts", radius_floor=0.0)]
    setups += [setup.with_search(algorithm="w-mcts", radius_floor=radius) for radius in RADII]
    believed = BELIEVED_SHARE_OF_SLIP * setup.world.slip
    return [run_trials(each, believed, label="model error") for each in setups]
