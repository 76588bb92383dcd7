"""Whole episodes of one algorithm, and an audit of the decisions that it certified."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from tqdm import trange

from risk_eval.gridworld.agent import Agent, State
from risk_eval.gridworld.env import GridWorldHazard
from risk_eval.gridworld.world import World
from risk_planner.config import SearchConfig
from risk_planner.risk import cvar

_TRIALS_PER_AUDIT = 16
"""One certified decision is audited for so many trials."""
_AUDIT_FACTOR = 10
"""An audit has this many times the rollouts of the whole decision."""
_RESAMPLES = 200
"""The bootstrap's resamples, for the standard error of a CVaR."""
_ROUNDING = 1e-9
"""An audited CVaR must exceed its bound by this much to count [cost]."""


class Audit(NamedTuple):
    decisions: int
    above_bound: int
    above_budget: int


@dataclass(frozen=True)
class Setup:
    """A problem, and how to try it."""

    world: World
    tau: float
    config: SearchConfig
    trials: int = 1000

    def with_search(self, **changes: object) -> Setup:
        return dataclasses.replace(self, config=self.config.updated(changes))


@dataclass(frozen=True)
class Trials:
    setup: Setup
    rewards: NDArray[np.float64]
    """[trials] Discounted."""
    costs: NDArray[np.int64]
    """[trials]"""
    visits: NDArray[np.float64]
    """[cells] The share of trials that passed through each."""
    certified: float
    """The share of decisions."""
    audit: Audit

    def reward(self) -> tuple[float, float]:
        """Return the mean and its standard error."""
        return float(self.rewards.mean()), float(stats.sem(self.rewards))

    def cvar(self, first: int | None = None) -> tuple[float, float]:
        """Return the CVaR of all trials or the `first` few, and its bootstrap standard error."""
        costs, alpha = self.costs[:first], self.setup.config.alpha
        resamples = np.random.default_rng(0).choice(costs, (_RESAMPLES, len(costs)))
        return cvar(costs, alpha), float(np.std([cvar(sample, alpha) for sample in resamples]))


def run_trials(setup: Setup, believed_slip: float | None = None, label: str = "") -> Trials:
    """Run the episodes. Each algorithm meets the same slips, and the planner sees none of them."""
    world = setup.world
    believed = world if believed_slip is None else dataclasses.replace(world, slip=believed_slip)
    env, agent = GridWorldHazard(world), Agent(believed, setup.tau, setup.config)
    rewards, costs = np.zeros(setup.trials), np.zeros(setup.trials, np.int64)
    visited = np.zeros((setup.trials, len(world.hazard)), bool)
    certified = []
    # Were the slips the same on every map, so would be their luck.
    random = np.random.default_rng([setup.config.seed, *world.hazard])
    for trial in trange(
        setup.trials, desc=f"{label} {setup.config.algorithm}".strip(), leave=False
    ):
        state, over = State(*env.reset(seed=int(random.integers(2**63)))[0].tolist()), False
        visited[trial, state.cell] = True
        while not over:
            choice = agent.choose(state)
            observation, reward, arrived, out_of_time, _ = env.step(choice.action)
            certified.append(choice.certified)
            rewards[trial] += world.discount**state.step * reward
            state, over = State(*observation.tolist()), arrived or out_of_time
            visited[trial, state.cell] = True
        costs[trial] = state.cost
    audit = _audit(agent, setup, random)
    return Trials(setup, rewards, costs, visited.mean(axis=0), float(np.mean(certified)), audit)


def _audit(agent: Agent, setup: Setup, random: np.random.Generator) -> Audit:
    """Run the plans of a random few certified decisions again, under the world's real slip."""
    certified = [state for state, choice in agent.choices.items() if choice.certified]
    picks = random.permutation(len(certified))[: -(-setup.trials // _TRIALS_PER_AUDIT)]
    above_bound = above_budget = 0
    for state in (certified[pick] for pick in picks):
        rollouts = _AUDIT_FACTOR * setup.config.rollout_budget
        risk = agent.audit(agent.plan(state).action, setup.world.slip, rollouts)
        above_bound += risk > agent.choices[state].bound + _ROUNDING
        above_budget += risk > setup.tau - state.cost + _ROUNDING
    return Audit(len(picks), above_bound, above_budget)
