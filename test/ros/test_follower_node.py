"""The follower as a node: on DDS, and its parameters."""

import itertools
import sys
import time

import pytest
from follower_vehicle import LIMITS, Bicycle, Errand

from risk_planner.parameters import ParameterError
from risk_planner.ros.follower.arguments import assignments
from risk_planner.ros.follower.messages import COMMAND_TOPICS, COMMAND_TYPES
from risk_planner.ros.messages.geometry import SECOND, make_header, pose_to_message, ros_type
from risk_planner.ros.messages.observations import ego_to_message
from risk_planner.ros.scenes import observation_messages

NODE = (sys.executable, "-m", "risk_planner.ros.follower.node")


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
