"""What a finished rollout teaches the nodes on its path.

An option's figures are those of taking it and then following each later node's best option. An
average over all rollouts would let a few exploratory crashes swamp a good action's tail.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from risk_planner.jit import inline, inner
from risk_planner.risk import histogram_cvar
from risk_planner.search.rule import Rule, to_merit, wasserstein_margin
from risk_planner.search.tree import NONE, Tree, count_arrival, hand_over

_DUAL_DECAY = -0.6
_TOLERANCE = 1e-5
"""Rounding in single-precision histograms, below which risks count as equal."""


@inner
def back_up(tree: Tree, rule: Rule, path: NDArray[np.int32], sample: NDArray[np.float32]) -> None:
    """Update each (node, option) of `path`, deepest first, with one rollout's summary."""
    reached = NONE
    for depth in range(len(path) - 1, -1, -1):
        node, option = path[depth, 0], path[depth, 1]
        ended = tree.ended[node, option]
        if tree.samples[node, option] == 0:
            for i in range(len(ended)):
                ended[i] = 0.0
        tree.samples[node, option] += 1
        if reached == NONE or not count_arrival(tree, node, option, reached):
            for i in range(len(ended)):
                ended[i] += sample[i]
        _summarise(tree, rule, node, option)
        if rule.constrained:
            _update_multipliers(tree, rule, node, option)
        tree.best[node] = _best_option(tree, rule, node)
        reached = node


@inline
def _summarise(tree: Tree, rule: Rule, node: int, option: int) -> None:
    summary, ended = tree.summary[node, option], tree.ended[node, option]
    samples = tree.samples[node, option]
    share = np.float32(1.0 / samples)
    for i in range(len(summary)):
        summary[i] = share * ended[i]
    link = tree.first_link[node, option]
    while link != NONE:
        reached, weight = tree.links[link, 0], np.float32(tree.links[link, 1] / samples)
        onward = tree.summary[reached, tree.best[reached]]
        for i in range(len(summary)):
            summary[i] += weight * onward[i]
        link = tree.links[link, 2]

    tree.merit[node, option] = to_merit(rule, summary[0])
    bins = len(tree.hint)
    for k in range(len(tree.budget)):
        estimate = histogram_cvar(summary[1 + k * bins : 1 + k * bins + rule.horizon], rule.alpha)
        tree.risk[node, option, k] = estimate + wasserstein_margin(rule, samples)


@inline
def _update_multipliers(tree: Tree, rule: Rule, node: int, option: int) -> None:
    """Take the paper's dual step: lambda <- [lambda + eta_t (C_worst - B)]+."""
    rate = rule.dual_step * float(tree.visits[node]) ** _DUAL_DECAY
    for k in range(len(tree.budget)):
        overrun = tree.risk[node, option, k] - tree.budget[k]
        tree.multiplier[node, k] = max(tree.multiplier[node, k] + rate * overrun, 0.0)


@inline
def _best_option(tree: Tree, rule: Rule, node: int) -> int:
    best = NONE
    for option in range(hand_over(tree) + 1):
        if tree.samples[node, option] and (best == NONE or _beats(tree, rule, node, option, best)):
            best = option
    return best


@inline
def _beats(tree: Tree, rule: Rule, node: int, option: int, rival: int) -> bool:
    """Prefer the lesser overrun of the budget, gravest channel first, and then the surer merit."""
    for k in range(len(tree.budget) if rule.constrained else 0):
        own = max(tree.risk[node, option, k], tree.budget[k])
        other = max(tree.risk[node, rival, k], tree.budget[k])
        if abs(own - other) > _TOLERANCE:
            return own < other
    return _sure_merit(tree, rule, node, option) > _sure_merit(tree, rule, node, rival)


@inline
def _sure_merit(tree: Tree, rule: Rule, node: int, option: int) -> float:
    """Mark down an option that may only have been lucky."""
    return tree.merit[node, option] - rule.beta_reward / math.sqrt(tree.samples[node, option])
