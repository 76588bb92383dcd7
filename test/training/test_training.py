"""The traffic worlds, and the `train` command."""

import json

import numpy as np
import pytest

pytest.importorskip("sb3_contrib", reason="needs the train extra")

from risk_eval.cli import main
from risk_eval.training.highway_env.baselines.traffic import ModelWorlds, SimulatorWorlds
from risk_planner import Action, Planner, PlannerConfig
from risk_planner.highway_env.learned_policy import Policy
from sim_bridge import make_env, observe, to_env_action


def first_episodes(worlds, action, seed=0):
    """Return each world's return and loss under one action."""
    worlds.seed(seed)
    worlds.reset()
    returns, losses = np.zeros(worlds.num_envs), np.full(worlds.num_envs, np.nan)
    for _ in range(worlds.length):
        _, rewards, done, infos = worlds.step(np.full(worlds.num_envs, action))
        running = np.isnan(losses)
        returns += running * rewards
        for world in np.flatnonzero(done & running):
            losses[world] = infos[world]["loss"]
    return returns, losses


def test_in_the_model_as_in_the_simulator_flat_out_crashes_and_slow_does_not():
    worlds = ModelWorlds("highway-fast", groups=4)
    returns, losses = first_episodes(worlds, Action.FASTER)
    assert (losses > 0).mean() > 0.8
    assert (returns + losses).max() <= 1 + 1e-6  # The steps that a crash costs earn nothing.
    slow_returns, slow_losses = first_episodes(worlds, Action.SLOWER)
    assert (slow_losses > 0).mean() < 0.25
    assert np.median(slow_returns) == pytest.approx(20 / 30, abs=0.02)
    assert np.array_equal(first_episodes(worlds, Action.FASTER)[1], losses)
    assert not np.array_equal(first_episodes(worlds, Action.FASTER, seed=1)[1], losses)


def test_an_action_does_the_same_through_the_planner_as_in_the_training_world(tmp_path):
    worlds = SimulatorWorlds("highway-fast", count=1)
    rng = np.random.default_rng(2)
    policy = Policy("cppo", ((rng.normal(size=(5, *worlds.observation_space.shape)), np.zeros(5)),))
    (tmp_path / "p.npz").write_bytes(policy.to_bytes())
    planner = Planner(PlannerConfig(algorithm="cppo", policy_file=str(tmp_path / "p.npz")))
    env = make_env("highway-fast")
    env.reset(seed=int(np.random.default_rng(0).integers(1000)))
    worlds.seed(0)
    worlds.reset()
    actions = []
    for _ in range(5):
        actions.append((decision := planner.plan(observe(env))).action)
        env.step(to_env_action(env, decision))
        views, _, done, _ = worlds.step(np.array([decision.action]))
        if done[0]:
            break
        assert views[0, 0] * 30 == pytest.approx(env.unwrapped.vehicle.speed, abs=1e-3)
        assert views[0, 1] * 30 == pytest.approx(env.unwrapped.vehicle.target_speed, abs=1e-3)
    assert len(set(actions)) > 1


def test_train_resumes_keeps_other_runs_and_hands_its_policy_to_bench(tmp_path, capsys):
    out, report = tmp_path / "policy", tmp_path / "report.json"

    def run(options, code=0):
        assert main([*options.split(), "--scenario", "merge", "--json", str(report)]) == code
        return json.loads(report.read_text())

    [first] = run(f"train --out {out} --steps 1")["history"]
    longer = run(f"train --out {out} --steps {first['steps'] + 1}")["history"]
    assert (len(longer), longer[0]) == (2, first)

    content = out.read_bytes()
    run(f"train --out {out} --steps 1")
    run(f"train --out {out} --seed 7", code=2)
    assert "trained with seed 0, not 7" in capsys.readouterr().err
    run(f"train --out {report}", code=2)
    assert "not a usable policy" in capsys.readouterr().err
    assert out.read_bytes() == content

    [row] = run(f"bench --policy {out} --seeds 0 --store {tmp_path}")["rows"]
    assert (row["algorithm"], row["training_runs"], row["fallback_share"]) == ("cppo", 1, 0)
