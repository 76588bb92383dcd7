"""Drives on a straight road, among a few road users who keep to a script."""

import math
from dataclasses import replace

import numpy as np

from risk_planner import Ego, Kind, Lane, Mission, Planner, PlannerConfig, Road, Scene, Vehicle
from risk_planner.maps import straight_road
from sim_bridge.geometry import gap
from sim_bridge.referee.comfort import Motion
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import TICK

CONFIG = PlannerConfig(time_budget=0, rollout_budget=200)


def braking(result):
    return Motion.of([scene.ego for scene in result.scenes], TICK).peak_braking


def leaving_on_the_right(limit, length):
    """Lanes 0 and 1 run side by side, and only lane 0 leads on to lane 2."""
    right, left = straight_road(2, length, speed_limit=limit, open_end=False).lanes
    onward = Lane(2, [[length, 0.0], [length + 400, -20.0]], 3.5, limit, open_end=True)
    return Road((replace(right, successors=(2,)), replace(left, open_end=True), onward))


def test_it_drops_back_from_a_car_that_keeps_level_in_the_lane_that_it_needs(run):
    def traffic(time):
        return [Vehicle(1, 46 + 30 * time, 0.0, 0.0, 30.0, 0.0)]

    result = run(leaving_on_the_right(30.0, 600.0), Ego(50.0, 3.5, 0.0, 30.0), traffic, 14, (0, 2))
    assert result.lane_change_sides == [-1]
    assert result.scenes[-1].ego.x < result.scenes[-1].vehicles[0].x
    assert braking(result) <= 3


def test_it_leaves_a_gap_alone_while_a_car_two_lanes_over_could_take_it(run):
    right, middle, left = straight_road(3, 900.0, speed_limit=30.0, open_end=True).lanes
    onward = Lane(3, [[900.0, 3.5], [1300.0, 3.5]], 3.5, 30.0, open_end=True)
    road = Road((right, replace(middle, successors=(3,), open_end=False), left, onward))

    def changes_at(lead):
        def traffic(time):
            return [Vehicle(1, 400 + lead + 28 * time, 0.0, 0.0, 28.0, 0.0)]

        result = run(road, Ego(400.0, 7.0, 0.0, 30.0), traffic, 9, (1, 3))
        return next(scene.time for scene in result.scenes if scene.ego.y < 6.5)

    assert changes_at(lead=0.0) > changes_at(lead=-60.0) + 2


def test_it_joins_a_queue_that_crawls(run):
    def traffic(time):
        return [Vehicle(i, 19 * i - 150 + 4.5 * time, 0.0, 0.0, 4.5, 0.0) for i in range(1, 18)]

    result = run(leaving_on_the_right(30.0, 300.0), Ego(97.0, 3.5, 0.0, 4.5), traffic, 12, (0, 2))
    assert result.lane_change_sides == [-1]
    assert min(scene.ego.speed for scene in result.scenes) > 1.5


def test_with_noisy_sensors_it_still_edges_past_people_who_stand_close_by():
    rng = np.random.default_rng(0)
    places = (102.3, -1.6), (103.0, -1.7), (101.0, 4.8), (118.0, -3.0)
    people = [Vehicle(i, *at, 0, 0, 0, 0.4, 0.5, Kind.PEDESTRIAN) for i, at in enumerate(places)]

    def noisily(scene):
        errors = rng.normal(0, 0.3, (len(people), 4))
        seen = [
            replace(it, x=it.x + dx, y=it.y + dy, vx=vx, vy=vy)
            for it, (dx, dy, vx, vy) in zip(scene.vehicles, errors, strict=True)
        ]
        return replace(scene, vehicles=tuple(seen))

    planner, road = Planner(CONFIG), straight_road(1, 400.0, 3.2, 13.9)
    start = Scene(0.0, road, Ego(100.0, 0.0, 0.0, 0.0, 4.7, 1.85), tuple(people))
    for tick in range(-80, 0):  # It has been waiting, and knows how noisy its sensors are.
        planner.observe(noisily(replace(start, time=tick * TICK)))
    result = drive_script(lambda scene: planner.plan(noisily(scene)), start, lambda _: people, 20)
    assert result.contacts == []
    assert result.scenes[-1].ego.x > 104


def test_it_stops_short_of_where_it_would_meet_a_car_that_comes_down_its_lane(run):
    def traffic(time):
        time = min(time, 6.0)
        return [Vehicle(1, 200 - 8 * time, 0.0, math.pi, -8.0 * (time < 6), 0.0)]

    result = run(straight_road(1, 400.0, speed_limit=13.0), Ego(100.0, 0, 0, 13.0), traffic, 9)
    assert min(gap(scene.ego, *scene.vehicles) for scene in result.scenes) > 2
    assert braking(result) < 5


def test_it_does_not_take_a_faster_lanes_limit_before_it_is_there():
    slow, fast = straight_road(2, 600.0, speed_limit=5.0).lanes
    road = Road((slow, replace(fast, speed_limit=12.0)))
    planner = Planner(CONFIG)
    start = Scene(0.0, road, Ego(10.0, 0.0, 0.0, 5.0), (), Mission((0, 1), (70.0, 3.5)))
    egos = [scene.ego for scene in drive_script(planner.plan, start, lambda _: (), 8).scenes]
    assert max(ego.speed for ego in egos if ego.y < 1.6) < 5.1
    assert max(ego.speed for ego in egos) > 7
