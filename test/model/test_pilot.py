"""The learned default policy: how it drives, what it may know, and when the rules replace it."""

from dataclasses import replace

import numpy as np
import pytest

import sim_bridge
from risk_planner import Action, Ego, Planner, PlannerConfig, Status, Vehicle
from risk_planner.estimation.estimator import Estimator
from risk_planner.highway_env import conflicts
from risk_planner.highway_env.pilot import pilot, pilot_file
from risk_planner.highway_env.pilot.features import CAR_ROWS
from risk_planner.parameters import ParameterError
from risk_planner.search import DEFAULT_POLICY

QUICK = PlannerConfig(time_budget=0, rollout_budget=300)


def stubborn_pilot(path, action):
    """Write a pilot that takes one action whenever it may, and otherwise IDLE."""
    weights = np.zeros(pilot.SIZE, np.float32)
    biases = weights[-pilot.LAYERS["scores"][1] :]
    biases[Action.IDLE], biases[action] = 1, 2
    path.write_bytes(pilot_file.to_bytes(weights, {}))
    return str(path)


def loaded(scene, **settings):
    estimator = Estimator(PlannerConfig(**settings))
    estimator.load(scene)
    return estimator.simulator


def policy_for(scene, **settings):
    planner = Planner(replace(QUICK, **settings))
    planner.plan(scene)
    return planner._simulator.policy


def mean_return(scenario, default_policy):
    env, total = sim_bridge.make_env(scenario), 0.0
    for seed in range(1000, 1012):
        env.reset(seed=seed)
        simulator = loaded(sim_bridge.observe(env), default_policy=default_policy)
        for draw in range(8):
            simulator.reset(draw)
            total += sum(simulator.step(DEFAULT_POLICY)[0].mean() for _ in range(13))
    return total / (12 * 8)


@pytest.mark.parametrize("scenario", ["highway-fast", "intersection", "roundabout"])
def test_the_shipped_pilot_beats_the_rules_on_seeds_that_it_never_saw(scenario):
    assert mean_return(scenario, "pilot") > mean_return(scenario, "rules")


@pytest.mark.parametrize(("x", "meets"), [(-22.0, True), (-90.0, False)])
def test_it_sees_that_driving_on_would_meet_a_car_and_that_stopping_would_not(
    first_scene, x, meets
):
    crossing = Vehicle(1, x, -2.0, 0.0, 9.0, 0.0)
    scene = replace(first_scene("intersection"), ego=Ego(2.0, -22.0, np.pi / 2, 9.0))
    simulator = loaded(replace(scene, vehicles=(crossing,)))
    simulator.default_action()
    go, _, stop, _ = simulator.model.observation.features[1, CAR_ROWS - conflicts.ROWS :, 0][:4]
    assert (go > 1.6) == meets  # Where outlines touch.
    assert stop < 1.6


def test_it_takes_only_actions_that_are_available(first_scene, tmp_path):
    path = stubborn_pilot(tmp_path / "left.npz", Action.LANE_LEFT)
    for scenario, expected in (("merge", Action.LANE_LEFT), ("intersection", Action.IDLE)):
        assert loaded(first_scene(scenario), pilot_file=path).default_action() == expected


@pytest.mark.parametrize(("setting", "piloted"), [("auto", False), ("pilot", True)])
def test_the_rules_take_over_from_a_pilot_that_drives_badly(
    first_scene, tmp_path, setting, piloted
):
    path = stubborn_pilot(tmp_path / "stops.npz", Action.SLOWER)
    policy = policy_for(first_scene("racetrack"), pilot_file=path, default_policy=setting)
    assert (policy == "pilot") == piloted


def test_the_shipped_pilot_keeps_an_open_road_and_never_gets_a_cruise_control(first_scene):
    scene = first_scene("highway-fast")
    assert policy_for(scene) == "pilot"
    assert policy_for(replace(scene, mission=replace(scene.mission, speeds=()))) == "cruise-rules"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read"),
        (b"", "not an .npz archive"),
        (pilot_file.SHIPPED.read_bytes()[:1000], "not a usable pilot"),
        (pilot_file.to_bytes(np.zeros(3, np.float32), {}), f"does not hold {pilot.SIZE} weights"),
        (pilot_file.to_bytes(np.full(pilot.SIZE, np.nan, np.float32), {}), "not all finite"),
    ],
    ids=["missing", "empty", "cut short", "another network", "not finite"],
)
def test_a_bad_file_is_refused_and_the_planner_drives_on(first_scene, tmp_path, content, cause):
    path, planner = tmp_path / "pilot.npz", Planner(QUICK)
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(ParameterError, match=cause):
        planner.reconfigure(replace(QUICK, pilot_file=str(path)))
    assert planner.config == QUICK
    assert planner.plan(first_scene("merge")).status != Status.FALLBACK


def test_a_file_of_another_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pilot_file, "VERSION", 2)
        path = stubborn_pilot(tmp_path / "later.npz", Action.FASTER)
    with pytest.raises(ParameterError, match="version 2; this is version 1"):
        pilot_file.load(path)
