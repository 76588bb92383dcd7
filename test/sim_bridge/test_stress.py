import numpy as np
import pytest
from highway_env.vehicle.behavior import IDMVehicle

from risk_planner import Action
from risk_planner.parameters import ParameterError
from sim_bridge import SCENARIOS, make_env, observe
from sim_bridge.highway_env.stress import Stressed
from sim_bridge.stress import DELAY, DROPOUT, NOISE, STRESSES, parse_stress


def started(scenario, stress, seed=0):
    env = Stressed(make_env(scenario), stress)
    env.reset(seed=seed)
    return env


def after_a_step(env, look=Stressed.sense):
    env.step(Action.IDLE)
    scene = look(env)
    return scene.ego, scene.vehicles


def test_names_are_read_in_any_order_and_case():
    assert parse_stress("Delay + dense") == ("dense", "delay")
    assert parse_stress("none") == parse_stress("") == ()
    assert parse_stress("all") == STRESSES
    with pytest.raises(ParameterError, match="did you mean 'aggressive'"):
        parse_stress("agressive")


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_dense_brings_more_cars_and_none_on_top_of_another(scenario):
    counts = {}
    for stress in ("none", "dense"):
        env = started(scenario, stress)
        cars = env.unwrapped.road.vehicles
        assert not any(car.crashed for car in cars)
        env.reset(seed=1)
        counts[stress] = len(cars) + len(env.unwrapped.road.vehicles)
    assert counts["dense"] > counts["none"]


@pytest.mark.parametrize("scenario", [name for name in SCENARIOS if name != "highway"])
def test_the_seed_alone_decides_what_is_sensed(scenario):
    env = started(scenario, "all", seed=1)
    first = after_a_step(env)
    env.reset(seed=2)
    assert after_a_step(env) != first
    env.reset(seed=1)
    assert after_a_step(env) == first


def test_no_stress_is_the_stock_simulator_even_after_a_stressed_one():
    stock = make_env("highway-fast")
    stock.reset(seed=0)
    expected = after_a_step(stock, observe)
    after_a_step(started("highway-fast", "all"))
    assert after_a_step(started("highway-fast", "none")) == expected


def test_sensor_faults_leave_the_world_as_it_is():
    clean, faulty = started("intersection", "none"), started("intersection", "noise+dropout+delay")
    for _ in range(3):
        assert faulty.sense() != observe(faulty)
        assert after_a_step(faulty, observe) == after_a_step(clean, observe)


def test_some_drivers_turn_aggressive_once_and_newcomers_too():
    env = started("highway-fast", "aggressive")
    road = env.unwrapped.road
    env.step(Action.IDLE)
    newcomers = [IDMVehicle.create_random(road) for _ in range(10)]
    for place, car in enumerate(newcomers):
        car.position[0] += 50 * place
    road.vehicles += newcomers
    env.step(Action.IDLE)
    for cars in (road.vehicles[1:-10], newcomers):
        assert {car.TIME_WANTED for car in cars} == {0.75, 1.5}
    assert IDMVehicle.TIME_WANTED == 1.5


def test_noise_and_dropout_have_their_stated_size():
    env = started("highway-fast", "noise+dropout")
    truth = {car.id: car for car in observe(env).vehicles}
    seen = [car for _ in range(100) for car in env.sense().vehicles]
    assert 1 - len(seen) / (100 * len(truth)) == pytest.approx(DROPOUT, abs=0.02)
    for name, deviation in NOISE.items():
        errors = [getattr(car, name) - getattr(truth[car.id], name) for car in seen]
        assert np.std(errors) == pytest.approx(deviation, rel=0.1)


@pytest.mark.parametrize("scenario", ["highway-fast", "merge"])
def test_a_delayed_scene_is_old_but_stamped_as_new(scenario):
    env = started(scenario, "delay")
    env.step(Action.IDLE)
    late, now = env.sense(), observe(env)
    assert late.time == now.time
    assert now.ego.x - late.ego.x == pytest.approx(DELAY * now.ego.speed)
