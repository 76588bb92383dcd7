"""The solver against answers that share no code with it."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse

from risk_eval.gridworld.exact import constrained_optimum, evaluate, unconstrained_optimum
from risk_eval.gridworld.world import World

ROUND_OR_THROUGH = ("SXG", "...")
TINY = [  # With slip, one more step or cell would mean millions of policies.
    World(ROUND_OR_THROUGH, slip=0.0, horizon=5, discount=0.9),
    World(("SX", "XG"), slip=0.1, horizon=3),
    World(("SXG",), slip=0.2, horizon=3),
    World(("XSG", "X.X"), slip=0.3, horizon=2),
]


def moves(world, cell, action):
    """Yield (chance, next cell, cost), from the rules as the manual states them."""
    height, width = world.shape
    for turn, chance in ((0, 1 - world.slip), (1, world.slip / 2), (3, world.slip / 2)):
        down, right = [(-1, 0), (0, 1), (1, 0), (0, -1)][(action + turn) % 4]
        row = min(max(cell // width + down, 0), height - 1)
        column = min(max(cell % width + right, 0), width - 1)
        if chance:
            yield chance, row * width + column, int(world.rows[row][column] == "X")


@functools.cache
def every_policy(world, cell, step=0, cost=0):
    """Return a row for each deterministic policy of the whole history: reward, P(cost = i)."""
    if cell == world.goal or step == world.horizon:
        paid = sum(world.discount**t for t in range(step - 1, world.horizon))
        return np.array([[paid * (cell == world.goal), *np.eye(world.horizon + 1)[cost]]])
    rows = []
    for action in range(4):
        sums = np.zeros((1, world.horizon + 2))
        for chance, reached, added in moves(world, cell, action):
            onward = chance * every_policy(world, reached, step + 1, cost + added)
            sums = np.unique((sums[:, None] + onward).reshape(-1, sums.shape[1]).round(12), axis=0)
        rows.append(sums)
    return np.unique(np.concatenate(rows), axis=0)


def best_by_enumeration(world, tau, alpha):
    """With one constraint, the best mixture has at most two policies: try each pair."""
    policies, found = every_policy(world, world.start), []
    policies, totals = policies[np.argsort(-policies[:, 0])], np.arange(world.horizon + 1)
    for level in np.arange(0, tau + 0.01, 0.5):
        over = level + policies[:, 1:] @ np.maximum(totals - level, 0) / (1 - alpha) - tau
        undominated = np.diff(np.minimum.accumulate(over), prepend=np.inf) < 0
        rewards, over = policies[undominated, 0], over[undominated]
        within = over <= 1e-9
        if within.any():
            share = -over[within, None] / (over[~within] - over[within, None])
            mixed = (1 - share) * rewards[within, None] + share * rewards[~within]
            found.append(mixed.max(initial=rewards[within].max()))
    return max(found, default=None)


def best_by_occupancy(world, level, allowance):
    """Solve the whole linear programme over occupancy of (step, cell, cost so far, action)."""
    rows, entries, rewards, excess = {(0, world.start, 0): 0}, [], [], []
    queue = list(rows)
    for (step, cell, cost), action in ((state, a) for state in queue for a in range(4)):
        column = len(rewards)
        entries.append((1.0, rows[step, cell, cost], column))
        rewards.append(0.0)
        excess.append(0.0)
        for chance, reached, added in moves(world, cell, action):
            excess[-1] += chance * added * (cost >= level)
            after = step + 1, reached, min(cost + added, level)
            if reached == world.goal:
                rewards[-1] += chance * sum(world.discount**t for t in range(step, world.horizon))
            elif step + 1 < world.horizon:
                if after not in rows:
                    rows[after] = len(rows)
                    queue.append(after)
                entries.append((-chance, rows[after], column))
    values, *index = zip(*entries, strict=True)
    flow, source = sparse.coo_array((values, index)), np.arange(len(rows)) == 0
    result = optimize.linprog(-np.array(rewards), [excess], [allowance], flow, source)
    return -result.fun if result.success else -np.inf


@settings(max_examples=50)
@given(
    st.sampled_from(TINY),
    st.sampled_from([0.0, 0.3, 1.0, 1.2, 1.7, 2.0, 2.4]),
    st.sampled_from([0.3, 0.7, 0.9]),
)
def test_the_optimum_is_that_of_enumeration(world, tau, alpha):
    expected, best = best_by_enumeration(world, tau, alpha), constrained_optimum(world, tau, alpha)
    if expected is None:
        assert best is None
    else:
        assert best.reward == pytest.approx(expected, abs=1e-7)
        assert best.cvar(alpha) <= tau + 1e-7
    fastest = every_policy(world, world.start)[:, 0].max()
    assert unconstrained_optimum(world).reward == pytest.approx(fastest)


@pytest.mark.parametrize("tau", [2.5, 3.2])
def test_the_optimum_is_that_of_the_whole_occupancy_programme(tau):
    world = World(("S.X.", "XXX.", ".XX.", "X..G"), slip=0.15, horizon=12)
    expected = max(best_by_occupancy(world, v, 0.1 * (tau - v)) for v in range(int(tau) + 1))
    assert constrained_optimum(world, tau, 0.9).reward == pytest.approx(expected, abs=1e-5)
    assert 0 < expected < unconstrained_optimum(world).reward - 0.01


def test_the_optimum_mixes_policies_where_that_pays():
    world = World(ROUND_OR_THROUGH, slip=0.0, horizon=5, discount=1.0)
    best = constrained_optimum(world, tau=0.5, alpha=0.9)
    assert best.reward == pytest.approx(0.05 * 4 + 0.95 * 2)
    assert best.costs[:2] == pytest.approx([0.95, 0.05])


def test_no_policy_is_within_a_threshold_that_slip_alone_breaks():
    assert constrained_optimum(World(("XXX", "XSX", "XXG")), tau=0.5, alpha=0.9) is None


def test_every_fixed_policy_evaluates_to_one_of_the_enumerated():
    world = World(("SXG",), slip=0.2, horizon=3)
    known = every_policy(world, world.start)
    for actions in itertools.product(range(4), repeat=2):
        found = evaluate(world, np.array([*actions, 0])[:, None])
        assert np.isclose(known, [found.reward, *found.costs]).all(axis=1).any()
