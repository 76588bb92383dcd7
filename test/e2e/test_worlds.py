"""The scripted worlds behind the bridge, on real DDS."""

import json
import sys

import pytest

from risk_eval.cli import main

BUDGET = ("time_budget:=0", "rollout_budget:=32", "window:=false")


@pytest.fixture
def drive(ros_domain, start, tmp_path):
    """`drive(*assignments)` gives the summary."""

    def run(*assignments):
        summary = tmp_path / "summary.json"
        words = (*assignments, *BUDGET, f"summary:={summary}")
        process = start(sys.executable, "-m", "risk_launch", *words)
        assert process.wait() == 0, process.output
        return json.loads(summary.read_text())

    return run


def test_a_described_vehicle_drives_an_errand_and_its_bag_replays_exactly(
    drive, repository, tmp_path
):
    bag, params, out = tmp_path / "bag", tmp_path / "van.yaml", tmp_path / "replay.json"
    params.write_text("version: 2\nego_length: 6.5\nmax_speed: 5\nfollows_trajectory: true\n")
    road = repository / "test/cases/maps/dashed_then_solid.osm"
    summary = drive(
        f"scenario:={road}", f"params_file:={params}", f"record:={bag}", "trip_length:=35"
    )
    (episode,) = summary["episodes"]
    assert episode["arrived"] and 4.5 < max(episode["speeds"]) < 5.1
    assert episode["conduct"]["distance"] == pytest.approx(35, abs=5)
    assert summary["vehicle"]["ego_length"] == 6.5
    assert main(["replay", str(bag), "--exact", "--json", str(out)]) == 0
    replay = json.loads(out.read_text())
    assert len(replay["ticks"]) == len(episode["statuses"])
    assert replay["comparison"]["different"] == 0


def test_a_reference_drives_a_hazard_under_the_eyes_of_the_recorder(drive, tmp_path):
    summary = drive("scenario:=hazard-cut-in", "algorithm:=heedless", f"record:={tmp_path / 'bag'}")
    assert summary["episodes"][0]["crashed"]
    assert (tmp_path / "bag" / "metadata.yaml").is_file()


def test_a_recordings_cars_are_the_ego_in_turn(drive, shared_data):
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    recording = shared_data / "commonroad" / "USA_US101-3_3_T-1.xml"
    summary = drive(f"scenario:={recording}", "episodes:=2", "time_limit:=1", "stress:=noise")
    first, second = summary["episodes"]
    assert summary["complete"] and 0 < first["seed"] < second["seed"]
    assert len(first["statuses"]) == 10
