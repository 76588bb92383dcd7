import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

import sim_bridge
from risk_planner import Action, Planner, PlannerConfig, Status
from risk_planner.parameters import ParameterError


def started(scenario, seed=0):
    env = sim_bridge.make_env(scenario)
    env.reset(seed=seed)
    return env


def mean_speed_without_a_crash(env, steps, rollouts=1500):
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=rollouts))
    ego, speeds = env.unwrapped.vehicle, []
    for _ in range(steps):
        decision = planner.plan(sim_bridge.observe(env))
        assert decision.status != Status.FALLBACK and decision.followed
        over = any(env.step(sim_bridge.to_env_action(env, decision))[2:4])
        assert ego.target_speed == decision.target_speed
        speeds.append(ego.speed)
        if over:
            break
    assert not ego.crashed and ego.on_road
    return np.mean(speeds)


def test_it_is_safe_at_a_busy_intersection_and_crosses_a_quiet_one_briskly():
    heedless, busy, quiet = (started("intersection", 1) for _ in range(3))
    while not any(heedless.step(Action.IDLE)[2:4]):
        pass
    assert heedless.unwrapped.vehicle.crashed
    quiet.unwrapped.road.vehicles[:] = [quiet.unwrapped.vehicle]
    assert mean_speed_without_a_crash(busy, 13) < mean_speed_without_a_crash(quiet, 13)
    assert quiet.unwrapped.has_arrived(quiet.unwrapped.vehicle)


def test_it_often_gets_through_a_busy_intersection_in_time():
    envs = [started("intersection", seed) for seed in range(6)]
    for env in envs:
        mean_speed_without_a_crash(env, 13, rollouts=400)
    assert sum(env.unwrapped.has_arrived(env.unwrapped.vehicle) for env in envs) >= 2


@pytest.mark.parametrize(
    ("scenario", "seed", "steps", "speed"),
    [
        ("highway-fast", 0, 30, 28),
        ("roundabout", 5, 11, 10),
        ("racetrack", 0, 30, 9),
        ("merge", 0, 20, 25),
    ],
)
def test_the_planner_drives_each_scenario_briskly_without_a_crash(scenario, seed, steps, speed):
    assert mean_speed_without_a_crash(started(scenario, seed), steps) > speed


def test_a_scene_does_not_depend_on_what_is_hidden():
    env = started("roundabout")
    before = sim_bridge.observe(env)
    for other in env.unwrapped.road.vehicles[1:]:
        other.target_speed, other.timer, other.DELTA, other.route = 1.0, 0.5, 9.0, None
        other.target_lane_index = ("sx", "sxs", 0)
    env.unwrapped.np_random.random(10)
    assert sim_bridge.observe(env) == before


def test_left_is_positive_y_as_in_ros():
    env = started("merge")
    before = sim_bridge.observe(env)
    env.step(Action.LANE_LEFT)
    assert sim_bridge.observe(env).ego.y > before.ego.y + 2


def test_repeating_a_decision_does_no_harm():
    env = started("highway-fast")
    assert env.unwrapped.vehicle.lane_index[2] == 2
    decision = SimpleNamespace(target_lane=1, target_speed=25.0)
    assert sim_bridge.to_env_action(env, decision) == Action.LANE_LEFT
    env.step(Action.LANE_LEFT)
    assert sim_bridge.to_env_action(env, decision) == Action.IDLE


def test_the_intersection_numbers_its_actions_its_own_way():
    env = started("intersection")
    assert sim_bridge.to_env_action(env, SimpleNamespace(target_lane=-1, target_speed=0.0)) == 0


def test_scenarios_in_one_process_do_not_affect_each_other():
    def traffic():
        env = started("highway-fast")
        env.step(Action.SLOWER)
        return [dataclasses.astuple(vehicle) for vehicle in sim_bridge.observe(env).vehicles]

    from highway_env.vehicle.behavior import IDMVehicle

    alone = traffic()
    for scenario in sim_bridge.SCENARIOS:
        started(scenario)
    assert traffic() == alone
    assert (IDMVehicle.COMFORT_ACC_MAX, IDMVehicle.DISTANCE_WANTED) == (3.0, 10.0)


def test_a_misspelt_scenario_gets_a_suggestion():
    with pytest.raises(ParameterError, match="did you mean 'roundabout'"):
        sim_bridge.make_env("roundabut")
