"""A two-step model: BOLD pays more than WARY, and crashes more often in a rare event."""

from typing import Annotated

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner.config import SEARCH_ALGORITHMS, SearchConfig
from risk_planner.core.kernels import kernel
from risk_planner.core.model import COMMITS, OPEN_LOOP, RARE_SHARE
from risk_planner.core.structs import Array, Struct, Vector
from risk_planner.search import WIDTH, Batch, Commitment, ModelSpec, Search, SearchOptions, mix
from risk_planner.search.tree import ROOT

BOLD, WARY = 0, 1
RARE, BOLD_HITS, WARY_HITS, SHOWS = range(4)


class Street(Struct):
    chances: Vector
    luck: Vector
    side: Vector
    steps: Annotated[Array, np.int64]


@kernel
def begin(street: Street, batch: Batch, seed: int) -> None:
    share = batch.sampling[RARE_SHARE] if batch.sampling[RARE_SHARE] else street.chances[RARE]
    street.steps[0] = 0
    for world in range(WIDTH):
        batch.allowed[BOLD, world] = batch.allowed[WARY, world] = 1
        batch.rare[world] = mix(seed, world) / 2.0**63 < share
        street.luck[world] = mix(seed, WIDTH + world) / 2.0**63
        street.side[world] = mix(seed, 2 * WIDTH + world) % 2


@kernel
def step(street: Street, batch: Batch, steps_left: int) -> None:
    """The second step pays for matching a side that the first may have shown."""
    for world in range(WIDTH):
        action, alive = batch.action[world], batch.alive[world]
        if street.steps[0]:
            batch.reward[world], batch.cost[0, world] = alive * (action == street.side[world]), 0
            batch.alive[world] = 0
            continue
        hits = street.chances[BOLD_HITS if action == BOLD else WARY_HITS]
        batch.reward[world] = alive * (1.0 if action == BOLD else 0.6)
        batch.cost[0, world] = 2 * alive * batch.rare[world] * (street.luck[world] < hits)
        batch.outcome[world] = OPEN_LOOP - int(street.side[world] * street.chances[SHOWS])
        batch.alive[world] = alive * (1 - batch.sampling[COMMITS])
    street.steps[0] += 1


SPEC = ModelSpec(begin, step, actions=2, channels=1)


def play(seed=0, chances=(0.02, 0.5, 0.0, 0), tau=0.05, repeat=None, tilted=True, **changes):
    settings = {"time_budget": 0, "rollout_budget": 3000, "horizon": 2, "discount": 1.0}
    config = SearchConfig(**{**settings, "reserve": 0.5, "tolerance": 0.03, **changes})
    search = Search(SPEC, config, nodes=16)
    models = [
        Street(
            chances=np.array(chances, float),
            luck=np.zeros(WIDTH),
            side=np.zeros(WIDTH),
            steps=np.zeros(1, np.int64),
        )
        for _ in range(config.threads)
    ]
    chance = chances[RARE] if tilted else 0.0
    return search.run(
        models, [tau], seed, SearchOptions(commitment=Commitment(rare_chance=chance)), repeat=repeat
    ), search


@pytest.mark.parametrize(("tau", "action"), [(0.05, WARY), (0.4, BOLD)])
def test_the_threshold_decides_whether_a_rare_crash_is_risked(tau, action):
    outcomes = [play(seed, tau=tau)[0] for seed in range(20)]
    assert all(it.certified for it in outcomes)
    assert sum(it.action == action for it in outcomes) >= 18  # Values are only estimates.


def test_a_short_budget_loses_the_certificate_and_not_the_choice():
    outcomes = [play(seed, rollout_budget=400)[0] for seed in range(20)]
    assert all(it.action == WARY and not it.certified for it in outcomes)


def test_drawing_more_rare_events_keeps_the_estimate_and_narrows_it():
    def means(tilted):
        outcomes = [play(seed, (0.002, 0.5, 0, 0), 1.0, tilted=tilted)[0] for seed in range(40)]
        return np.array([it.estimates.mean[BOLD, 0] for it in outcomes])

    tilted, plain = means(True), means(False)
    assert tilted.mean() == pytest.approx(0.001, rel=0.05)
    assert tilted.std() < 0.25 * plain.std()


@pytest.mark.parametrize("rare", [0.004, 0.05, 0.4])
def test_the_weighted_bound_on_the_chance_rarely_misses_and_is_not_vacuous(rare):
    changes = {"algorithm": "cvar-mcts", "delta": 0.3, "rollout_budget": 2000}
    outcomes = [play(seed, (rare, 0.5, 0.5, 0), 1.0, **changes)[0] for seed in range(60)]
    bounds = np.array([it.estimates.chance[it.action] for it in outcomes])
    assert np.mean(bounds < rare / 2) <= 0.3
    assert np.median(bounds) < 0.75 * rare + 0.008


def test_when_nothing_passes_a_lesser_risk_wins_and_an_equal_one_does_not():
    assert play(chances=(0.3, 0.9, 0.6, 0))[0].action == WARY
    assert play(chances=(0.3, 0.9, 0.9, 0))[0].action == BOLD


def test_a_plan_branches_on_what_it_will_have_seen():
    blind, seeing = (play(chances=(0, 0, 0, shows)) for shows in (0, 1))
    assert blind[0].estimates.value[BOLD] == pytest.approx(0.75, abs=0.1)
    assert seeing[0].estimates.value[BOLD] == pytest.approx(1.0)
    tree = seeing[1]._frozen.plans[BOLD]
    assert tree.links[tree.first_link[ROOT, BOLD], 2] >= 0  # It has a second child.


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 900), st.integers(1, 3), st.sampled_from(SEARCH_ALGORITHMS))
def test_any_rollout_budget_is_spent_exactly(budget, threads, algorithm):
    outcome = play(rollout_budget=budget, threads=threads, algorithm=algorithm)[0]
    assert outcome.effort.rollouts == budget and outcome.action in outcome.actions


@pytest.mark.parametrize("threads", [1, 2])
def test_a_check_cut_by_the_clock_repeats_from_its_effort(threads):
    timed = play(time_budget=0.01, rollout_budget=0, threads=threads)[0]
    again = play(seed=99, repeat=timed.effort, threads=threads)[0]
    assert (again.action, again.effort) == (timed.action, timed.effort)
    for own, other in zip(timed.estimates, again.estimates, strict=True):
        np.testing.assert_array_equal(own, other)


def test_an_action_is_not_taken_for_safer_because_it_has_had_fewer_rollouts():
    outcomes = [play(seed, (0.05, 0.1, 0.1, 0), rollout_budget=400)[0] for seed in range(100)]
    assert all(it.action == it.estimates.value.argmax() for it in outcomes)
