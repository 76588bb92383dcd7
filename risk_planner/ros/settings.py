"""The node's own settings. With `PlannerConfig` they are all of its parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from risk_planner.maps.straight import MAX_STRAIGHT_LANES
from risk_planner.parameters import ParameterError, Settings, parameter
from risk_planner.scene import DYNAMICS, MAX_COORDINATE, MAX_SIZE, MAX_SPEED, Mission

TRAFFIC_TYPES = {
    "risk-planner": "risk_planner/msg/Traffic",
    "autoware-tracked": "autoware_perception_msgs/msg/TrackedObjects",
    "autoware-predicted": "autoware_perception_msgs/msg/PredictedObjects",
    "carla": "derived_object_msgs/msg/ObjectArray",
}
"""The message type behind each choice of `traffic_type`."""
SIGNALS_TYPES = {
    "risk-planner": "risk_planner/msg/Signals",
    "autoware": "autoware_perception_msgs/msg/TrafficLightGroupArray",
    "carla": "carla_msgs/msg/CarlaTrafficLightStatusList",
}
"""Likewise of `signals_type`."""


class Input(NamedTuple):
    topic: str
    type: str
    """For traffic and signals, the default one."""
    is_latched: bool = True
    """Whether its message holds until it is replaced."""
    qos_parameter: str = ""


INPUTS = {
    "road": Input("road", "risk_planner/msg/Road", True, "road_durability"),
    "road_details": Input("road_details", "risk_planner/msg/RoadDetails", True, "road_durability"),
    "mission": Input("mission", "risk_planner/msg/Mission", True, "road_durability"),
    "mission_details": Input(
        "mission_details", "risk_planner/msg/MissionDetails", True, "road_durability"
    ),
    "goal": Input("goal", "geometry_msgs/msg/PoseStamped", True, "goal_durability"),
    "route": Input("route", "autoware_planning_msgs/msg/LaneletRoute", True, "road_durability"),
    "velocity_limit": Input("velocity_limit", "autoware_internal_planning_msgs/msg/VelocityLimit"),
    "tf_static": Input("/tf_static", "tf2_msgs/msg/TFMessage"),
    "tf": Input("/tf", "tf2_msgs/msg/TFMessage", False),
    "signals_info": Input("signals_info", "carla_msgs/msg/CarlaTrafficLightInfoList"),
    "signals": Input("signals", SIGNALS_TYPES["risk-planner"], False, "traffic_reliability"),
    "ego": Input("ego/odometry", "nav_msgs/msg/Odometry", False, "ego_reliability"),
    "traffic": Input("traffic", TRAFFIC_TYPES["risk-planner"], False, "traffic_reliability"),
    "rival": Input("/planner/rival", "risk_planner/msg/Rival"),
    "road_heights": Input("/planner/road_heights", "std_msgs/msg/Float64MultiArray"),
}
"""By role."""
RECORDED_ONLY = ("rival", "road_heights")
"""The inputs that the node makes itself, and that only its recording has a topic for: that another
node published the planner's commands, and the heights in a map file."""
INPUT_TOPICS = {role: INPUTS[role].topic for role in INPUTS if role not in RECORDED_ONLY}
OBSERVATIONS = ("ego", "traffic")
"""The roles without which there is no scene, and which must keep coming."""
TRANSFORMS = ("tf_static", "tf")
DETAILS = {"road": "road_details", "mission": "mission_details"}
"""The role that carries what each of these messages cannot."""
LATCHED = tuple(role for role in INPUT_TOPICS if INPUTS[role].is_latched)

_RELIABILITIES = ("reliable", "best-effort")
_DURABILITIES = ("transient-local", "volatile")


@dataclass(frozen=True)
class InputSettings(Settings):
    """How messages become a scene. These may change between any two ticks."""

    input_timeout: float = parameter(
        1.0,
        "Ego or traffic counts as lost after this long without a new message, on a steady clock, "
        "or when it is later than this [s].",
        low=0.01,
        high=3600.0,
    )
    max_latency: float = parameter(
        0.0,
        "Refuse input stamped further than this from the node's ROS clock [s]. At 0, input may be "
        "`input_timeout` late, and stamps that are plainly of another clock are accepted.",
        low=0.0,
        high=3600.0,
    )
    signal_timeout: float = parameter(
        1.0,
        "Traffic lights count as unknown after this long without a new message, on a steady clock, "
        "or when they are stamped further than this from the scene [s].",
        low=0.01,
        high=3600.0,
    )
    transform_timeout: float = parameter(
        0.5,
        "A transform on /tf is stale for a message that is stamped this long after it [s].",
        low=0.0,
        high=3600.0,
    )
    traffic_velocity: str = parameter(
        "ground",
        "What the objects' velocities are measured against: the ground, or the moving vehicle, as "
        "a radar's are.",
        choices=("ground", "ego"),
    )
    level_gap: float = parameter(
        3.5,
        "An object this far above or below the vehicle's road is on another level, and is ignored "
        "[m]; 0 to ignore none.",
        low=0.0,
        high=1000.0,
    )
    actuation_delay: float = parameter(
        0.0,
        "From an observation until the vehicle answers the plan, with dead time and lag [s]. Each "
        "plan starts from where everything will be by then.",
        low=0.0,
        high=2.0,
    )
    ego_length: float = parameter(5.0, "Length of the vehicle [m].", low=0.1, high=MAX_SIZE)
    ego_width: float = parameter(2.0, "Width of the vehicle [m].", low=0.1, high=MAX_SIZE)
    ego_offset: float = parameter(
        0.0,
        "How far the centre of the vehicle lies ahead of the odometry's origin [m]. "
        "Autoware's origin is the rear axle.",
        low=-MAX_SIZE,
        high=MAX_SIZE,
    )
    speeds: tuple[float, ...] = parameter(
        (),
        "Permitted target speeds, ascending [m/s]; empty for any up to the map's limit.",
        low=0.0,
        high=MAX_SPEED,
    )
    may_change_lane: bool = parameter(
        Mission().may_change_lane, "Whether lane changes are on offer."
    )
    max_acceleration: float = parameter(
        Mission().max_acceleration, "What the controller can deliver [m/s^2].", low=0.01, high=100.0
    )
    max_deceleration: float = parameter(
        Mission().max_deceleration,
        "The hardest braking that the controller can deliver [m/s^2].",
        low=0.01,
        high=100.0,
    )
    max_lateral_speed: float = parameter(
        Mission().max_lateral_speed,
        "How fast the controller moves sideways in a lane change [m/s].",
        low=0.01,
        high=100.0,
    )
    follows_trajectory: bool = parameter(
        Mission().follows_trajectory,
        "Whether the controller tracks `planner/trajectory`, so that the vehicle can leave a "
        "lane's centre. False: it follows the target lane and speed.",
    )
    max_jerk: float = parameter(
        Mission().max_jerk,
        "How fast the controller can change its acceleration in an emergency [m/s^3].",
        low=0.01,
        high=1000.0,
    )
    max_curvature: float = parameter(
        Mission().max_curvature,
        "The tightest turn of the vehicle's centre [1/m].",
        low=0.001,
        high=100.0,
    )
    rear_axle: float = parameter(
        0.0,
        "How far the rear axle lies behind the vehicle's centre [m]. At 0 the vehicle is taken to "
        "point where its centre goes.",
        low=0.0,
        high=DYNAMICS["rear_axle"],
    )
    steering_lag: float = parameter(
        0.0,
        "The steering's dead time plus its time constant [s]. The controller must read the "
        "trajectory that far ahead, as the follower does.",
        low=0.0,
        high=DYNAMICS["steering_lag"],
    )
    speed_lag: float = parameter(
        0.0,
        "The same for the drive and the brakes [s]. Leave out what actuation_delay covers.",
        low=0.0,
        high=DYNAMICS["speed_lag"],
    )
    max_curvature_rate: float = parameter(
        0.0,
        "How fast the steering turns, in rad/s, over the wheelbase [1/(m s)]; 0 for no limit.",
        low=0.0,
        high=DYNAMICS["max_curvature_rate"],
    )
    max_speed: float = parameter(
        MAX_SPEED,
        "A cap on the speed [m/s]. At 0 the vehicle stops in comfort, and stays. The default "
        "leaves the map's limit. A mission can lower the cap, but not lift it.",
        low=0.0,
        high=MAX_SPEED,
    )
    sensor_range: float = parameter(
        Mission().sensor_range,
        "How far from the vehicle's centre objects are reported [m]. The vehicle drives so that it "
        "can stop within that.",
        low=1.0,
        high=1e6,
    )
    shared_clock: bool = parameter(
        True,
        "Stamps that are up to an hour behind the node's ROS clock are late by that much. False "
        "is for a stack whose clock is not in step with the node's.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if sorted(set(self.speeds)) != list(self.speeds):
            raise ParameterError(f"speeds must ascend, not {list(self.speeds)}")


@dataclass(frozen=True)
class NodeSettings(InputSettings):
    """Adds what is read once, when the node is configured."""

    autostart: bool = parameter(
        True, "Configure and activate at once; false leaves that to a lifecycle manager."
    )
    trigger: str = parameter(
        "timer",
        "`timer` plans at `rate`. `input` plans once for each ego and traffic pair of equal stamp "
        "and has no timeouts, for a simulator that waits for the answer.",
        choices=("timer", "input"),
    )
    rate: float = parameter(
        10.0,
        "Ticks a second, on a steady clock. Keep time_budget well under the period.",
        low=0.1,
        high=100.0,
    )
    record: str = parameter("", "A new directory for a bag of inputs, settings and decisions.")
    map_frame: str = parameter("map", "The frame of the outputs, into which TF brings the inputs.")
    traffic_type: str = parameter(
        "risk-planner", "The kind of message on `traffic`.", choices=tuple(TRAFFIC_TYPES)
    )
    signals_type: str = parameter(
        "risk-planner", "The kind of message on `signals`.", choices=tuple(SIGNALS_TYPES)
    )
    stack: str = parameter(
        "none",
        "`autoware` waits for its `route`, obeys its `velocity_limit`, and also publishes its "
        "trajectory, turn indicators and hazard lights.",
        choices=("none", "autoware"),
    )
    axle_spacing: float = parameter(
        2.79,
        "The wheel base, for the steering angles in Autoware's trajectory [m].",
        low=0.01,
        high=MAX_SIZE,
    )
    fallback_deceleration: float = parameter(
        2.5,
        "With which Autoware's trajectory stops in a FALLBACK, unless what was last known calls "
        "for more [m/s^2].",
        low=0.1,
        high=100.0,
    )
    ego_reliability: str = parameter(
        "reliable",
        "QoS of `ego/odometry`; best-effort hears any publisher.",
        choices=_RELIABILITIES,
    )
    traffic_reliability: str = parameter(
        "reliable",
        "QoS of `traffic` and `signals`; best-effort hears any publisher.",
        choices=_RELIABILITIES,
    )
    road_durability: str = parameter(
        "transient-local",
        "QoS of `road`, `mission`, their details and `route`; volatile hears a publisher that is "
        "not latched.",
        choices=_DURABILITIES,
    )
    goal_durability: str = parameter(
        "volatile",
        "QoS of `goal`; transient-local needs a latched publisher, and outlasts a restart.",
        choices=_DURABILITIES,
    )
    map_file: str = parameter("", "Take the road from this Lanelet2 .osm file, not from `road`.")
    map_origin: tuple[float, ...] = parameter(
        (),
        "Latitude and longitude of the map frame's origin, for a map_file without local "
        "coordinates [deg].",
        low=-180.0,
        high=180.0,
    )
    straight_lanes: int = parameter(
        0,
        "Take a plain straight road of this many lanes, not `road`; 0 for none.",
        low=0,
        high=MAX_STRAIGHT_LANES,
    )
    straight_start: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        "x, y [m] and heading [rad] at which the centre of its rightmost lane starts.",
        low=-MAX_COORDINATE,
        high=MAX_COORDINATE,
    )
    straight_length: float = parameter(10_000.0, "Its length [m].", low=1.0, high=1e6)
    straight_lane_width: float = parameter(3.5, "The width of its lanes [m].", low=0.5, high=50.0)
    straight_speed_limit: float = parameter(30.0, "Its speed limit [m/s].", low=0.1, high=MAX_SPEED)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.map_file and self.straight_lanes:
            raise ParameterError("map_file and straight_lanes are two roads; set only one")
        if len(self.map_origin) not in (0, 2):
            raise ParameterError("map_origin must be [latitude, longitude], or empty")
        if len(self.straight_start) != 3:
            raise ParameterError("straight_start must be [x, y, heading]")
        self.check_rear_axle(self.rear_axle)

    def check_rear_axle(self, rear_axle: float) -> None:
        if rear_axle and self.stack == "autoware":
            raise ParameterError(
                "rear_axle must be 0 under Autoware, where the node allows for the axle itself, "
                "from ego_offset and the measured yaw rate"
            )

    @property
    def names_a_road(self) -> bool:
        return bool(self.map_file or self.straight_lanes)

    @property
    def latched(self) -> tuple[str, ...]:
        """CARLA's lights are sent only when they change."""
        return (*LATCHED, "signals") if self.signals_type == "carla" else LATCHED

    @property
    def unused_roles(self) -> set[str]:
        """Those that the node does not subscribe to."""
        unused = {
            "road": self.names_a_road,
            "road_details": self.names_a_road,
            "route": self.stack != "autoware",
            "velocity_limit": True,  # The node makes it of what it hears on several topics.
            "signals_info": self.signals_type != "carla",
        }
        return {*RECORDED_ONLY, *(role for role, is_unused in unused.items() if is_unused)}

    @property
    def input_types(self) -> dict[str, str]:
        """The message type of each input, by its role."""
        return {role: INPUTS[role].type for role in INPUTS} | {
            "signals": SIGNALS_TYPES[self.signals_type],
            "traffic": TRAFFIC_TYPES[self.traffic_type],
        }


FIXED = tuple(name for name in NodeSettings.parameters() if name not in InputSettings.parameters())
"""The parameters that a configured node refuses to change."""
