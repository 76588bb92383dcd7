"""A drive's file gives the drive, or a message that names the key and the cause."""

import json
import re
from pathlib import Path

import pytest

from risk_planner import Kind, Light
from sim_bridge import open_simulator
from sim_bridge.drives import files, load_drive, parse_drive
from sim_bridge.simulator import SimulatorError

CAR = {"id": 1, "x": 150, "y": 0}
LANE = {"id": 0, "centre": [[0, 0], [900, 0]], "width": 3.5, "speed_limit": 14}


def test_each_of_our_drives_is_the_same_when_saved_again():
    paths = sorted((Path(__file__).parents[1] / "cases" / "drives").glob("*.json"))
    assert len(paths) >= 25
    for case in map(load_drive, paths):
        again = parse_drive(json.loads(case.to_json()))
        assert (again.start, again.vehicles) == (case.start, case.vehicles)
        assert (again.expect, again.signals) == (case.expect, case.signals)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_may_be_saved_as_windows_does(street, tmp_path, encoding):
    path = tmp_path / "drive.json"
    text = json.dumps(street | {"right": "Brake at 3 m/s²."}, indent=2, ensure_ascii=False)
    path.write_text(text, encoding, newline="\r\n")
    assert load_drive(path).right == "Brake at 3 m/s²."


@pytest.mark.parametrize("kind", [1, "1", "pedestrian", "PEDESTRIAN", " Pedestrian"])
def test_a_kind_is_a_number_or_a_name(street, kind):
    assert parse_drive(street | {"vehicles": [CAR | {"kind": kind}]}).vehicles[0].kind is Kind(1)


def test_a_light_is_unknown_until_its_first_phase(street):
    (light,) = parse_drive(street | {"signals": [{"id": 3, "phases": [[2, "RED"]]}]}).signals
    assert [light.at(time).light for time in (1.9, 2)] == [Light.UNKNOWN, Light.RED]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vehicle": []}, "vehicle: unknown key; did you mean 'vehicles'?"),
        ({"lanes": [LANE | {"center": []}]}, "lanes[0].center: unknown key; did you mean 'centre'"),
        ({"mission": {"Route": [0]}}, "mission.Route: unknown key; did you mean 'route'?"),
        ({"expect": {"reach": [{"by": 3}]}}, "expect.reach[0].by: unknown key"),
        ({"expect": {"reach": [{"x": [9, 1]}]}}, "expect.reach[0].x: the lower end must come"),
        ({"expect": {"avoid": [{}]}}, "expect.avoid[0]: it needs a range"),
        ({"ego": {"x": 0, "y": 0, "heading": 0}}, "ego.speed: is missing"),
        ({"duration": "1,5"}, "duration: should be a valid number"),
        ({"duration": 1e6}, "duration: should be less than or equal to 3600"),
        ({"duration": -1}, "duration: should be greater than"),
        ({"version": 2}, "version: should be 1, not 2"),
        ({"vehicles": CAR}, "vehicles: must be a list"),
        ({"vehicles": [CAR, CAR]}, "two have the id 1 at the same time"),
        ({"vehicles": [{"id": 1}]}, "vehicles[0]: it needs x and y, or a track"),
        ({"vehicles": [CAR | {"vx": float("nan")}]}, "vehicles[0].vx: should be a finite"),
        ({"vehicles": [CAR | {"kind": "pedestrain"}]}, "did you mean 'pedestrian'?"),
        ({"vehicles": [CAR | {"track": [[1, 2, 3]]}]}, "vehicles[0].track[0][3]: is missing"),
        (
            {"vehicles": [CAR | {"track": [[1, 0, 0, 0, 0]]}]},
            "x is 150, but its track starts with 1",
        ),
        ({"lanes": [LANE | {"left": 4}]}, "lane 0 refers to lane 4, which is missing"),
        ({"mission": {"route": [7]}}, "the route names lane 7"),
        ({"signals": [{"id": 1, "phases": [[2, 1], [1, 3]]}]}, "phases: the times must ascend"),
        ({"trigger": {"lane": 5, "station": 0}}, "trigger.lane: the road has no lane 5"),
        ({"ego": {"x": 9, "y": 50, "heading": 0, "speed": 0}}, "does not start on a lane"),
    ],
)
def test_a_fault_is_named(street, tmp_path, keys, message):
    (path := tmp_path / "drive.json").write_text(json.dumps(street | keys))
    with pytest.raises(SimulatorError, match=re.escape(message)):
        open_simulator(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"duration": 5,\n}', "line 2"),
        ('{"duration": 5, "duration": 6}', "duration is given twice"),
        ("[]", "must be an object"),
        ("[" * 5000, "not valid JSON"),
        (" " * 6000, "past the limit of 5000 bytes"),
    ],
    ids=["comma", "repeat", "list", "deep", "large"],
)
def test_what_is_no_drive_is_refused(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(files, "MAX_BYTES", 5000)
    (path := tmp_path / "drive.json").write_text(text)
    with pytest.raises(SimulatorError, match=message):
        load_drive(path)
