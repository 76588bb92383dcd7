"""The follower in closed loop with a lagging vehicle: alone, and under the planner."""

import dataclasses
import itertools
import math
from collections import deque

import numpy as np
import pytest
from follower_vehicle import LIMITS, STEP, Bicycle, Errand

from risk_planner import (
    Action,
    Decision,
    Ego,
    Lane,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Status,
    Vehicle,
)
from risk_planner.maps import straight_road
from risk_planner.ros.follower import Command, Follower, FollowerSettings
from risk_planner.ros.follower.locator import Locator
from risk_planner.ros.follower.messages import drive_fields
from risk_planner.ros.inputs.tf_buffer import TransformError
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.observations import ego_to_message
from risk_planner.ros.messages.typestore import build, known_types
from sim_bridge.geometry import gap


def drive(car, plan, duration, sees=lambda _: True, late=0.0, **settings):
    """`plan(time, ego)` gives rows, a decision or None at 10 Hz, and they arrive 0.1 s late.

    The odometry comes `late`, by a clock that the follower shares.
    """
    follower = Follower(FollowerSettings(**{"steering_lag": 0.5, **settings}))
    log, made, seen = [], None, deque(maxlen=round(late / STEP) + 1)
    for step in range(round(duration / STEP)):
        if step % 5 == 0:
            if made:
                follower.take_trajectory(made.stamp, made.trajectory, car.time, made.stop_within)
            made = plan(car.time, car.ego)
            if not (made is None or isinstance(made, Decision)):
                made = decision(car.time, made)
        seen.append((car.time, car.ego))
        if sees(car.time):
            follower.take_odometry(*seen[0], car.time)
        command = follower.command(car.time, ros_time=car.time if late else None)
        log.append((car.time, car.ego, command))
        car.step(drive_fields(command, "stamped"))
    return log


def decision(stamp, rows, stop_within=math.inf):
    commands = Action.IDLE, Status.CERTIFIED, 0, 0.0
    return Decision(*commands, stamp, trajectory=rows, stop_within=stop_within)


def straight(ego, speeds):
    """Plans along the x axis from where the vehicle is, with a speed every 0.1 s."""
    t, speeds = np.arange(len(speeds)) / 10, np.maximum(speeds, 0.0)
    x = ego.x + np.cumsum([0, *(speeds[1:] + speeds[:-1]) / 20])
    return np.column_stack([t, x, 0 * t, 0 * t, speeds, np.gradient(speeds, t), 0 * t])


def circle(radius, speed, acceleration=0.0):
    """Plans round the origin from wherever the vehicle is, anticlockwise."""

    def plan(_, ego):
        t = np.arange(81) / 10
        speeds = np.maximum(speed + acceleration * t, 0.0)
        turn = math.atan2(ego.y, ego.x) + np.cumsum([0, *speeds[:-1]]) / 10 / radius
        place = radius * np.cos(turn), radius * np.sin(turn), turn + math.pi / 2
        return np.column_stack([t, *place, speeds, 0 * t + acceleration, 0 * t + 1 / radius])

    return plan


def off_circle(log, radius, since):
    return max(abs(math.hypot(ego.x, ego.y) - radius) for t, ego, _ in log if t >= since)


@pytest.mark.parametrize(
    ("then", "blind", "reason", "noticed"),
    [
        (None, False, "the trajectory has been silent for over 0.5 s", 0.4),
        ((), False, "the planner has fallen back", 0.1),
        (np.full((9, 7), np.nan), False, "the trajectory is refused: it has non-finite", 0.1),
        (np.zeros((9, 7)), False, "the trajectory is refused: it needs two or more", 0.1),
        (None, True, "the odometry has been silent for over 0.5 s", 0.4),
    ],
)
def test_a_fault_stops_the_vehicle_in_its_bend(then, blind, reason, noticed):
    car, sound = Bicycle(Ego(60.0, 0.0, math.pi / 2, 12.0)), circle(60, 12)
    log = drive(
        car, lambda t, ego: sound(t, ego) if t < 5.99 else then, 12.0, lambda t: t < 6 or not blind
    )
    stopping = [(t, command) for t, _, command in log if t > 1 and command.reason]
    assert stopping[0][0] == pytest.approx(6 + noticed, abs=0.05)
    assert reason in stopping[-1][1].reason
    assert all(a.speed >= b.speed for (_, a), (_, b) in itertools.pairwise(stopping))
    stood = next(t for t, ego, _ in log if ego.speed == 0)
    assert stood - stopping[0][0] == pytest.approx(12 / 3, abs=0.4)
    assert car.ego.speed == 0
    assert off_circle(log, 60, 6.0) < 0.3


FAULTS = {
    "silence": lambda time, ego: None,
    "empty": lambda time, ego: (),
    "malformed": lambda time, ego: np.full((9, 7), np.nan),
    "stale": lambda time, ego: decision(time - 2, straight(ego, np.full(81, 25.0))),
    "elsewhere": lambda time, ego: straight(ego, np.full(81, 25.0)) + np.eye(7)[2] * 9,
}
"""What a planner may send in place of a sound trajectory."""


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("room", "hardest"), [(90.0, 3.1), (60.0, 5.0), (50.0, 5.0)])
def test_a_fault_stops_the_vehicle_within_the_last_plans_room(fault, blind, room, hardest):
    """At 20 m/s, it would take 77 m to wait for the timeout and then brake as usual."""
    car = Bicycle(Ego(0.0, 0.0, 0.0, 20.0))

    def plan(time, ego):
        if time > 1.01:
            return FAULTS[fault](time, ego)
        return decision(time, straight(ego, np.full(81, 20.0)), room)

    log = drive(car, plan, 10.0, lambda time: time < 1.01 or not blind, max_deceleration=5.0)
    assert car.ego.speed == 0
    assert car.ego.x - 20.0 <= room
    assert min(command.acceleration for _, _, command in log) >= -hardest


@pytest.mark.parametrize("blind", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("onset", [0.4, 1.5])
def test_after_a_fault_it_goes_no_faster_or_further_than_the_last_plan(fault, blind, onset):
    """That plan brakes at 5 m/s^2 from its `onset`, stands for a second, and drives on."""
    t = np.arange(81) / 10
    speeds = np.clip(10.0 - 5.0 * (t - onset), 0.0, 10.0) + np.maximum(t - onset - 3.0, 0.0)
    car = Bicycle(Ego(0.0, 0.0, 0.0, 10.0))
    last = straight(dataclasses.replace(car.ego, x=10.0), speeds)

    def plan(time, ego):
        if time > 1.01:
            return FAULTS[fault](time, ego)
        return last if time > 0.99 else straight(ego, np.full(81, 10.0))

    for now, ego, _ in drive(car, plan, 8.0, lambda time: time < 1.01 or not blind)[50:]:
        assert ego.speed <= np.interp(now - 1.0, t, speeds) + 0.4
        assert ego.x <= np.interp(min(now - 1.0, onset + 2.0), t, last[:, 1]) + 0.3


def test_a_tight_room_does_not_disturb_a_planner_that_keeps_speaking():
    car = Bicycle(Ego(0.0, 0.0, 0.0, 20.0))
    log = drive(car, lambda time, ego: decision(time, straight(ego, np.full(81, 20.0)), 5.0), 3.0)
    assert not any(command.reason for time, _, command in log if time > 0.2)


@pytest.mark.parametrize("heard", [True, False])
def test_a_fallback_stops_short_of_a_leader_that_brakes(heard):
    """The objects are lost as it begins to. The planner says so, or falls silent."""
    planner = Planner(PlannerConfig(time_budget=0, rollout_budget=128))
    road, car = straight_road(1, speed_limit=20.0), Bicycle(Ego(10.0, 0.0, 0.0, 20.0))

    def plan(time, ego):
        if time < 4.01:
            leader = Vehicle(1, 50.0 + 20.0 * time, 0.0, 0.0, 20.0, 0.0)
            return planner.plan(Scene(time, road, ego, (leader,), Mission(**LIMITS)))
        return planner.fallback(time, "traffic is silent", ego) if heard else None

    log = drive(car, plan, 14.0, max_deceleration=5.0)
    assert car.ego.speed == 0
    assert car.ego.x + 5.5 < 130.0 + 20.0**2 / (2 * 6.0)
    assert bool(log[-1][2].reason) != heard


@pytest.mark.parametrize(("late", "reason"), [(0.3, ""), (2.0, "the odometry is over 0.5 s late")])
def test_late_odometry_is_carried_forward_or_stops_the_vehicle(late, reason):
    car = Bicycle(Ego(60.0, 0.0, math.pi / 2, 12.0))
    log = drive(car, circle(60, 12), 10.0, late=late)
    assert log[-1][2].reason == reason
    assert car.ego.speed == pytest.approx(0 if reason else 12, abs=0.1)
    assert reason or off_circle(log, 60, 5.0) < 0.3


def test_a_slow_simulator_is_not_taken_for_late_odometry():
    follower = Follower(FollowerSettings())
    for step in range(200):
        ego, now = Ego(step * STEP * 5.0, 0.0, 0.0, 5.0), step * STEP * 5
        follower.take_odometry(step * STEP, ego, now)
        follower.take_trajectory(step * STEP, straight(ego, np.full(81, 5.0)), now)
        command = follower.command(now + STEP)
    assert (command.reason, command.speed) == ("", 5.0)


def test_a_vehicle_that_rolls_backwards_is_stopped_first():
    follower, ego = Follower(FollowerSettings()), Ego(0.0, 0.0, 0.0, -3.0)
    follower.take_odometry(0.0, ego, 0.0)
    follower.take_trajectory(0.0, straight(ego, np.arange(81) / 10), 0.0)
    command = follower.command(0.0)
    assert (command.reason, command.speed) == ("the vehicle rolls backwards", 0.0)
    assert command.acceleration <= -3.0


def test_odometry_without_an_orientation_stops_the_vehicle():
    follower, settings = Follower(FollowerSettings()), FollowerSettings()
    odometry = build("nav_msgs/msg/Odometry", pose={"pose": {"orientation": {"w": 0.0}}})
    follower.take_odometry(0.0, Locator(settings, lambda *_: None).locate(odometry, ""), 0.0)
    assert follower.command(0.0).reason.startswith("the odometry is refused")


def test_it_drives_on_when_the_planner_is_back():
    car, sound = Bicycle(Ego(60.0, 0.0, math.pi / 2, 5.0)), circle(60, 5)
    log = drive(car, lambda t, ego: () if t < 3 else sound(t, ego), 8.0)
    assert min(ego.speed for _, ego, _ in log) == 0
    assert car.ego.speed == pytest.approx(5, abs=0.1)


def test_a_fallback_does_not_ease_an_emergency_stop():
    follower, ego = Follower(FollowerSettings()), Ego(60.0, 0.0, math.pi / 2, 20.0)
    follower.take_odometry(0.0, ego, 0.0)
    follower.take_trajectory(0.0, circle(60, 20, -6.0)(0, ego), 0.0)
    follower.take_trajectory(0.0, (), 0.0)
    assert follower.command(0.0).acceleration <= -6.0


@pytest.mark.parametrize(
    ("stamp", "x", "reason"),
    [
        (0.1, 60.0, ""),
        (0.6, 60.0, "the trajectory is stamped over 0.5 s from the odometry"),
        (-9.0, 60.0, "the trajectory is stamped over 0.5 s from the odometry"),
        (0.1, 63.0, "the vehicle is over 2 m from the trajectory"),
        (0.1, math.nan, "the odometry is refused: its pose or speed is non-finite or past"),
    ],
)
def test_a_trajectory_of_another_time_or_place_is_not_followed(stamp, x, reason):
    follower, ego = Follower(FollowerSettings()), Ego(60.0, 0.0, math.pi / 2, 5.0)
    follower.take_trajectory(0.0, circle(60, 5)(0, ego), 0.0)
    follower.take_odometry(stamp, dataclasses.replace(ego, x=x), 0.0)
    command = follower.command(0.0)
    assert command.reason.startswith(reason)
    assert (command.speed < 5) == bool(reason)


def test_acceleration_is_a_magnitude_but_for_carla_and_never_zero():
    braking, steady = Command(0.1, 5.0, -2.0), Command(0.1, 5.0, 0.0)
    assert drive_fields(braking, "stamped")["acceleration"] == 2.0
    assert drive_fields(braking, "carla")["acceleration"] == -2.0
    assert drive_fields(steady, "stamped")["acceleration"] > 0


def test_odometry_is_brought_into_the_trajectorys_frame():
    types = known_types().types.__getitem__
    locator = Locator(FollowerSettings(ego_offset=1.4), lambda _, message: message)
    odometry = ego_to_message(types, make_header(types, SECOND, "odom"), Ego(3.0, 0.0, 0.0, 5.0))
    with pytest.raises(TransformError, match="'odom', not 'map', and no transform connects"):
        locator.locate(odometry, "map")
    turned = {"translation": {"x": 100.0}, "rotation": {"z": 0.5**0.5, "w": 0.5**0.5}}
    link = {"header": make_header(types, SECOND), "child_frame_id": "odom", "transform": turned}
    locator.frames.receive("tf", build("tf2_msgs/msg/TFMessage", transforms=[link]))
    ego = locator.locate(odometry, "map")
    assert (ego.x, ego.y, ego.heading, ego.speed) == pytest.approx((100, 4.4, math.pi / 2, 5))


def under_the_planner(car, scene_at, duration, **settings):
    planner, scenes = Planner(PlannerConfig(time_budget=0, rollout_budget=256)), []

    def plan(now, ego):
        scenes.append(scene_at(now, ego))
        return planner.plan(scenes[-1])

    drive(car, plan, duration, max_deceleration=5.0, **settings)
    return scenes


@pytest.mark.parametrize(
    ("radius", "speed", "scale", "astray"),
    [(12, 4, 1, 0.5), (50, 10, 1, 0.35), (600, 30, 1, 0.15), (3, 1.5, 0.12, 0.3)],
)
def test_under_the_planner_it_holds_a_bend(radius, speed, scale, astray):
    """The last is a model car, with a servo for its steering."""
    arc = radius * np.exp(1j * np.linspace(-0.1, min(5.5, 600 / radius), 200))
    road = Road((Lane(0, np.column_stack([arc.real, arc.imag]), max(3.5 * scale, 1.0), speed),))
    ego, steering = Ego(radius, 0.0, math.pi / 2, speed, 5 * scale, 2 * scale), (0.24, 0.27)
    car = Bicycle(ego, 2.8 * scale, steering if scale == 1 else (0.04, 0.06))
    mission = Mission(max_curvature=0.2 / scale, sensor_range=300.0, **LIMITS)
    settings = {"wheelbase": car.wheelbase, "steering_lag": 0.5 if scale == 1 else 0.1}
    scenes = under_the_planner(car, lambda t, ego: Scene(t, road, ego, (), mission), 8, **settings)
    worst = max(abs(math.hypot(scene.ego.x, scene.ego.y) - radius) for scene in scenes[50:])
    print(f"{radius=} {worst=:.2f} [m]")
    assert worst < astray
    assert car.ego.speed > 0.8 * speed


def test_under_the_planner_it_holds_its_lane_and_stops_for_a_standing_car():
    road, standing = straight_road(1, speed_limit=25.0), Vehicle(1, 300.0, 0.0, 0.0, 0.0, 0.0)
    car, mission = Bicycle(Ego(10.0, 0.5, 0.0, 25.0)), Mission(**LIMITS)
    scenes = under_the_planner(car, lambda t, ego: Scene(t, road, ego, (standing,), mission), 25.0)
    assert max(abs(scene.ego.y) for scene in scenes[60:]) < 0.1
    assert car.ego.speed < 0.05
    assert 1.0 < gap(car.ego, standing) < 6.0


def test_an_errand_with_a_light_a_parked_car_and_a_goal(shared_data):
    errand = Errand(shared_data)
    errand.check(under_the_planner(Bicycle(errand.start), errand.scene, errand.duration))
