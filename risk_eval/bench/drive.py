"""What a worker does with one job. Each gets a new planner, so their order does not matter."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from risk_eval.bench.certificates import Certificates
from risk_eval.bench.failures import failures
from risk_eval.bench.jobs import Setup
from risk_eval.bench.trace import Trace
from risk_planner import Decision, Planner, Road, Scene
from sim_bridge import Options, drive_episode, open_simulator
from sim_bridge.episode import Episode
from sim_bridge.simulator import JammedError, Simulator
from sim_bridge.vehicle_simulator import VehicleSimulator

PROBE_ROLLOUTS = (32, 64, 128, 256, 512, 1024, 2048)
"""The budgets at which a probe plans."""


def drive(setup: Setup, seed: int) -> dict[str, Any]:
    """Return the episode. Outside highway-env it has `faults`, and with any, a `trace` to draw."""
    episode = Episode(setup.scenario, setup.algorithm, seed)
    planner = _make_planner(setup) if setup.config else None
    with contextlib.closing(_open(setup)) as simulator:
        if planner and setup.probe:
            simulator.reset(episode)
            scene = simulator.sense()
            return {"convergence": [_probe(planner, scene, count) for count in PROBE_ROLLOUTS]}
        scenes: list[Scene] = []
        watched = _Watched(planner, scenes) if planner else None
        try:
            if setup.keeps_bag and not planner:
                scenes += _reference_scenes(simulator, episode)
            else:
                drive_episode(simulator, episode, watched)
        except JammedError:
            if not setup.is_endurance:
                raise
            return episode.as_dict()  # One seed must not end an endurance run.
        result = episode.as_dict()
        if isinstance(simulator, VehicleSimulator):
            result |= simulator.outcome() | _evidence(simulator)
            simulator.drive.scenes.clear()  # The simulator may be cached, and a drive is large.
            simulator.drive.decisions.clear()
        if setup.keeps_bag and failures(setup, result):
            from risk_eval.bench.bags import pack_bag  # The bag library is slow to import.

            result["bag"] = pack_bag(scenes, watched.decisions if watched else [], setup)
        return result


def _reference_scenes(simulator: Simulator, episode: Episode) -> Iterator[Scene]:
    """Let a reference drive, and yield what a planner would have been shown."""
    simulator.reset(episode)
    yield simulator.sense()
    while not simulator.step():
        yield simulator.sense()


class _Watched:
    """A planner, and all that it was shown and decided."""

    def __init__(self, planner: Planner, scenes: list[Scene]) -> None:
        self._planner, self._scenes = planner, scenes
        self.decisions: list[Decision] = []

    def prepare(self, road: Road) -> None:
        self._planner.prepare(road)

    def plan(self, scene: Scene) -> Decision:
        self._scenes.append(scene)
        decision = self._planner.plan(scene)
        self.decisions.append(decision)
        self._planner.prepare_next()  # As in the node, this is done between ticks.
        return decision


def _evidence(simulator: VehicleSimulator) -> dict[str, Any]:
    """Under a time budget no drive can be repeated, so a bad one is kept for drawing."""
    faults, drive = simulator.faults(), simulator.drive
    certificates = Certificates.of(drive.decisions, simulator.collision_times())
    evidence = {"faults": faults, "certificates": dataclasses.asdict(certificates)}
    return evidence | ({"trace": Trace.of(drive.scenes, drive.decisions).pack()} if faults else {})


def _open(setup: Setup) -> Simulator:
    stress = "+".join(setup.stress) or "none"
    if setup.content:
        return _open_copy(
            Path(setup.file).name, setup.content, stress, setup.options, setup.problems
        )
    return open_simulator(setup.file or setup.scenario, stress, setup.options)


@functools.lru_cache(maxsize=128)
def _open_copy(
    name: str, content: bytes, stress: str, options: Options, problems: bool
) -> Simulator:
    """Reading a file is slow. A reset leaves nothing of the last episode, so once is enough."""
    with tempfile.TemporaryDirectory() as folder, _without_warnings():
        path = Path(folder, name)
        path.write_bytes(content)
        return open_simulator(path, stress, options, problems)


@contextlib.contextmanager
def _without_warnings() -> Iterator[None]:
    """A file's faults were told once, under its real name, when the campaign was planned."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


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
