"""The follower in closed loop with a lagging vehicle: alone, under the planner, and on DDS."""

import dataclasses
import itertools
import math
import sys
import time
from collections import deque

import numpy as np
import pytest

from risk_eval.closed_loop.lights import red_lights_run
from risk_planner import (
    Action,
    Decision,
    Ego,
    Lane,
    Light,
    Mission,
    Planner,
    PlannerConfig,
    Road,
    Scene,
    Signal,
    Status,
    Vehicle,
)
from risk_planner.maps import find_route, load_lanelet2, straight_road
from risk_planner.parameters import ParameterError
from risk_planner.ros.follower import Command, Follower, FollowerSettings
from risk_planner.ros.follower.arguments import assignments
from risk_planner.ros.follower.locator import Locator
from risk_planner.ros.follower.messages import COMMAND_TOPICS, COMMAND_TYPES, drive_fields
from risk_planner.ros.frames import TransformError
from risk_planner.ros.geometry import SECOND, make_header, pose_to_message, ros_type
from risk_planner.ros.messages import ego_to_message
from risk_planner.ros.scenes import observation_messages
from risk_planner.ros.typestore import build, known_types
from sim_bridge.vehicle import gap

STEP = 0.02
LIMITS = {"max_deceleration": 5.0, "max_jerk": 5.0, "follows_trajectory": True}
NODE = (sys.executable, "-m", "risk_planner.ros.follower.node")


class Bicycle:
    """Obeys AckermannDrive's fields, with the dead times and lags of Autoware's sample vehicle."""

    def __init__(self, ego, wheelbase=2.8, steering=(0.24, 0.27), along=(0.1, 0.1)):
        self.ego, self.wheelbase, self.time = ego, wheelbase, 0.0
        self.angle = self.acceleration = 0.0
        self._lags = steering[1], along[1]
        self._angles = deque([0.0] * round(steering[0] / STEP))
        self._pedals = deque([0.0] * round(along[0] / STEP))

    def step(self, drive):
        ego, most = self.ego, abs(drive["acceleration"]) or math.inf
        wanted = (drive["speed"] - ego.speed) / 0.25 if drive["speed"] else -most
        self._angles.append(drive["steering_angle"])
        self._pedals.append(np.clip(wanted, -min(most, 5.0), min(most, 3.0)))
        self.angle += (self._angles.popleft() - self.angle) * STEP / self._lags[0]
        self.acceleration += (self._pedals.popleft() - self.acceleration) * STEP / self._lags[1]
        turn = ego.speed * math.tan(self.angle) / self.wheelbase * STEP
        facing = np.exp(1j * (ego.heading + np.array([0, turn / 2, turn])))
        move = facing @ (-self.wheelbase / 2, ego.speed * STEP, self.wheelbase / 2)
        self.ego = dataclasses.replace(
            ego,
            x=ego.x + float(move.real),
            y=ego.y + float(move.imag),
            heading=ego.heading + turn,
            speed=max(float(ego.speed + self.acceleration * STEP), 0.0),
        )
        self.time += STEP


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


class Errand:
    """To a red light, left at its green, past a car that juts into the lane, and to a goal."""

    green = 12.0
    duration = 45.0

    def __init__(self, shared_data):
        self.file = shared_data / "maps" / "autoware_intersection.osm"
        self.road = road = load_lanelet2(self.file)
        self.start, self.goal = Ego(*road.lane(1010).pose_at(3.0), 0.0), road.lane(2500).pose_at(90)
        x, y, heading = road.lane(2500).pose_at(45.0)
        x, y = x - 1.9 * math.sin(heading), y + 1.9 * math.cos(heading)
        self.parked = Vehicle(1, x, y, heading, 0.0, 0.0)
        self.mission = Mission(find_route(road, self.start, *self.goal), self.goal[:2], **LIMITS)

    def scene(self, now, ego):
        lights = (Signal(3010755, Light.RED if now < self.green else Light.GREEN),)
        return Scene(now, self.road, ego, (self.parked,), self.mission, lights)

    def has_arrived(self, ego):
        return ego.speed < 0.01 and math.dist((ego.x, ego.y), self.goal[:2]) < 1.0

    def check(self, scenes):
        waiting = next(scene.ego for scene in scenes if scene.time > self.green - 0.2)
        short = -self.road.lane(1200).project(waiting.x, waiting.y)[0] - waiting.length / 2
        turn = self.road.lane(1200)
        places = [turn.project(scene.ego.x, scene.ego.y) for scene in scenes]
        astray = max(abs(offset) for station, offset in places if 0 < station < turn.length)
        clearance, last = min(gap(scene.ego, self.parked) for scene in scenes), scenes[-1].ego
        miss = math.dist((last.x, last.y), self.goal[:2])
        print(f"{short=:.2f} {astray=:.2f} {clearance=:.2f} {miss=:.2f} [m]")
        assert waiting.speed < 0.05 and 0 < short < 3 and not red_lights_run(scenes)
        assert astray < 0.5
        assert clearance > 0.3
        assert self.has_arrived(last)


def test_an_errand_with_a_light_a_parked_car_and_a_goal(shared_data):
    errand = Errand(shared_data)
    errand.check(under_the_planner(Bicycle(errand.start), errand.scene, errand.duration))


@pytest.fixture
def follower(stack, start):
    """Starts the node in the stack's namespace, and returns it with the commands that it sends."""
    pytest.importorskip("ackermann_msgs", reason="needs ackermann_msgs, which has no wheel")
    nodes = []

    def launch(*arguments, command_type="stamped"):
        words = f"--ros-args -r __ns:={stack.namespace} -p command_type:={command_type}"
        nodes.append(start(*NODE, *words.split(), *arguments))
        commands = stack.listen(COMMAND_TYPES[command_type], COMMAND_TOPICS[command_type])
        stack.until(lambda: commands)
        return nodes[-1], commands

    yield launch
    for node in nodes:
        if node.running:
            node.interrupt()
            node.wait()


def test_on_dds_a_killed_planner_stops_the_vehicle(stack, follower, repository):
    stack.launch(straight_lanes=2, straight_length=100_000, straight_speed_limit=15)
    node, commands = follower(
        "--params-file", repository / "config/carla.yaml", command_type="carla"
    )
    assert commands[0].speed == 0
    stack.feeding = True
    stack.until(lambda: commands[-1].speed > 9.5 and "following" in node.output)
    stack.planner.kill()
    stack.until(lambda: commands[-1].speed == 0)
    assert commands[-1].acceleration <= -3
    assert "stopping: the trajectory has been silent" in node.output


def test_on_dds_carlas_pedals_brake_when_a_second_planner_appears(stack, follower):
    pytest.importorskip("carla_msgs", reason="needs carla_msgs, which has no wheel")
    road = {"straight_lanes": 2, "straight_length": 100_000, "straight_speed_limit": 15}
    first = stack.launch(**road)
    _, commands = follower(command_type="carla-pedals")
    assert (commands[0].throttle, commands[0].brake) == (0, 1)
    stack.feeding = True
    stack.until(lambda: commands[-1].throttle > 0)
    stack.launch(**road, wait=False)
    stack.fallback("another node publishes")
    stack.until(lambda: all(command.brake > 0 for command in commands[-50:]))
    first.interrupt()
    first.wait()


def test_on_dds_a_follower_that_is_ended_brakes_first(stack, follower):
    stack.launch(straight_lanes=2, straight_length=100_000, straight_speed_limit=15)
    node, commands = follower()
    stack.feeding = True
    stack.until(lambda: commands[-1].drive.speed > 9.5)
    seen = len(commands)
    node.interrupt()
    stack.until(lambda: commands[-1].drive.speed == 0)
    assert node.wait() == 0
    assert any(3 < command.drive.speed < 6 for command in commands[seen:])


def test_on_dds_odometry_in_another_frame_is_followed_once_tf_connects_it(stack, follower):
    tf = pytest.importorskip("tf2_msgs.msg", reason="needs tf2_msgs, which has no wheel")
    publisher = stack.node.create_publisher(tf.TFMessage, "/tf", 10)
    stack.launch(straight_lanes=2, straight_length=100_000, straight_speed_limit=15)
    node, commands = follower()

    def in_odom(message):
        link = ros_type("geometry_msgs/msg/TransformStamped")(child_frame_id="odom")
        link.header.stamp, link.header.frame_id = message.header.stamp, "map"
        link.transform.translation.y = 50.0
        if "no transform connects them" in node.output:
            publisher.publish(tf.TFMessage(transforms=[link]))
        message.header.frame_id, message.pose.pose.position.y = "odom", -50.0
        return message

    stack.feeding, stack.spoil = True, {"ego": in_odom}
    stack.until(lambda: "following" in node.output and commands[-1].drive.speed > 9.5)


def test_on_dds_the_errand_in_real_time(stack, follower, shared_data):
    errand = Errand(shared_data)
    car, scenes = Bicycle(errand.start), []
    stack.launch(map_file=errand.file, rate=10, time_budget=0.05, rollout_budget=0, **LIMITS)
    _, commands = follower("-p", "steering_lag:=0.5", "-p", "max_deceleration:=5")
    stack.connect("goal", "ego", "traffic", "signals")
    goal = {"header": make_header(ros_type, 0), "pose": pose_to_message(ros_type, *errand.goal)}
    stack.send("goal", ros_type("geometry_msgs/msg/PoseStamped")(**goal))
    began, steps = time.monotonic(), itertools.count()

    def has_ended():
        while car.time < time.monotonic() - began:
            fields = commands[-1].drive
            car.step({name: getattr(fields, name) for name in fields.get_fields_and_field_types()})
            header = make_header(ros_type, round((1000 + car.time) * SECOND))
            if next(steps) % 5:
                stack.send("ego", ego_to_message(ros_type, header, car.ego))
            else:
                scenes.append(errand.scene(car.time, car.ego))
                stack.send_all(observation_messages(ros_type, header, scenes[-1]))
        return car.time > errand.duration or (scenes and errand.has_arrived(scenes[-1].ego))

    stack.until(has_ended)
    errand.check(scenes)


def test_a_planners_parameter_is_refused_where_it_is_addressed_to_the_follower(tmp_path):
    file = tmp_path / "car.yaml"
    file.write_text("/**: {ros__parameters: {max_speed: 5}}\n")
    words = ["--params-file", str(file), "-p", "shared_clock:=false"]
    assert assignments(words) == {"shared_clock": False}
    with pytest.raises(ParameterError, match="only the planner takes max_jerk"):
        assignments([*words, "-p", "max_jerk:=2"])
    file.write_text("/**/follower: {ros__parameters: {max_speed: 5}}\n")
    with pytest.raises(ParameterError, match="only the planner takes max_speed"):
        assignments(words)


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("wheel_base:=0.33", "did you mean 'wheelbase'"),
        ("wheelbase:=0", "wheelbase must be"),
        ("max_deceleration:=inf", "max_deceleration must be finite"),
    ],
)
def test_a_bad_parameter_ends_the_node_whatever_the_file_says(
    module_ros_domain, start, tmp_path, assignment, cause
):
    (file := tmp_path / "car.yaml").write_text(
        "/**: {ros__parameters: {max_jerk: 5}}\n/**/follower: {ros__parameters: {wheelbase: 2}}\n"
    )
    node = start(*NODE, "--ros-args", "--params-file", file, "-p", assignment)
    assert node.wait(60) == 2
    assert cause in node.output
