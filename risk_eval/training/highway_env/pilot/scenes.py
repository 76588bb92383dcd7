"""The scenes that the pilot practises from: drives in highway-env, on seeds below 1000."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from risk_eval.training.highway_env import TRAINING_SEEDS
from risk_planner import Action, Planner, PlannerConfig, Scene
from risk_planner.estimation.estimator import Estimator
from risk_planner.world.state import Model, Root
from sim_bridge import make_env, to_env_action
from sim_bridge.highway_env.stress import Stressed


class Lesson(NamedTuple):
    scenario: str
    stress: str
    episodes: int
    share: float
    """The share of the practice that it gets."""


LESSONS = (
    Lesson("intersection", "none", 600, 0.46),
    Lesson("highway-fast", "none", 120, 0.22),
    Lesson("roundabout", "none", 120, 0.17),
    Lesson("highway-fast", "dense", 50, 0.04),
    Lesson("merge", "none", 50, 0.035),
    Lesson("roundabout", "dense", 40, 0.03),
    Lesson("highway", "none", 12, 0.02),
    Lesson("racetrack", "none", 30, 0.025),
)
_DRIVER = PlannerConfig(time_budget=0, rollout_budget=160, default_policy="rules")
"""The planner that drives the episodes."""
_SHUFFLE_SHARE = 0.25
"""A car starts anywhere within this share of its distance from the ego."""
_MAX_SHUFFLE = 10.0
"""It never starts further than this from where it was [m]."""
_MIN_SHUFFLED_SPEED = 3.0
"""A slower car is left where it is [m/s]."""
_PRESENCE = 0.95
"""The chance that a shuffled car is in a world at all."""
_NEAR = 50.0
"""A scene with no car within this distance teaches little [m]."""
_LONE_WEIGHT = 0.1
"""Such a scene is practised this share as often as others."""

Drive = list[tuple[Scene, Action]]


class Starts(NamedTuple):
    """Roots of the model, which share one set of weights and their working memory."""

    models: list[Model]
    chances: NDArray[np.float64]
    lessons: NDArray[np.int64]


def record_drives(episode_share: float, workers: int) -> list[list[Drive]]:
    """Drive that share of each lesson's episodes, with the rules as the default policy."""
    jobs = (
        delayed(_drive)(lesson, math.ceil(episode_share * lesson.episodes)) for lesson in LESSONS
    )
    return list(Parallel(n_jobs=workers)(jobs))


def _drive(lesson: Lesson, episodes: int) -> list[Drive]:
    planner, drives = Planner(_DRIVER), []
    with Stressed(make_env(lesson.scenario), lesson.stress) as env:
        for seed in range(min(episodes, TRAINING_SEEDS)):
            env.reset(seed=seed)
            planner.reset()
            drive, over = [], False
            while not over:
                decision = planner.plan(scene := env.sense())
                drive.append((scene, decision.action))
                over = any(env.step(to_env_action(env, decision))[2:4])
            drives.append(drive)
    return drives


def make_starts(drives: list[list[Drive]], weights: NDArray[np.float32]) -> Starts:
    estimator = Estimator(_DRIVER)
    models, chances, lessons = [], [], []
    for number, (lesson, recorded) in enumerate(zip(LESSONS, drives, strict=True)):
        roots = [root for drive in recorded for root in _roots(estimator, drive)]
        models += [estimator.simulator.model.at(root.replace(pilot=weights)) for root, _ in roots]
        total = sum(weight for _, weight in roots)
        chances += [lesson.share * weight / total for _, weight in roots]
        lessons += [number] * len(roots)
    return Starts(models, np.array(chances) / sum(chances), np.array(lessons))


def _roots(estimator: Estimator, drive: Drive) -> Iterator[tuple[Root, float]]:
    """Yield each scene's root, with the belief that the planner had, and its weight."""
    memory, simulator = None, estimator.simulator
    for step, (scene, action) in enumerate(drive):
        memory = estimator.load(scene, memory)
        shared, setup = simulator.root, simulator.root.setup[0]
        root = shared.replace(
            **{
                name: getattr(shared, name).copy()
                for name in ("arcs", "setup", "speeds", "nearby", "sights")
            },
            initial_states=_shuffled(shared.initial_states[: setup["cars"]], shared.arcs),
            drivers=shared.drivers[: setup["cars"]].copy(),
        )
        # A junction comes early in its episode. Later the ego is past it, or has long been waiting.
        weight = 1 / (1 + step) if setup["crossings"] else 1.0
        others = root.initial_states[1:]
        near = setup["crossings"] or (np.hypot(others["x"], others["y"]) < _NEAR).any()
        yield root, weight if near else _LONE_WEIGHT * weight
        memory = estimator.act(scene, memory, action)[0]


def _shuffled(initial_states: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    """Let each world move or omit the cars on straight lanes, so that none is learnt by rote."""
    initial_states = initial_states.copy()
    others = initial_states[1:]
    free = (others["presence"] == 1) & (others["speed"] > _MIN_SHUFFLED_SPEED)
    free &= arcs["curvature"][others["arcs"][:, 0].astype(int)] == 0
    span = free * np.minimum(_SHUFFLE_SHARE * np.hypot(others["x"], others["y"]), _MAX_SHUFFLE)
    others["x"] += 0.5 * span * others["cos"]
    others["y"] += 0.5 * span * others["sin"]
    others["setback"] += span
    others["presence"][free] = _PRESENCE
    return initial_states
