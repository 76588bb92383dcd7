"""Bends inside the turning circle, skewed starts and cramped lane changes, on an empty road."""

import dataclasses
import math

import numpy as np
import pytest

from risk_planner import Ego, Lane, Mission, Planner, PlannerConfig, Road, Scene, Vehicle
from risk_planner.maps import MapError, find_route, load_lanelet2, straight_road
from sim_bridge import VehicleDescription
from sim_bridge.errands import Errand, ErrandSimulator, draw_errand
from sim_bridge.scripted import drive_script

CONFIG = PlannerConfig(time_budget=0, rollout_budget=16, threads=1)
both = pytest.mark.parametrize("tracked", [False, True])


def run(road, pose, goal, tracked, route=None):
    ego = Ego(*pose, 0.0, 4.7, 1.85)
    mission = Mission(route or find_route(road, ego, *goal), goal, follows_trajectory=tracked)
    errand = Errand.of(Scene(0.0, road, ego, (), mission))
    simulator = ErrandSimulator(errand)
    result = simulator.run(Planner(CONFIG).plan)
    return simulator.judge(), result


def arc(x, y, radius, turn):
    """From a point, heading east. A negative radius turns right."""
    angles = np.linspace(0, turn, 30)
    return np.c_[x + abs(radius) * np.sin(angles), y + radius * (1 - np.cos(angles))]


def hairpin(radius, width, tracked):
    lines = [(0, 0), (30, 0)], arc(30, 0, radius, math.pi), [(30, 2 * radius), (0, 2 * radius)]
    road = Road([Lane(i, it, width, 8.0, (i + 1,) * (i < 2)) for i, it in enumerate(lines)])
    return run(road, (5, 0, 0), (10, 2 * radius), tracked)


def test_a_tracked_car_swings_out_for_a_hairpin():
    outcome, result = hairpin(3.7, 5.0, tracked=True)
    assert outcome.faults == {}
    assert min(scene.ego.y for scene in result.scenes) < -0.8


@pytest.mark.parametrize(("radius", "tracked"), [(3.7, False), (2.6, True)])
def test_it_stops_on_the_road_for_a_bend_that_it_cannot_drive(radius, tracked):
    outcome, result = hairpin(radius, 5.0, tracked)
    assert (outcome.faults.keys(), outcome.overhang) == ({"not_arrived"}, 0)
    assert result.scenes[-1].ego.x > 15
    assert "too tight" in result.decisions[-1].reason


def test_a_tracked_car_does_not_swing_across_a_very_wide_lane():
    lines = [(0, 0), (11, 0)], arc(11, 0, -3.0, math.pi / 2), [(14, -3), (14, -40)]
    road = Road([Lane(i, it, 14.0, 2.8, (i + 1,) * (i < 2)) for i, it in enumerate(lines)])
    outcome, result = run(road, (0.5, 0, 0), (10.5, -20), tracked=True, route=(0, 1, 2))
    assert outcome.arrived
    assert max(max(scene.ego.y, scene.ego.x - 14) for scene in result.scenes) < 2


@pytest.mark.parametrize("past_corner", [13.0, 17.0, 19.0])
def test_it_pulls_in_to_a_shoulder_soon_after_a_tight_corner(past_corner):
    lines = [(0, 0), (40, 0)], arc(40, 0, 3.5, math.pi / 2), [(43.5, 3.5), (43.5, 80)]
    lanes = [Lane(i, it, 3.0, 14.0, (i + 1,) * (i < 2)) for i, it in enumerate(lines)]
    road = Road([dataclasses.replace(lane, left_shoulder=3.0) for lane in lanes])
    outcome, _ = run(road, (5, 0, 0), (40.5, past_corner), tracked=True, route=(0, 1, 2))
    assert outcome.faults == {}


def test_it_does_not_pull_in_before_the_shoulder_begins():
    before = Lane(0, [(0, 0), (60, 0)], 3.0, 8.0, (1,))
    road = Road([before, Lane(1, [(60, 0), (120, 0)], 3.0, 8.0, left_shoulder=3.0)])
    outcome, _ = run(road, (5, 0, 0), (73, 3.0), tracked=True, route=(0, 1))
    assert outcome.faults == {}


def test_a_lane_keeper_runs_wide_in_comfort_where_there_is_room():
    outcome, result = hairpin(4.4, 5.0, tracked=False)
    assert outcome.faults == {}
    assert not any("too tight" in decision.reason for decision in result.decisions)


@pytest.mark.parametrize("corner", [40.0, 40.5])
def test_a_lane_keeper_takes_a_corner_of_the_map_in_comfort(corner):
    bent = [(0, 0), (corner, 0), (corner + 50 * math.cos(0.7), 50 * math.sin(0.7))]
    road = Road([Lane(0, bent, 4.0, 14.0)])
    outcome, _ = run(road, (2, 0, 0), road.lane(0).pose_at(75)[:2], tracked=False)
    assert outcome.faults == {}


@both
def test_a_skewed_start_does_not_take_its_lane_change_back(tracked):
    road = straight_road(3, 200, speed_limit=14)
    outcome, result = run(road, (10, 3.5, 0.6), (90, 0), tracked)
    assert (outcome.arrived, result.lane_change_sides) == (True, [-1])


@pytest.mark.parametrize(("past", "possible"), [(0.5, True), (3.5, False)])
def test_a_route_starts_on_an_overlapping_lane_only_if_the_car_can_turn_into_it(past, possible):
    left, right = (Lane(i, arc(0, 0, r, math.pi / 2), 4.0, 8.0) for i, r in ((0, 7), (1, -9)))
    left = Lane(0, [*left.centre, (7, 40)], 4.0, 8.0)
    road, ego = Road([left, right]), Ego(*right.pose_at(past), 0.0)
    if possible:
        assert find_route(road, ego, 7, 30) == (0,)
    else:
        with pytest.raises(MapError, match="no route leads from the ego on lane 1"):
            find_route(road, ego, 7, 30)


@both
def test_it_keeps_its_route_rather_than_save_a_lane_change_by_a_sharp_link(tracked):
    road = Road(
        [
            Lane(0, [(0, 0), (50, 0)], 3.5, 12, (2,), left=1),
            Lane(1, [(0, 3.5), (50, 3.5)], 3.5, 12, (3,), right=0),
            Lane(2, [(50, 0), (56, -7), (64, -7), (70, 3.5)], 3.5, 12, (4,)),
            Lane(3, [(50, 3.5), (70, 3.5)], 3.5, 12, (4,)),
            Lane(4, [(70, 3.5), (120, 3.5)], 3.5, 12),
        ]
    )
    outcome, result = run(road, (2, 0, 0), (100, 3.5), tracked, route=(0, 1, 3, 4))
    assert (outcome.faults, result.lane_change_sides) == ({}, [1])


@both
def test_it_changes_back_at_once_if_its_route_does(tracked):
    def lane(i, x, y, onward, **sides):
        return Lane(i, [(x, y), (x + 25, y)], 3.5, 8, onward, **sides)

    road = Road(
        [
            *(lane(0, 0, 0, (), left=1), lane(1, 0, 3.5, (3,), right=0)),
            *(lane(2, 25, 0, (4,), left=3), lane(3, 25, 3.5, (5,), right=2)),
            *(lane(4, 50, 0, ()), lane(5, 50, 3.5, ())),
        ]
    )
    outcome, result = run(road, (5, 0, 0), (70, 0), tracked, route=(0, 1, 3, 2, 4))
    assert (outcome.arrived, result.lane_change_sides) == (True, [1, -1])


def test_giving_way_to_a_stream_of_cars_is_not_called_blocked():
    road = Road(
        [
            Lane(0, [(0, -50), (0, -6)], 3.5, 10, (1,)),
            Lane(1, [(0, -6), (0, 30)], 3.5, 10, open_end=True, yields_to=(2,)),
            Lane(2, [(-150, 0), (150, 0)], 3.5, 10, open_end=True),
        ]
    )

    def stream(time):
        places = ((i, 10 * time + 40 - 18 * i) for i in range(30))
        return [Vehicle(i, x, 0, 0, 10, 0) for i, x in places if -140 < x < 60]

    start = Scene(0.0, road, Ego(0, -9, math.pi / 2, 0), (), Mission((0, 1)))
    result = drive_script(Planner(CONFIG).plan, start, stream, 16)
    assert max(scene.ego.speed for scene in result.scenes[-110:]) < 0.1
    assert "no progress" not in result.decisions[-1].reason


@pytest.mark.parametrize("distance", [32, 36, 40])
def test_making_for_the_shoulder_during_a_lane_change_does_not_undo_it(distance):
    right = Lane(0, [(0, 0), (200, 0)], 4.0, 16.7, left=1)
    left = Lane(1, [(0, 4), (200, 4)], 4.0, 16.7, right=0, left_shoulder=3.0)
    outcome, result = run(Road([right, left]), (10, 0, 0), (10 + distance, 7.5), True)
    assert (outcome.arrived, result.lane_change_sides) == (True, [1])


@pytest.mark.parametrize("seed", [10220, 10238])
def test_it_changes_to_no_lane_whose_bend_it_is_too_fast_for(shared_data, seed):
    tracked = VehicleDescription.of({"follows_trajectory": True})
    errand = draw_errand(load_lanelet2(shared_data / "maps/mapping_example.osm"), seed, tracked)
    planner = Planner(dataclasses.replace(CONFIG, rollout_budget=200))
    (simulator := ErrandSimulator(errand)).run(planner.plan)
    outcome = simulator.judge()
    assert outcome.arrived and outcome.cornering < 3
