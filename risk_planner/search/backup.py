"""What a finished rollout teaches the nodes on its path.

An option's estimates are those of taking it and then following each later node's best option. An
average over all rollouts would let a few exploratory crashes swamp a good action's tail.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from risk_planner.core.jit import inline, inner
from risk_planner.risk import histogram_cvar
from risk_planner.search.algorithms import Algorithm, to_utility, wasserstein_margin
from risk_planner.search.tree import NONE, Tree, count_arrival, hand_over

_DUAL_DECAY = -0.6
"""The step size of a multiplier goes with this power of its node's visits."""
_TOLERANCE = 1e-5
"""Risks that differ by less than this count as equal, since histograms are single-precision."""


@inner
def back_up(
    tree: Tree, algorithm: Algorithm, path: NDArray[np.int32], sample: NDArray[np.float32]
) -> None:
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
        _summarise(tree, algorithm, node, option)
        if algorithm.constrained:
            _update_multipliers(tree, algorithm, node, option)
        tree.best[node] = _best_option(tree, algorithm, node)
        reached = node


@inline
def _summarise(tree: Tree, algorithm: Algorithm, node: int, option: int) -> None:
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

    tree.utility[node, option] = to_utility(algorithm, summary[0])
    bins = tree.horizon
    for k in range(len(tree.budget)):
        estimate = histogram_cvar(
            summary[1 + k * bins : 1 + k * bins + algorithm.horizon], algorithm.alpha
        )
        tree.risk[node, option, k] = estimate + wasserstein_margin(algorithm, samples)


@inline
def _update_multipliers(tree: Tree, algorithm: Algorithm, node: int, option: int) -> None:
    """Take the paper's dual step: lambda <- [lambda + eta_t (C_worst - B)]+."""
    rate = algorithm.dual_step * float(tree.visits[node]) ** _DUAL_DECAY
    for k in range(len(tree.budget)):
        overrun = tree.risk[node, option, k] - tree.budget[k]
        tree.multiplier[node, k] = max(tree.multiplier[node, k] + rate * overrun, 0.0)


@inline
def _best_option(tree: Tree, algorithm: Algorithm, node: int) -> int:
    best = NONE
    for option in range(hand_over(tree) + 1):
        if tree.samples[node, option] and (
            best == NONE or _beats(tree, algorithm, node, option, best)
        ):
            best = option
    return best


@inline
def _beats(tree: Tree, algorithm: Algorithm, node: int, option: int, rival: int) -> bool:
    """Prefer the proven option, then the lesser overrun, gravest channel first, then utility."""
    proven = _proven(tree, algorithm, node, option)
    if proven != _proven(tree, algorithm, node, rival):
        return proven
    margin = wasserstein_margin(algorithm, tree.samples[node, option]) + _TOLERANCE
    rival_margin = wasserstein_margin(algorithm, tree.samples[node, rival]) + _TOLERANCE
    for k in range(len(tree.budget) if algorithm.constrained else 0):
        own, other = tree.risk[node, option, k], tree.risk[node, rival, k]
        if own < margin and other < rival_margin:
            continue  # Neither has shown any loss: the margins would only count their samples.
        # The tolerance is for when neither is within the threshold.
        tolerance = algorithm.tolerance if min(own, other) > tree.budget[k] else 0.0
        own, other = max(own, tree.budget[k]), max(other, tree.budget[k])
        if abs(own - other) > _TOLERANCE + tolerance:
            return own < other
    return tree.utility[node, option] > tree.utility[node, rival]


@inline
def _proven(tree: Tree, algorithm: Algorithm, node: int, option: int) -> bool:
    """An action that has been tried only a few times may merely have been lucky."""
    return option == hand_over(tree) or tree.samples[node, option] >= algorithm.least_samples
