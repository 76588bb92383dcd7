"""Vehicles that do not move as a lane would have them, and braking for them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from risk_planner import CHANNELS, Action, Ego, Mission, Planner, PlannerConfig, Scene, Vehicle
from risk_planner.estimation.estimator import Estimator
from risk_planner.maps import straight_road
from sim_bridge.hazards.roads import Frame, crossroads

CONFIG = PlannerConfig(time_budget=0, rollout_budget=16)
ROAD = straight_road(lanes=2, length=900.0, speed_limit=20.0)


def tracks_of(vehicle):
    scene = Scene(0.0, ROAD, Ego(20.0, 0.0, 0.0, 5.0), (vehicle,))
    return Planner(CONFIG).forecast(scene, 2, rollouts=64).tracks[:, :, 1]


@pytest.mark.parametrize(("angle", "leaves"), [(0.7, True), (0.05, False)])
def test_a_car_that_no_lane_explains_keeps_its_course(angle, leaves):
    car = Vehicle(1, 200.0, 4.2, angle, 6 * math.cos(angle), 6 * math.sin(angle))
    assert (np.median(tracks_of(car)[:, -1, 1]) > 9.0) == leaves


@pytest.mark.parametrize(("heading", "touches"), [(math.pi / 2, True), (0.1, False)])
def test_a_car_that_slides_broadside_is_as_wide_as_it_is_long(heading, touches):
    car = Vehicle(1, 100.0, 3.0, heading, 10.0, 0.0, 5.0, 2.0)
    costs = Planner(CONFIG).costs(Scene(0.0, ROAD, Ego(100.0, 0.0, 0.0, 10.0), (car,)))
    assert bool(costs[CHANNELS.index("collision")]) == touches


def test_a_slow_lorry_off_centre_is_not_expected_to_swing_its_tail_into_the_ego():
    lorry = Vehicle(1, 200.0, 3.0, 0.0, 3.0, 0.0, 15.0, 2.5)
    planner = Planner(replace(CONFIG, rollout_budget=1000))
    decision = planner.plan(Scene(0.0, ROAD, Ego(190.0, 0.0, 0.0, 10.0), (lorry,)))
    assert decision.risk.cvar[0] < CONFIG.tau_collision


def test_slower_brakes_harder_the_more_danger_the_last_decision_found():
    def braking(danger):
        estimator = Estimator(CONFIG)
        estimator.load(Scene(0.0, ROAD, Ego(100.0, 0.0, 0.0, 20.0), ()))
        estimator.simulator.root.setup["danger"] = danger
        return -estimator.simulator.preview(Action.SLOWER)["wanted_acceleration"][0]

    found = [braking(it) for it in (0.0, 0.004, 0.02, 0.1, 0.3)]
    assert found[0] == found[1] < 3.0 < found[2] < found[3] < 4.5 < found[4]


@pytest.mark.parametrize(("aside", "zones"), [(0.0, 1), (4.0, 0)])
def test_a_vehicle_parked_beside_a_priority_road_is_not_given_way_to(aside, zones):
    road, estimator = crossroads(Frame(), 12.0, 50.0, priority=False), Estimator(CONFIG)
    lorry = Vehicle(1, 50.0 - aside, -14.0, math.pi / 2, 0.0, 0.0, 15.0, 2.5)
    estimator.load(Scene(0.0, road, Ego(0.0, 0.0, 0.0, 12.0), (lorry,), Mission((0, 1, 2))))
    assert estimator.simulator.root.initial_states["on_lane"][1]
    assert estimator.simulator.root.setup["conflicts"] == zones
