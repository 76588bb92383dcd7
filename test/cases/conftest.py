"""Small situations that each stand for a kind of driving, and the planner driving them."""

import dataclasses
import functools
import json
from pathlib import Path

import pytest

from risk_planner import (
    Ego,
    Lane,
    Light,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Signal,
    StopLine,
    Vehicle,
)
from risk_planner.maps import find_route, load_lanelet2
from sim_bridge.errands import Errand, ErrandSimulator
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import TICK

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


def load_drive(name, tracked, **changes):
    """Return the arguments of `drive_script` but the first. `changes` replace the file's."""
    case = json.loads((HERE / "drives" / f"{name}.json").read_text()) | changes
    lines = [StopLine(**line) for line in case.get("stop_lines", ())]
    road = Road([Lane(**lane) for lane in case["lanes"]], lines)
    way = {name: tuple(value) for name, value in case["mission"].items() if value}
    start = Scene(
        0.0,
        road,
        Ego(**case["ego"]),
        (),
        Mission(**way, follows_trajectory=tracked, sensor_range=SIGHT),
    )
    return (
        start,
        lambda time: [state_at(time, **it) for it in case["vehicles"]],
        case["duration"],
        lambda time: [signal_at(time, **it) for it in case.get("signals", ())],
    )


def signal_at(time, id, phases):
    return Signal(id, Light[[light for since, light in phases if since <= time][-1]])


def state_at(time, track=(), **first):
    """A vehicle follows its track, and then keeps its velocity."""
    vehicle = Vehicle(**first)
    if track:
        tick = min(round(time / TICK), len(track) - 1)
        vehicle = Vehicle(vehicle.id, *track[tick], vehicle.length, vehicle.width)
        time -= tick * TICK
    x, y = vehicle.x + vehicle.vx * time, vehicle.y + vehicle.vy * time
    return dataclasses.replace(vehicle, x=x, y=y)


def load_goal(name, tracked):
    map_name, pose, goal = GOALS[name]
    road, ego = load_lanelet2(HERE / "maps" / f"{map_name}.osm"), Ego(*pose, 0.0, 4.7, 1.85)
    mission = Mission(find_route(road, ego, *goal), goal, follows_trajectory=tracked)
    return Errand.of(Scene(0.0, road, ego, (), mission))


def run_drive(name, tracked, seed=0, **changes):
    return drive_script(
        Planner(CONFIG.updated({"seed": seed})).plan, *load_drive(name, tracked, **changes)
    )


def run_goal(name, tracked):
    simulator = ErrandSimulator(load_goal(name, tracked))
    result = simulator.run(Planner(CONFIG).plan)
    return simulator.judge(), result


@pytest.fixture(params=[False, True], ids=["lane", "trajectory"])
def tracked(request):
    return request.param


@pytest.fixture
def drive_case(tracked):
    return functools.partial(run_drive, tracked=tracked)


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
