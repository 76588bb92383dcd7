"""What a worker does with one job. Each gets a new world and a new planner, so order is nothing."""

from __future__ import annotations

import dataclasses
import tempfile
from pathlib import Path
from typing import Any

from risk_eval.bench.jobs import Setup
from risk_eval.recorded import drive_recorded, load_scenario
from risk_planner import Action, Decision, Planner, Scene, Status
from risk_planner.decision import NO_LANE
from sim_bridge import make_env, to_env_action
from sim_bridge.episode import Episode
from sim_bridge.references import drive_reference
from sim_bridge.stress import Stressed

PROBE_ROLLOUTS = (32, 64, 128, 256, 512, 1024, 2048)


def drive(setup: Setup, seed: int) -> dict[str, Any]:
    if setup.recording:
        return _drive_recording(setup, seed)
    episode = Episode(setup.scenario, setup.algorithm, seed)
    with Stressed(make_env(setup.scenario), "+".join(setup.stress)) as env:
        if setup.probe:
            env.reset(seed=seed)
            planner, scene = _make_planner(setup), env.sense()
            return {"convergence": [_probe(planner, scene, count) for count in PROBE_ROLLOUTS]}
        if setup.config:
            _drive_planner(env, episode, _make_planner(setup))
        else:
            drive_reference(env, episode)
    return episode.as_dict()


def _drive_planner(env: Stressed, episode: Episode, planner: Planner) -> None:
    env.reset(seed=episode.seed)
    over = False
    while not over:
        scene = env.sense()
        planner.prepare(scene.road)  # As in the node, a new road is digested outside the deadline.
        decision = planner.plan(scene)
        episode.note_decision(decision)
        env.step(to_env_action(env, decision))
        over = episode.note_step(env)


def _make_planner(setup: Setup) -> Planner:
    assert setup.config
    if not setup.policy:
        return Planner(setup.config)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "policy.npz")
        path.write_bytes(setup.policy)
        return Planner(setup.config.updated({"policy_file": str(path)}))


def _probe(planner: Planner, scene: Scene, rollouts: int) -> dict[str, float]:
    """Return what fresh rollouts show of the plan that a budget of `rollouts` finds."""
    planner.reset()
    planner.reconfigure(planner.config.updated({"time_budget": 0, "rollout_budget": rollouts}))
    risk = planner.plan(scene).risk
    reward, tail = (risk.value, risk.cvar[0]) if risk else (0.0, 1.0)
    return {"steps": rollouts, "reward": reward, "cvar": tail}


def _drive_recording(setup: Setup, ego: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"{setup.scenario}.xml")
        path.write_bytes(setup.recording)
        recording = load_scenario(path)
    plan = _carry_on
    if setup.config:
        planner = _make_planner(setup)
        planner.prepare(recording.road)
        plan = planner.plan
    episode, progress = drive_recorded(recording, ego, plan, setup.algorithm)
    return {**episode.as_dict(), **dataclasses.asdict(progress)}


def _carry_on(scene: Scene) -> Decision:
    return Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, scene.ego.speed, scene.time)
