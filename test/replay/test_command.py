import csv
import json
import math

import pytest

from risk_eval.cli import main
from risk_eval.replay.results import Spool, csv_text
from risk_planner import Vehicle


@pytest.fixture(scope="module")
def bag(tmp_path_factory, record_drive):
    return record_drive(tmp_path_factory.mktemp("drive") / "bag")


def test_with_no_flags_a_replay_counts_its_decisions_and_repeats(bag, replay, capsys):
    result = replay(bag, rollouts=None)
    assert (result["version"], result["decisions"], result["fallbacks"]) == (1, 10, 0)
    assert result["least_time_to_collision"]["seconds"] == pytest.approx(2.1)
    assert result["least_time_to_collision"]["object"] == 2**63 + 1
    printed = capsys.readouterr()
    assert "open loop" in printed.out
    assert "100%" in printed.err
    again = replay(bag, "--reference", result["file"], "--tolerance", 0, rollouts=None)
    assert (again["comparison"]["identical"], again["comparison"]["different"]) == (10, 0)


def test_csv_and_json_hold_the_same_decisions(bag, replay, tmp_path):
    ticks = replay(bag, "--csv", tmp_path / "out.csv")["ticks"]
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows == [{k: "" if v is None else str(v) for k, v in tick.items()} for tick in ticks]
    assert len(rows) == 10


def test_text_is_not_a_formula_in_csv():
    rows = Spool()
    rows.append({"reason": "=1+1", "target_lane": -1})
    assert "".join(csv_text(rows)).split() == ["reason,target_lane", "'=1+1,-1"]
    rows.close()


def test_two_settings_are_compared(bag, replay, tmp_path, capsys):
    (same := tmp_path / "same.yaml").write_text("ego_reliability: best-effort\n")
    assert replay(bag, "--compare", same)["comparison"]["identical"] == 10
    (slow := tmp_path / "slow.yaml").write_text("speeds: [0, 1]\n")
    assert replay(bag, "--compare", slow, code=1)["comparison"]["different_commands"] == 10
    assert "target_speed" in capsys.readouterr().out


@pytest.mark.parametrize(
    "edit",
    [
        lambda ticks: ticks[3].update(action="SIDEWAYS"),
        lambda ticks: ticks[3].update(bound_collision=ticks[3]["bound_collision"] + 1e-3),
        lambda ticks: ticks.pop(),
        lambda ticks: ticks.append(ticks[0]),
    ],
    ids=["action", "bound", "shorter", "longer"],
)
def test_one_change_in_a_reformatted_reference_is_one_difference(bag, replay, edit):
    reference = replay(bag)["file"]
    content = json.loads(reference.read_text())
    edit(content["ticks"])
    reference.write_text(json.dumps(content, indent=1), encoding="utf-16")
    assert replay(bag, "--reference", reference, code=1)["comparison"]["different"] == 1


def test_a_reference_that_is_cut_short_is_bad_input_not_a_difference(bag, replay, capsys):
    reference = replay(bag)["file"]
    reference.write_text(reference.read_text().removesuffix("]}\n"))
    assert replay(bag, "--reference", reference, code=2) is None
    assert "not a whole result" in capsys.readouterr().err


def test_the_reference_is_never_overwritten(bag, replay):
    reference = replay(bag)["file"]
    before = reference.read_bytes()
    replay(bag, "--reference", reference, "--csv", reference, "--force", code=2)
    assert reference.read_bytes() == before


def test_ticks_without_a_scene_are_counted_and_named(tmp_path, record_drive, replay, capsys):
    bag = record_drive(tmp_path / "bag", lost=4)
    result = replay(bag, "--reference", replay(bag)["file"])
    ((reason, count),) = result["fallback_reasons"].items()
    assert count == result["fallbacks"] == result["comparison"]["identical_fallbacks"] == 6
    assert result["scenes"] == result["checked"] == 4
    assert "'odom'" in reason
    assert "No scene could be built at 6 of 10 ticks" in capsys.readouterr().out


@pytest.mark.parametrize("flag", ["--params", "--compare"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("map_frame: world", "'world'"),
        ("straight_lanes: 1\nstraight_start: [0, 900, 0]", "lane"),
    ],
)
def test_a_replay_that_plans_nothing_reports_only_why(
    bag, replay, tmp_path, capsys, flag, text, cause
):
    (file := tmp_path / "car.yaml").write_text(text)
    assert replay(bag, flag, file, "--html", tmp_path / "report.html", code=2) is None
    printed = capsys.readouterr()
    assert cause in printed.err.partition("nothing was planned")[2]
    assert printed.out == ""
    assert not (tmp_path / "report.html").exists()


def test_objects_with_bad_figures_spoil_no_output(tmp_path, record_drive, replay):
    others = Vehicle(3, 125.0, 0.0, 0.0, math.nan, 0.0), Vehicle(4, math.inf, 0.0, 0.0, 0.0, 0.0)
    bag = record_drive(tmp_path / "bag", range(3), others=others)
    result = replay(bag, "--html", tmp_path / "report.html", "--out-bag", tmp_path / "out")
    assert result["least_time_to_collision"]["object"] == 3
    assert "3 scenes hold an object with unusable figures" in result["coverage_note"]


def test_equal_stamps_are_planned_on_a_road_that_the_bag_lacks(tmp_path, record_drive, replay):
    bag = record_drive(tmp_path / "bag", road=False)
    result = replay(bag, "--set", "straight_lanes=3", "--set", "trigger=input")
    assert (result["decisions"], result["fallbacks"], result["warnings"]) == (10, 0, [])


def test_unequal_stamps_are_named_as_the_cause(tmp_path, record_drive, replay, capsys):
    replay(record_drive(tmp_path / "bag", skew=1000), "--set", "trigger=input", code=2)
    assert "add --set trigger=timer" in capsys.readouterr().err


@pytest.mark.parametrize(("column", "unit"), [(2, "m"), (4, "m/s")])
def test_a_reference_that_differs_only_in_a_trajectory_differs(bag, replay, column, unit):
    reference = replay(bag)["file"]
    content = json.loads(reference.read_text())
    content["ticks"][3]["trajectory"][40][column] += 0.27
    reference.write_text(json.dumps(content))
    comparison = replay(bag, "--reference", reference, code=1)["comparison"]
    assert (comparison["different"], comparison["different_trajectories"]) == (1, 1)
    assert comparison["first"][0]["differences"] == f"trajectory up to 0.27 {unit} apart"
    assert replay(bag, "--reference", reference, "--tolerance", 0.3)["comparison"]["different"] == 0


def test_two_settings_are_compared_in_their_trajectories(bag, replay, tmp_path):
    (other := tmp_path / "other.yaml").write_text("max_lateral_speed: 0.5\n")
    assert replay(bag, "--compare", other, code=1)["comparison"]["different_trajectories"] > 0


def test_a_reference_without_trajectories_serves_and_says_so(bag, replay, capsys):
    reference = replay(bag)["file"]
    content = json.loads(reference.read_text())
    for tick in content["ticks"]:
        del tick["trajectory"], tick["stop_within"], tick["search_rollouts"]
    reference.write_text(json.dumps(content))
    assert replay(bag, "--reference", reference)["comparison"]["identical"] == 10
    assert "10 trajectories are not compared" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[" * 100_000, "nested too deeply"),
        ('{"version": 1,\n "ticks": [\n{"action":' + "[" * 100_000, "nested too deeply"),
        ('{"version": 1, "ticks": [{"action": ' + "[" * 500 + "]" * 500 + "}]}", "not a whole"),
        ('{"version": 1, "ticks": [{"stamp": 1' + "0" * 400 + "}]}", "not a whole"),
        ('{"version": 1, "ticks": [{"trajectory": [[1, 2]]}]}', "not a whole"),
        ("a: &a [1, 1]\nb: &b [*a, *a]\nc: [*b, *b]\n", "not a whole"),
    ],
    ids=["nested", "nested row", "nested value", "huge number", "short point", "aliases"],
)
def test_a_malformed_reference_is_refused_before_any_work(
    bag, replay, tmp_path, capsys, text, cause
):
    (reference := tmp_path / "reference.json").write_text(text)
    replay(bag, "--reference", reference, code=2)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_bag_cut_short_is_replayed_with_a_warning(tmp_path, record_drive, replay, capsys):
    file = record_drive(tmp_path / "bag", range(40)) / "bag.mcap"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    result = replay(file.parent)
    assert 5 < result["decisions"] < 40
    assert "cut short" in result["warnings"][0]
    assert "of 40 declared" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--set", "tau_colision=0.1"], "did you mean 'tau_collision'"),
        (["--set", "alpha"], "NAME=VALUE"),
        (["--set", "alpha=2"], "alpha must be"),
        (["--exact"], "needs recorded decisions"),
        (["--tolerance", "nan"], "--tolerance"),
        (["--reference", "absent.json"], "absent.json"),
        (["--html", "."], "is a folder"),
    ],
)
def test_bad_flags_name_the_cause(bag, replay, capsys, flags, cause):
    assert replay(bag, *flags, code=2) is None
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "holds", "state"),
    [
        ("bags/empty", "/rosout", "is empty"),
        ("autoware/bag_ego_trajectory.db3", "/localization/kinematic_state", "cannot be replayed"),
    ],
)
def test_a_bag_without_traffic_lists_what_it_holds(shared_data, capsys, name, holds, state):
    assert main(["replay", str(shared_data / name)]) == 2
    held, missing = capsys.readouterr().err.split("It is missing:")
    assert holds in held and state in held
    assert "traffic messages" in missing
