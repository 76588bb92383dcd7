"""What the bound takes for granted: rollouts are independent, and a plan can be driven."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sim_bridge
from risk_planner import Action, Mission, PlannerConfig
from risk_planner.core.model import DEFAULT_POLICY, WIDTH
from risk_planner.estimation.estimator import Estimator
from risk_planner.highway_env.pilot.features import view_of
from risk_planner.rollout import probes
from risk_planner.rollout.step import SPEC
from risk_planner.world.records import EGO

STEPS = 8
SCENARIOS = ("highway-fast", "merge", "intersection", "roundabout")
DRIVERS = ("pilot", "rules", "steered vehicle")
SEEDS = st.integers(0, 2**40)
PLANS = st.lists(st.integers(0, len(Action) - 1), max_size=STEPS)


@functools.cache
def simulator_of(scenario, driver):
    """Return the model two seconds into an episode, with what it has learnt by then."""
    env, memory = sim_bridge.make_env(scenario), None
    estimator = Estimator(PlannerConfig(default_policy="pilot" if driver == "pilot" else "rules"))
    env.reset(seed=1)
    for _ in range(3):
        scene = sim_bridge.observe(env)
        if driver == "steered vehicle":
            scene = replace(scene, mission=Mission(scene.mission.route, follows_trajectory=True))
        memory = estimator.load(scene, memory and memory.without_commands())
        env.step(env.unwrapped.action_type.actions_indexes["IDLE"])
    return estimator.simulator


def drive_among(simulator, world, seed, plan, other_seed, other_plan):
    """Return all that happens in one world, while the rest have another seed and another plan."""
    others, batch, results = np.arange(WIDTH) != world, simulator.batch, []
    simulator.reset(seed)
    simulator.reset(other_seed, others)
    for step in range(STEPS):
        own, other = (it[step] if step < len(it) else DEFAULT_POLICY for it in (plan, other_plan))
        batch.action[:] = np.where(others, other, own)
        SPEC.step(simulator.model, batch, STEPS - step)
        outputs = batch.reward, batch.cost, batch.allowed, simulator.states().T
        results += [array[..., world].ravel().copy() for array in outputs]
    return np.concatenate(results)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("scenario", SCENARIOS)
@settings(max_examples=40)
@given(
    world=st.integers(0, WIDTH - 1), seeds=st.tuples(SEEDS, SEEDS), plans=st.tuples(PLANS, PLANS)
)
def test_a_worlds_result_is_the_same_whatever_the_others_hold(
    scenario, driver, world, seeds, plans
):
    simulator = simulator_of(scenario, driver)
    alone = drive_among(simulator, world, seeds[0], plans[0], seeds[0], plans[0])
    mixed = drive_among(simulator, world, seeds[0], plans[0], seeds[1], plans[1])
    np.testing.assert_array_equal(mixed, alone)


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("scenario", SCENARIOS)
@settings(max_examples=10)
@given(seed=SEEDS)
def test_a_policy_acts_the_same_however_the_hidden_state_is_drawn(scenario, driver, seed):
    simulator = simulator_of(scenario, driver)
    simulator.reset(seed)
    cars, seen = simulator.model.cars[1 : 1 + len(simulator.ids)], simulator.model.observation
    assert np.ptp(cars["desired_speed"], axis=1).any()
    probes.default_choice(simulator.model, simulator.batch)
    for outputs in (simulator.batch.action[None], view_of(simulator.model.observation).T):
        assert (outputs == outputs[:, :1]).all()
    if driver == "pilot":
        assert (seen.activations[: len(Action)] == seen.activations[: len(Action), :1]).all()


@pytest.mark.parametrize("driver", DRIVERS)
@settings(max_examples=20)
@given(seed=SEEDS, steps=st.integers(1, 4))
def test_later_in_a_rollout_too_a_policy_reads_nothing_of_the_true_state(driver, seed, steps):
    simulator = simulator_of("intersection", driver)
    simulator.reset(seed)
    for _ in range(steps):
        simulator.step(DEFAULT_POLICY)
    probes.default_choice(simulator.model, simulator.batch)
    before = simulator.batch.action.copy(), view_of(simulator.model.observation)
    simulator.model.cars[EGO + 1 :].view(np.float32)[:] = math.nan
    probes.default_choice(simulator.model, simulator.batch)
    np.testing.assert_array_equal(simulator.batch.action, before[0])
    np.testing.assert_array_equal(view_of(simulator.model.observation), before[1])


def test_a_route_is_observed_no_sooner_than_it_shows(first_scene):
    scene = first_scene("intersection")
    car = replace(scene.vehicles[0], x=-19.0, y=-2.0, heading=0.0, vx=8.0, vy=0.0)
    estimator = Estimator(PlannerConfig())
    estimator.load(replace(scene, ego=replace(scene.ego, y=-90.0), vehicles=(car,)))
    simulator = estimator.simulator
    true, seen = simulator.model.cars[1], simulator.model.observation.objects[1]
    simulator.reset(0)
    simulator.step(Action.SLOWER)  # It is at the fork, and has picked its branch.
    branches = true["arc"].copy()
    assert len(set(branches)) == 3
    assert len(set(seen["arc"])) == 1
    simulator.step(Action.SLOWER)
    np.testing.assert_array_equal(seen["arc"], branches)


def test_people_do_not_reverse_however_close_they_are(first_scene):
    scene = first_scene("highway-fast")
    ego = replace(scene.ego, speed=0.0)
    close = replace(scene.vehicles[0], x=ego.x - 5.6, y=ego.y, vx=0.5, vy=0.0)
    least = {}
    for name, mission in (
        ("real", Mission(max_acceleration=0.01)),
        ("highway-env", replace(scene.mission, speeds=(0.0,))),
    ):
        estimator = Estimator(PlannerConfig())
        estimator.load(replace(scene, ego=ego, vehicles=(close,), mission=mission))
        estimator.simulator.reset(0)
        estimator.simulator.step(Action.IDLE)
        least[name] = estimator.simulator.states()[:, 1, 3].min()
    assert least["highway-env"] < -1 and least["real"] > -1e-3
