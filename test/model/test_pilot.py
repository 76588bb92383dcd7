"""The learned default policy: how it drives, what it may know, and when the rules replace it."""

from dataclasses import replace

import numpy as np
import pytest

import sim_bridge
from risk_planner import Action, Ego, Planner, PlannerConfig, Status, Vehicle
from risk_planner.parameters import ParameterError
from risk_planner.planning.policy_selection import select_policy
from risk_planner.policies import conflicts
from risk_planner.policies.learned import pilot, pilot_file
from risk_planner.policies.learned.features import CAR_ROWS
from risk_planner.rollout import probes
from risk_planner.rollout.simulator import Simulator
from risk_planner.search import DEFAULT_POLICY, WIDTH, Batch
from risk_planner.world.state import DRIVER_FIELDS, INTENT_FIELDS

QUICK = PlannerConfig(time_budget=0, rollout_budget=300)


def stubborn_pilot(path, action):
    """Write a pilot that takes one action whenever it may, and otherwise IDLE."""
    weights = np.zeros(pilot.SIZE, np.float32)
    biases = weights[-pilot.LAYERS["scores"][1] :]
    biases[Action.IDLE], biases[action] = 1, 2
    path.write_bytes(pilot_file.to_bytes(weights, {}))
    return str(path)


def mean_return(scenario, default_policy):
    simulator = Simulator(PlannerConfig(default_policy=default_policy))
    env, total = sim_bridge.make_env(scenario), 0.0
    for seed in range(1000, 1012):
        env.reset(seed=seed)
        simulator.load(sim_bridge.observe(env))
        for draw in range(8):
            simulator.reset(draw)
            total += sum(simulator.step(DEFAULT_POLICY)[0].mean() for _ in range(13))
    return total / (12 * 8)


@pytest.mark.parametrize("scenario", ["highway-fast", "intersection", "roundabout"])
def test_the_shipped_pilot_beats_the_rules_on_seeds_that_it_never_saw(scenario):
    assert mean_return(scenario, "pilot") > mean_return(scenario, "rules")


def test_it_does_not_read_what_is_hidden_about_the_drivers(first_scene):
    simulator = Simulator(PlannerConfig())
    simulator.load(first_scene("intersection"))
    simulator.reset(0)
    model = simulator.model

    def scores():
        probes.default_choice(model, Batch.allocate(len(Action), 3))
        return model.activations[: len(Action)].copy()

    before = scores()
    for name in model.cars.dtype.names:
        hidden = name.startswith(("next", "far_", "later", "intended_side", "lead_", "side_"))
        if hidden or name in (*DRIVER_FIELDS, *INTENT_FIELDS, "gap", "assertiveness", "must_yield"):
            model.cars[name][1:] = np.random.default_rng(0).random(WIDTH)
    np.testing.assert_array_equal(scores(), before)
    model.cars["speed"][1:] += 1.0
    assert (scores() != before).any()


@pytest.mark.parametrize(("x", "meets"), [(-22.0, True), (-90.0, False)])
def test_it_sees_that_driving_on_would_meet_a_car_and_that_stopping_would_not(
    first_scene, x, meets
):
    crossing = Vehicle(1, x, -2.0, 0.0, 9.0, 0.0)
    scene = replace(first_scene("intersection"), ego=Ego(2.0, -22.0, np.pi / 2, 9.0))
    simulator = Simulator(PlannerConfig())
    simulator.load(replace(scene, vehicles=(crossing,)))
    simulator.model.setup["cars"] = 2
    simulator.model.activations[:] = 0.0
    simulator.default_action()
    first = pilot.CAR_PERCEPTS + CAR_ROWS - conflicts.ROWS
    go, _, stop, _ = simulator.model.activations[first : first + 4, 0]
    assert (go > 1.6) == meets  # Where outlines touch.
    assert stop < 1.6


def test_it_takes_only_actions_that_are_available(first_scene, tmp_path):
    path = stubborn_pilot(tmp_path / "left.npz", Action.LANE_LEFT)
    simulator = Simulator(PlannerConfig(pilot_file=path))
    for scenario, expected in (("merge", Action.LANE_LEFT), ("intersection", Action.IDLE)):
        simulator.load(first_scene(scenario))
        assert simulator.default_action() == expected


@pytest.mark.parametrize(("setting", "piloted"), [("auto", False), ("pilot", True)])
def test_the_rules_take_over_from_a_pilot_that_drives_badly(
    first_scene, tmp_path, setting, piloted
):
    path = stubborn_pilot(tmp_path / "stops.npz", Action.SLOWER)
    simulator = Simulator(PlannerConfig(pilot_file=path, default_policy=setting))
    simulator.load(first_scene("racetrack"))
    select_policy(simulator, 0)
    assert simulator.piloted == piloted


def test_the_shipped_pilot_keeps_an_open_road_and_never_gets_a_cruise_control(first_scene):
    simulator, scene = Simulator(PlannerConfig()), first_scene("highway-fast")
    simulator.load(scene)
    select_policy(simulator, 0)
    assert simulator.piloted
    simulator.load(replace(scene, mission=replace(scene.mission, speeds=())))
    select_policy(simulator, 0)
    assert not simulator.piloted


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
