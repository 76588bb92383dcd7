"""An object that defies its predictions gets a radius of its own, and the ego's caution."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from risk_planner import Action, Ego, Kind, Lane, Planner, PlannerConfig, Road, Scene, Vehicle
from risk_planner.maps import straight_road
from sim_bridge import Options
from sim_bridge.hazards import HazardSimulator
from sim_bridge.vehicle import VehicleDescription

CONFIG = PlannerConfig(time_budget=0, rollout_budget=16)
ROAD = straight_road(lanes=3, length=900.0, speed_limit=20.0)
TIMES = 0.1 * np.arange(36)


def weaving(time, sway, number=1, ahead=40.0, lane=1):
    y, vy = 3.5 * lane + sway * math.sin(2 * time), 2 * sway * math.cos(2 * time)
    return Vehicle(number, 100 + ahead + 10 * time, y, math.atan2(vy, 10), 10.0, vy)


def scene_at(time, *objects):
    return Scene(time, ROAD, Ego(100 + 20 * time, 0.0, 0.0, 20.0), objects)


def watch(traffic, config=CONFIG):
    planner = Planner(config)
    for time in TIMES:
        planner.plan(scene_at(time, *traffic(time)))
    return planner


def radii(planner):
    simulator = planner._simulator
    return dict(zip(simulator.ids, simulator.root.initial_states["radius"][1:], strict=False))


def test_only_the_car_that_weaves_gets_a_radius_and_only_under_w_mcts():
    def traffic(time):
        return weaving(time, 0.5, ahead=60), weaving(time, 0.0, number=2, ahead=90, lane=2)

    found = radii(watch(traffic))
    assert found[1] > 0.05 and found[2] == 0
    assert not any(radii(watch(traffic, replace(CONFIG, algorithm="cvar-mcts"))).values())


@settings(max_examples=8, deadline=None, derandomize=True)
@given(offset=st.floats(-0.7, 0.7))
@example(offset=0.7)
@example(offset=-0.7)
def test_a_car_that_holds_its_place_in_its_lane_gets_next_to_no_radius(offset):
    planner = watch(lambda time: [replace(weaving(time, 0.0, ahead=60), y=3.5 + offset)])
    # The model lets some drivers return to the centre, so a large offset is a slight surprise.
    assert radii(planner)[1] <= 0.25 * max(abs(offset) - 0.35, 0.0)


def test_noise_is_not_taken_for_straying():
    rng = np.random.default_rng(0)

    def traffic(time):
        for number in range(1, 5):
            car = weaving(time, 0.0, number, ahead=30.0 * number + 30, lane=number % 2 + 1)
            dx, dy, dvx, dvy = rng.normal(0, 0.3, 4)
            yield replace(car, x=car.x + dx, y=car.y + dy, vx=car.vx + dvx, vy=dvy)

    assert max(radii(watch(traffic)).values()) < 0.05


def test_passing_a_car_that_weaves_is_a_risk_that_cvar_mcts_does_not_see():
    def risk(algorithm, sway):
        config = replace(CONFIG, algorithm=algorithm)
        planner = watch(lambda time: [weaving(time, sway, ahead=52)], config)
        planner.reconfigure(replace(config, rollout_budget=3000))
        decision = planner.plan(scene_at(3.6, weaving(3.6, sway, ahead=52)))
        return next(it for it in decision.risks if it.action == Action.IDLE).cvar[0]

    assert risk("w-mcts", 0.5) > risk("cvar-mcts", 0.5) + CONFIG.tau_collision
    assert risk("w-mcts", 0.0) < CONFIG.tau_collision


def test_a_person_who_walks_at_a_slant_may_straighten():
    person = Vehicle(1, 200.0, -2.3, 0.4, 1.2, 0.5, 0.5, 0.5, Kind.PEDESTRIAN)
    scene = replace(scene_at(0.0, person), ego=Ego(100.0, 0.0, 0.0, 5.0))
    gained = Planner(CONFIG).forecast(scene, 3, rollouts=64).tracks[:, -1, 1, 1] - person.y
    assert np.mean(gained < 0.5) > 0.25
    assert gained.max() > 1.2


def test_what_is_slowing_off_the_lanes_may_stop():
    planner = Planner(CONFIG)
    for time in TIMES[:8]:
        y, vy = -20 + 6 * time - 1.5 * time**2, 6 - 3 * time
        scene = scene_at(time, Vehicle(1, 400.0, y, math.pi / 2, 0.0, vy, 1.0, 1.0, Kind.OBSTACLE))
        speeds = planner.forecast(scene, 3, rollouts=64).tracks[:, -1, 1, 3]
    assert speeds.min() == pytest.approx(0, abs=0.01) and speeds.max() > 2


@pytest.mark.parametrize("seed", [6, 66, 90])
def test_an_animal_that_doubles_back_is_avoided(seed):
    planner = Planner(replace(CONFIG, rollout_budget=400))
    assert not HazardSimulator("hazard-returning-deer").run(planner.plan, seed).contacts


def test_a_car_keeps_its_radius_through_scenes_that_miss_it():
    planner = watch(lambda time: [weaving(time, 0.5, ahead=60)])
    before = radii(planner)[1]
    for missed in range(1, 5):
        planner.plan(scene_at(TIMES[-1] + 0.1 * missed))
    assert radii(planner)[1] > 0.5 * before > 0


def test_a_radius_fades_while_scenes_are_too_far_apart_to_check_it():
    planner = watch(lambda time: [weaving(time, 0.5, ahead=160)])
    assert radii(planner)[1] > 0.05
    for time in TIMES[-1] + 2.0 * np.arange(1, 5):
        planner.plan(scene_at(time, weaving(time, 0.0, ahead=160)))
    assert radii(planner)[1] == 0


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("fork", [False, True])
def test_sudden_braking_earns_a_radius_unless_a_junction_ahead_explains_it(way, fork):
    start, end = 450 - 450 * way, 200 + 45 * way
    branches = [
        Lane(2, [(end, 4), (end + 400 * way, 4)], 3.5, 20.0),
        Lane(3, [(end, 4), (end + 20 * way, 8), (end + 40 * way, 30)], 3.5, 20.0),
    ][: 1 + fork]
    its = Lane(1, [(start, 4), (end, 4)], 3.5, 20.0, successors=tuple(it.id for it in branches))
    road = Road([Lane(0, [(0, 0), (900, 0)], 3.5, 20.0), its, *branches])
    planner, largest = Planner(CONFIG), 0.0
    for time in TIMES:
        braked = min(max(time - 1.5, 0.0), 2.0)
        x, speed = 14 * min(time, 3.5) - 3.5 * braked**2, 14 - 7 * braked
        car = Vehicle(1, 200 + way * x, 4.0, math.acos(way), way * speed, 0.0)
        planner.plan(Scene(time, road, Ego(140 + 5 * time, 0.0, 0.0, 5.0), (car,)))
        largest = max(largest, radii(planner)[1])
    assert (largest > 0.1) != fork


@pytest.mark.parametrize(
    ("kind", "seed", "lag"),
    [
        *(("overcorrection", seed, lag) for seed in (20, 34) for lag in (0.0, 0.2)),
        ("skidding-car", 16, 0.2),
    ],
)
def test_a_driver_who_loses_control_is_avoided(kind, seed, lag):
    planner, scenario = Planner(replace(CONFIG, rollout_budget=400)), f"hazard-{kind}"
    options = Options(VehicleDescription.of({"speed_lag": lag}))
    assert not HazardSimulator(scenario, options=options).run(planner.plan, seed).contacts
