"""The search tree, as arrays that are allocated once.

A node has an option for each of the A actions, and a last one that hands over to the model's
default policy. A summary describes the rollouts' totals from the root: the mean payoff, then for
each of the K channels a histogram of the loss, with a bin for each of the H steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from risk_planner.jit import inline, inner
from risk_planner.search.model import OPEN_LOOP, mix

ROOT = 0
NONE = -1
_NODES, _LINKS = 0, 1


class Tree(NamedTuple):
    used: NDArray[np.int32]
    """[2] Nodes and links in use."""
    budget: NDArray[np.float64]
    """[K] What the tree's plans may spend, from the root."""
    hint: NDArray[np.int32]
    """[H] Actions to try first, ended by NONE."""

    visits: NDArray[np.int32]
    """[nodes] N(s), counting rollouts that are still under way."""
    multiplier: NDArray[np.float32]
    """[nodes, K] lambda_s."""
    best: NDArray[np.int32]
    """[nodes] The option that the node's plan takes, or NONE."""

    tries: NDArray[np.int32]
    """[nodes, A + 1] N(s, a), counting rollouts that are still under way."""
    samples: NDArray[np.int32]
    """[nodes, A + 1] Finished rollouts."""
    merit: NDArray[np.float32]
    """[nodes, A + 1] Q(s, a)."""
    risk: NDArray[np.float32]
    """[nodes, A + 1, K] C_worst(s, a), including the cost accrued on the way to s."""
    ended: NDArray[np.float32]
    """[nodes, A + 1, 1 + K H] Summed summaries of the rollouts that left the tree here."""
    summary: NDArray[np.float32]
    """[nodes, A + 1, 1 + K H] The option, followed by each later node's best."""

    first_link: NDArray[np.int32]
    """[nodes, A + 1] Start of the option's list of the nodes that it has led to."""
    links: NDArray[np.int32]
    """[links, 3] The node, how often it was reached, and the next link."""
    table: NDArray[np.int64]
    """[slots, 2] A hash table from a state's key to its node."""

    @staticmethod
    def allocate(nodes: int, actions: int, channels: int, horizon: int) -> Tree:
        options, width = actions + 1, 1 + channels * horizon
        # `full` touches every page, so the process does not grow as the tree does.
        return Tree(
            used=np.full(2, 0, np.int32),
            budget=np.full(channels, 0.0),
            hint=np.full(horizon, NONE, np.int32),
            visits=np.full(nodes, 0, np.int32),
            multiplier=np.full((nodes, channels), 0, np.float32),
            best=np.full(nodes, NONE, np.int32),
            tries=np.full((nodes, options), 0, np.int32),
            samples=np.full((nodes, options), 0, np.int32),
            merit=np.full((nodes, options), 0, np.float32),
            risk=np.full((nodes, options, channels), 0, np.float32),
            ended=np.full((nodes, options, width), 0, np.float32),
            summary=np.full((nodes, options, width), 0, np.float32),
            first_link=np.full((nodes, options), NONE, np.int32),
            links=np.full((4 * options * nodes, 3), NONE, np.int32),
            table=np.full((2 * nodes, 2), NONE, np.int64),
        )


@inline
def hand_over(tree: Tree) -> int:
    """Return the option that leaves the tree for the default policy."""
    return tree.tries.shape[1] - 1


def prune(tree: Tree, action: int) -> None:
    """Make the plan for a root action: that action, and then the default policy."""
    link = tree.first_link[ROOT, action]
    while link != NONE:
        reached, _, link = tree.links[link]
        tree.best[reached] = NONE


@inner
def clear(tree: Tree) -> None:
    """Leave only a new root."""
    tree.used[_NODES] = tree.used[_LINKS] = 0
    for slot in range(len(tree.table)):
        tree.table[slot, 0] = NONE
    _add_node(tree)


@inner
def _add_node(tree: Tree) -> int:
    node = tree.used[_NODES]
    tree.used[_NODES] += 1
    tree.visits[node] = 0
    tree.best[node] = NONE
    for k in range(len(tree.budget)):
        tree.multiplier[node, k] = 0.0
    for option in range(hand_over(tree) + 1):
        tree.tries[node, option] = tree.samples[node, option] = 0
        tree.first_link[node, option] = NONE
    return node


@inline
def child(tree: Tree, node: int, option: int, outcome: int, depth: int, expand: bool) -> int:
    """Return the node that the option led to. If it is new: add it if `expand`, else NONE."""
    if outcome == OPEN_LOOP:
        key = 2 * (node * tree.tries.shape[1] + option) + 1
    else:
        key = 2 * (outcome * len(tree.hint) + depth)
    slot = mix(key, 0) % len(tree.table)
    while tree.table[slot, 0] != key:
        if tree.table[slot, 0] == NONE:
            if not expand or tree.used[_NODES] == len(tree.visits):
                return NONE
            tree.table[slot, 0] = key
            tree.table[slot, 1] = _add_node(tree)
        else:
            slot = (slot + 1) % len(tree.table)
    return tree.table[slot, 1]


@inline
def count_arrival(tree: Tree, node: int, option: int, reached: int) -> bool:
    """Count a step from an option to a node. Return False if there is no room to."""
    link = tree.first_link[node, option]
    while link != NONE and tree.links[link, 0] != reached:
        link = tree.links[link, 2]
    if link == NONE:
        link = tree.used[_LINKS]
        if link == len(tree.links):
            return False
        tree.used[_LINKS] += 1
        tree.links[link, 0], tree.links[link, 1] = reached, 0
        tree.links[link, 2] = tree.first_link[node, option]
        tree.first_link[node, option] = link
    tree.links[link, 1] += 1
    return True
