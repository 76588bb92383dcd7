"""Input in other frames than the map's, and localisation that jumps."""

import dataclasses
import importlib.util
import math

import autoware_drive as aw
import numpy as np
import pytest
from autoware_vehicle import Car
from offline import QUICK, Loop
from playing import played_into_node

from risk_eval.bags import Bag
from risk_eval.replay.recording import Recording
from risk_eval.replay.rerun import Budget, rerun
from risk_planner import Status, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros.inputs.lockstep import Lockstep
from risk_planner.ros.messages.geometry import SECOND, make_header, nanoseconds, rotate
from risk_planner.ros.messages.observations import traffic_to_message
from risk_planner.ros.messages.road import road_to_message
from risk_planner.ros.messages.typestore import build
from risk_planner.ros.outputs.recorder import Recorder

ROAD = straight_road(lanes=2, speed_limit=15.0)
SENSOR = 2.0, 0.5, 0.3


def tf(time, *links):
    """Each link is a parent, a child, and the child's x, y and heading."""
    transforms = [
        {
            "header": make_header(aw.TYPES, nanoseconds(time), parent),
            "child_frame_id": child,
            "transform": {
                "translation": {"x": x, "y": y},
                "rotation": aw.pose(0, 0, yaw).orientation,
            },
        }
        for parent, child, (x, y, yaw) in links
    ]
    return build("tf2_msgs/msg/TFMessage", transforms=transforms)


def within(frame, pose):
    return *rotate(pose[0] - frame[0], pose[1] - frame[1], -frame[2]), pose[2] - frame[2]


def vehicle_within(frame, v):
    (x, y, heading), (vx, vy) = within(frame, (v.x, v.y, v.heading)), rotate(v.vx, v.vy, -frame[2])
    return dataclasses.replace(v, x=x, y=y, heading=heading, vx=vx, vy=vy)


def ego(time, pose, frame="map", speed=10.0):
    return aw.odometry(nanoseconds(time), Car(*pose, speed), frame=frame)


def traffic(time, vehicles=(), frame="map"):
    return traffic_to_message(aw.TYPES, make_header(aw.TYPES, nanoseconds(time), frame), vehicles)


def goal(time, pose, frame="map"):
    header = make_header(aw.TYPES, nanoseconds(time), frame)
    return build("geometry_msgs/msg/PoseStamped", header=header, pose=aw.pose(*pose))


def write_drive(path, is_moved):
    """The ego closes on a slow car. Moved, it is in a drifting `odom`, and the car in `radar`."""
    with Recorder(path) as bag:
        bag.write("/road", road_to_message(aw.TYPES, make_header(aw.TYPES, 0), ROAD), 0)
        if is_moved:
            bag.write("/tf_static", tf(0, ("base_link", "radar", SENSOR)), 0, latched=True)
        for step in range(100):
            time = 1 + step / 50
            pose, odom = (9.73 * time, 0.11, 0.0), (300 + 0.1 * time, -40.0, 2.0)
            cars = [
                Vehicle(1, 50.3 + 2 * time, 0.2, 0, 2, 0),
                Vehicle(2, 13 * time - 30.4, 3.4, 0, 13, 0),
            ]
            made = {"/odometry": ego(time, pose)}
            if is_moved:
                links = ("map", "odom", odom), ("odom", "base_link", within(odom, pose))
                made = {"/tf": tf(time, *links), "/odometry": ego(time, links[1][2], "odom")}
                cars = [vehicle_within(SENSOR, vehicle_within(pose, car)) for car in cars]
            if step % 5 == 2:
                made["/objects"] = traffic(time, cars, "radar" if is_moved else "map")
            if step == 10:
                end = 400.3, 0.0, 0.0
                made["/goal"] = (
                    goal(time, within(pose, end), "base_link") if is_moved else goal(time, end)
                )
            for topic, message in made.items():
                bag.write(topic, message, nanoseconds(time))
    return path


def decisions_of(path):
    with Bag(path) as bag:
        ticks = Recording(bag, {}, QUICK).ticks()
        return [step.decision for step in rerun(ticks, Budget.ROLLOUTS)]


def test_a_bag_moved_into_other_frames_replays_to_the_same_decisions(tmp_path):
    plain, moved = (decisions_of(write_drive(tmp_path / str(it), it)) for it in (False, True))
    assert len(plain) > 15
    assert all(decision.status != Status.FALLBACK for decision in plain)
    for one, other in zip(plain, moved, strict=True):
        assert (one.action, one.status, one.target_lane) == (
            other.action,
            other.status,
            other.target_lane,
        )
        assert np.array(other.trajectory) == pytest.approx(np.array(one.trajectory), abs=1e-3)


def test_the_tf_of_several_robots_is_read_only_when_one_is_named(tmp_path):
    with Recorder(tmp_path / "bag") as bag:
        for place, robot in enumerate(("a", "b")):
            bag.write(f"/{robot}/tf", tf(1.0, ("map", "odom", (place, 0, 0))), SECOND)
        bag.write("/odometry", ego(1.0, (5, 0, 0), "odom"), SECOND)
        bag.write("/objects", traffic(1.0), SECOND)
    with Bag(tmp_path / "bag") as bag:
        unnamed, named = (
            next(Recording(bag, names, {"straight_lanes": 1}).ticks()).snapshot
            for names in ({}, {"tf": "/b/tf"})
        )
        assert "--tf-topic" in bag.warnings[0]
    assert "no transform" in unnamed.fault
    assert named.scene.ego.x == 6


def test_a_missing_or_stale_transform_names_both_frames():
    loop = Loop(road=ROAD)
    loop.send(ego=ego(5.0, (0, 0, 0), "odom"), traffic=traffic(5.0))
    both = "ego is in the frame 'odom', not map_frame 'map', and "
    assert loop.read().fault == both + "no transform connects them"
    loop.send(tf=tf(4.4, ("map", "odom", (math.nan, 0, 0))))
    assert "that of 'odom' is non-finite" in loop.read().fault
    loop.inputs.receive("tf", b"\0\1\0\0\xff", 0)
    assert "a tf message is malformed" in loop.read().fault
    loop.send(tf=tf(4.4, ("map", "odom", (1, 0, 0))))
    assert loop.read().fault == both + "the transform from 'odom' to 'map' is stale by over 0.5 s"
    loop.send(tf=tf(4.6, ("/map", "/odom", (1, 0, 0))))
    assert loop.read().scene.ego.x == 1


@pytest.mark.parametrize(
    ("places", "stamp", "expected"),
    [((0, 1, 2), 5.05, 0.5), ((0, 1, 2), 5.25, 2.5), ((0, 0, 4), 5.25, 4.0)],
    ids=["between two", "a motion goes on", "a jump does not"],
)
def test_a_transform_is_that_of_the_messages_stamp(places, stamp, expected):
    loop = Loop(road=ROAD)
    for step in (1, 0, 2):
        loop.send(tf=tf(5 + step / 10, ("map", "odom", (places[step], 0, places[step] / 10))))
    loop.send(ego=ego(stamp, (0, 0, 0), "odom"), traffic=traffic(stamp))
    seen = loop.read().scene.ego
    assert (seen.x, seen.heading) == pytest.approx((expected, expected / 10))


def test_the_map_may_be_a_branch_of_the_tree_and_a_loop_is_no_hang():
    loop = Loop(road=ROAD)
    loop.send(ego=ego(5.0, (1, 0, 0), "odom"), traffic=traffic(5.0))
    loop.send(tf_static=tf(0, ("odom", "earth", (0, 0, 0)), ("earth", "odom", (5, 9, math.pi / 2))))
    assert "no transform connects" in loop.read().fault
    loop.send(tf_static=tf(0, ("sun", "earth", (1, 2, 3)), ("earth", "map", (5, 0, math.pi / 2))))
    assert dataclasses.astuple(loop.read().scene.ego)[:3] == pytest.approx((10, 0, 0))


def test_a_road_and_a_goal_stay_where_their_stamps_put_them():
    loop = Loop()
    loop.send(tf=tf(1.0, ("map", "site", (0, 7, 0))), goal=goal(1.0, (90, 0, 0), "site"))
    loop.send(road=road_to_message(aw.TYPES, make_header(aw.TYPES, 0, "site"), ROAD))
    for time in (1.0, 60.0):
        loop.send(ego=ego(time, (10, 7, 0)), traffic=traffic(time))
        scene = loop.read().scene
        assert (scene.mission.goal, scene.road.lane(0).centre[0, 1]) == ((90, 7), 7)
        loop.send(tf=tf(60.0, ("map", "site", (0, 20, 0))))


def test_a_radars_velocities_get_the_vehicles_motion():
    loop, car = Loop(road=ROAD, traffic_velocity="ego", ego_offset=1.3), Car(0, 0, math.pi / 2, 10)
    car.steering = 0.1
    post = Vehicle(1, 20.0, 3.0, 0.0, -10.0 + 3.0 * car.yaw_rate, -20.0 * car.yaw_rate)
    loop.send(tf=tf(5.0, ("map", "base_link", (0, 0, car.yaw))), ego=aw.odometry(5 * SECOND, car))
    loop.send(traffic=traffic(5.0, [post], "base_link"))
    (seen,) = loop.read().scene.vehicles
    assert (seen.x, seen.y, seen.vx, seen.vy) == pytest.approx((-3, 20, 0, 0))


def test_lockstep_waits_for_the_transform_of_its_step():
    loop = Loop(road=ROAD, trigger="input", straight_lanes=2)
    loop.send(road=road_to_message(aw.TYPES, make_header(aw.TYPES, 0), ROAD))
    lockstep = Lockstep(loop.inputs)
    loop.send(tf=tf(4.9, ("map", "odom", (0, 0, 0))))
    loop.send(ego=ego(5.0, (0, 0, 0), "odom"), traffic=traffic(5.0))
    assert not lockstep.admit(loop.now, {"tf"})
    loop.send(tf=tf(5.0, ("map", "odom", (1, 0, 0))))
    assert lockstep.admit(loop.now, {"tf"})


@pytest.mark.parametrize("frame", ["map", "odom"])
@pytest.mark.parametrize("jump", [(-15.0, 0.0), (15.0, 0.0), (0.0, 0.8), (0.0, 0.0)])
def test_a_jump_in_localisation_and_ever_new_ids_cause_no_braking(jump, frame):
    """The ego drives in a column, beside another. Its objects are 40 ms older than its odometry."""
    loop = Loop(road=straight_road(lanes=2, speed_limit=10.0), may_change_lane=False)
    for step in range(100):
        time, loop.now = 5 + step / 50, loop.now + SECOND // 50
        odom = (*jump, 0.0) if step >= 54 else (0.0, 0.0, 0.0)
        loop.send(tf=tf(time, ("map", "odom", odom)), ego=ego(time, (10 * time, 0, 0), "odom"))
        if step % 5 == 2:
            dx, dy = odom[:2] if frame == "map" else (0.0, 0.0)
            places = enumerate(((25, 0), (-18, 0), (4, 3.5)), 10 * step)
            cars = [Vehicle(n, 10 * time + x + dx, y + dy, 0, 10, 0) for n, (x, y) in places]
            loop.send(traffic=traffic(time, cars, frame))
        if step % 5 == 4:
            loop.tick()
    assert all(decision.status != Status.FALLBACK for decision in loop.decisions)
    assert min(row[5] for it in loop.decisions for row in it.trajectory[:10]) > -0.5


@pytest.mark.skipif(not importlib.util.find_spec("tf2_msgs"), reason="tf2_msgs has no wheel")
def test_the_node_hears_and_records_tf(tmp_path, start, ros_domain):
    recorded = played_into_node(start, write_drive(tmp_path / "bag", True))
    with Bag(recorded) as bag:
        steps = list(rerun(Recording(bag, {}).ticks(), Budget.RECORDED))
    planned = [step for step in steps if step.tick.snapshot.scene]
    assert len(planned) > 10
    assert planned[-1].tick.snapshot.scene.mission.goal == pytest.approx((400.3, 0))
    assert all(step.decision.trajectory == step.tick.recorded.trajectory for step in steps)
