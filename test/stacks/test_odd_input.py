"""Input with something missing or absurd in it: an object, a quaternion, a height or a limit."""

import dataclasses
import math

import autoware_drive as aw
import numpy as np
import pytest
from autoware_vehicle import Car, Track
from offline import Loop

from risk_planner import Ego, Kind, Mission, Scene, Status, Vehicle
from risk_planner.maps import straight_road
from risk_planner.parameters import ParameterError
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.observations import traffic_to_message
from risk_planner.ros.messages.typestore import build
from risk_planner.ros.outputs.drawing import moving_shapes
from risk_planner.ros.scenes import mission_messages
from risk_planner.ros.settings import TRAFFIC_TYPES, NodeSettings
from risk_planner.scene import MISSION_LIMITS

ROAD = straight_road(lanes=1, speed_limit=14.0)
NORTH = straight_road(lanes=1, heading=math.pi / 2)
ABSURD = [math.nan, math.inf, -1e300]
NO_ROTATIONS = [(0, 0, 0, 0), (0, 0, 1.57, 1), (0, 0, 0, 1e-9), (0, 0, math.nan, 1)]


def turned_by(pose, quaternion):
    q = pose.orientation
    q.x, q.y, q.z, q.w = map(float, quaternion)
    return pose


def two_cars(kind, stamp, frame):
    """One stands ahead and one drives far off. Return the message, and the far one's parts."""
    header = make_header(aw.TYPES, stamp, frame)
    if kind == "risk-planner":
        cars = [Vehicle(1, 45.0, 0.0, 0.0, 0.0, 0.0), Vehicle(2, 60.0, 70.0, 0.0, 1.0, 0.0)]
        message = traffic_to_message(aw.TYPES, header, cars)
        return message, [(message.objects[1], it) for it in ("x", "heading", "vx", "length")]
    if kind == "carla":
        box = {"type": 1, "dimensions": [4.5, 1.8, 1.5]}
        poses = enumerate((aw.pose(45.0, 0.0, 0.0, 0.7), aw.pose(60.0, 70.0, 0.0, 0.7)))
        items = [{"id": n, "pose": it, "shape": box, "classification": 6} for n, it in poses]
        message = build(TRAFFIC_TYPES[kind], header=header, objects=items)
        pose, twist, others = message.objects[1].pose, message.objects[1].twist, []
    else:
        items = [aw.tracked(45.0, 0.0, 0.0, 0.7), aw.tracked(60.0, 70.0, 0.0, 0.7, 1.0, number=2)]
        message = aw.objects(stamp, items, frame)
        motion, size = message.objects[1].kinematics, message.objects[1].shape.dimensions
        pose, twist = motion.pose_with_covariance.pose, motion.twist_with_covariance.twist
        others = [(size, "x"), (size, "z")]
    parts = [
        (pose.position, "x"),
        (pose.position, "z"),
        (pose.orientation, "w"),
        (twist.linear, "x"),
    ]
    return message, parts + others


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frame", ["map", "site"])
@pytest.mark.parametrize("kind", ["risk-planner", "autoware-tracked", "carla"])
def test_one_bad_object_leaves_the_others_heeded(kind, frame):
    loop = Loop(road=ROAD, traffic_type=kind, actuation_delay=0.2)
    link = {"header": {"frame_id": "map"}, "child_frame_id": "site"}
    link["transform"] = {"rotation": {"w": 1.0}}
    loop.send(tf_static=build("tf2_msgs/msg/TFMessage", transforms=[link]))
    for value in ABSURD:
        for place in range(len(two_cars(kind, 0, frame)[1])):
            loop.now += 4 * SECOND
            message, parts = two_cars(kind, loop.now - SECOND // 20, frame)
            setattr(*parts[place], value)
            loop.send(ego=aw.odometry(loop.now, Car(10.0, 0.0, 0.0, 12.0), 0.1), traffic=message)
            track, scene, decision = (
                Track(loop.tick()["trajectory"]),
                loop.read().scene,
                loop.decisions[-1],
            )
            assert decision.status != Status.FALLBACK, decision.reason
            assert len(scene.vehicles) == 2
            assert scene.vehicles[1].y == pytest.approx(70.0) or parts[place][1] == "x"
            assert track.at(track.stop, track.x) < 45.0 - 2.25 - 2.5
            shapes = moving_shapes(scene, decision, (), noses=True)
            assert all(np.abs(shape.points).sum() < 1e9 for shape in shapes)


def scene_of(loop, traffic=None, car=None, z=0.0):
    ego = aw.odometry(loop.now, car or Car(10.0, 0.0, 0.0), z)
    loop.send(ego=ego, traffic=traffic or aw.objects(loop.now, []))
    return loop.read().scene


def autoware(road=ROAD, **values):
    return Loop(road=road, traffic_type="autoware-tracked", **values)


def test_an_unknown_kind_is_an_obstacle():
    loop = Loop(road=ROAD)
    message, _ = two_cars("risk-planner", loop.now, "map")
    message.objects[1].kind = 77
    assert [it.kind for it in scene_of(loop, message).vehicles] == [Kind.VEHICLE, Kind.OBSTACLE]


@pytest.mark.parametrize("quaternion", NO_ROTATIONS)
def test_odometry_without_an_orientation_is_refused(quaternion):
    loop = autoware()
    odometry = aw.odometry(loop.now, Car(10.0, 0.0, 0.0))
    turned_by(odometry.pose.pose, quaternion)
    loop.send(ego=odometry, traffic=aw.objects(loop.now, []))
    assert "no unit quaternion" in loop.read().fault
    assert loop.read().fix is None


@pytest.mark.parametrize("yaw_rate", ABSURD)
def test_odometry_with_an_absurd_yaw_rate_is_refused(yaw_rate):
    loop = autoware()
    odometry = aw.odometry(loop.now, Car(10.0, 0.0, 0.0))
    odometry.twist.twist.angular.z = yaw_rate
    loop.send(ego=odometry, traffic=aw.objects(loop.now, []))
    loop.tick()
    assert "yaw rate" in loop.decisions[0].reason


@pytest.mark.parametrize("quaternion", NO_ROTATIONS)
def test_an_object_without_an_orientation_keeps_its_place_and_gets_no_made_up_one(quaternion):
    corners = [{"x": x, "y": y} for x, y in ((0.0, 0.0), (3.0, 0.0), (3.0, 4.0))]
    polygon = {"type": 2, "footprint": {"points": corners}}
    items = [
        aw.tracked(30, 1, 0),
        aw.tracked(50, 1, 0, speed=5),
        aw.tracked(70, 1, 0, shape=polygon),
    ]
    for item in items:
        turned_by(item["kinematics"]["pose_with_covariance"]["pose"], quaternion)
    loop = autoware()
    standing, moving, heap = scene_of(loop, aw.objects(loop.now, items)).vehicles
    assert [(it.x, it.y) for it in (standing, moving, heap)] == [(30, 1), (50, 1), (70, 1)]
    assert (standing.vx, standing.vy) == (0, 0)
    assert np.isnan([standing.heading, moving.heading, moving.vx]).all()
    assert min(heap.length, heap.width) >= 2 * 5.0


@pytest.mark.parametrize("role", ["goal", "route"])
def test_a_goal_without_an_orientation_lies_along_its_lane(role):
    loop = autoware(NORTH, ego_offset=1.5)
    goal = build("geometry_msgs/msg/PoseStamped", pose=aw.pose(0.0, 90.0, 0.0))
    route = aw.route([(0,)], (0.0, 90.0, 0.0))
    for pose in (goal.pose, route.goal_pose):
        turned_by(pose, NO_ROTATIONS[0])
    loop.send(**{role: goal if role == "goal" else route})
    scene = scene_of(loop, car=Car(0.0, 10.0, math.pi / 2))
    assert scene.mission.goal == pytest.approx((0.0, 91.5))


def test_a_transform_without_a_rotation_is_named():
    loop, link = autoware(), {"header": {"frame_id": "map"}, "child_frame_id": "radar"}
    loop.send(tf_static=build("tf2_msgs/msg/TFMessage", transforms=[link]))
    assert scene_of(loop, aw.objects(loop.now, [], "radar")) is None
    assert "no unit quaternion" in loop.read().fault


@pytest.mark.parametrize(
    ("ego", "car"),
    [
        (0.0, 100.75),
        (0.0, 5.75),
        (1e-9, 5.75),
        (0.3, 40.75),
        (40.0, 0.75),
        (6.0, 0.75),
        (40.0, 77.0),
    ],
)
def test_heights_that_may_be_counted_differently_hide_nothing(ego, car):
    loop = autoware()
    cars = [aw.tracked(x, 0.0, 0.0, car, number=x) for x in (16, 60, 150)]
    assert len(scene_of(loop, aw.objects(loop.now, cars), z=ego).vehicles) == 3


def test_a_bridge_over_flat_ground_is_known_by_the_cars_beneath_it():
    loop = autoware()
    cars = [aw.tracked(x, 0.0, 0.0, z, number=x) for x, z in ((20, 0.75), (30, 8.0), (40, 0.75))]
    assert [it.x for it in scene_of(loop, aw.objects(loop.now, cars), z=0.03).vehicles] == [20, 40]


@pytest.mark.parametrize("delay", [0.0, 0.2])
def test_an_ego_that_rolls_back_at_a_person_is_not_certified(delay):
    loop = autoware(actuation_delay=delay, stack="autoware", rollout_budget=1000)
    loop.send(route=aw.route([(0,)], (200.0, 0.0, 0.0)))
    shape = {"type": 1, "dimensions": {"x": 0.6}}
    person = aw.objects(loop.now, [aw.tracked(50.0 - 2.5 - 0.8, 0.0, 0.0, label=7, shape=shape)])
    assert scene_of(loop, person, Car(50.0, 0.0, 0.0, -3.0)).ego.speed == -3.0
    loop.tick()
    assert loop.decisions[0].status != Status.CERTIFIED


@pytest.mark.parametrize("value", [math.inf, math.nan, -1.0, 1e9])
@pytest.mark.parametrize("name", [*MISSION_LIMITS, "sensor_range"])
def test_a_limit_that_no_vehicle_has_is_refused(name, value):
    with pytest.raises(ParameterError, match=name):
        NodeSettings(**{name: value})
    loop = autoware()
    scene = Scene(0.0, ROAD, Ego(0, 0, 0, 0), (), dataclasses.replace(Mission(), **{name: value}))
    loop.send(**mission_messages(aw.TYPES, make_header(aw.TYPES, 0), scene))
    assert scene_of(loop) is None
    assert name in loop.read().fault
