"""The node with each stack's real message package and shipped parameter file, on real DDS."""

import importlib.util

import pytest

from risk_eval.replay.recording import read_scenes
from risk_planner.ros.messages.geometry import pose_to_message, ros_type
from risk_planner.ros.settings import TRAFFIC_TYPES

STACKS = [
    ("autoware-tracked", "autoware.yaml"),
    ("autoware-predicted", "autoware.yaml"),
    ("carla", "carla.yaml"),
]


def is_installed(traffic_type):
    return importlib.util.find_spec(TRAFFIC_TYPES[traffic_type].partition("/")[0]) is not None


def standing_car(traffic_type, x):
    item = ros_type(TRAFFIC_TYPES[traffic_type].removesuffix("s").removesuffix("Array"))()
    pose = pose_to_message(ros_type, x, 0.0, 0.0)
    if traffic_type == "carla":
        item.pose, item.classification = pose, item.CLASSIFICATION_CAR
        item.shape.type, item.shape.dimensions = item.shape.BOX, [4.0, 2.0, 1.5]
        return item
    label = ros_type("autoware_perception_msgs/msg/ObjectClassification")
    item.classification = [label(label=label.CAR, probability=1.0)]
    item.shape.dimensions.x, item.shape.dimensions.y = 4.0, 2.0
    if traffic_type == "autoware-tracked":
        item.kinematics.pose_with_covariance.pose = pose
    else:
        item.kinematics.initial_pose_with_covariance.pose = pose
        path = ros_type("autoware_perception_msgs/msg/PredictedPath")(path=[pose] * 3)
        item.kinematics.predicted_paths = [path, path]
    return item


@pytest.mark.parametrize(("traffic_type", "file"), STACKS)
def test_it_brakes_for_a_standing_car(stack, repository, traffic_type, file):
    if not is_installed(traffic_type):
        pytest.skip(f"the package of {TRAFFIC_TYPES[traffic_type]} is not installed")
    stack.launch(
        *("--params-file", repository / "config" / file, "-p", f"traffic_type:={traffic_type}"),
        *("-p", "max_latency:=0", "-p", "max_speed:=30"),
        straight_lanes=1,
        straight_length=1e5,
    )
    stack.advertise("traffic")
    stack.diagnostic("carries risk_planner/msg/Traffic")
    stack.advertise("traffic", TRAFFIC_TYPES[traffic_type])
    objects = ros_type(TRAFFIC_TYPES[traffic_type])

    def ahead(gap):
        return lambda own: objects(
            header=own.header, objects=[standing_car(traffic_type, 10.0 * stack.time + gap)]
        )

    stack.feeding, stack.spoil["traffic"] = True, ahead(-500.0)
    stack.next_decision(lambda decision: decision.target_speed > 9.0)
    stack.spoil["traffic"] = ahead(18.0)
    stack.next_decision(lambda decision: decision.risks and decision.target_speed < 9.0)


def test_an_absent_package_stops_the_node_with_its_name(stack):
    if is_installed("carla"):
        pytest.skip("derived_object_msgs is installed")
    planner = stack.launch(traffic_type="carla", wait=False)
    assert planner.wait() == 1
    assert "needs the ROS package derived_object_msgs" in planner.output
    assert "Traceback" not in planner.output


def test_autowares_limits_are_heard_from_before_the_start_and_recorded(stack, tmp_path):
    packages = [f"autoware_{it}_msgs" for it in ("internal_planning", "planning", "vehicle")]
    if not all(map(importlib.util.find_spec, packages)):
        pytest.skip(f"needs {', '.join(packages)}, which have no wheels")
    from rclpy.qos import DurabilityPolicy, QoSProfile

    name = "autoware_internal_planning_msgs/msg/VelocityLimit"
    limit, clear = ros_type(name), ros_type(f"{name}ClearCommand")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

    def send(topic, message):
        stack.node.create_publisher(type(message), topic, latched).publish(message)

    selector = stack.node.create_publisher(limit, "velocity_limit", 1)
    send("velocity_limit/default", limit(max_velocity=12.0))
    send("velocity_limit/candidates", limit(max_velocity=0.0, sender="stop"))
    planner = stack.launch(stack="autoware", record=tmp_path / "bag")
    stack.send_road()
    stack.send("mission", ros_type("risk_planner/msg/Mission")(route=[0]))
    stack.drive()
    stack.next_decision(lambda decision: decision.risks and decision.target_speed < 9.9)
    send("velocity_limit/clear", clear(command=True, sender="stop"))
    stack.next_decision(lambda decision: decision.target_speed > 10.0)
    selector.publish(limit(max_velocity=5.0))
    stack.next_decision(lambda decision: decision.risks and decision.target_speed < 9.9)
    stack.drive()
    planner.interrupt()
    assert planner.wait() == 0
    caps = [scene.mission.max_speed for scene in read_scenes(tmp_path / "bag")]
    assert list(dict.fromkeys(caps)) == [0.0, 12.0, 5.0]
