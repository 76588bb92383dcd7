"""A driver who holds 10 m/s from x = 100, and what each drive makes of that."""

import pytest

from sim_bridge import Options, VehicleDescription

PARKED = {"id": 1, "x": 130, "y": 2.525}
CHASER = {"id": 1, "x": 70, "y": 0, "vx": 20}


@pytest.mark.parametrize(
    ("expect", "faults"),
    [
        ({}, []),
        ({"reach": [{"x": [140, None], "time": [0, 4.1]}], "min_gap": 0.5, "max_braking": 0.1}, []),
        (
            {"reach": [{"x": [140, None], "time": [0, 3.9]}]},
            ["did not reach time from 0 up to 3.9, x from 140"],
        ),
        ({"avoid": [{"x": [120, 121]}]}, ["did not avoid x from 120 up to 121, at 1.8 s"]),
        ({"avoid": [{"x": [120, 121], "speed": [None, 0.1]}]}, []),
        ({"min_gap": 1}, ["left a gap of 0.60 m, under 1"]),
        ({"says": "hello"}, ["never said 'hello'"]),
    ],
)
def test_expectations(coast, expect, faults):
    assert coast(vehicles=[PARKED], expect=expect).faults() == faults


def test_any_contact_fails_unless_blameless_ones_are_allowed(coast):
    assert coast(vehicles=[CHASER]).faults() == ["was hit by object 1 at 2.6 s"]
    lenient = {"blameless_contacts": True}
    assert coast(vehicles=[CHASER], expect=lenient).faults() == []
    assert coast(vehicles=[PARKED | {"y": 0}], expect=lenient).faults() == ["hit object 1 at 2.6 s"]


def test_a_red_light_fails_unless_it_is_allowed(coast):
    keys = {
        "stop_lines": [{"lane": 0, "station": 130, "kind": "signal", "signal": 3}],
        "signals": [{"id": 3, "phases": [[0, "red"]]}],
    }
    assert coast(**keys).faults() == ["ran a red light"]
    assert coast(**keys, expect={"may_run_red": True}).faults() == []


def test_a_road_user_comes_follows_its_track_goes_on_and_goes(coast):
    track = [[0, 9, 0, 10, 0], [1, 9, 0, 20, 0]]
    user = {"id": 1, "start": 1, "reported": [0, 1.4], "track": track, "kind": "obstacle"}
    scenes = coast(vehicles=[user]).drive.scenes
    places = {scene.time: other.x for scene in scenes for other in scene.vehicles}
    assert places == pytest.approx({1.0: 0, 1.1: 1, 1.2: 3, 1.3: 5})


def test_a_road_user_waits_for_the_trigger(coast):
    walker = {"id": 1, "x": 200, "y": -9, "on_trigger": [[0, [[200, -9, 1.57, 0, 1]]]]}
    scenes = coast(vehicles=[walker], trigger={"lane": 0, "station": 122}).drive.scenes
    assert [scenes[frame].vehicles[0].y for frame in (20, 50)] == pytest.approx([-9, -6])


def test_the_vehicle_lags_unless_the_drive_or_a_description_says_otherwise(coast):
    def start(**keys):
        return coast(duration=0.1, **keys).drive.scenes[0]

    assert start().mission.speed_lag > 0
    assert start(mission={"speed_lag": 0}).mission.speed_lag == 0
    bus = start(options=Options(VehicleDescription.of({"ego_length": 12.0, "speed_lag": 0.5})))
    assert bus.mission.speed_lag == 0.5
    assert bus.ego.x + 12 / 2 == pytest.approx(100 + 4.7 / 2)
