"""The vehicle's own limits: on braking, jerk, speed and sight."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from risk_planner import (
    Ego,
    Kind,
    Lane,
    Light,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Signal,
    Status,
    StopKind,
    StopLine,
    Vehicle,
)
from sim_bridge.geometry import gap
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import TICK

CONFIG = PlannerConfig(time_budget=0, rollout_budget=100)
LINE, HALF = 150.0, 2.5
WEAK = [
    {"max_deceleration": 1.5},
    {"max_jerk": 1.0},
    {"max_deceleration": 0.8, "max_jerk": 0.4},
]


def street(limit, light=False):
    lines = [StopLine(0, LINE, StopKind.SIGNAL, 7)] * light
    return Road([Lane(0, [(0, 0), (1500, 0)], 3.5, limit, open_end=True)], lines)


def run(road, x, speed, duration, traffic=(), light=None, plan=None, ideal=False, **mission):
    start = Scene(0.0, road, Ego(x, 0, 0, speed), (), Mission((0,), **mission))
    result = drive_script(
        plan or Planner(CONFIG).plan,
        start,
        traffic if callable(traffic) else lambda time: traffic,
        duration,
        light and (lambda time: [Signal(7, light(time))]),
        ideal=ideal,
    )
    assert result.contacts == []
    return result, *np.array([(it.ego.x, it.ego.speed) for it in result.scenes]).T


def amber_from(moment):
    return lambda time: (Light.GREEN, Light.AMBER, Light.RED)[
        (time >= moment) + (time >= moment + 3)
    ]


@pytest.mark.parametrize("limits", WEAK, ids=str)
def test_a_weak_vehicle_stops_at_a_red_light(tracked, limits):
    _, x, speeds = run(
        street(7, True), 55, 7, 28, light=lambda _: Light.RED, follows_trajectory=tracked, **limits
    )
    assert LINE - 2 < x[-1] + HALF < LINE and speeds[-1] < 0.05


@pytest.mark.parametrize("limits", WEAK, ids=str)
def test_a_weak_vehicle_stops_at_its_goal_on_plans_that_keep_to_its_limits(tracked, limits):
    result, x, speeds = run(
        street(7), 55, 7, 28, goal=(LINE, 0.0), follows_trajectory=tracked, **limits
    )
    assert x[-1] == pytest.approx(LINE, abs=0.6) and speeds[-1] < 0.05
    mission = result.scenes[0].mission
    planned = np.array([it.trajectory for it in result.decisions])[..., 5]
    assert planned.min() >= -mission.max_deceleration - 1e-4
    assert np.abs(np.diff(planned)).max() <= mission.max_jerk * TICK + 0.2


@pytest.mark.parametrize("limits", WEAK, ids=str)
def test_a_weak_vehicle_is_slow_enough_for_a_bend(limits):
    turn = np.linspace(0, np.pi / 2, 30)
    bend = np.c_[200 + 12 * np.sin(turn), 12 - 12 * np.cos(turn)]
    road = Road([Lane(0, [(0, 0), *bend, (212, 200)], 3.2, 10.0, open_end=True)])
    result, _, speeds = run(road, 100, 9, 22, follows_trajectory=True, **limits)
    turning = np.diff([it.ego.heading for it in result.scenes]) / TICK
    assert result.scenes[-1].ego.y > 12 and np.abs(turning * speeds[1:]).max() < 3.1


@pytest.mark.parametrize("limits", WEAK, ids=str)
def test_a_weak_vehicle_keeps_a_gap_in_which_it_can_stop(limits):
    def leader(time):
        braked = min(max(time - 20, 0.0), 1.0)
        return [
            Vehicle(
                1, 40 + 7 * min(time, 20) + 7 * braked - 3.5 * braked**2, 0, 0, 7 - 7 * braked, 0
            )
        ]

    _, _, speeds = run(street(9), 10, 7, 34, leader, follows_trajectory=True, **limits)
    assert speeds[-1] < 0.5


@pytest.mark.parametrize("limits", WEAK[:2], ids=str)
@pytest.mark.parametrize("moment", [5.0, 7.0, 9.0, 11.0, 13.0])
def test_a_weak_vehicle_is_never_caught_between_stopping_and_going(limits, moment):
    light = amber_from(moment)
    _, x, _ = run(street(12, True), 40, 11, 24, light=light, follows_trajectory=True, **limits)
    assert x[round((moment + 3) / TICK)] + HALF > LINE or x[-1] + HALF < LINE + 0.5


@pytest.mark.parametrize("distance", [53.0, 56.0, 60.0])
def test_having_begun_to_stop_on_amber_it_stops_although_its_brakes_answer_late(distance):
    planner, decisions = Planner(CONFIG), []

    def late(scene):
        decisions.append(planner.plan(scene))
        return decisions[max(len(decisions) - 3, 0)]

    start = LINE - HALF - distance - 19
    light = amber_from(0.95)
    _, x, speeds = run(street(19, True), start, 19, 10, light=light, plan=late, ideal=True)
    assert x[-1] + HALF < LINE + 3 and speeds[-1] < 0.05


def test_a_red_light_outlasts_a_long_gap_in_the_scenes_and_a_jump_of_the_ego():
    scene = Scene(0.0, street(12, True), Ego(LINE - 3.1, 0, 0, 0), (), Mission((0,)))
    planner = Planner(CONFIG)
    planner.plan(replace(scene, signals=(Signal(7, Light.RED),)))
    assert planner.plan(replace(scene, time=60.0)).target_speed == 0
    planner.reset(keep_lights=True)
    assert planner.plan(replace(scene, time=60.1)).target_speed == 0
    green = replace(scene, time=60.2, signals=(Signal(7, Light.GREEN),))
    assert planner.plan(green).target_speed > 0


@pytest.mark.parametrize("cap", [0.0, 4.0])
def test_max_speed_is_met_in_comfort_and_kept(tracked, cap):
    result, _, speeds = run(street(14), 10, 14, 25, max_speed=cap, follows_trajectory=tracked)
    assert speeds[140:] == pytest.approx(cap, abs=0.02)
    assert np.diff(speeds).min() / TICK > -1.6
    assert "no progress" not in result.decisions[-1].reason


def test_it_sets_off_again_once_the_cap_is_lifted():
    planner = Planner(CONFIG)

    def plan(scene):
        held = replace(scene.mission, max_speed=0.0)
        return planner.plan(replace(scene, mission=held) if scene.time < 2 else scene)

    _, _, speeds = run(street(14), 10, 0, 5, plan=plan, follows_trajectory=True)
    assert speeds[:20].max() == 0 and speeds[-1] > 4


@pytest.mark.parametrize("speeds", [(7.0,), (0.0, 3.5, 7.0)])
@pytest.mark.parametrize("stop", ["goal", "light"])
def test_permitted_speeds_switch_off_neither_a_goal_nor_a_light(speeds, stop):
    way = {"goal": (LINE - 3, 0.0)} if stop == "goal" else {"light": lambda _: Light.RED}
    result, x, driven = run(street(14, stop == "light"), 90, 5, 15, speeds=speeds, **way)
    assert x[-1] == pytest.approx(LINE - 3, abs=0.7) and 6.5 < driven.max() < 7.1
    assert "permitted speeds only cap" in result.decisions[0].reason


def test_max_speed_takes_the_higher_permitted_speeds_away():
    result, _, _ = run(street(14), 10, 12, 4, speeds=(4.0, 8.0, 12.0), max_speed=9.0)
    assert {it.target_speed for it in result.decisions} <= {4.0, 8.0}


@pytest.mark.parametrize(("sight", "limits"), [(80.0, {}), (40.0, {}), (80.0, WEAK[0])], ids=str)
def test_it_can_stop_for_what_stands_beyond_its_sensors_range(tracked, sight, limits):
    planner = Planner(CONFIG)

    def short_sighted(scene):
        seen = tuple(it for it in scene.vehicles if it.x - scene.ego.x <= sight)
        return planner.plan(replace(scene, vehicles=seen))

    result, _, speeds = run(
        street(33.3), 10, 33.3, 36, [Vehicle(1, 500, 0, 0, 0, 0)],
        plan=short_sighted, sensor_range=sight, follows_trajectory=tracked, **limits,
    )  # fmt: skip
    assert speeds[-1] < 0.1 and gap(result.scenes[-1].ego, result.scenes[-1].vehicles[0]) > 1


def test_it_is_not_certified_while_it_outruns_its_sight():
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=1500))
    result, _, speeds = run(street(33.3), 10, 33.3, 6, plan=planner.plan)
    statuses = [it.status for it in result.decisions]
    assert [it for it, _ in itertools.groupby(statuses)] == [Status.UNCERTIFIED, Status.CERTIFIED]
    assert "sensor_range of 80 m" in result.decisions[0].reason and 25 < speeds[-1] < 29
    assert run(street(33.3), 10, 33.3, 2, sensor_range=150.0)[2].min() > 33.2


def test_a_goal_that_comes_too_late_is_stopped_after_and_not_left_behind(tracked):
    result, x, speeds = run(
        street(14), 100, 14, 25, goal=(110.0, 0.0), follows_trajectory=tracked, **WEAK[0]
    )
    assert speeds[-1] == 0 and x[-1] < 180
    assert "has passed its goal" in result.decisions[-1].reason


def test_with_very_weak_brakes_it_heeds_a_car_that_is_further_off_than_it_plans():
    wreck, limits = Vehicle(1, 400, 0, 0, 0, 0), {"max_deceleration": 0.5, "sensor_range": 400.0}
    assert run(street(14), 10, 14, 55, [wreck], follows_trajectory=True, **limits)[2][-1] < 0.1


def test_with_weak_brakes_it_slows_early_for_a_person_who_is_making_for_the_road():
    def traffic(time):
        return [Vehicle(1, 110, 1.2 * (time - 13), np.pi / 2, 0, 1.2, 0.5, 0.5, Kind.PEDESTRIAN)]

    assert run(street(10), 10, 8, 25, traffic, follows_trajectory=True, **WEAK[2])[1][-1] > 115
