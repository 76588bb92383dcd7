import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_eval.replay.measures import measured, time_to_collision
from risk_eval.replay.recording import Tick
from risk_eval.replay.rerun import Step
from risk_planner import Action, Decision, Ego, Lane, Road, Scene, Status, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.parameter_file import Parameters

ROAD = straight_road(2, 1000.0, 3.5, 30.0, 0.0, 0.0, 0.0)
EGO = Ego(0.0, 0.0, 0.0, 20.0)


@pytest.mark.parametrize(
    ("other", "seconds"),
    [
        pytest.param(Vehicle(1, 35, 0, 0, 10, 0), 3.0, id="slower ahead"),
        pytest.param(Vehicle(1, -15, 0, 0, 25, 0), 2.0, id="faster behind"),
        pytest.param(Vehicle(1, 43.5, -43.5, math.pi / 2, 0, 20), 2.0, id="crossing"),
        pytest.param(Vehicle(1, 4, 0, 0, 20, 0), 0.0, id="touching"),
        pytest.param(Vehicle(1, 35, 0, 0, 20, 0), None, id="as fast"),
        pytest.param(Vehicle(1, 35, 3.5, 0, 10, 0), None, id="next lane"),
        pytest.param(Vehicle(1, 43.5, -80, math.pi / 2, 0, 20), None, id="crossing later"),
        pytest.param(Vehicle(1, 500, 0, 0, 0, 0), None, id="too far"),
    ],
)
def test_time_to_collision(other, seconds):
    expected = None if seconds is None else (pytest.approx(seconds), 1)
    assert time_to_collision(Scene(0.0, ROAD, EGO, (other,))) == expected


@given(turn=st.floats(-math.pi, math.pi), gap=st.floats(0, 90))
def test_time_to_collision_does_not_depend_on_the_roads_direction(turn, gap):
    cos, sin = math.cos(turn), math.sin(turn)
    other = Vehicle(1, (gap + 5) * cos, (gap + 5) * sin, turn, 10 * cos, 10 * sin)
    scene = Scene(0.0, ROAD, dataclasses.replace(EGO, heading=turn), (other,))
    assert time_to_collision(scene)[0] == pytest.approx(gap / 10, abs=1e-6)


def findings(road, egos, intent, stamps=None):
    """Measure a 1 Hz drive in which the planner always means to be at `intent`."""
    steps = []
    for time, (ego, stamp) in enumerate(zip(egos, stamps or range(len(egos)), strict=True)):
        decision = Decision(Action.IDLE, Status.CERTIFIED, 0, 20.0, stamp, path=(intent,) * 4)
        snapshot = Snapshot(Scene(stamp, road, ego), "", (0, 0))
        steps.append(Step(Tick(time, snapshot, Parameters(), None), decision))
    return [step.findings for step in measured(steps)]


def test_the_drivers_lane_change_and_braking_are_seen_while_the_future_is_known():
    egos = [Ego(20.0 * t, min(t, 3.5), 0.0, 20.0 - t) for t in range(5)]
    first, second, *rest = findings(ROAD, egos, (60.0, 0.0, 0.0, 25.0))
    assert (first["driver_lane"], first["driver_speed"]) == ("left", "slower")
    assert (first["planner_lane"], first["planner_speed"]) == ("keep", "faster")
    assert second["driver_lane"] == "left"
    assert [each["driver_lane"] for each in rest] == [None] * 3


def test_following_a_bend_is_not_a_lane_change():
    angles = np.linspace(0, math.pi / 2, 30)
    bend = np.column_stack((20 + 30 * np.sin(angles), 30 - 30 * np.cos(angles)))
    road = Road((Lane(0, [(0, 0), (20, 0)], 3.5, 20, (1,)), Lane(1, bend, 3.5, 20)))
    egos = [Ego(10, 0, 0, 15)] + [Ego(*road.lane(1).pose_at(s), 15) for s in (5, 20, 35)]
    assert findings(road, egos, (55.0, 0.0, 0.0, 15.0))[0]["driver_lane"] == "keep"


def test_a_new_episode_is_not_the_future_of_the_last():
    results = findings(ROAD, [EGO] * 5, (0.0, 0.0, 0.0, 20.0), stamps=[0, 1, 0, 2, 3])
    assert results[0]["driver_lane"] is None
