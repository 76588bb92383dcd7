"""Crowds, and input that is old, noisy or wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from risk_planner import (
    Ego,
    Kind,
    Lane,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Status,
    Vehicle,
)
from risk_planner.maps import straight_road
from sim_bridge.geometry import gap
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import TICK

CONFIG = PlannerConfig(time_budget=0, rollout_budget=100)
CERTIFYING = replace(CONFIG, rollout_budget=2500)
STREET = Road([Lane(0, [(0, 0), (900, 0)], 3.5, 13.9, open_end=True)])
TRACKED = Mission(follows_trajectory=True)


def run(ego, traffic, duration, sense=lambda scene: scene, road=STREET, config=CONFIG, **mission):
    planner, start = Planner(config), Scene(0.0, road, ego, (), replace(TRACKED, **mission))
    result = drive_script(lambda scene: planner.plan(sense(scene)), start, traffic, duration)
    assert result.contacts == []
    return result


def person(name, x, y, vx, vy):
    return Vehicle(name, x, y, math.atan2(vy, vx), vx, vy, 0.5, 0.5, Kind.PEDESTRIAN)


def leader(time, brakes_at=3.0, start=72.0, speed=13.9, braking=7.0):
    braked = min(max(time - brakes_at, 0.0), speed / braking)
    x = start + speed * (min(time, brakes_at) + braked) - 0.5 * braking * braked**2
    return Vehicle(1, x, 0, 0, speed - braking * braked, 0)


def least_gap(result):
    return min(gap(scene.ego, other) for scene in result.scenes for other in scene.vehicles)


@pytest.mark.parametrize("walkers", [40, 300])
def test_people_on_the_pavement_do_not_hide_one_who_crosses(walkers):
    def traffic(time):
        places = np.linspace(50, 125, walkers)
        crowd = [person(i, x + 1.2 * time, (-1) ** i * 3.6, 1.2, 0) for i, x in enumerate(places)]
        return [*crowd, person(-1 % 2**32, 130, 1.3 * time - 7.4, 0, 1.3)]

    result = run(Ego(50, 0, 0, 13.9), traffic, 7)
    assert min(gap(it.ego, it.vehicles[-1]) for it in result.scenes) > 1


def test_creeping_neighbours_do_not_hide_a_car_that_stands_in_the_lane():
    def traffic(time):
        rows = [(x, y) for x in range(60, 300, 8) for y in (0.0, 7.0)]
        creeping = [Vehicle(i, x + 2 * time, y, 0, 2, 0) for i, (x, y) in enumerate(rows)]
        return [*creeping, Vehicle(999, 200, 3.5, 0, 0, 0)]

    result = run(Ego(50, 3.5, 0, 22), traffic, 14, road=straight_road(3, 900.0, speed_limit=25.0))
    assert np.diff([it.ego.speed for it in result.scenes]).min() / TICK > -4.5


@pytest.mark.parametrize("age", [0.4, 0.9])
def test_old_objects_get_a_gap_that_allows_for_their_age(age):
    def sense(scene):
        then = leader(scene.time - age, brakes_at=9.0)
        return replace(scene, vehicles=(replace(then, x=then.x + then.vx * age),), age=age)

    result = run(Ego(50, 0, 0, 13.9), lambda time: [leader(time, brakes_at=9.0)], 15, sense)
    assert least_gap(result) > 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, ""),
        ({"age": 0.3}, ""),
        ({"age": 0.9}, "the input is 0.9 s old"),
        ({"ego": Ego(50, 0, 0, -3)}, "moving backwards"),
        ({"vehicles": (person(3, math.nan, 0, 0, 0),)}, "object 3 has no usable position"),
        ({"vehicles": (person(3, 60, 30, math.inf, 0),)}, "object 3 has no usable velocity"),
        ({"vehicles": (Vehicle(3, 60, 30, math.nan, 0, 0, -1),)}, "no usable heading or size"),
        ({"vehicles": (person(3, 60, 3000, math.nan, 0),)}, ""),
    ],
)
def test_the_certificate_is_withheld_for_what_the_model_cannot_cover(change, cause):
    scene = Scene(0.0, STREET, Ego(50, 0, 0, 10), (Vehicle(1, 90, 0, 0, 10, 0),), TRACKED)
    decision = Planner(CERTIFYING).plan(replace(scene, **change))
    assert decision.status == (Status.UNCERTIFIED if cause else Status.CERTIFIED)
    assert cause in decision.reason and (decision.collision_chance == 1) == bool(cause)


def test_an_ego_that_rolls_back_is_told_to_stand():
    scene = Scene(0.0, STREET, Ego(50, 0, 0, -3), (person(1, 46.75, 0, 0, 0),), TRACKED)
    decision = Planner(CONFIG).plan(scene)
    assert decision.target_speed == 0 == max(row[4] for row in decision.trajectory)


@pytest.mark.parametrize("field", ["x", "heading", "vx", "length"])
def test_one_bad_object_does_not_blind_it_to_a_leader_that_brakes(field):
    def sense(scene):
        bad = replace(Vehicle(2, 80, 60, 0, 0, 0), **{field: math.nan})
        return replace(scene, vehicles=(bad, *scene.vehicles))

    result = run(Ego(50, 0, 0, 13.9), lambda time: [leader(time)], 8, sense)
    assert Status.FALLBACK not in {it.status for it in result.decisions}


def test_it_stops_for_a_leader_whose_own_velocity_is_lost():
    def sense(scene):
        return replace(scene, vehicles=(replace(scene.vehicles[0], vx=math.nan),))

    assert least_gap(run(Ego(50, 0, 0, 13.9), lambda time: [leader(time)], 8, sense)) > 1


@pytest.mark.parametrize("period", [0.1, 2.0])
def test_it_drives_on_when_the_tracker_exchanges_two_ids(period):
    def traffic(time):
        swapped = round(time / TICK) // round(period / TICK) % 2
        ahead, parked = leader(time, brakes_at=99), Vehicle(2, 105, -9, 0, 0, 0)
        return [replace(ahead, id=1 + swapped), replace(parked, id=2 - swapped)]

    assert min(it.ego.speed for it in run(Ego(50, 0, 0, 13.9), traffic, 7).scenes) > 13


def noisy(seed):
    rng = np.random.default_rng(seed)

    def sense(scene):
        (it,), (dx, dy, vx, vy) = scene.vehicles, rng.normal(0, 0.08, 4)
        return replace(scene, vehicles=(replace(it, x=it.x + dx, y=it.y + dy, vx=vx, vy=vy),))

    return sense


@pytest.mark.parametrize("y", [0.0, -1.3, -1.45])
def test_behind_a_van_noise_neither_makes_it_twitch_nor_hides_that_it_is_blocked(y):
    van = Vehicle(1, 70, y, 0, 0, 0, 5.5, 2.1)
    result = run(Ego(50, 0, 0, 4, 4.7, 1.85), lambda time: [van], 35, noisy(1))
    assert result.scenes[-1].ego.x - result.scenes[150].ego.x < 0.05
    assert "the way is blocked" in result.decisions[-1].reason


@pytest.mark.parametrize("y", [-1.45, -1.5, -1.7])
@pytest.mark.parametrize("seed", range(2))
def test_noise_does_not_bring_it_closer_to_a_van_that_it_passes(y, seed):
    van = Vehicle(1, 70, y, 0, 0, 0, 5.5, 2.1)
    result = run(Ego(40, 0, 0, 6, 4.7, 1.85), lambda time: [van], 22, noisy(seed))
    assert least_gap(result) > (0.3 if y < -1.6 else 0.2)  # From a standing start, if at all.
    assert result.scenes[-1].ego.x > 80 or y > -1.6


@pytest.mark.parametrize(("y", "passes"), [(-1.8, False), (-2.3, True)])
def test_with_a_wide_clearance_it_sets_off_towards_a_van_on_the_kerb(y, passes):
    van, config = Vehicle(1, 94, y, 0, 0, 0, 5.5, 2.1), replace(CONFIG, clearance=0.8)
    result = run(Ego(50, 0, 0, 0, 4.7, 1.85), lambda time: [van], 22, config=config)
    assert result.scenes[-1].ego.x > (100 if passes else 80) and least_gap(result) > 0.79
