"""One arm pays 1 and costs 1 with some chance; the other pays 0.6 at no cost."""

from typing import Annotated

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from risk_planner.config import SEARCH_ALGORITHMS, SearchConfig
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array, Struct, Vector
from risk_planner.search import WIDTH, Batch, ModelSpec, Preference, Search, SearchOptions, mix
from risk_planner.search.certification import Estimates, might_beat
from risk_planner.search.final_selection import prefer_default

RISKY, SAFE = 0, 1


class Bandit(Struct):
    chance: Vector
    seed: Annotated[Array, np.int64]


@kernel
def begin(bandit: Bandit, batch: Batch, seed: int) -> None:
    bandit.seed[0] = seed
    for world in range(WIDTH):
        batch.allowed[RISKY, world] = batch.allowed[SAFE, world] = 1


@kernel
def step(bandit: Bandit, batch: Batch, steps_left: int) -> None:
    for world in range(WIDTH):
        risky = batch.action[world] == RISKY
        batch.reward[world] = 1.0 if risky else 0.6
        batch.cost[0, world] = risky and mix(bandit.seed[0], world) / 2.0**63 < bandit.chance[0]
        batch.alive[world] = 0


SPEC = ModelSpec(begin, step, actions=2, channels=1)


def bandit(chance):
    return Bandit(chance=np.full(1, chance, float), seed=np.zeros(1, np.int64))


def play(seed=0, chance=0.05, tau=0.2, repeat=None, options=(), **changes):
    config = SearchConfig(**{"time_budget": 0, "rollout_budget": 3000, "horizon": 1, **changes})
    search = Search(SPEC, config, nodes=4)
    models = [bandit(chance) for _ in range(config.threads)]
    return search.run(models, [tau], seed, SearchOptions(**dict(options)), repeat=repeat)


@pytest.mark.parametrize("algorithm", ["w-mcts", "cvar-mcts"])
def test_the_violating_arm_is_never_chosen(algorithm):
    outcomes = [play(seed, algorithm=algorithm) for seed in range(100)]
    assert all(outcome.action == SAFE and outcome.certified for outcome in outcomes)


def test_a_habit_counts_only_while_the_tree_is_thin():
    def choices(**options):
        return [play(seed, 0.1, rollout_budget=64, options=options).action for seed in range(20)]

    assert choices(preference=Preference(SAFE, fades_at=100)).count(SAFE) > choices().count(SAFE)
    assert choices(preference=Preference(SAFE, fades_at=10)) == choices()


@pytest.mark.parametrize("algorithm", ["vanilla-mcts", "c-mcts"])
def test_a_rule_that_is_blind_to_the_tail_does_not_drop_its_habit_for_it(algorithm):
    assert play(algorithm=algorithm, options={"preference": Preference(RISKY)}).action == RISKY


@pytest.mark.parametrize("default_action", [RISKY, SAFE])
def test_the_shortest_check_still_measures_the_action_that_is_chosen(default_action):
    for seed in range(10):
        outcome = play(
            seed, 0.1, rollout_budget=2 * WIDTH, options={"preference": Preference(default_action)}
        )
        assert (
            outcome.action == default_action and outcome.estimates.rollouts[default_action] == WIDTH
        )


def test_a_short_check_can_back_the_better_arm_although_it_cannot_certify_it():
    def outcomes(projected_rollouts):
        options = {"projected_rollouts": projected_rollouts}
        return [play(seed, 0.02, 0.4, options=options, rollout_budget=450) for seed in range(40)]

    timid, bold = ([it.action for it in outcomes(n)].count(RISKY) for n in (0, 3000))
    assert bold > timid + 5


def test_the_multiplier_settles_instead_of_running_away():
    multipliers = [play(seed, algorithm="cvar-mcts").multipliers[0] for seed in range(30)]
    assert 0.4 < np.median(multipliers) < 1.6  # The arms tie at 0.4 / 0.5.


@pytest.mark.parametrize("algorithm", ["vanilla-mcts", "c-mcts"])
def test_rules_that_are_blind_to_the_tail_take_the_risk_but_do_not_certify_it(algorithm):
    outcome = play(algorithm=algorithm)
    assert (outcome.action, outcome.certified) == (RISKY, False)


def test_c_mcts_respects_a_limit_on_the_mean():
    assert play(algorithm="c-mcts", chance=0.4).action == SAFE


def test_risk_aversion_grows_with_the_curvature():
    assert play(algorithm="risk-averse-mcts", risk_aversion=0.5).action == RISKY
    assert play(algorithm="risk-averse-mcts", risk_aversion=10).action == SAFE


def test_a_risk_within_the_threshold_is_taken_and_certified():
    outcome = play(chance=0.002)
    assert (outcome.action, outcome.certified) == (RISKY, True)


def test_the_radius_floor_adds_its_lipschitz_margin_and_can_turn_the_choice():
    plain = play(chance=0.0, algorithm="cvar-mcts").estimates.bound[RISKY, 0]
    robust = play(chance=0.0, radius_floor=0.01).estimates.bound[RISKY, 0]
    assert robust - plain == pytest.approx(0.01 / (1 - 0.9))
    assert play(chance=0.008, rollout_budget=20_000, radius_floor=0.015).action == SAFE
    assert play(chance=0.008, rollout_budget=20_000, algorithm="cvar-mcts").action == RISKY


def test_when_nothing_passes_the_least_risk_is_chosen_and_not_certified():
    outcome = play(tau=0.0)
    assert (outcome.action, outcome.certified) == (SAFE, False)


def test_published_bounds_rarely_miss_although_sampling_is_adaptive():
    bounds = [play(seed, chance=0.01, delta=0.2).estimates.bound[RISKY, 0] for seed in range(200)]
    assert np.mean(np.array(bounds) < 0.1) <= 0.2


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 700), st.integers(1, 3), st.sampled_from(SEARCH_ALGORITHMS))
def test_any_rollout_budget_is_spent_exactly_and_gives_an_answer(budget, threads, algorithm):
    outcome = play(rollout_budget=budget, threads=threads, algorithm=algorithm)
    assert outcome.effort.rollouts == outcome.steps == budget
    assert outcome.action in outcome.actions


@pytest.mark.parametrize("threads", [1, 2])
def test_a_search_cut_by_the_clock_repeats_from_its_effort(threads):
    timed = play(time_budget=0.01, rollout_budget=0, threads=threads, chance=0.01)
    again = play(seed=99, repeat=timed.effort, threads=threads, chance=0.01)
    assert (again.action, again.effort) == (timed.action, timed.effort)
    for own, other in zip(timed.estimates, again.estimates, strict=True):
        np.testing.assert_array_equal(own, other)


def test_a_long_check_gives_the_same_figures_on_any_number_of_threads():
    def audit(threads):
        config = SearchConfig(time_budget=0, rollout_budget=96, horizon=1, threads=threads)
        search = Search(SPEC, config, nodes=4)
        search.run([bandit(0.05) for _ in range(threads)], [0.2], 0)
        return search.audit(RISKY, 50_001)

    alone = audit(1)
    assert alone.rollouts[RISKY] == 50_001
    assert alone.mean[RISKY, 0] == pytest.approx(0.05, abs=0.004)
    for own, other in zip(alone, audit(3), strict=True):
        np.testing.assert_array_equal(own, other)


@pytest.mark.parametrize(("strength", "first"), [(1.0, SAFE), (0.3, RISKY)])
def test_a_weaker_habit_yields_to_weaker_evidence(strength, first):
    estimates = Estimates.allocate(actions=2, channels=1)
    estimates.rollouts[:], estimates.utility[:], estimates.error[:] = 32, (0.7, 0.6), (0.05, 0.0)
    assert prefer_default([RISKY, SAFE], estimates, SAFE, np.array([0.2]), strength)[0] == first


@pytest.mark.parametrize(("crashes", "still_open"), [(1, True), (8, False)])
def test_a_rival_stays_in_the_race_until_its_crashes_are_well_counted(crashes, still_open):
    estimates = Estimates.allocate(actions=2, channels=1)
    estimates.rollouts[:], estimates.utility[:], estimates.error[:] = 32, (0.7, 0.6), (0.05, 0.0)
    estimates.mean[RISKY] = crashes / 32
    estimates.cvar[RISKY] = estimates.judged[RISKY] = min(10 * crashes / 32, 1.0)
    assert might_beat(estimates, RISKY, SAFE, np.array([0.2])) == still_open
