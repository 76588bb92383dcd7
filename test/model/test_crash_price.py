"""The price of a crash follows the collision constraint from tick to tick."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sim_bridge
from risk_planner import Planner, PlannerConfig
from risk_planner.highway_env.ego.adaptation import MAX_PRICE_FACTOR, CrashPrice


def limited_to(threshold):
    return PlannerConfig(certify="horizon", tau_collision=threshold)


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1), st.floats(0, 10)), max_size=20))
def test_the_factor_stays_within_its_limits(ticks):
    penalty = CrashPrice()
    for risk, threshold, elapsed in ticks:
        penalty = penalty.after_search(limited_to(threshold), risk).after(elapsed)
        assert 1 <= penalty.factor <= MAX_PRICE_FACTOR


def test_it_rises_quickly_and_fades_slowly_at_any_tick_rate():
    factors = []
    for rate in (1, 10):
        penalty = CrashPrice()
        for risk in [0.5] * rate + [0.0] * rate:
            penalty = penalty.after_search(limited_to(0.4), risk).after(1 / rate)
        factors.append(penalty.factor)
    assert factors == pytest.approx([1.25**3 * 0.9**3] * 2)


@pytest.mark.parametrize(
    ("scenario", "algorithm", "rises"),
    [
        ("intersection", "w-mcts", True),
        ("intersection", "vanilla-mcts", False),
        ("racetrack", "w-mcts", False),
    ],
)
def test_only_a_constraint_that_binds_raises_the_price(scenario, algorithm, rises):
    config = PlannerConfig(
        algorithm=algorithm, time_budget=0, rollout_budget=600, tau_collision=0.005
    )
    env, planner = sim_bridge.make_env(scenario), Planner(config)
    env.reset(seed=1)
    scene = sim_bridge.observe(env)
    for time in (0.0, 1.0):
        planner.plan(replace(scene, time=time))
    price = planner._simulator.root.setup["crash_cost"][0]
    assert (price > config.crash_cost) == rises
