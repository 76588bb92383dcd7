"""The rollouts' ego against the simulated vehicle, which shares no code with it."""

import dataclasses
import math

import numpy as np
import pytest

from risk_planner import (
    Action,
    Ego,
    Kind,
    Lane,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Vehicle,
)
from risk_planner.core.yaml_file import read_yaml
from risk_planner.maps import straight_road
from risk_planner.parameter_file import read_values
from risk_planner.scene import DYNAMICS, find_fault
from sim_bridge.geometry import footprint
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import VehicleDescription

IDEAL = Mission(follows_trajectory=True, sensor_range=200.0)
LAGGING = dataclasses.replace(IDEAL, speed_lag=0.5)


def bend(radius=14.0, width=4.5):
    """Return a road that goes east for 40 m, turns left, and goes north."""
    angles = np.linspace(0, math.pi / 2, 30)
    arc = np.column_stack([40 + radius * np.sin(angles), radius * (1 - np.cos(angles))])
    return Road((Lane(0, [(-20, 0), *arc, (40 + radius, 200)], width, 10.0),))


def rules():
    return Planner(PlannerConfig(algorithm="rollout-policy"))


@pytest.fixture
def preset(repository):
    return lambda name: repository / "config" / "vehicles" / f"{name}.yaml"


@pytest.mark.parametrize("name", ["car", "shuttle", "bus"])
def test_the_vehicle_does_what_the_plan_said_two_seconds_before(preset, name):
    vehicle = VehicleDescription.of(read_values(preset(name)))
    start = Scene(0.0, bend(), vehicle.ego(speed=8.0), mission=vehicle.mission(Mission()))
    drive = drive_script(rules().plan, start, lambda _: (), 14.0)
    planned = np.array([decision.trajectory[20][1:4] for decision in drive.decisions[:-20]])
    driven = np.array([(s.ego.x, s.ego.y, s.ego.heading) for s in drive.scenes[20:-1]])
    assert driven[-1, 2] == pytest.approx(math.pi / 2, abs=0.05)
    assert np.hypot(*(planned - driven)[:, :2].T).max() < 0.25
    assert np.abs(planned - driven)[:, 2].max() < 0.03


@pytest.mark.parametrize("rear_axle", [0.0, 1.4, 2.6])
def test_the_planned_rear_axle_does_not_slip_and_the_steering_keeps_its_rate(rear_axle):
    mission = dataclasses.replace(IDEAL, rear_axle=rear_axle, max_curvature_rate=0.04)
    decision = rules().plan(Scene(0.0, bend(), Ego(25.0, 0.0, 0.0, 5.0), mission=mission))
    _, x, y, heading, *_ = np.array(decision.trajectory[:-1]).T
    axle = np.diff(x + 1j * y - rear_axle * np.exp(1j * heading))
    assert heading[-1] > 1.0
    assert np.abs(np.angle(axle) - (heading[1:] + heading[:-1]) / 2).max() < 0.01
    assert np.abs(np.diff(np.diff(heading) / np.abs(axle))).max() < 0.04 * 0.1 * 1.1


def test_a_plan_begins_with_the_controls_that_are_on_their_way():
    ego, obstacle = Ego(20.0, 0.0, 0.0, 15.0), Vehicle(1, 50.0, 0.0, 0.0, 0.0, 0.0)
    scene = Scene(0.0, straight_road(1, speed_limit=15.0), ego, (obstacle,), LAGGING)
    planner = rules()
    first = np.array(planner.plan(scene).trajectory)[:, 5]
    later = dataclasses.replace(scene, time=0.2, ego=dataclasses.replace(ego, x=23.0))
    second = np.array(planner.plan(later).trajectory)[:, 5]
    assert (first[:5] == 0).all() and first[5] < -1
    assert second[:5] == pytest.approx(first[2:7], abs=1e-3)


def test_the_bound_covers_the_brakes_delay():
    """With no delay the ego just stops in time, and with one it cannot."""
    chances = []
    for mission in (IDEAL, LAGGING):
        obstacle = Vehicle(1, 49.0, 0.0, 0.0, 0.0, 0.0)
        scene = Scene(0.0, straight_road(1), Ego(20.0, 0.0, 0.0, 15.0), (obstacle,), mission)
        planner = Planner(PlannerConfig(time_budget=0, rollout_budget=1500))
        chances.append(planner.plan(scene).collision_chance)
        drive = drive_script(planner.plan, scene, lambda _, only=obstacle: (only,), 4.0, ideal=True)
        assert drive.crashed == (mission is LAGGING)
    assert chances[0] < 0.05 and chances[1] > 0.5


def test_in_a_rollout_the_ego_answers_a_braking_leader_a_lag_later():
    def onset(lag):
        road, leader = straight_road(1, speed_limit=15.0), Vehicle(1, 60.0, 0.0, 0.0, 15.0, 0.0)
        mission, planner = dataclasses.replace(IDEAL, speed_lag=lag), rules()
        planner.observe(Scene(0.0, road, Ego(20.0, 0.0, 0.0, 15.0), (leader,), mission))
        simulator = planner._simulator
        with simulator.nominally():
            simulator.reset(0)
            simulator.step(Action.IDLE)
            simulator.model.cars["desired_speed"][1] = 0.0
            simulator.step(Action.IDLE)
        samples = simulator.history()
        return samples["time"][samples["acceleration"] < -0.2][0]

    assert [onset(lag) - onset(0.0) for lag in (0.2, 0.3, 0.6)] == pytest.approx(
        [0.2, 0.4, 0.6], abs=1e-3
    )


def test_a_post_that_only_the_nose_of_a_bus_would_sweep_is_not_overlooked(preset):
    bus = VehicleDescription.of(read_values(preset("bus")))
    start = Scene(0.0, bend(width=3.0), bus.ego(speed=8.0), mission=bus.mission(Mission()))
    swept = drive_script(rules().plan, start, lambda _: (), 14.0).scenes
    corners = np.concatenate([footprint(scene.ego).exterior.coords for scene in swept])
    in_the_bend = corners[(corners[:, 0] > 45) & (corners[:, 1] < 9)]
    x, y = max(in_the_bend, key=lambda corner: math.dist(corner, (40, 14)))
    assert math.dist((x, y), (40, 14)) > 14 + 2.7
    post = Vehicle(1, x, y, 0.0, 0.0, 0.0, 0.1, 0.1, Kind.OBSTACLE)
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=100))
    assert not drive_script(planner.plan, start, lambda _: (post,), 14.0).contacts


def test_the_presets_tell_the_follower_of_the_same_vehicle(preset):
    for name in ("car", "shuttle", "bus"):
        planner = read_values(preset(name))
        follower = read_yaml(preset(name))["/**/follower"]["ros__parameters"]
        share, wheelbase, lock = (
            float(follower[key]) for key in ("centre_share", "wheelbase", "max_steering_angle")
        )
        axle = share * wheelbase
        radius = math.hypot(wheelbase / math.tan(lock), axle)
        assert axle == pytest.approx(planner["rear_axle"], abs=0.01)
        assert 1 / radius == pytest.approx(planner["max_curvature"], rel=0.06)
        assert 1 / radius >= planner["max_curvature"]


def test_the_default_simulated_vehicle_is_the_car(preset):
    car, default = VehicleDescription.of(read_values(preset("car"))), VehicleDescription()
    assert car.ego() == default.ego()
    assert car.mission(Mission()) == default.mission(Mission(follows_trajectory=True))


@pytest.mark.parametrize("value", [-0.1, math.nan, 1e6])
@pytest.mark.parametrize("name", DYNAMICS)
def test_absurd_dynamics_are_refused(name, value):
    scene = Scene(0.0, straight_road(1), Ego(0.0, 0.0, 0.0, 0.0), mission=Mission(**{name: value}))
    assert name in find_fault(scene)
