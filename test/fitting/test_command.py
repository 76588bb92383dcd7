"""The command, from recordings to a planner that uses its file."""

import json

import pytest

from risk_eval.bags.scenes import write_bag
from risk_eval.cli import main
from risk_planner import CHANNELS, Ego, Planner, PlannerConfig, Scene, Vehicle
from risk_planner.maps import straight_road

ROAD = straight_road(1, speed_limit=20.0)


def cruising(speed, seconds=6):
    for tick in range(5 * seconds + 1):
        x = 100 + speed * tick / 5
        cars = tuple(Vehicle(i, x + 60 * i, 0.0, 0.0, speed, 0.0) for i in (1, 2))
        yield Scene(tick / 5, ROAD, Ego(x, 0.0, 0.0, speed), cars)


def fit(*arguments):
    return main(["fit", *map(str, arguments)])


def test_a_folder_of_bags_gives_a_checked_profile_that_a_planner_takes(tmp_path, capsys):
    bags, out, report = tmp_path / "bags", tmp_path / "mine.json", tmp_path / "report.json"
    write_bag(bags / "a", cruising(18.0))
    write_bag(bags / "b", cruising(20.0, seconds=4))
    assert fit(bags, bags / "a", "--leave-out", bags / "b", "--out", out, "--json", report) == 0
    assert "little evidence" in capsys.readouterr().err
    sources = json.loads(out.read_text())["fitted_to"]
    assert (sources["recordings"], sources["left_out"], sources["drivers"]) == (["a"], ["b"], 2)
    usual, fitted = json.loads(report.read_text())["scores"]
    assert (usual["profile"], fitted["profile"], fitted["samples"]) == ("usual", "fitted", 3)
    assert tuple(fitted["predicted_cvar"]) == CHANNELS
    assert [(it["kind"], it["cases"]) for it in fitted["accuracy"]] == 3 * [("vehicle", 2)]
    assert all(it["error"] < 1.5 and it["within_region"] == 1 for it in fitted["accuracy"])
    Planner(PlannerConfig(driver_profile=str(out))).observe(next(cruising(18.0)))
    assert fit(bags, "--out", out) == 2
    assert "--force" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["absent"], "does not exist"),
        (["empty"], "holds no CommonRoad scenario"),
        (["brief"], "nothing to fit"),
        (["brief", "--leave-out", "brief"], "every recording is left out"),
    ],
)
def test_unusable_recordings_are_named(tmp_path, monkeypatch, capsys, names, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    write_bag(tmp_path / "brief", cruising(18.0, seconds=1))
    assert fit(*names, "--out", "out.json") == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out.json").exists()


def test_a_car_that_recurs_in_the_next_window_is_one_driver(tmp_path, shared_data):
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    first, second = (
        shared_data / "mona" / f"C-DEU_MONAMerge-2_{window}.xml"
        for window in ("80_T-159", "160_T-239")
    )

    def drivers(*arguments):
        assert fit(*arguments, "--out", tmp_path / "out.json", "--force") == 0
        return json.loads((tmp_path / "out.json").read_text())["fitted_to"]["drivers"]

    # The windows hold 19 and 16 cars, of which 9 are in both.
    assert drivers(first, second) == 26
    assert drivers(first, "--leave-out", second) == 10
