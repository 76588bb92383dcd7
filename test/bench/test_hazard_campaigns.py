"""The hazards in a campaign, their curves, and what followed CERTIFIED decisions."""

import dataclasses

import pytest
from matplotlib.image import imread

from risk_eval.bench.campaign import Campaign, Curve
from risk_eval.bench.certificates import Certificates
from risk_eval.bench.metrics.rows import chance_audit
from risk_eval.bench.metrics.tables import trade_off_table
from risk_eval.bench.metrics.trade_off import trade_offs
from risk_planner import Action, Decision, Status
from sim_bridge.hazards import GROUPS, HazardSimulator, Outcome


def test_hazards_are_reported_by_kind_and_collisions_are_drawn(bench, tmp_path):
    options = "--scenario hazards --algorithm heedless careful --seeds 0-3 --workers 1"
    result = bench(options, "--figures", tmp_path / "figures")
    heedless, careful = (row["hazards"] for row in result["rows"])
    assert list(heedless) == ["cut-in", "braking-leader", "all"]
    assert (heedless["all"]["collisions"], careful["all"]["collisions"]) == (2, 0)
    assert heedless["all"]["harmless_progress"]["value"] == pytest.approx(1, abs=0.01)
    assert careful["all"]["harmless_progress"]["value"] < 0.97
    drawn = sorted(path.name for path in (tmp_path / "figures").iterdir())
    assert drawn == ["hazards-heedless-0.png", "hazards-heedless-2.png"]


@pytest.mark.parametrize(
    ("scenario", "seeds", "rows"),
    [
        ("hazards", "12-15", ["hidden-crossing", "held-out-1", "modelled", "unmodelled", "all"]),
        ("hazards-unusual", "0-23", [*GROUPS["unusual"], "all"]),
    ],
)
def test_groups_have_rows_where_there_are_several(bench, scenario, seeds, rows):
    result = bench(f"--scenario {scenario} --algorithm careful --seeds {seeds} --workers 1")
    assert list(result["rows"][0]["hazards"]) == rows


def test_each_curve_has_its_own_sweep(bench, tmp_path):
    result = bench(
        "--curves vanilla-mcts:crash_cost=5,50 rollout-policy --scenario hazard-kerb-pedestrian "
        "--seeds 1 --set time_budget=0 rollout_budget=16 --workers 1 --figures",
        tmp_path,
    )
    points = [(p["algorithm"], p["conditions"].get("crash_cost")) for p in result["curves"]]
    assert points == [("vanilla-mcts", 5), ("vanilla-mcts", 50), ("rollout-policy", None)]
    assert imread(tmp_path / "collisions_against_progress.png").std() > 0


def test_collisions_are_compared_at_equal_progress():
    made_up = {  # Progress, and collisions in 20 drives.
        ("vanilla-mcts", 1): (1.0, 8),
        ("vanilla-mcts", 2): (0.9, 4),
        ("w-mcts", 1): (0.95, 3),
        ("w-mcts", 2): (0.85, 1),
    }
    curves = [Curve(name, {"crash_cost": [1, 2]}) for name in ("w-mcts", "vanilla-mcts")]
    rows, results = Campaign(["hazard-cut-in"], [], range(20), curves=curves).rows(), {}
    for row in rows:
        progress, collisions = made_up[row.algorithm, row.conditions["crash_cost"]]
        for job in row.jobs:
            harmless = job.seed % 2 == 1
            collided = not harmless and job.seed < 2 * collisions
            outcome = Outcome("cut-in", harmless, collided, None, progress * harmless, 0, False)
            results[job] = {"hazard": dataclasses.asdict(outcome)}
    inside, outside, between, *_ = points = trade_offs(rows, results)
    assert inside["baseline_rate"].value == pytest.approx(6 / 20)
    assert inside["ratio"] == pytest.approx(0.5)
    assert inside["difference"].low < inside["difference"].value < inside["difference"].high < 0
    assert "ratio" not in outside
    assert between["harmless_progress"].value == pytest.approx(0.9)
    assert between["collision_rate"].value == pytest.approx(2 / 20)
    assert trade_off_table(points).count("interpolated") == 1


@pytest.mark.parametrize(("last_certified", "lately"), [(0.5, False), (11.0, True)])
def test_a_collision_is_set_against_the_certificates_before_it(last_certified, lately):
    def plan(scene):
        status = Status.CERTIFIED if scene.time < last_certified else Status.UNCERTIFIED
        return Decision(Action.IDLE, status, -1, scene.ego.speed, scene.time, collision_chance=0.01)

    simulator = HazardSimulator("hazard-revealed-car")
    result = simulator.run(plan)
    assert simulator.judge().lately_certified == lately
    found = Certificates.of(result.decisions, simulator.collision_times())
    audit = chance_audit([{"certificates": dataclasses.asdict(found)}])
    assert audit["certified"] == (len(result.decisions) if lately else 5)
    assert audit["followed"] == (30 if lately else 0)
    assert audit["mean_chance"] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--scenario merge --algorithm careful", "a driver for the hazards"),
        ("--scenario hazards --algorithm idm", "idle, careful, heedless"),
        ("--scenario hazards --stress dense", "no traffic that reacts"),
        ("--curves w-mcts --scenario merge", "is for the hazards"),
        ("--curves w-mcts --algorithm idle", "takes the place of"),
        ("--curves w-mcts:speed=1", "unknown parameter"),
        ("--curves careful:crash_cost=1", "no parameters"),
        ("--curves w-mcts:alpha=0.5,0.9:delta=0.1", "as many values"),
    ],
)
def test_bad_options_are_explained(bench, options, message):
    assert message in bench(options, code=2)["err"]


def test_a_curve_sweeps_several_parameters_in_step(bench):
    result = bench(
        "--curves w-mcts:tau_collision=0.1,0.4:tau_near_miss=0.2,1 --scenario hazard-cut-in "
        "--seeds 1 --set time_budget=0 rollout_budget=16 --workers 1"
    )
    swept = [point["conditions"] for point in result["curves"]]
    assert [(it["tau_collision"], it["tau_near_miss"]) for it in swept] == [(0.1, 0.2), (0.4, 1)]
