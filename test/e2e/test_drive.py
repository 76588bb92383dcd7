"""Both nodes, as separate processes on real DDS."""

import dataclasses
import json
import os
import signal
import sys
from pathlib import Path

import pytest

import sim_bridge
from risk_planner import Planner, PlannerConfig
from sim_bridge.episode import Episode
from sim_bridge.highway_env.scoring import note_step

ROLLOUTS = 256
REPEATABLE = ("time_budget:=0", f"rollout_budget:={ROLLOUTS}")


@pytest.fixture
def summary(tmp_path):
    return tmp_path / "my results" / "summary.json"


@pytest.fixture
def drive(ros_domain, start, summary):
    def drive(*words):
        command = (sys.executable, "-m", "risk_launch", "window:=false", f"summary:={summary}")
        return start(*command, *words)

    return drive


def finish(process, code):
    assert process.wait() == code, process.output
    assert "Traceback" not in process.output
    assert not process.running


def without_times(episode):
    return {name: value for name, value in episode.items() if name != "planning_times"}


def drive_without_ros(scenario, seeds):
    """The library alone, on the bridge's clock."""
    env, clock = sim_bridge.make_env(scenario), 0.0
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=ROLLOUTS))
    for seed in seeds:
        env.reset(seed=seed)
        start = clock = clock + 10
        episode, over = Episode(scenario, "w-mcts", seed), False
        while not over:
            scene = sim_bridge.observe(env)
            deadline = scene.mission.deadline and start + scene.mission.deadline
            mission = dataclasses.replace(scene.mission, deadline=deadline)
            decision = planner.plan(dataclasses.replace(scene, time=clock, mission=mission))
            clock += 1
            episode.note_decision(decision)
            env.step(sim_bridge.to_env_action(env, decision))
            over = note_step(episode, env)
        yield episode.as_dict()


def test_lockstep_repeats_the_library_decision_for_decision(drive, summary):
    process = drive("scenario:=roundabout", "seed:=3", "episodes:=2", *REPEATABLE)
    finish(process, 0)
    episodes = [without_times(each) for each in json.loads(summary.read_text())["episodes"]]
    assert "roundabout w-mcts seed 4" in process.output
    assert episodes == [without_times(e) for e in drive_without_ros("roundabout", (3, 4))]
    for episode in episodes:
        assert len(episode["statuses"]) == episode["steps"]
        assert "FALLBACK" not in episode["statuses"]


@pytest.mark.parametrize(("scenario", "deadline"), [("intersection", 13.0), ("roundabout", None)])
def test_only_an_episode_with_a_destination_has_a_deadline(scenario, deadline):
    env = sim_bridge.make_env(scenario)
    env.reset(seed=0)
    assert sim_bridge.observe(env).mission.deadline == deadline


def test_in_real_time_the_planner_decides_on_its_timer(drive, summary):
    finish(drive("scenario:=roundabout", "realtime:=true", *REPEATABLE), 0)
    [episode] = json.loads(summary.read_text())["episodes"]
    assert set(episode["statuses"]) - {"FALLBACK"}


def test_ctrl_c_keeps_finished_episodes_and_leaves_nothing_behind(drive, summary):
    process = drive("scenario:=merge", "episodes:=1000", *REPEATABLE)
    process.wait_for("seed 0")
    process.interrupt()
    finish(process, 130)
    results = json.loads(summary.read_text())
    assert results["episodes"][0]["seed"] == 0
    assert not results["complete"]


def test_a_planner_that_dies_ends_the_drive_with_an_error(drive):
    process = drive("scenario:=merge", "episodes:=1000", *REPEATABLE)
    process.wait_for("seed 0")
    planner, _ = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    os.kill(int(planner), signal.SIGKILL)
    finish(process, 1)
    assert "planner_node failed" in process.output


@pytest.mark.parametrize(
    ("word", "message"),
    [("scenario:=roundabot", "did you mean 'roundabout'"), ("time_budget:=-1", "time_budget must")],
)
def test_a_value_that_either_node_refuses_ends_the_drive(drive, summary, word, message):
    process = drive(word)
    finish(process, 2)
    assert message in process.output
    assert not summary.exists()


def test_the_drive_script_runs_a_reference_without_the_planner(repository, ros_domain, start):
    if repository / ".environment" not in Path(sys.prefix).parents:
        pytest.skip("would set up a whole environment: run the tests with scripts/test")
    process = start(repository / "scripts/drive", "scenario:=merge", "algorithm:=idm", cwd="/")
    finish(process, 0)
    assert "merge idm seed 0: arrived" in process.output
    assert "set-up" not in process.output
