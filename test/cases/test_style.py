"""Each setting of the driving style does what its name says, and gives way to an emergency."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from risk_planner import (
    Ego,
    Kind,
    Lane,
    Light,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Signal,
    StopKind,
    StopLine,
    Vehicle,
)
from risk_planner.parameter_file import load_parameters
from sim_bridge.geometry import gap
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import TICK, VehicleDescription

STYLES = Path(__file__).parents[2] / "config" / "styles"
BUDGET = {"time_budget": 0.0, "rollout_budget": 100}
SHUTTLE = load_parameters(STYLES / "shuttle.yaml").config.updated(BUDGET)
LANE = Lane(0, [(0, 0), (900, 0)], 3.5, 10.0, open_end=True)
_ANGLES = np.linspace(0, np.pi, 60)
_ARC = np.column_stack([80 + 20 * np.sin(_ANGLES), 20 - 20 * np.cos(_ANGLES)])
BEND = Road([Lane(0, [(0, 0), *_ARC, (-200, 40)], 3.5, 10.0, open_end=True)])


def styled(**style):
    return PlannerConfig(**BUDGET, **style)


def drive(config, road, duration, traffic=lambda time: (), tracked=True, plan=None):
    mission = VehicleDescription().mission(Mission((0,), follows_trajectory=tracked))
    start = Scene(0.0, road, Ego(10, 0, 0, 10.0, 4.7, 1.85), (), mission)
    red = (Signal(7, Light.RED),)
    result = drive_script(plan or Planner(config).plan, start, traffic, duration, lambda time: red)
    assert result.contacts == []
    return result.scenes


def rate(values):
    """Return the rate of change over each half second."""
    return (values[5:] - values[:-5]) / (5 * TICK)


def speeds(scenes):
    return np.array([scene.ego.speed for scene in scenes])


def cornering(scenes):
    turning = rate(np.unwrap([scene.ego.heading for scene in scenes]))
    return np.abs(turning * speeds(scenes)[2:-3]).max()


def standing(x, y=0.0):
    return Vehicle(1, x, y, 0.0, 0.0, 0.0, 4.5, 1.8, Kind.OBSTACLE)


def test_the_cars_preset_is_the_default():
    assert load_parameters(STYLES / "car.yaml").config == PlannerConfig()


@pytest.mark.parametrize("cause", ["light", "car", "bend"])
def test_a_shuttle_slows_within_its_deceleration_and_jerk(cause, tracked):
    road = Road([LANE], [StopLine(0, 110.0, StopKind.SIGNAL, 7)] * (cause == "light"))
    cars = [standing(115.0)] * (cause == "car")
    scenes = drive(SHUTTLE, BEND if cause == "bend" else road, 20, lambda time: cars, tracked)
    acceleration = rate(speeds(scenes))
    assert speeds(scenes).min() < (5.5 if cause == "bend" else 0.2)
    assert scenes[-1].ego.x > 100 or scenes[-1].ego.y > 30
    assert -acceleration.min() < 1.05 * SHUTTLE.comfortable_deceleration
    assert np.abs(rate(acceleration)).max() < 1.1 * SHUTTLE.comfortable_jerk


@pytest.mark.parametrize("most", [1.0, 2.0, 4.0])
def test_it_takes_a_bend_near_its_cornering_and_within_it(most, tracked):
    scenes = drive(styled(comfortable_cornering=most), BEND, 16, tracked=tracked)
    assert 0.75 * most < cornering(scenes) < 1.05 * most


def test_a_style_that_changes_on_the_way_counts_for_the_next_bend():
    planner = Planner(styled())

    def plan(scene):
        if scene.time == pytest.approx(1.0):
            planner.reconfigure(replace(planner.config, comfortable_cornering=1.0))
        return planner.plan(scene)

    assert 0.75 < cornering(drive(None, BEND, 16, plan=plan)) < 1.05


@pytest.mark.parametrize("time_gap", [0.9, 2.5])
def test_it_follows_at_its_time_gap(time_gap):
    def leader(time):
        return [Vehicle(1, 45 + 8 * time, 0.0, 0.0, 8.0, 0.0)]

    last = drive(styled(time_gap=time_gap), Road([LANE]), 25, leader)[-1]
    assert gap(last.ego, last.vehicles[0]) == pytest.approx(2.5 + 8 * time_gap, abs=1.0)


@pytest.mark.parametrize(("margin", "gets_by"), [(0.3, True), (1.0, True), (1.9, False)])
def test_it_passes_with_its_lateral_margin_or_waits(margin, gets_by):
    scenes = drive(styled(lateral_margin=margin), Road([LANE]), 16, lambda _: [standing(70, -2.3)])
    assert min(gap(scene.ego, scene.vehicles[0]) for scene in scenes) > margin - 0.05
    assert (scenes[-1].ego.x > 80) == gets_by


def test_comfort_gives_way_to_an_emergency(tracked):
    def traffic(time):
        return [standing(50.0)] * (time >= 2)

    scenes = drive(SHUTTLE, Road([LANE]), 7, traffic, tracked)
    assert -rate(speeds(scenes)).min() > 2.5 * SHUTTLE.comfortable_deceleration
