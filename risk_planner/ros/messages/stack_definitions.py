"""The wire layout of Autoware's and CARLA's messages, for bags that embed no definitions."""

from __future__ import annotations

_PERCEPTION = "autoware_perception_msgs/msg/"
_PLANNING = "autoware_planning_msgs/msg/"
_INTERNAL = "autoware_internal_planning_msgs/msg/"
_VEHICLE = "autoware_vehicle_msgs/msg/"
_DERIVED = "derived_object_msgs/msg/"
_CARLA = "carla_msgs/msg/Carla"


def _object_list(kind: str) -> dict[str, list[str]]:
    return {
        f"{_PERCEPTION}{kind}Objects": ["std_msgs/Header header", f"{kind}Object[] objects"],
        f"{_PERCEPTION}{kind}Object": [
            "unique_identifier_msgs/UUID object_id",
            "float32 existence_probability",
            "ObjectClassification[] classification",
            f"{kind}ObjectKinematics kinematics",
            "Shape shape",
        ],
    }


def _motion(prefix: str) -> list[str]:
    return [
        f"geometry_msgs/PoseWithCovariance {prefix}pose_with_covariance",
        f"geometry_msgs/TwistWithCovariance {prefix}twist_with_covariance",
        f"geometry_msgs/AccelWithCovariance {prefix}acceleration_with_covariance",
    ]


FIELDS = {
    **_object_list("Tracked"),
    **_object_list("Predicted"),
    f"{_PERCEPTION}TrackedObjectKinematics": [
        *_motion(""),
        "uint8 orientation_availability",
        "bool is_stationary",
    ],
    f"{_PERCEPTION}PredictedObjectKinematics": [
        *_motion("initial_"),
        "PredictedPath[] predicted_paths",
    ],
    f"{_PERCEPTION}PredictedPath": [
        "geometry_msgs/Pose[] path",
        "builtin_interfaces/Duration time_step",
        "float32 confidence",
    ],
    f"{_PERCEPTION}ObjectClassification": ["uint8 label", "float32 probability"],
    f"{_PERCEPTION}Shape": [
        "uint8 type",
        "geometry_msgs/Polygon footprint",
        "geometry_msgs/Vector3 dimensions",
    ],
    f"{_PERCEPTION}TrafficLightGroupArray": [
        "builtin_interfaces/Time stamp",
        "TrafficLightGroup[] traffic_light_groups",
    ],
    f"{_PERCEPTION}TrafficLightGroup": [
        "int64 traffic_light_group_id",
        "TrafficLightElement[] elements",
        "PredictedTrafficLightState[] predictions",
    ],
    f"{_PERCEPTION}TrafficLightElement": [
        "uint8 color",
        "uint8 shape",
        "uint8 status",
        "float32 confidence",
    ],
    f"{_PERCEPTION}PredictedTrafficLightState": [
        "builtin_interfaces/Time predicted_stamp",
        "TrafficLightElement[] simultaneous_elements",
        "float32 reliability",
        "string information_source",
    ],
    f"{_PLANNING}LaneletRoute": [
        "std_msgs/Header header",
        "geometry_msgs/Pose start_pose",
        "geometry_msgs/Pose goal_pose",
        "LaneletSegment[] segments",
        "unique_identifier_msgs/UUID uuid",
        "bool allow_modification",
    ],
    f"{_PLANNING}LaneletSegment": [
        "LaneletPrimitive preferred_primitive",
        "LaneletPrimitive[] primitives",
    ],
    f"{_PLANNING}LaneletPrimitive": ["int64 id", "string primitive_type"],
    f"{_PLANNING}Trajectory": ["std_msgs/Header header", "TrajectoryPoint[] points"],
    f"{_PLANNING}TrajectoryPoint": [
        "builtin_interfaces/Duration time_from_start",
        "geometry_msgs/Pose pose",
        "float32 longitudinal_velocity_mps",
        "float32 lateral_velocity_mps",
        "float32 acceleration_mps2",
        "float32 heading_rate_rps",
        "float32 front_wheel_angle_rad",
        "float32 rear_wheel_angle_rad",
    ],
    f"{_INTERNAL}VelocityLimit": [
        "builtin_interfaces/Time stamp",
        "float32 max_velocity",
        "bool use_constraints",
        "VelocityLimitConstraints constraints",
        "string sender",
    ],
    f"{_INTERNAL}VelocityLimitClearCommand": [
        "builtin_interfaces/Time stamp",
        "bool command",
        "string sender",
    ],
    f"{_INTERNAL}VelocityLimitConstraints": [
        "float32 max_acceleration",
        "float32 min_acceleration",
        "float32 max_jerk",
        "float32 min_jerk",
    ],
    f"{_VEHICLE}TurnIndicatorsCommand": ["builtin_interfaces/Time stamp", "uint8 command"],
    f"{_VEHICLE}HazardLightsCommand": ["builtin_interfaces/Time stamp", "uint8 command"],
    f"{_DERIVED}ObjectArray": ["std_msgs/Header header", "Object[] objects"],
    f"{_DERIVED}Object": [
        "std_msgs/Header header",
        "uint32 id",
        "uint8 detection_level",
        "bool object_classified",
        "geometry_msgs/Pose pose",
        "geometry_msgs/Twist twist",
        "geometry_msgs/Accel accel",
        "geometry_msgs/Polygon polygon",
        "shape_msgs/SolidPrimitive shape",
        "uint8 classification",
        "uint8 classification_certainty",
        "uint32 classification_age",
    ],
    f"{_CARLA}TrafficLightStatusList": ["CarlaTrafficLightStatus[] traffic_lights"],
    f"{_CARLA}TrafficLightStatus": ["uint32 id", "uint8 state"],
    f"{_CARLA}TrafficLightInfoList": ["CarlaTrafficLightInfo[] traffic_lights"],
    f"{_CARLA}TrafficLightInfo": [
        "uint32 id",
        "geometry_msgs/Pose transform",
        "CarlaBoundingBox trigger_volume",
    ],
    f"{_CARLA}BoundingBox": ["geometry_msgs/Vector3 center", "geometry_msgs/Vector3 size"],
}
"""Each type's fields in wire order, as lines of a .msg file."""
