import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim_bridge
from risk_planner import (
    Action,
    Ego,
    Lane,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Status,
    Vehicle,
)
from risk_planner.config import SEARCH_ALGORITHMS
from risk_planner.decision import Effort
from risk_planner.maps import straight_road

CONFIG = PlannerConfig(time_budget=0, rollout_budget=2500)
LADDER = Mission(
    speeds=(20.0, 25.0, 30.0), max_acceleration=99, max_deceleration=99, max_lateral_speed=99
)


def three_lanes(east=0.0, north=0.0):
    return Road(
        tuple(
            Lane(i, np.array([[0, -4 * i], [5000, -4 * i]]) + np.array([east, north]), 4.0, 30.0,
                 left=i - 1 if i else None, right=i + 1 if i < 2 else None)
            for i in range(3)
        )
    )  # fmt: skip


def closing_in(east=0.0, north=0.0):
    """The ego is fast, with a slow car ahead and another to its left."""
    others = Vehicle(7, east + 116, north - 4, 0, 20, 0), Vehicle(8, east + 108, north, 0, 20, 0)
    return Scene(0.0, three_lanes(east, north), Ego(east + 100, north - 4, 0, 30), others, LADDER)


@pytest.fixture
def planner():
    return Planner(CONFIG)


def test_the_free_lane_is_taken_and_the_decision_says_why(planner):
    decision = planner.plan(closing_in())
    assert (decision.action, decision.status) == (Action.LANE_RIGHT, Status.CERTIFIED)
    assert (decision.target_lane, decision.target_speed, decision.rollouts) == (2, 30.0, 2500)
    assert decision.rollouts <= decision.simulated_steps < 20 * decision.rollouts
    assert decision.path[2][1] == pytest.approx(-8, abs=0.3)
    lines = decision.explain().splitlines()
    assert any(
        line.startswith("LANE_LEFT lost to collision") and line.endswith("object 8")
        for line in lines
    )
    assert any(
        line.startswith("IDLE lost to collision") and line.endswith("object 7") for line in lines
    )


def test_an_unavoidable_crash_is_never_certified(planner):
    wall = tuple(Vehicle(i, 125, -4 * i, 0, 0, 0) for i in range(3))
    decision = planner.plan(replace(closing_in(), vehicles=wall))
    assert decision.status == Status.UNCERTIFIED and "collision" in decision.reason


@pytest.mark.parametrize("algorithm", SEARCH_ALGORITHMS)
def test_certified_means_every_bound_is_within_its_threshold(algorithm):
    for budget, certified in ((100, False), (5000, True)):
        decision = Planner(replace(CONFIG, algorithm=algorithm, rollout_budget=budget)).plan(
            closing_in()
        )
        within = all(np.less_equal(decision.risk.bound, decision.thresholds))
        assert (decision.status == Status.CERTIFIED) == within == certified


def test_certified_bounds_hold_on_a_far_larger_sample_of_the_same_plan(planner):
    env, audited, risky = sim_bridge.make_env("roundabout"), 0, 0
    for seed in range(5):
        env.reset(seed=seed)
        for _ in range(5):
            decision = planner.plan(sim_bridge.observe(env))
            if decision.status == Status.CERTIFIED:
                truth = planner._search.audit(decision.action, 8000).cvar[decision.action]
                assert (truth <= decision.risk.bound).all()
                audited, risky = audited + 1, risky + (truth.max() > 0.01)
            env.step(sim_bridge.to_env_action(env, decision))
    assert audited >= 5 and risky >= 2


@pytest.mark.parametrize("threads", [1, 2])
def test_a_drive_against_the_clock_repeats_from_its_seeds_and_counts(threads):
    config = PlannerConfig(time_budget=0.01, threads=threads)
    live, again, env = Planner(config), Planner(config), sim_bridge.make_env("highway-fast")
    env.reset(seed=0)
    for _ in range(5):
        scene = sim_bridge.observe(env)
        decision = live.plan(scene)
        assert again.plan(pickle.loads(pickle.dumps(scene)), decision.effort) == decision
        env.step(sim_bridge.to_env_action(env, decision))


def test_the_seed_alone_decides_the_sampling(planner):
    first = planner.plan(closing_in())
    assert planner.plan(closing_in()) == first == Planner(CONFIG).plan(closing_in())
    assert Planner(replace(CONFIG, seed=1)).plan(closing_in()).risks != first.risks


def test_utm_sized_coordinates_change_nothing(planner):
    near, far = planner.plan(closing_in()), Planner(CONFIG).plan(closing_in(691_000.0, 5_334_000.0))
    assert near.risks == far.risks


def test_not_even_a_junction_needs_more_code_than_construction_loads():
    script = """
import sim_bridge
from numba.core.registry import CPUDispatcher
from risk_planner import Planner, PlannerConfig

planner = Planner(PlannerConfig(time_budget=0, rollout_budget=100))
CPUDispatcher.compile = None
env = sim_bridge.make_env("intersection")
env.reset(seed=0)
for _ in range(3):
    decision = planner.plan(sim_bridge.observe(env))
    assert decision.rollouts == 100, decision.reason
    env.step(sim_bridge.to_env_action(env, decision))
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_lane_change_that_was_not_followed_is_noticed(planner):
    scene = closing_in()
    assert planner.plan(scene).target_lane == 2
    gone = tuple(replace(vehicle, x=900.0) for vehicle in scene.vehicles)
    later = planner.plan(replace(scene, time=1.0, ego=Ego(130, -4, 0, 30), vehicles=gone))
    assert not later.followed and later.target_lane == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ego": Ego(math.nan, 0, 0, 0)}, "non-finite"),
        ({"ego": None}, "no ego"),
        ({"road": None}, "no road"),
        ({"time": math.inf}, "non-finite"),
        ({"ego": Ego(100, 80, 0, 20)}, "off the map"),
        ({"ego": Ego(100, 0, math.pi, 20)}, "off the map"),
        ({"age": -1.0}, "age"),
        ({"mission": Mission(max_jerk=math.inf)}, "max_jerk"),
        ({"mission": Mission(max_speed=math.nan)}, "max_speed"),
        ({"vehicles": (Vehicle(3, 0, 0, 0, 0, 0),) * 5001}, "limit"),
        ({"mission": Mission(speeds=(3.0, 1.0))}, "ascend"),
        ({"mission": Mission(route=(9,))}, "lane 9"),
    ],
)
def test_bad_input_gives_a_fallback_that_slows_and_names_the_cause(planner, change, cause):
    decision = planner.plan(replace(closing_in(), **change))
    assert (decision.status, decision.action, decision.target_speed) == (
        Status.FALLBACK,
        Action.SLOWER,
        0,
    )
    assert cause in decision.reason
    assert planner.plan(closing_in()).status == Status.CERTIFIED


def test_any_finite_traffic_gets_a_real_answer():
    planner = Planner(replace(CONFIG, rollout_budget=200))
    place, speed, size = st.floats(-30, 30), st.floats(-40, 40), st.floats(0, 20)
    vehicles = st.builds(
        Vehicle,
        st.integers(0, 9),
        place,
        place,
        st.floats(-7, 7),
        speed,
        speed,
        size,
        size,
        st.integers(0, 2),
    )
    env = sim_bridge.make_env("intersection")
    env.reset(seed=0)
    junction = sim_bridge.observe(env)

    @settings(max_examples=60)
    @given(st.lists(vehicles, max_size=20), st.booleans(), st.floats(0, 3), st.floats(-2, 30))
    def check(others, cruising, time, ego_speed):
        mission = Mission() if cruising else junction.mission
        scene = Scene(
            time, junction.road, Ego(2, -20, math.pi / 2, ego_speed), tuple(others), mission
        )
        decision = planner.plan(scene)
        assert decision.status != Status.FALLBACK, decision.reason
        assert math.isfinite(decision.target_speed) and np.isfinite(decision.path).all()
        for risk in decision.risks:
            assert math.isfinite(risk.value)
            assert all(
                0 <= c <= b + 1e-9 <= 1 + 1e-9 for c, b in zip(risk.cvar, risk.bound, strict=True)
            )

    check()


def test_the_library_imports_neither_ros_nor_a_simulator_nor_an_extra():
    code = "import risk_planner, sys; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    banned = {"rclpy", "highway_env", "sim_bridge", "risk_eval", "torch", "commonroad", "dask"}
    assert "numba" in loaded.stdout.split() and not banned & set(loaded.stdout.split())


def test_an_unknown_driver_profile_is_refused_with_the_choices():
    with pytest.raises(ValueError, match=r"driver_profile.*human"):
        Planner(PlannerConfig(driver_profile="robot"))


def test_on_an_empty_road_a_real_vehicles_search_is_exact_and_short():
    scene = Scene(0.0, straight_road(), Ego(50.0, 0.0, 0.0, 20.0), ())
    config = PlannerConfig(time_budget=5.0)
    decision = Planner(config).plan(scene)
    assert decision.status == Status.CERTIFIED and decision.rollouts < 500
    assert Planner(config).plan(scene, decision.effort).risks == decision.risks
    counted = PlannerConfig(time_budget=0, rollout_budget=8000)
    assert Planner(counted).plan(scene).rollouts == 8000


def test_a_short_time_budget_cuts_the_trial_of_the_policies_short(monkeypatch):
    def steps_before_the_search(time_budget):
        planner, steps = Planner(PlannerConfig(time_budget=time_budget)), []
        step = planner._simulator.step
        monkeypatch.setattr(planner._simulator, "step", lambda it: steps.append(it) or step(it))
        assert planner.plan(closing_in(), Effort(0, 64, 32)).status != Status.FALLBACK
        return len(steps)

    short, ample, usual = map(steps_before_the_search, (0.01, 0.02, 0.05))
    assert 3 * short < ample == usual
