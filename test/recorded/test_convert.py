import dataclasses
import json
import re
from pathlib import Path

import pytest

from risk_eval.bags.scenes import write_bag
from risk_eval.cli import main
from risk_eval.replay import read_scenes
from sim_bridge.recorded import load_scenario

PUBLIC = ["DEU_A9-3_1", "USA_Lanker-1_1"]
PUBLIC += [f"USA_US101-{number}" for number in ("3_1", "3_3", "4_1", "6_1", "15_1")]


def run(*words):
    return main([str(word) for word in words])


def test_a_bag_gives_back_the_scenes_of_the_chosen_car(scenario_file, tmp_path):
    assert run("convert", scenario_file, tmp_path / "bag", "--ego", 22) == 0
    expected = load_scenario(scenario_file).scenes(22)
    for tick, (a, b) in enumerate(zip(read_scenes(tmp_path / "bag"), expected, strict=True)):
        assert (a.road, a.mission, a.vehicles) == (b.road, b.mission, b.vehicles)
        assert dataclasses.astuple(a.ego) == pytest.approx(dataclasses.astuple(b.ego))
        assert a.time == pytest.approx(1 + tick / 10)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_scenario_converts_and_replays(public_scenarios, tmp_path, name):
    bag, converted, replayed = (tmp_path / part for part in ("bag", "c.json", "r.json"))
    settings = tmp_path / "quick.yaml"
    settings.write_text("time_budget: 0\nrollout_budget: 128\n")
    assert run("convert", public_scenarios / f"{name}_T-1.xml", bag, "--json", converted) == 0
    assert run("replay", bag, "--params", settings, "--json", replayed) == 0
    result = json.loads(replayed.read_text())
    assert result["decisions"] == json.loads(converted.read_text())["scenes"]
    assert result["fallbacks"] == 0


def test_a_bag_holds_the_stop_lines_and_what_their_lights_show(crossroads, tmp_path):
    path = crossroads(lights={50: ("all", {"green": 5, "red": 5})})
    assert run("convert", path, tmp_path / "bag") == 0
    expected = list(load_scenario(path).scenes(21))
    scenes = list(read_scenes(tmp_path / "bag"))
    assert scenes[0].road.stop_lines == expected[0].road.stop_lines != ()
    assert scenes[0].road == expected[0].road
    assert [scene.signals for scene in scenes] == [scene.signals for scene in expected]


def test_a_bicycle_is_never_the_ego(tmp_path, capsys):
    pytest.importorskip("commonroad", reason="needs the commonroad extra")
    assert run("convert", Path(__file__).with_name("bicycle_as_ego.xml"), tmp_path / "bag") == 0
    assert "as car 7" in capsys.readouterr().out


def test_a_car_with_no_trajectory_is_refused_with_those_that_would_do(
    scenario_file, tmp_path, capsys
):
    assert run("convert", scenario_file, tmp_path / "bag", "--ego", 23) == 2
    assert "--ego can be 21, 22" in capsys.readouterr().err
    assert not (tmp_path / "bag").exists()


def test_an_empty_folder_is_used_but_a_bag_is_never_overwritten(scenario_file, tmp_path, capsys):
    bag = tmp_path / "bag"
    bag.mkdir()
    assert run("convert", scenario_file, bag) == 0
    before = {file: file.read_bytes() for file in bag.iterdir()}
    assert run("convert", scenario_file, bag, "--ego", 22) == 2
    assert "exists already" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in bag.iterdir()} == before


def test_an_interrupted_conversion_leaves_nothing(scenario_file, tmp_path):
    def interrupted():
        yield next(load_scenario(scenario_file).scenes(21))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_bag(tmp_path / "bag", interrupted())
    assert list(tmp_path.iterdir()) == [scenario_file]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('timeStepSize="0.2"', 'timeStepSize="100000"', "at most 10 s, not 100000"),
        ('timeStepSize="0.2"', 'timeStepSize="inf"', "at most 10 s, not inf"),
        ("<time><exact>25<", "<time><exact>2500000<", "obstacle 24 has states .* 10 s apart"),
    ],
)
def test_times_past_the_limits_are_refused(scenario_file, tmp_path, capsys, old, new, cause):
    scenario_file.write_text(scenario_file.read_text().replace(old, new))
    assert main(["convert", str(scenario_file), str(tmp_path / "bag")]) == 2
    assert re.search(cause, capsys.readouterr().err)
