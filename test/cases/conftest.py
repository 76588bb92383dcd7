"""Small situations that each stand for a kind of driving, and the planner driving them."""

import functools
import json
from pathlib import Path

import pytest

from risk_planner import (
    Ego,
    Mission,
    Planner,
    PlannerConfig,
    Scene,
)
from risk_planner.maps import find_route, load_lanelet2
from sim_bridge.drives import DriveSimulator, parse_drive
from sim_bridge.errands import Errand, ErrandSimulator
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import VehicleDescription

HERE = Path(__file__).parent
CONFIG = PlannerConfig(time_budget=0, rollout_budget=400)
SIGHT = 200.0
"""Enough for a motorway's speeds [m]."""
GOALS = {
    "goal_at_a_lanelets_end": ("short_lane", (5, 1.75, 0), (39, 1.75)),
    "goal_past_a_solid_line": ("dashed_then_solid", (5, 1.75, 0), (130, 1.75)),
    "goal_in_the_next_lane": ("dashed_then_solid", (35, 1.75, 0), (80, 5.25)),
    "goal_down_a_fork": ("fork", (24, 1.75, 0), (36.75, -50)),
    "goal_just_behind": ("ring", (15, 25.98, 2.618), (21.21, 21.21)),
}
"""Each goal's map, the ego's pose at rest, and the goal."""


def load_goal(name, tracked):
    map_name, pose, goal = GOALS[name]
    road, ego = load_lanelet2(HERE / "maps" / f"{map_name}.osm"), Ego(*pose, 0.0, 4.7, 1.85)
    mission = Mission(find_route(road, ego, *goal), goal, follows_trajectory=tracked)
    return Errand.of(Scene(0.0, road, ego, (), VehicleDescription().mission(mission)))


def run_goal(name, tracked):
    simulator = ErrandSimulator(load_goal(name, tracked))
    result = simulator.run(Planner(CONFIG).plan)
    return simulator.judge(), result


@pytest.fixture(params=[False, True], ids=["lane", "trajectory"])
def tracked(request):
    return request.param


@pytest.fixture
def drive_case(tracked):
    """Drive a file of drives/, and return the simulator. `changes` replace the file's keys."""

    def drive(name, seed=0, **changes):
        case = json.loads((HERE / "drives" / f"{name}.json").read_text()) | changes
        case["mission"] = case.get("mission", {}) | {"follows_trajectory": tracked}
        simulator = DriveSimulator(parse_drive(case))
        simulator.run(Planner(CONFIG.updated({"seed": seed})).plan)
        return simulator

    return drive


@pytest.fixture
def goal_case(tracked):
    return functools.partial(run_goal, tracked=tracked)


@pytest.fixture
def run():
    """Drive a tracked car among scripted traffic. It may touch nothing."""

    def drive_among(road, ego, traffic, duration, route=(), signals=lambda time: ()):
        start = Scene(
            0.0, road, ego, (), Mission(route, follows_trajectory=True, sensor_range=SIGHT)
        )
        planner = Planner(CONFIG.updated({"rollout_budget": 200}))
        result = drive_script(planner.plan, start, traffic, duration, signals)
        assert result.contacts == []
        return result

    return drive_among
