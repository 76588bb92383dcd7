"""Training the pilot."""

import json
import sys

import numpy as np
import pytest

pytest.importorskip("torch", reason="needs the train extra")

import torch

from risk_eval.cli import main
from risk_eval.training.highway_env.pilot import run, scenes
from risk_eval.training.highway_env.pilot.learner import Learner
from risk_eval.training.highway_env.pilot.network import Network
from risk_eval.training.highway_env.pilot.practice import SLOTS, STEPS, Experience, drive
from risk_planner import Planner, PlannerConfig, Status
from risk_planner.highway_env.pilot import pilot, pilot_file
from risk_planner.rollout.step import SPEC
from risk_planner.search import WIDTH, Batch


@pytest.fixture(scope="module")
def drives():
    return scenes.record_drives(episode_share=0.001, workers=1)


@pytest.fixture
def command(drives, monkeypatch, tmp_path):
    """Run `coach` on the drives that were recorded once for all the tests."""
    monkeypatch.setattr(run, "record_drives", lambda *_: drives)
    return lambda *more: main(["coach", "--out", str(tmp_path / "pilot.npz"), *more])


def test_torch_and_the_compiled_pilot_compute_the_same(drives):
    weights, network = pilot_file.load()[0], Network()
    network.set_weights(weights)
    np.testing.assert_array_equal(network.weights(), weights)
    models = scenes.make_starts(drives, weights).models[::10]
    experience, rng = Experience.allocate(len(models)), np.random.default_rng(0)
    for row, model in enumerate(models):
        drive(
            model,
            Batch.allocate(SPEC.actions, SPEC.channels),
            row,
            rng.random((STEPS, WIDTH), np.float32),
            experience,
            row,
        )

    whole = experience.alive[:, :-1] & (experience.mask.sum(axis=-1) < SLOTS)
    assert whole.mean() > 0.5
    with torch.no_grad():
        outputs = network(
            *(
                torch.from_numpy(a[whole])
                for a in (experience.own, experience.cars, experience.mask)
            )
        )
    np.testing.assert_allclose(outputs[:, pilot.VALUE], experience.value[:, :-1][whole], atol=1e-3)
    odds = outputs[:, : pilot.ACTIONS].masked_fill(
        torch.from_numpy(~experience.allowed[whole]), -np.inf
    )
    chances = odds.softmax(dim=1).numpy()[np.arange(whole.sum()), experience.action[whole]]
    np.testing.assert_allclose(chances, experience.chance[whole], atol=1e-3)


def test_a_few_rounds_teach_it_to_crash_far_less(drives):
    learner = Learner(drives, seed=0)
    crashed = [learner.learn_round(n, 12)["highway-fast, none"][0] for n in range(12)]
    assert crashed[-1] < 0.5 * crashed[0]


def test_learning_leaves_the_floating_point_mode_alone(drives):
    Learner(drives, seed=0).learn_round(0, 1)
    assert sys.float_info.min / 2 > 0


def test_an_interrupted_run_resumes_and_its_pilot_drives(command, drives, tmp_path, monkeypatch):
    learn_round, rounds = Learner.learn_round, []

    def interrupted_once(self, number, total):
        rounds.append(number)
        if rounds == [0, 1]:
            raise KeyboardInterrupt
        return learn_round(self, number, total)

    monkeypatch.setattr(Learner, "learn_round", interrupted_once)
    assert command("--rounds", "2") == 130
    assert command("--rounds", "2", "--json", str(tmp_path / "run.json")) == 0
    assert command("--rounds", "2") == 0
    assert rounds == [0, 1, 1]
    assert json.loads((tmp_path / "run.json").read_text())["done"] == 2

    path = str(tmp_path / "pilot.npz")
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=100, pilot_file=path))
    assert planner.plan(drives[0][0][0][0]).status != Status.FALLBACK


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"my notes", "not a usable pilot"), (pilot_file.SHIPPED.read_bytes(), "with seed 0, not 1")],
    ids=["no pilot", "other settings"],
)
def test_a_file_that_cannot_be_resumed_is_left_alone(command, tmp_path, capsys, content, cause):
    (tmp_path / "pilot.npz").write_bytes(content)
    assert command("--seed", "1") == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "pilot.npz").read_bytes() == content
