"""The command, on recordings whose surprises are known."""

import json
from dataclasses import replace

import pytest

from risk_eval.bags.scenes import write_bag
from risk_eval.cli import main
from risk_planner import Ego, Scene, Vehicle
from risk_planner.maps import straight_road
from risk_planner.parameter_file import load_parameters

ROAD = straight_road(1, speed_limit=20.0)


def following(seconds=9.0, braking=0.0, start=0.0):
    """The ego holds 20 m/s, from 40 m behind a car."""
    for tick in range(round(seconds * 10) + 1):
        time = tick / 10
        x = 100 + 20 * time
        car = Vehicle(1, x + 45 - braking * time**2 / 2, 0.0, 0.0, 20 - braking * time, 0.0)
        yield Scene(start + time, ROAD, Ego(x, 0.0, 0.0, 20.0), (car,))


def run(tmp_path, scenes, *options, name="bag"):
    bag, out, report = (tmp_path / f"{name}{suffix}" for suffix in ("", ".yaml", ".json"))
    write_bag(bag, scenes)
    code = main(["calibrate", str(bag), "--out", str(out), "--json", str(report), *options])
    return code, json.loads(report.read_text()) if report.exists() else None


def test_a_surprising_recording_gives_a_larger_radius_than_a_calm_one(tmp_path):
    settings = tmp_path / "settings.yaml"
    settings.write_text("headway: 0.8\ntau_collision: 0.1\n")
    options = "--cars", "1", "--params", str(settings)
    _, calm = run(tmp_path, following(), *options, name="calm")
    _, wild = run(tmp_path, following(3, braking=6.5), *options, name="wild")
    assert (calm["samples"], wild["samples"]) == (3, 1)
    # Gaps of 14.52 and 10.75 m fall short of 0.8 s at 20 m/s, in the last 2 of 15 instants.
    loss = (2 - (14.52 + 10.75) / 16) / 15
    assert wild["channels"]["headway"]["recorded_cvar"] == pytest.approx(loss, abs=1e-4)
    assert calm["radius"] < 0.005 < 0.02 < wild["radius"]
    assert load_parameters(tmp_path / "wild.yaml").config.radius_floor == wild["radius"]
    assert any("CERTIFIED" in warning for warning in wild["warnings"])


def test_other_cars_add_evidence(tmp_path):
    _, report = run(tmp_path, following(3))
    assert report["samples"] == 2


def test_no_sample_spans_two_episodes(tmp_path, capsys):
    code, _ = run(tmp_path, [*following(2), *following(2, start=2.1)])
    assert code == 2
    assert "no bag holds 3 s without a pause" in capsys.readouterr().err
    assert not (tmp_path / "bag.yaml").exists()


def test_an_existing_file_is_replaced_only_on_request(tmp_path, capsys):
    out = tmp_path / "bag.yaml"
    out.write_text("mine")
    assert run(tmp_path, following(3))[0] == 2
    assert (out.read_text(), "--force" in capsys.readouterr().err) == ("mine", True)
    assert main(["calibrate", str(tmp_path / "bag"), "--out", str(out), "--force"]) == 0
    assert "radius_floor" in out.read_text()


@pytest.mark.parametrize("option", ["--seconds", "--cars"])
def test_a_bad_number_is_named(tmp_path, capsys, option):
    assert run(tmp_path, following(3), option, "0")[0] == 2
    assert option in capsys.readouterr().err


def test_the_error_is_reported_beside_that_of_constant_velocity(tmp_path, capsys):
    _, report = run(tmp_path, following(6, braking=1.0))
    *_, last = report["accuracy"]["bag"]
    assert (last["kind"], last["seconds"]) == ("vehicle", 3)
    assert last["error"] < 0.5 * last["constant_velocity_error"] == pytest.approx(2.25)
    assert "constant velocity" in capsys.readouterr().out


def test_a_car_that_is_tracked_twice_is_no_collision(tmp_path):
    def with_ghost(scene):
        ghost = Vehicle(2, scene.ego.x + 2, 0.0, 0.0, 20.0, 0.0)
        return replace(scene, vehicles=(*scene.vehicles, ghost)) if 4 < scene.time < 4.5 else scene

    _, report = run(tmp_path, map(with_ghost, following()), "--cars", "1")
    assert (report["samples"], report["tracking_faults"]) == (2, 1)
    assert report["channels"]["collision"]["samples_with_loss"] == 0
