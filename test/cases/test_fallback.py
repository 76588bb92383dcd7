"""A FALLBACK stops along the last plan's path, short of what was last known."""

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

CONFIG = PlannerConfig(time_budget=0, rollout_budget=100)
ROAD = straight_road(lanes=1, length=900.0, speed_limit=20.0)
TRACKED = Mission(follows_trajectory=True)


def blind_from(moment, knows_ego=True):
    planner = Planner(CONFIG)

    def plan(scene):
        if scene.time < moment:
            return planner.plan(scene)
        return planner.fallback(scene.time, "no input", scene.ego if knows_ego else None)

    return plan


def speeds(result):
    return np.array([scene.ego.speed for scene in result.scenes])


@pytest.mark.parametrize("knows_ego", [True, False])
def test_it_stops_short_of_a_leader_that_brakes_hard_as_the_input_fails(knows_ego):
    def leader(time):
        braked = min(max(time - 1.0, 0.0), 20 / 7)
        x = 82.0 + 20 * min(time, 1.0) + 20 * braked - 3.5 * braked**2
        return [Vehicle(1, x, 0, 0, 20 - 7 * braked, 0)]

    start = Scene(0.0, ROAD, Ego(50, 0, 0, 20), (), TRACKED)
    result = drive_script(blind_from(1.0, knows_ego), start, leader, 9)
    assert result.decisions[-1].status == Status.FALLBACK
    assert gap(result.scenes[-1].ego, result.scenes[-1].vehicles[0]) > 1
    assert speeds(result)[-1] == 0


def test_it_stops_short_of_a_person_who_was_about_to_cross():
    def person(time):
        return [Vehicle(1, 82, 1.2 * time - 3.5, math.pi / 2, 0, 1.2, 0.5, 0.5, Kind.PEDESTRIAN)]

    result = drive_script(
        blind_from(0.2), Scene(0.0, ROAD, Ego(50, 0, 0, 14), (), TRACKED), person, 6
    )
    assert result.scenes[-1].ego.x + 2.5 < 81


def test_on_an_empty_road_it_stops_in_comfort_and_follows_the_bend():
    angles = np.linspace(0, 3, 100)
    road = Road([Lane(0, 60 * np.c_[np.sin(angles), 1 - np.cos(angles)], 3.5, 10.0)])
    result = drive_script(
        blind_from(1.0), Scene(0.0, road, Ego(0, 0, 0, 10), (), TRACKED), lambda _: [], 7
    )
    assert speeds(result)[-1] == 0 and np.diff(speeds(result)).min() > -0.3
    assert max(abs(math.hypot(it.ego.x, it.ego.y - 60) - 60) for it in result.scenes) < 0.8


def test_there_is_no_trajectory_without_a_plan_that_the_ego_is_on():
    planner, scene = Planner(CONFIG), Scene(0.0, ROAD, Ego(50, 0, 0, 10), (), TRACKED)
    assert planner.fallback(0.0, "no input").trajectory == ()
    planner.plan(scene)
    assert planner.plan(replace(scene, time=0.1, ego=Ego(51, 80, 0, 10))).trajectory == ()
    assert planner.plan(replace(scene, time=0.1, mission=Mission(route=(9,)))).trajectory
