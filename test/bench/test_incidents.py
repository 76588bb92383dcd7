"""Failed drives as bags and reports, in any world and for any driver."""

from pathlib import Path

import pytest

from risk_eval.bench.drive import drive
from risk_eval.bench.failures import failures
from risk_eval.bench.jobs import Setup
from risk_eval.cli import main
from sim_bridge.episode import Conduct, Episode

RECKLESS = "--scenario hazard-cut-in --algorithm vanilla-mcts --seeds 0-1 --workers 1"


def test_a_stored_failure_is_driven_again_for_its_bag(bench, tmp_path):
    options = f"{RECKLESS} --set time_budget=0 rollout_budget=50"
    before = bench(options)
    after = bench(options, "--incidents", tmp_path / "my incidents")
    assert "1 to run, 1 found" in after["err"]
    assert [e["speeds"] for e in after["episodes"]] == [e["speeds"] for e in before["episodes"]]
    (incident,) = after["incidents"]
    assert before["incidents"][0]["incidents"] == incident["incidents"]
    assert "<html" in Path(incident["report"]).read_text("utf-8")
    assert Path(incident["report"]).name in after["out"]
    assert main(["replay", incident["bag"], "--exact"]) == 0


def test_a_reference_in_highway_env_leaves_a_report(bench, tmp_path):
    options = "--scenario highway-fast --algorithm idle --seeds 0 --workers 1"
    (incident,) = bench(options, "--incidents", tmp_path)["incidents"]
    assert incident["incidents"] == ["crashed"]
    assert Path(incident["report"]).is_file()


def test_a_failure_under_a_deadline_is_not_given_a_second_try(bench, store, tmp_path):
    options = "--scenario sumo-merge --seeds 0 --time-limit 0.5 --algorithm w-mcts --workers 1"
    pytest.importorskip("libsumo")
    bench(options)
    again = bench(options, "--incidents", tmp_path)
    assert "0 to run" in again["err"] and "add --again" in again["err"]
    assert again["incidents"][0]["bag"] is None


@pytest.mark.parametrize(("scenario", "driver"), [("sumo-merge", "sumo"), ("merge", "idm")])
def test_watching_a_reference_does_not_change_its_drive(scenario, driver):
    pytest.importorskip("libsumo")
    plain, watched = (drive(Setup(scenario, driver, keeps_bag=keeps), 0) for keeps in (False, True))
    assert plain["speeds"] == watched["speeds"]


def test_discomfort_and_an_excused_fault_are_no_failures():
    result = Episode("", "", 0, conduct=Conduct()).as_dict() | {"faults": ["braked hard"]}
    assert failures(Setup("sumo-town", ""), result) == []
    assert failures(Setup("hazards", ""), result) == ["braked hard"]
    assert failures(Setup("hazards", ""), result | {"failed": False}) == []
