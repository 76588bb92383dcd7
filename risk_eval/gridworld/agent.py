"""The search as a policy: it plans anew at each step, with what is left of the budget."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from risk_eval.gridworld.model import SPEC, Model
from risk_eval.gridworld.routes import SensibleMoves
from risk_eval.gridworld.world import ALPHA, World
from risk_planner.config import SearchConfig
from risk_planner.search import Outcome, Search, SearchOptions

SETTINGS = SearchConfig(
    time_budget=0.0,
    rollout_budget=10_000,
    horizon=World.horizon,
    discount=World.discount,
    alpha=ALPHA,
    delta=0.05,
    radius_scale=0.02,
    radius_floor=0.001,
    reward_exploration=0.05,
    cost_exploration=0.1,
    dual_step=30.0,
    risk_aversion=4.0,
    reserve=0.5,
    search_share=0.4,
    least_samples=12,
    tolerance=0.0,
)
"""Stated in full, so that tuning the defaults for driving does not move the study."""
_ROLLOUTS_PER_NODE = 200
"""Keeps the tree small. A node that few rollouts reach takes its luckiest move for its safest."""


class State(NamedTuple):
    cell: int
    step: int = 0
    cost: int = 0


class Choice(NamedTuple):
    action: int
    certified: bool
    bound: float
    """On the CVaR of the cost still to come."""


class Agent:
    """Its seed is a function of the state, so it is a fixed policy and can remember its choices.

    The tree branches on the cell and the cost so far. Its plans leave half of the budget unspent,
    since CVaR is not time-consistent: each later step may spend all that is left.
    """

    def __init__(
        self, believed: World, tau: float, config: SearchConfig, recorded_batches: int = 0
    ) -> None:
        self.choices: dict[State, Choice] = {}
        self.model = Model.of(believed, recorded_batches)
        self._believed, self._tau = believed, tau
        self._steps_left = believed.horizon
        self._moves = SensibleMoves(believed)
        self._search = Search(SPEC, config, nodes=1 + config.rollout_budget // _ROLLOUTS_PER_NODE)

    def choose(self, state: State) -> Choice:
        if state not in self.choices:
            outcome = self.plan(state)
            bound = float(outcome.estimates.bound[outcome.action, 0]) * self._steps_left
            self.choices[state] = Choice(outcome.action, outcome.certified, bound)
        return self.choices[state]

    def plan(self, state: State) -> Outcome:
        steps = self._steps_left = self._believed.horizon - state.step
        seed = np.random.default_rng([self._search.config.seed, *state]).integers(2**60)
        budget = self._tau - state.cost
        model = self.model.replace(root=state.cell, sensible=self._moves.given(budget))
        return self._search.run([model], [budget / steps], int(seed), SearchOptions(horizon=steps))

    def audit(self, action: int, slip: float, rollouts: int) -> float:
        """Return the CVaR of the cost to come, on new rollouts of the last plan under `slip`."""
        self.model.slip[0] = slip
        figures = self._search.audit(action, rollouts)
        self.model.slip[0] = self._believed.slip
        return float(figures.cvar[action, 0]) * self._steps_left
