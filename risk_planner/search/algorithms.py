"""The five algorithms, as settings of one search."""

from __future__ import annotations

import math
from typing import NamedTuple

from risk_planner.config import SEARCH_ALGORITHMS, SearchConfig
from risk_planner.core.jit import inline
from risk_planner.parameters import choose
from risk_planner.search.options import SearchOptions


class Algorithm(NamedTuple):
    """What the compiled search needs to know of the algorithm."""

    constrained: bool
    """False for Vanilla-MCTS and Risk-Averse MCTS."""
    alpha: float
    """The level of the constrained CVaR. C-MCTS has 0, where CVaR is the mean."""
    radius_scale: float
    """The paper's epsilon_0. This and the floor are 0 except in W-MCTS."""
    radius_floor: float
    aversion: float
    """Curvature of the utility of reward less cost. 0, except in Risk-Averse MCTS: reward alone."""
    beta_reward: float
    beta_cost: float
    dual_step: float
    discount: float
    horizon: int
    least_samples: int
    tolerance: float

    @staticmethod
    def of(config: SearchConfig, options: SearchOptions) -> Algorithm:
        horizon = options.horizon or config.horizon
        if not 1 <= horizon <= config.horizon:
            raise ValueError(f"horizon must lie in 1 to {config.horizon}, not {horizon}")
        name = choose("algorithm", config.algorithm, SEARCH_ALGORITHMS)
        robust = name == "w-mcts"
        return Algorithm(
            constrained=name not in ("vanilla-mcts", "risk-averse-mcts"),
            alpha=0.0 if name == "c-mcts" else config.alpha,
            radius_scale=config.radius_scale if robust else 0.0,
            radius_floor=options.radius_factor * config.radius_floor if robust else 0.0,
            aversion=config.risk_aversion if name == "risk-averse-mcts" else 0.0,
            beta_reward=config.reward_exploration,
            beta_cost=config.cost_exploration,
            dual_step=config.dual_step,
            discount=config.discount,
            horizon=horizon,
            least_samples=config.least_samples,
            tolerance=config.tolerance,
        )


@inline
def wasserstein_margin(algorithm: Algorithm, samples: float) -> float:
    """Return L_C * epsilon: the most that a distribution within the radius adds to a CVaR."""
    radius = max(algorithm.radius_scale / math.sqrt(max(samples, 1.0)), algorithm.radius_floor)
    return radius / (1.0 - algorithm.alpha)


@inline
def to_payoff(algorithm: Algorithm, value: float, total_loss: float) -> float:
    """Return the quantity whose mean ranks actions."""
    return math.exp(-algorithm.aversion * (value - total_loss)) if algorithm.aversion else value


@inline
def to_utility(algorithm: Algorithm, mean_payoff: float) -> float:
    """Return a mean payoff on the scale of values: its certainty equivalent."""
    return -math.log(mean_payoff) / algorithm.aversion if algorithm.aversion else mean_payoff
