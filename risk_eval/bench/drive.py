"""What a worker does with one job. Each gets a new world and a new planner, so order is nothing."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from risk_eval.bench.certificates import Certificates
from risk_eval.bench.jobs import Setup, World
from risk_eval.bench.real_vehicle import conduct_faults
from risk_eval.bench.trace import Trace
from risk_eval.endurance.incidents import incidents
from risk_eval.errors import InputError
from risk_planner import Action, Decision, Planner, Road, Scene, Status
from risk_planner.decision import NO_LANE
from risk_planner.maps import lanes_at, load_lanelet2
from sim_bridge import drive_episode, hazards, open_simulator
from sim_bridge.episode import Episode
from sim_bridge.errands import draw_errand, drive_errand, judge
from sim_bridge.recorded import load_scenario
from sim_bridge.recorded.driving import drive_in_place_of, score_recorded
from sim_bridge.scripted.episodes import as_episode
from sim_bridge.simulator import Simulator, SimulatorError
from sim_bridge.sumo.errors import JammedError

PROBE_ROLLOUTS = (32, 64, 128, 256, 512, 1024, 2048)


def drive(setup: Setup, seed: int) -> dict[str, Any]:
    """Return the episode. A real vehicle's has `faults`, and with any, a `trace` to draw."""
    if setup.world == World.RECORDING:
        return _drive_recording(setup, seed)
    if setup.world == World.MAP:
        return _drive_errand(setup, seed)
    if setup.world == World.HAZARDS:
        return _drive_hazard(setup, seed)
    try:
        return _drive_simulator(setup, seed)
    except SimulatorError as error:
        if setup.endurance and isinstance(error, JammedError):  # One seed must not end the run.
            return Episode(setup.scenario, setup.algorithm, seed).as_dict()
        raise InputError(str(error)) from error


def _drive_simulator(setup: Setup, seed: int) -> dict[str, Any]:
    episode = Episode(setup.scenario, setup.algorithm, seed)
    planner = _make_planner(setup) if setup.config else None
    with contextlib.closing(_open(setup)) as simulator:
        if planner and setup.probe:
            simulator.reset(episode)
            scene = simulator.sense()
            return {"convergence": [_probe(planner, scene, count) for count in PROBE_ROLLOUTS]}
        if not (planner and setup.world == World.SUMO):
            return drive_episode(simulator, episode, planner).as_dict()
        seen = _Watched(planner, setup.tracked)
        drive_episode(simulator, episode, seen)
        seen.scenes.append(simulator.sense())
    collided = episode.crashed or (episode.conduct and episode.conduct.struck)
    evidence = _evidence(conduct_faults(episode), seen.scenes, seen.decisions)
    audit = _audit(seen.decisions, [seen.scenes[-1].time] if collided else [])
    if setup.endurance and incidents(episode):
        from risk_eval.endurance.bags import pack_bag  # The bag library is slow to import.

        assert setup.config
        evidence["bag"] = pack_bag(seen.scenes[:-1], seen.decisions, setup.config)
    return episode.as_dict() | evidence | audit


def _open(setup: Setup) -> Simulator:
    scenario, stress = setup.sumo_config or setup.scenario, "+".join(setup.stress) or "none"
    if not setup.endurance:
        return open_simulator(scenario, stress)
    from sim_bridge.sumo.simulator import SumoSimulator  # SUMO is an extra.

    return SumoSimulator(scenario, stress, imperfect=True)


class _Watched:
    """A planner, and all that it was shown and answered.

    SUMO's ego tracks any trajectory that it gets, so unless `tracked` it is given none.
    """

    def __init__(self, planner: Planner, tracked: bool) -> None:
        self._planner, self._tracked = planner, tracked
        self.scenes: list[Scene] = []
        self.decisions: list[Decision] = []

    def prepare(self, road: Road) -> None:
        self._planner.prepare(road)

    def plan(self, scene: Scene) -> Decision:
        mission = dataclasses.replace(scene.mission, follows_trajectory=self._tracked)
        scene = dataclasses.replace(scene, mission=mission)
        decision = self._planner.plan(scene)
        self._planner.prepare_next()  # As in the node, this is done between ticks.
        self.scenes.append(scene)
        self.decisions.append(decision)
        return decision if self._tracked else dataclasses.replace(decision, trajectory=())


def _drive_recording(setup: Setup, ego: int) -> dict[str, Any]:
    recording = _read(load_scenario, setup.scenario + setup.suffix, setup.recording)
    result = drive_in_place_of(recording, ego, _driver(setup, recording.road), setup.tracked)
    episode, progress = score_recorded(recording, ego, result, setup.algorithm)
    checks = {
        "crashed": episode.crashed,
        "left the road": episode.off_road,
        "ran a red light": progress.red_lights_run,
    }
    faults = [phrase for phrase, found in checks.items() if found]
    evidence = _evidence(faults, result.scenes, result.decisions)
    audit = _audit(result.decisions, [c.time for c in result.collisions if not c.from_behind])
    return episode.as_dict() | dataclasses.asdict(progress) | evidence | audit


def _drive_errand(setup: Setup, seed: int) -> dict[str, Any]:
    road = _read(load_lanelet2, "map.osm", setup.lanelet_map)
    errand = draw_errand(road, seed, setup.tracked)
    result = drive_errand(errand, _driver(setup, road))
    outcome = judge(errand, result)
    episode = as_episode(result, setup.scenario, setup.algorithm, seed)
    episode.arrived, episode.off_road = outcome.arrived, outcome.off_road
    evidence = _evidence(list(outcome.faults.values()), result.scenes, result.decisions)
    return episode.as_dict() | {"errand": dataclasses.asdict(outcome)} | evidence


def _drive_hazard(setup: Setup, seed: int) -> dict[str, Any]:
    case = hazards.draw_case(setup.scenario, seed)
    reference = hazards.DRIVERS.get(setup.algorithm)
    plan = reference(case.start(setup.tracked)).plan if reference else _driver(setup, case.road)
    result = hazards.drive_case(case, plan, setup.tracked)
    outcome = hazards.judge(setup.scenario, seed, case, result)
    episode = as_episode(result, setup.scenario, setup.algorithm, seed)
    episode.crashed, ego = outcome.collided, result.scenes[-1].ego
    episode.off_road = not lanes_at(case.road, ego.x, ego.y)
    faults = [f"collided at {outcome.impact_speed:.1f} m/s"] if outcome.collided else []
    faults += ["left the road"] if episode.off_road else []
    faults = [f"{outcome.kind}: {fault}" for fault in faults]
    evidence = _evidence(faults, result.scenes, result.decisions)
    audit = _audit(result.decisions, [collision.time for collision in result.collisions])
    return episode.as_dict() | {"hazard": dataclasses.asdict(outcome)} | evidence | audit


def _audit(decisions: Sequence[Decision], collisions: Sequence[float]) -> dict[str, Any]:
    return {"certificates": dataclasses.asdict(Certificates.of(decisions, collisions))}


def _evidence(
    faults: list[str], scenes: Sequence[Scene], decisions: Sequence[Decision]
) -> dict[str, Any]:
    """Under a time budget no drive can be repeated, so a bad one is kept for drawing."""
    return {"faults": faults} | ({"trace": Trace.of(scenes, decisions).pack()} if faults else {})


@functools.lru_cache(maxsize=128)
def _read(load: Callable[[Path], Any], name: str, content: bytes) -> Any:
    with tempfile.TemporaryDirectory() as folder, _without_warnings():
        path = Path(folder, name)
        path.write_bytes(content)
        return load(path)


@contextlib.contextmanager
def _without_warnings() -> Iterator[None]:
    """A file's faults were told once, under its real name, when the campaign was planned."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _driver(setup: Setup, road: Road) -> Callable[[Scene], Decision]:
    if not setup.config:
        return _carry_on
    planner = _make_planner(setup)
    planner.prepare(road)
    return planner.plan


def _carry_on(scene: Scene) -> Decision:
    return Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, scene.ego.speed, scene.time)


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
