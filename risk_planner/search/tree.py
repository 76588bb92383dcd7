"""The search tree, as arrays that are allocated once.

A node has an option for each of the A actions, and a last one that hands over to the model's
default policy. A summary describes the rollouts' totals from the root: the mean payoff, then for
each of the K channels a histogram of the loss, with a bin for each of the H steps.
"""

from __future__ import annotations

from typing import Annotated

import numpy as np

from risk_planner.core.jit import inline, inner
from risk_planner.core.model import OBSERVATIONS, OPEN_LOOP, mix
from risk_planner.core.structs import Array, Struct, Vector

ROOT = 0
NONE = -1
_NODES, _LINKS = range(2)
_LINKS_PER_OPTION = 4
"""There is room for each option to lead to this many nodes, on average."""
_SLOTS_PER_NODE = 2
"""The hash table has this many slots for each node, which keeps its probes short."""


class Tree(Struct):
    used: Annotated[Array, np.int32]
    """[2] Nodes and links in use."""
    budget: Vector
    """[K] What the tree's plans may spend, from the root."""
    horizon: int
    """H"""

    visits: Annotated[Array, np.int32]
    """[nodes] N(s), counting rollouts that are still under way."""
    multiplier: Annotated[Array, np.float32, 2]
    """[nodes, K] lambda_s."""
    best: Annotated[Array, np.int32]
    """[nodes] The option that the node's plan takes, or NONE."""

    tries: Annotated[Array, np.int32, 2]
    """[nodes, A + 1] N(s, a), counting rollouts that are still under way."""
    samples: Annotated[Array, np.int32, 2]
    """[nodes, A + 1] Finished rollouts."""
    utility: Annotated[Array, np.float32, 2]
    """[nodes, A + 1] Q(s, a)."""
    risk: Annotated[Array, np.float32, 3]
    """[nodes, A + 1, K] C_worst(s, a), including the cost accrued on the way to s."""
    ended: Annotated[Array, np.float32, 3]
    """[nodes, A + 1, 1 + K H] Summed summaries of the rollouts that left the tree here."""
    summary: Annotated[Array, np.float32, 3]
    """[nodes, A + 1, 1 + K H] The option, followed by each later node's best."""

    first_link: Annotated[Array, np.int32, 2]
    """[nodes, A + 1] Start of the option's list of the nodes that it has led to."""
    links: Annotated[Array, np.int32, 2]
    """[links, 3] The node, how often it was reached, and the next link."""
    table: Annotated[Array, np.int64, 2]
    """[slots, 2] A hash table from a state's key to its node."""

    @staticmethod
    def allocate(nodes: int, actions: int, channels: int, horizon: int) -> Tree:
        options, width = actions + 1, 1 + channels * horizon
        # `full` touches every page, so the process does not grow as the tree does.
        return Tree(
            used=np.full(2, 0, np.int32),
            budget=np.full(channels, 0.0),
            horizon=horizon,
            visits=np.full(nodes, 0, np.int32),
            multiplier=np.full((nodes, channels), 0, np.float32),
            best=np.full(nodes, NONE, np.int32),
            tries=np.full((nodes, options), 0, np.int32),
            samples=np.full((nodes, options), 0, np.int32),
            utility=np.full((nodes, options), 0, np.float32),
            risk=np.full((nodes, options, channels), 0, np.float32),
            ended=np.full((nodes, options, width), 0, np.float32),
            summary=np.full((nodes, options, width), 0, np.float32),
            first_link=np.full((nodes, options), NONE, np.int32),
            links=np.full((_LINKS_PER_OPTION * options * nodes, 3), NONE, np.int32),
            table=np.full((_SLOTS_PER_NODE * nodes, 2), NONE, np.int64),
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
    if outcome <= OPEN_LOOP:
        key = 2 * ((node * tree.tries.shape[1] + option) * OBSERVATIONS + OPEN_LOOP - outcome) + 1
    else:
        key = 2 * (outcome * tree.horizon + depth)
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
