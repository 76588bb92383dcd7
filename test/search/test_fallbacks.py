"""A one-step model: BOLD pays more than WARY, and crashes by a chance that its fallback sets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner.config import SearchConfig
from risk_planner.core.kernels import kernel
from risk_planner.core.model import COMMITS, OPEN_LOOP
from risk_planner.core.structs import Struct, Vector
from risk_planner.search import WIDTH, Batch, Commitment, ModelSpec, Search, SearchOptions, mix

BOLD, WARY = 0, 1


class Junction(Struct):
    chances: Vector
    luck: Vector


@kernel
def begin(junction: Junction, batch: Batch, seed: int) -> None:
    for world in range(WIDTH):
        batch.allowed[BOLD, world] = batch.allowed[WARY, world] = 1
        fallback = int(batch.sampling[COMMITS])
        junction.luck[world] = mix(seed, fallback * WIDTH + world) / 2.0**63


@kernel
def step(junction: Junction, batch: Batch, steps_left: int) -> None:
    fallback = int(batch.sampling[COMMITS])
    for world in range(WIDTH):
        bold = batch.action[world] == BOLD
        crashes = bold and fallback > 0 and junction.luck[world] < junction.chances[fallback - 1]
        batch.reward[world] = batch.alive[world] * (1.0 if bold else 0.6)
        batch.cost[0, world] = batch.alive[world] * crashes
        batch.outcome[world], batch.alive[world] = OPEN_LOOP, 0


SPEC = ModelSpec(begin, step, actions=2, channels=1)


def play(chances, seed=0, tau=0.05, repeat=None, **changes):
    settings = {"time_budget": 0, "rollout_budget": 4000, "horizon": 1, "reserve": 0.5}
    search = Search(SPEC, SearchConfig(**{**settings, **changes}), nodes=16)
    model = Junction(chances=np.array(chances), luck=np.zeros(WIDTH))
    outcome = search.run(
        [model], [tau], seed, SearchOptions(commitment=Commitment(len(chances))), repeat=repeat
    )
    return outcome, search


@pytest.mark.parametrize("chances", [(0.0, 0.3, 0.3), (0.3, 0.0, 0.3), (0.02, 0.3, 0.0)])
def test_an_action_is_certified_if_any_one_fallback_is_safe(chances):
    outcome, search = play(chances)
    assert outcome.action == BOLD and outcome.certified
    assert search.audit(BOLD, 2000).mean[BOLD, 0] == 0


def test_it_is_given_up_if_none_is():
    outcome, _ = play((0.1, 0.05, 0.2))
    assert outcome.action == WARY and outcome.certified


def test_picking_the_luckiest_of_equal_fallbacks_keeps_the_bound():
    changes = {"algorithm": "vanilla-mcts", "delta": 0.2, "rollout_budget": 600}
    bounds = [play((0.03,) * 3, seed, **changes)[0].estimates.chance[BOLD] for seed in range(150)]
    assert np.mean(np.less(bounds, 0.03)) <= 0.2
    assert np.median(bounds) < 0.15


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 1500), st.tuples(*[st.sampled_from([0.0, 0.01, 0.3])] * 3))
def test_any_budget_is_spent_exactly_and_repeats(budget, chances):
    outcome, _ = play(chances, rollout_budget=budget)
    again, _ = play(chances, seed=99, repeat=outcome.effort)
    assert outcome.effort.rollouts == budget
    np.testing.assert_array_equal(again.estimates.bound, outcome.estimates.bound)
