"""What is measured on a drive."""

import pytest

from risk_planner import (
    Action,
    Decision,
    Ego,
    Lane,
    Light,
    Mission,
    Road,
    Scene,
    Signal,
    Status,
    StopKind,
    StopLine,
)
from risk_planner.decision import NO_LANE
from sim_bridge.referee.comfort import Motion
from sim_bridge.referee.lights import RedLights
from sim_bridge.scripted import drive_script
from sim_bridge.vehicle import TICK


@pytest.mark.parametrize(
    ("speeds", "jerk"),
    [
        pytest.param([0.0, 0.2, 0.4], 20, id="a sudden start"),
        pytest.param([5.0, 5.2, 5.4], 0, id="already speeding up"),
        pytest.param([0.6, 0.3, 0.0, 0.0], 30, id="a sudden stop"),
        pytest.param([0.65, 0.35, 0.05, 0.0, 0.0], 15, id="a sudden stop, by way of a crawl"),
        pytest.param([0.18, 0.09, 0.03, 0.0, 0.0], 3, id="an eased stop"),
        pytest.param([0.065, 0.055, 0.0, 0.0], 0.5, id="held by the brakes"),
    ],
)
def test_jerk_is_what_a_passenger_feels(speeds, jerk):
    motion = Motion.of([Ego(0, 0, 0, speed) for speed in speeds], TICK)
    assert motion.peak_jerk == pytest.approx(jerk, abs=1e-6)


JUNCTION = Road(
    (
        Lane(0, [(0, 0), (50, 0)], 3.5, 10, (1, 2)),
        Lane(1, [(50, 0), (200, 0)], 3.5, 10),
        Lane(2, [(50, 0), (60, 0), (60, 50)], 3.5, 10),
        Lane(3, [(0, 3.5), (200, 3.5)], 3.5, 10),
    ),
    (
        StopLine(1, 0, StopKind.SIGNAL, 1),
        StopLine(2, 0, StopKind.SIGNAL, 2),
        StopLine(3, 50, StopKind.SIGNAL, 3),
    ),
)


@pytest.mark.parametrize(
    ("red", "since", "stop_at", "run"),
    [
        pytest.param({1}, 0, 99, 1, id="its own"),
        pytest.param({1, 2, 3}, 0, 99, 1, id="all are red"),
        pytest.param({2, 3}, 0, 99, 0, id="those of other lanes"),
        pytest.param({1}, 3.9, 99, 0, id="red once the bumper is over"),
        pytest.param({1}, 0, 38.0, 0, id="stopping with the nose just over"),
        pytest.param({1}, 0, 39.5, 1, id="stopping with the nose well over"),
    ],
)
def test_red_lights_run(red, since, stop_at, run):
    def plan(scene):
        speed = 10 * (scene.ego.x < stop_at)
        return Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, speed, scene.time)

    def signals(time):
        return [
            Signal(i, Light.RED if i in red and time >= since else Light.GREEN) for i in (1, 2, 3)
        ]

    start = Scene(0.0, JUNCTION, Ego(10.3, 0, 0, 10), (), Mission((0, 1)))
    scenes = drive_script(plan, start, lambda _: (), 9, signals, ideal=True).scenes
    assert scenes[-1].ego.x + 2.5 > 50
    assert sum(map(RedLights(scenes[0]).is_run, scenes)) == run
