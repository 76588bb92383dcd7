"""Which option a rollout tries at a node: the paper's U(s, a)."""

from __future__ import annotations

import math

from risk_planner.core.jit import inline
from risk_planner.core.model import Batch
from risk_planner.search.algorithms import Algorithm
from risk_planner.search.tree import ROOT, Tree, hand_over

_ROOT_FLOOR = 0.08
"""Every root action gets at least this share of the tries, whatever its score."""
_FIRST_PLAY_URGENCY = 1e6
"""An option with too few tries scores about this, which is more than any other can."""


@inline
def select(tree: Tree, algorithm: Algorithm, node: int, batch: Batch, world: int) -> int:
    """Return the allowed option with the highest score; an under-explored one comes first."""
    default = hand_over(tree)
    visits = tree.visits[node]
    if node != ROOT and 2 * visits < algorithm.least_samples:
        return default
    floor = max(_ROOT_FLOOR * visits, 1.0) if node == ROOT else 1.0
    log_visits = math.log(max(visits, 1))
    choice, highest = default, -math.inf
    for option in range(default + 1):
        if node == ROOT if option == default else not batch.allowed[option, world]:
            continue
        tries = tree.tries[node, option]
        if tries < floor or tree.samples[node, option] == 0:
            score = _FIRST_PLAY_URGENCY - tries
        else:
            score = _score(tree, algorithm, node, option, math.sqrt(log_visits / (1 + tries)))
        if score > highest:
            choice, highest = option, score
    return choice


@inline
def _score(tree: Tree, algorithm: Algorithm, node: int, option: int, doubt: float) -> float:
    """Return Q + beta_R (1 - Q) doubt - lambda . (C_worst - beta_C doubt - B).

    `risk` includes the cost accrued from the root, so taking the root's budget from it is the
    same as taking the remaining budget B_s from the risk to come. The paper adds the cost bonus,
    which punishes an action for being untried. The factor 1 - Q, the most that is left to gain,
    lets one beta_R serve where values differ by hundredths and where they differ by halves.
    """
    utility = tree.utility[node, option]
    score = utility + algorithm.beta_reward * (1.0 - utility) * doubt
    for k in range(len(tree.budget)):
        overrun = tree.risk[node, option, k] - algorithm.beta_cost * doubt - tree.budget[k]
        score -= tree.multiplier[node, k] * overrun
    return score
