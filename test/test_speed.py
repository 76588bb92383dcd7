import json
import sys

import pytest

from risk_eval.cli import main

BRIEF = "speed --episodes 1 --seconds 1 --time-budget 0.005"


@pytest.fixture
def speed(tmp_path):
    def run(flags):
        assert main([*f"{BRIEF} {flags}".split(), "--json", str(tmp_path / "speed.json")]) == 0
        return json.loads((tmp_path / "speed.json").read_text())

    return run


def test_without_sumo_it_says_so_and_reports_the_rest(speed, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "sim_bridge.sumo.simulator", None)
    figures = speed("--ticks 10")
    assert set(figures["throughput"]["simulated_steps_per_second"]) == {"1", "2"}
    assert (figures["crowd"]["ticks"], figures["crowd"]["fallbacks"]) == (10, 0)
    assert list(figures["scenarios"]) == ["highway-fast", "intersection"]
    budgets = figures["scenarios"]["intersection"]["budgets"]
    assert [it["time_budget"] for it in budgets] == [0.005, 0.01, 0.02]
    assert list(figures["skipped"]) == ["sumo-motorway", "sumo-town"]
    printed = capsys.readouterr().out
    assert "times env.step" in printed
    assert "sumo-town is left out: it needs the sumo extra" in printed


def test_a_real_vehicle_decides_ten_times_a_second_beside_libsumo(speed):
    pytest.importorskip("libsumo", reason="needs the sumo extra")
    figures = speed("--ticks 0 --threads 1 --scenario sumo-motorway --other-budgets")
    (scenario,) = figures["scenarios"].values()
    assert scenario["simulator"] == "libsumo"
    assert [it["decisions"] for it in scenario["budgets"]] == [10]
    assert scenario["highway_fast_steps_per_second"] > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--seconds nan", "--seconds must be positive"),
        ("--other-budgets -1", "time_budget"),
        ("--scenario sumo-twon", "sumo-town"),
    ],
)
def test_bad_flags_are_refused_before_any_work(capsys, flags, cause):
    assert main(f"{BRIEF} {flags}".split()) == 2
    out, err = capsys.readouterr()
    assert cause in err
    assert not out
