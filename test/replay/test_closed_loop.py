"""A bag as a drive, in the recorded vehicle's place."""

import dataclasses
import json
import math

import numpy as np
import pytest

from risk_eval.bags.scenes import write_bag
from risk_eval.cli import main
from risk_eval.replay.closed_loop import drive_of_bag
from risk_eval.replay.driven_route import driven_route
from risk_planner import Ego, Lane, Light, Mission, Road, Scene, Signal, Vehicle
from risk_planner.core.errors import InputError
from risk_planner.maps import straight_road
from sim_bridge.drives import load_drive

ROAD = straight_road(1, 900.0, 3.5, 20.0, 0.0, 0.0, 0.0)
QUICK = ["--set", "time_budget=0", "rollout_budget=64", "--workers", "1"]


def scene_at(time, vehicles=(), **keys):
    return Scene(time, ROAD, Ego(100 + 10 * time, 0, 0, 10), tuple(vehicles), **keys)


def bench(tmp_path, bag, *flags):
    output = tmp_path / "result.json"
    places = ["--scenario", bag, "--store", tmp_path / "store", "--json", output]
    assert main(["bench", *map(str, places), *QUICK, *flags]) == 0
    return json.loads(output.read_text())["rows"][0]


def test_the_planner_avoids_the_recorded_crash_and_the_car_behind_follows_it(tmp_path, capsys):
    def traffic(time):
        return Vehicle(1, 160, 0, 0, 0, 0), Vehicle(2, 80 + 10 * time, 0, 0, 10, 0)

    write_bag(tmp_path / "bag", (scene_at(n / 10, traffic(n / 10)) for n in range(101)))
    drivers = bench(tmp_path, tmp_path / "bag", "--start", "1")["drivers"]
    assert (drivers["recorded"]["collisions"], drivers["ego"]["collisions"]) == (1, 0)
    assert drivers["ego"]["blameless_contacts"] == 0
    assert drivers["recorded"]["distance"] == pytest.approx(90, abs=1.1)
    assert 30 < drivers["ego"]["distance"] < 45
    assert drivers["ego"]["braking"] > 1 > drivers["recorded"]["braking"]
    assert "Beside the recorded driver" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["risk-planner", "autoware-predicted", "carla"])
def test_late_and_uneven_stamps_give_the_same_motion(record_drive, tmp_path, kind):
    steps = [0, 1, 2, 4, 5, 8, 9, 10, 12, 13, 14, 15]
    drive = drive_of_bag(record_drive(tmp_path / "bag", steps, kind, skew=-70_000_000), start=0.25)
    first = drive.ego.x
    assert first == pytest.approx(106, abs=2.1)
    assert np.diff([row[0] for row in drive.recorded]) == pytest.approx(2, abs=0.01)
    slow = min(drive.vehicles, key=lambda user: user.track[0][3])
    assert np.diff([row[0] for row in slow.track]) == pytest.approx(1, abs=0.01)
    assert slow.track[0][0] == pytest.approx(135.7 + (first - 100) / 2, abs=0.01)
    assert drive.mission.route == (0,)


def test_objects_lights_and_missions_come_and_go_as_recorded(tmp_path):
    def scene(n):
        others = [Vehicle(7, 300 + n, 0, 0, 10, 0)] * (3 <= n < 6 or n >= 9)
        broken = Vehicle(8, math.nan, 0, 0, 0, 0)
        lights = (Signal(4, Light.RED if n < 5 else Light.GREEN),)
        return scene_at(
            n / 10, [*others, broken], signals=lights, mission=Mission((0,), max_speed=9)
        )

    write_bag(tmp_path / "bag", map(scene, range(12)))
    assert main(["convert", str(tmp_path / "bag"), str(tmp_path / "drive.json")]) == 0
    drive = load_drive(tmp_path / "drive.json")
    assert [(user.id, user.span[0]) for user in drive.vehicles] == [(7, 0.3), (7, 0.9)]
    assert drive.vehicles[0].span[1] == 0.6
    assert [drive.signals[0].at(time).light for time in (0.4, 0.5)] == [Light.RED, Light.GREEN]
    assert drive.mission.max_speed == 9


def test_a_drive_needs_a_lane_and_ends_at_a_leap(tmp_path, capsys):
    scenes = [scene_at(time) for time in (*np.arange(10) / 10, *(60 + np.arange(5) / 10))]
    write_bag(tmp_path / "bag", scenes)
    assert drive_of_bag(tmp_path / "bag").duration == pytest.approx(0.9)
    assert "the drive ends where" in capsys.readouterr().err
    with pytest.raises(InputError, match="nothing to drive from 500 s on: it ends at"):
        drive_of_bag(tmp_path / "bag", start=500)
    aside = [dataclasses.replace(s, ego=dataclasses.replace(s.ego, y=40)) for s in scenes[:5]]
    write_bag(tmp_path / "aside", aside)
    with pytest.raises(InputError, match="not on a lane"):
        drive_of_bag(tmp_path / "aside")


def test_the_recorded_driver_keeps_the_size_that_the_bag_gives(record_drive, tmp_path):
    write_bag(tmp_path / "sized", [scene_at(n / 10) for n in range(5)])
    bags = tmp_path / "sized", record_drive(tmp_path / "unsized")
    drives = [drive_of_bag(bag, parameters={"ego_length": 12.0}) for bag in bags]
    assert [drive.ego.length for drive in drives] == [5, 12]


def test_a_route_for_another_map_can_be_left_out(tmp_path):
    write_bag(tmp_path / "bag", [scene_at(n / 10, mission=Mission((77,))) for n in range(5)])
    with pytest.raises(InputError, match="which the road lacks; with --mission-topic none"):
        drive_of_bag(tmp_path / "bag")
    assert drive_of_bag(tmp_path / "bag", topics={"mission": "none"}).mission.route == (0,)


def test_the_route_is_the_way_that_was_driven_and_not_the_shortest():
    lines = [[(0, 0), (100, 0)], [(100, 0), (300, 0)], [(100, 0), (200, 60), (300, 0)]]
    onward = [(1, 2), (3,), (3,), ()]
    centres = [*lines, [(300, 0), (400, 0)]]
    road = Road([Lane(n, centres[n], 3.5, 14, onward[n]) for n in range(4)])
    lanes = [road.lane(n) for n in (0, 2, 3)]
    egos = [Ego(*lane.pose_at(s), 10) for lane in lanes for s in np.arange(1, lane.length, 2)]
    assert driven_route(road, egos) == (0, 2, 3)


def test_a_bags_options_are_refused_elsewhere(capsys):
    assert main(["bench", "--scenario", "hazards", "--start", "3"]) == 2
    assert "--start applies only to a bag" in capsys.readouterr().err
