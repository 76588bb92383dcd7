"""What tells stored episodes apart, and what does not."""

import dataclasses
import json

import numpy as np
import pytest

from risk_eval.bench import versions
from risk_eval.bench.campaign import Campaign
from risk_eval.bench.jobs import Job, Setup
from risk_eval.bench.options import PRESETS
from risk_eval.bench.workers import run_job
from risk_planner import PlannerConfig
from risk_planner.core.errors import InputError
from risk_planner.highway_env.learned_policy import Policy
from risk_planner.highway_env.pilot import pilot_file
from sim_bridge import Options, VehicleDescription

SETUP = Setup("merge", "w-mcts", config=PlannerConfig())


def keys(*algorithms, **options):
    rows = Campaign(["merge"], algorithms, [0, 1], **options).rows()
    return [job.key for row in rows for job in row.jobs]


def policy(bias, scenario="merge", **training):
    layers = ((np.zeros((5, 2)), np.full(5, bias)),)
    return Policy("cppo", layers, {"scenario": scenario, **training})


@pytest.mark.parametrize(
    "change",
    [
        {"scenario": "highway"},
        {"stress": ("noise",)},
        {"config": PlannerConfig(tau_collision=0.5)},
        {"policy": b"1"},
        {"content": b"1"},
        {"probe": True},
        {"options": Options(VehicleDescription.of({"ego_length": 12}))},
        {"options": Options(trip_length=100)},
        {"options": Options(time_limit=100)},
    ],
    ids=lambda change: next(iter(change)),
)
def test_whatever_can_change_a_result_changes_the_key(change):
    assert dataclasses.replace(SETUP, **change).key != SETUP.key


def test_only_another_controller_than_the_worlds_own_changes_the_key():
    def key(*controllers):
        return Campaign(["hazards"], ["w-mcts"], [0], controllers=controllers).rows()[0].jobs[0].key

    assert key("trajectory") == key() != key("lane")


def test_the_pilots_weights_are_part_of_the_key(tmp_path):
    path, weights = tmp_path / "pilot.npz", pilot_file.load()[0]
    setup, found = Setup("merge", "w-mcts", config=PlannerConfig(pilot_file=str(path))), set()
    for scale in (1, 2):
        path.write_bytes(pilot_file.to_bytes(scale * weights, {}))
        found.add(setup.key)
    assert len(found) == 2


def test_references_outlive_planner_settings_and_sensor_faults_but_not_traffic():
    assert keys("idm", config=PlannerConfig(alpha=0.5), stresses=[("noise",)]) == keys("idm")
    assert keys("idm", sweeps={"alpha": [0.5, 0.6]}) == keys("idm")
    assert keys("idm", stresses=[("dense",)]) != keys("idm")


def test_learners_outlive_the_searchs_settings_but_not_the_models():
    plain = keys("cppo", policies=[policy(0)])
    assert keys("cppo", policies=[policy(0)], config=PlannerConfig(time_budget=1)) == plain
    assert keys("cppo", policies=[policy(0)], config=PlannerConfig(max_vehicles=3)) != plain


def test_a_sweep_through_the_default_shares_its_episodes():
    assert keys("w-mcts", sweeps={"time_budget": [0.02, 0.05]})[2:] == keys("w-mcts")


@pytest.mark.parametrize(
    ("edited", "stale"),
    [
        ("risk_planner.search.search", {"w-mcts"}),
        ("risk_planner.rollout.step", {"w-mcts", "cppo"}),
        ("sim_bridge.highway_env.scenarios", {"w-mcts", "cppo", "idm"}),
        ("sim_bridge.highway_env.references", {"idm"}),
        ("risk_planner.ros.messages.decisions", set()),
    ],
)
def test_an_edit_outdates_just_the_episodes_that_ran_that_code(
    monkeypatch, tmp_path, edited, stale
):
    def all_keys():
        return {name: keys(name, policies=[policy(0)]) for name in ("w-mcts", "cppo", "idm")}

    before, sources = all_keys(), versions._sources
    other = tmp_path / "other.py"
    other.write_text("changed = True")
    monkeypatch.setattr(
        versions,
        "_sources",
        lambda name: [(n, other if n == edited else p) for n, p in sources(name)],
    )
    versions.code_digest.cache_clear()
    try:
        assert {name for name, found in all_keys().items() if found != before[name]} == stale
    finally:
        versions.code_digest.cache_clear()


def test_comments_docstrings_and_layout_are_not_code():
    plain = versions.bare_code(b"x = f(1, 2)")
    assert versions.bare_code(b'"""Doc."""\r\nx = f(\r\n  1,  # one\r\n  2,\r\n)\r\n') == plain
    assert versions.bare_code(b"x = f(1, 3)") != plain


def test_training_runs_share_out_the_seeds_in_whichever_order_they_are_given():
    runs = [policy(0), policy(1), policy(2, scenario="highway")]
    assert len(set(keys("cppo", policies=runs))) == 2
    assert keys("cppo", policies=runs[::-1]) == keys("cppo", policies=runs)
    assert keys("cppo", policies=[policy(0, seed=9)]) == keys("cppo", policies=runs[:1])
    with pytest.raises(InputError, match="cppo needs a --policy for merge"):
        keys("cppo", policies=[policy(0, "highway"), policy(0, "racetrack")])


def test_a_worker_with_other_code_refuses_the_job():
    with pytest.raises(InputError, match="same versions"):
        run_job(Job(SETUP, "another key", 0))


def test_a_damaged_or_misplaced_file_is_not_a_result(store, capsys):
    job, other = Job(SETUP, SETUP.key, 0), Job(SETUP, SETUP.key, 1)
    store.save(job, {"steps": 3})
    assert store.load(job) == {"steps": 3}
    whole = store.path(job).read_text()
    for content in (whole, whole[:50], "[]", ""):
        store.path(other).write_text(content)
        assert store.load(other) is None
        assert "is damaged" in capsys.readouterr().err
    store.path(job).write_text(json.dumps({"version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        store.load(job)


def test_the_quick_preset_names_only_drivers_that_its_scenarios_have():
    quick = PRESETS["quick"]
    rows = Campaign(quick["scenario"], quick["algorithm"], [0]).rows()
    assert {"idm", "idle", "w-mcts"} <= {row.algorithm for row in rows}
