"""What the model learns at a junction by driving the last scene again, against the simulator."""

from dataclasses import replace

import numpy as np
import pytest

import sim_bridge
from risk_planner import Action, PlannerConfig
from risk_planner.estimation.estimator import Estimator


@pytest.fixture(scope="module")
def waits():
    """Episodes in which the ego stops short: each scene, and the cars' hidden states by id."""

    def drive(scenario, seed):
        env = sim_bridge.make_env(scenario)
        env.reset(seed=seed)
        world = env.unwrapped
        for _ in range(8):
            scene = sim_bridge.observe(env)
            others = [car for car in world.road.vehicles if car is not world.vehicle]
            yielding = [getattr(car, "is_yielding", False) for car in others]
            yield scene, dict(zip((v.id for v in scene.vehicles), yielding, strict=True))
            env.step(world.action_type.actions_indexes["SLOWER"])

    names = "intersection", "roundabout"
    return {name: [list(drive(name, seed)) for seed in range(18, 24)] for name in names}


def remember(estimator, scenes, hindsight=True):
    """Load the scenes in turn, as a planner that always chose SLOWER."""
    memory = None
    for scene in scenes:
        if memory and not hindsight:
            memory = replace(memory, intent=None)
        memory = estimator.act(scene, estimator.load(scene, memory), Action.SLOWER)[0]


def misses(estimator, later, steps):
    """Return [worlds, cars]: how far each car that is still there is from where it really is."""
    estimator.simulator.reset(0)
    for _ in range(steps):
        estimator.simulator.step(Action.SLOWER)
    truth = {car.id: (car.x, car.y) for car in later.vehicles}
    places = [place for place, name in enumerate(estimator.simulator.ids, 1) if name in truth]
    expected = [truth[estimator.simulator.ids[place - 1]] for place in places]
    return np.linalg.norm(estimator.simulator.states()[:, places, :2] - expected, axis=2)


def test_hindsight_sharpens_the_forecast(waits):
    estimator, wrong = Estimator(PlannerConfig()), {True: [], False: []}
    for episode in waits["intersection"]:
        scenes = [scene for scene, _ in episode]
        for hindsight, found in wrong.items():
            for now in range(2, 5):
                remember(estimator, scenes[: now + 1], hindsight)
                found += list((misses(estimator, scenes[now + 2], 2) > 1.0).mean(axis=0))
    assert np.mean(wrong[True]) < 0.85 * np.mean(wrong[False])


def test_it_finds_out_who_is_giving_way(waits):
    estimator, believed = Estimator(PlannerConfig()), {True: [], False: []}
    for episode in waits["intersection"]:
        for now, (_, yielding) in enumerate(episode[1:], 1):
            remember(estimator, [scene for scene, _ in episode[: now + 1]])
            estimator.simulator.reset(0)
            for name, worlds in zip(
                estimator.simulator.ids, estimator.simulator.model.cars[1:], strict=False
            ):
                if name in yielding:
                    believed[yielding[name]].append((worlds["yielding"] > 0).mean())
    assert len(believed[True]) >= 3
    assert np.mean(believed[True]) > 0.5
    assert np.mean(believed[False]) < 0.05


def test_a_car_that_is_not_reported_keeps_to_the_ring(waits):
    estimator, nearest = Estimator(PlannerConfig()), []
    for (first, _), (second, _), *_ in waits["roundabout"]:
        remember(estimator, [first, replace(second, vehicles=())])
        nearest += list(misses(estimator, second, 0).min(axis=0))
    # Carried straight on for that second, a car on the ring would be about 5 m out.
    assert len(nearest) == 24
    assert np.percentile(nearest, 80) < 1.0


def test_a_new_road_or_a_long_gap_leaves_nothing_to_go_by(waits):
    estimator = Estimator(PlannerConfig())
    (first, _), (second, _), *_ = waits["intersection"][0]
    elsewhere = waits["roundabout"][0][0][0]
    for earlier, inferred in ((first, True), (elsewhere, False), (replace(first, time=-9), False)):
        estimator.load(second, estimator.load(earlier).without_commands())
        assert (estimator.simulator.root.drivers["arc"][1] >= 0).any() == inferred
