"""The follower alone, beside a planner: from its trajectory to the vehicle's commands."""

from collections.abc import Mapping

from launch import LaunchDescription

from risk_launch.description import describe
from risk_launch.job import Argument, Job, Node

PARAMETERS = {
    "command_type": Argument(
        "stamped (the default), or for CARLA's ros-bridge carla-pedals or carla"
    ),
    "wheelbase": Argument("from the rear axle to the front one [m]"),
    "use_sim_time": Argument("true to take ROS time from /clock"),
}
TOPICS = {
    "ego_topic": "ego/odometry",
    "trajectory_topic": "planner/trajectory",
    "command_topic": "ackermann_cmd",
}
ARGUMENTS = {
    "namespace": Argument("the namespace of the node and its topics"),
    "params_file": Argument("the follower's parameters; other arguments override it", is_path=True),
    **PARAMETERS,
    **{name: Argument(f"another name for {topic}") for name, topic in TOPICS.items()},
}


def make_nodes(values: Mapping[str, str]) -> list[Node]:
    parameters = {name: values[name] for name in PARAMETERS}
    remappings = {topic: values[name] for name, topic in TOPICS.items()}
    remappings["vehicle_control_cmd"] = values["command_topic"]
    file, namespace = values["params_file"], values["namespace"]
    return [Node("follower_node", parameters, file, namespace, remappings)]


def generate_launch_description() -> LaunchDescription:
    return describe(Job(ARGUMENTS, make_nodes, finite=False))
