"""The jobs: drive a scenario, run a node alone or in Autoware, and replay a bag."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping

from risk_launch import autoware as autoware_files
from risk_launch.job import Argument, Job, Node

REFERENCES = ("idm", "idle", "sumo", "careful", "heedless", "cc", "fsm", "rss", "aeb")

PLANNER_PARAMETERS = {
    "algorithm": Argument(
        "w-mcts (the default), cvar-mcts, c-mcts, risk-averse-mcts, vanilla-mcts, trpo-lagrange "
        "or cppo; in a scenario also a reference: idle, idm, sumo, careful, heedless, cc, fsm, "
        "rss or aeb"
    ),
    "policy_file": Argument("the trained policy of trpo-lagrange or cppo", is_path=True),
    "time_budget": Argument("wall-clock limit of one decision [s]; 0 for none"),
    "rollout_budget": Argument("most rollouts for one decision; with time_budget:=0 runs repeat"),
    "threads": Argument("threads that search side by side"),
    "record": Argument("a new directory for a bag of inputs, settings and decisions", is_path=True),
}
INPUT_PARAMETERS = {
    "traffic_type": Argument("risk-planner, autoware-tracked, autoware-predicted or carla"),
    "signals_type": Argument("risk-planner, autoware or carla"),
    "stack": Argument("none, or autoware to read its route and publish its trajectory"),
    "map_file": Argument("a Lanelet2 .osm file, in place of the road topic", is_path=True),
    "trigger": Argument("timer, or input to plan once for each ego and traffic pair"),
}
STACK_PARAMETERS = {
    "use_sim_time": Argument("true to take ROS time from /clock"),
    "autostart": Argument("false to leave configuring and activating to a lifecycle manager"),
    "ego_reliability": Argument("QoS of the odometry: reliable or best-effort"),
    "traffic_reliability": Argument("QoS of the traffic: reliable or best-effort"),
    "road_durability": Argument("QoS of the road and the mission: transient-local or volatile"),
    "goal_durability": Argument("QoS of the goal: transient-local or volatile"),
}
TOPICS = {
    "ego_topic": "ego/odometry",
    "traffic_topic": "traffic",
    "road_topic": "road",
    "road_details_topic": "road_details",
    "mission_topic": "mission",
    "mission_details_topic": "mission_details",
    "signals_topic": "signals",
    "signals_info_topic": "signals_info",
    "goal_topic": "goal",
    "decision_topic": "planner/decision",
    "decision_details_topic": "planner/decision_details",
    "trajectory_topic": "planner/trajectory",
}
_PLANNER_ARGUMENTS = {
    "params_file": Argument("the planner's parameters; other arguments override it", is_path=True),
    **PLANNER_PARAMETERS,
}


def drive(scenario: str = "highway") -> Job:
    """The planner and the bridge to a simulator."""
    has_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    bridge_parameters = {
        "scenario": Argument(
            "highway, highway-fast, intersection, roundabout, racetrack or merge; "
            "sumo-motorway, sumo-merge, sumo-exit, sumo-crossroads, sumo-roundabout, sumo-signals "
            "or sumo-town, each also with -dense; hazards, or one such as hazard-cut-in; r157 or "
            "ncap; or a SUMO .sumocfg, a Lanelet2 .osm map, a CommonRoad .xml or .pb recording, or "
            "a .json drive",
            scenario,
        ),
        "seed": Argument("the simulator's seed for the first episode; later ones count up", "0"),
        "episodes": Argument("how many episodes to drive", "1"),
        "realtime": Argument("true: the simulator never waits for the planner", "false"),
        "window": Argument(
            "show the drive; the default is true where there is a screen",
            "true" if has_screen else "false",
        ),
        "stress": Argument(
            "none, all, or any of dense, aggressive, noise, dropout and delay, joined by +", "none"
        ),
        "trip_length": Argument("the length of an errand, or of a random trip in SUMO [m]"),
        "time_limit": Argument("the time after which an episode ends [s]"),
        "summary": Argument("a JSON file for the results", is_path=True),
        "planner_timeout": Argument("give up on a planner that is silent for this long [s]"),
    }

    def make_nodes(values: Mapping[str, str]) -> list[Node]:
        bridge = _pick(values, [*bridge_parameters, "algorithm", "params_file"])
        bridge["scenario"] = os.path.expanduser(bridge["scenario"])
        planner = _pick(values, PLANNER_PARAMETERS)
        if values["algorithm"].strip().lower() in REFERENCES:
            if not values["record"]:
                return [Node("bridge_node", bridge)]
            bridge["shadow"], planner["algorithm"] = "true", ""  # The planner is the recorder.
        realtime = values["realtime"].lower() in ("true", "yes", "on", "y")
        planner |= {"use_sim_time": "true", "trigger": "timer" if realtime else "input"}
        return [Node("planner_node", planner, values["params_file"]), Node("bridge_node", bridge)]

    return Job({**bridge_parameters, **_PLANNER_ARGUMENTS}, make_nodes)


def planner() -> Job:
    """The planner alone, for a vehicle's stack."""

    def make_nodes(values: Mapping[str, str]) -> list[Node]:
        parameters = _pick(values, [*PLANNER_PARAMETERS, *INPUT_PARAMETERS, *STACK_PARAMETERS])
        remappings = {topic: values[name] for name, topic in TOPICS.items()}
        file, namespace = values["params_file"], values["namespace"]
        return [Node("planner_node", parameters, file, namespace, remappings)]

    arguments = {
        "namespace": Argument("the namespace of the node and its topics"),
        **_PLANNER_ARGUMENTS,
        **INPUT_PARAMETERS,
        **STACK_PARAMETERS,
        **{name: Argument(f"another name for {topic}") for name, topic in TOPICS.items()},
    }
    return Job(arguments, make_nodes, finite=False)


def follower() -> Job:
    """The follower alone, beside a planner."""
    parameters = {
        "command_type": Argument(
            "stamped (the default), or for CARLA's ros-bridge carla-pedals or carla"
        ),
        "wheelbase": Argument("from the rear axle to the front one [m]"),
        "use_sim_time": STACK_PARAMETERS["use_sim_time"],
    }
    topics = {name: TOPICS[name] for name in ("ego_topic", "trajectory_topic")}
    topics["command_topic"] = "ackermann_cmd"

    def make_nodes(values: Mapping[str, str]) -> list[Node]:
        remappings = {topic: values[name] for name, topic in topics.items()}
        remappings["vehicle_control_cmd"] = values["command_topic"]
        file, namespace = values["params_file"], values["namespace"]
        return [Node("follower_node", _pick(values, parameters), file, namespace, remappings)]

    arguments = {
        "namespace": Argument("the namespace of the node and its topics"),
        "params_file": Argument(
            "the follower's parameters; other arguments override it", is_path=True
        ),
        **parameters,
        **{name: Argument(f"another name for {topic}") for name, topic in topics.items()},
    }
    return Job(arguments, make_nodes, finite=False)


def autoware() -> Job:
    """The planner on Autoware's topics, with the vehicle and the limits of Autoware's files."""
    passed_on = ["use_sim_time", "traffic_type", "actuation_delay", *PLANNER_PARAMETERS]

    def make_nodes(values: Mapping[str, str]) -> list[Node]:
        parameters = {
            **_pick(values, passed_on),
            "stack": "autoware",
            "map_file": autoware_files.map_file(values["map_path"], values["lanelet2_map_file"]),
        }
        files = {
            "--vehicle-info": values["vehicle_info_file"],
            "--controller": values["controller_file"],
        }
        remappings = {topic: values[name] for name, (topic, _) in autoware_files.TOPICS.items()}
        file, preset = values["params_file"], autoware_files.preset()
        return [
            Node("planner_node", parameters, file, values["namespace"], remappings, preset, files)
        ]

    arguments = {
        "map_path": Argument("the folder of the map and map_projector_info.yaml", None, True),
        "vehicle_info_file": Argument("the vehicle's vehicle_info.param.yaml", None, True),
        "lanelet2_map_file": Argument("the map's name in map_path", "lanelet2_map.osm"),
        "controller_file": Argument("the controller's pid.param.yaml, if changed", is_path=True),
        "actuation_delay": Argument("the dead time and lag of the vehicle's acceleration [s]"),
        "namespace": Argument("the namespace of the node and its own topics"),
        "use_sim_time": STACK_PARAMETERS["use_sim_time"],
        "traffic_type": INPUT_PARAMETERS["traffic_type"],
        **_PLANNER_ARGUMENTS,
        **{
            name: Argument(f"another name for {topic}", default)
            for name, (topic, default) in autoware_files.TOPICS.items()
        },
    }
    return Job(arguments, make_nodes, finite=False)


def replay() -> Job:
    """The planner on simulated time, and a player that feeds it a bag."""
    player_parameters = {
        "bag": Argument("the bag's folder, its metadata.yaml or one file", None, is_path=True),
        "rate": Argument("playback speed, as a multiple of the recording's"),
        "loop": Argument("true to start again at the end"),
        "ego_topic": Argument("the bag's odometry topic, if it has several"),
        "traffic_topic": Argument("the bag's traffic topic, if it has several"),
        "goal_topic": Argument("the bag's goal topic, if it has several; or none"),
        "signals_topic": Argument("the bag's signals topic, if it has several; or none"),
    }

    def make_nodes(values: Mapping[str, str]) -> list[Node]:
        parameters = _pick(values, [*PLANNER_PARAMETERS, *INPUT_PARAMETERS])
        return [
            Node("planner_node", {**parameters, "use_sim_time": "true"}, values["params_file"]),
            Node("bag_player", _pick(values, player_parameters)),
        ]

    return Job({**player_parameters, **_PLANNER_ARGUMENTS, **INPUT_PARAMETERS}, make_nodes)


def _pick(values: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    return {name: values[name] for name in names}
