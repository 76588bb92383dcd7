"""The wire layout of Autoware's and CARLA's object lists, for bags that embed no definitions."""

_AUTOWARE = "autoware_perception_msgs/msg/"
_DERIVED = "derived_object_msgs/msg/"


def _autoware_list(kind: str) -> dict[str, list[str]]:
    return {
        f"{_AUTOWARE}{kind}Objects": ["std_msgs/Header header", f"{kind}Object[] objects"],
        f"{_AUTOWARE}{kind}Object": [
            "unique_identifier_msgs/UUID object_id",
            "float32 existence_probability",
            "ObjectClassification[] classification",
            f"{kind}ObjectKinematics kinematics",
            "Shape shape",
        ],
    }


def _autoware_motion(prefix: str) -> list[str]:
    return [
        f"geometry_msgs/PoseWithCovariance {prefix}pose_with_covariance",
        f"geometry_msgs/TwistWithCovariance {prefix}twist_with_covariance",
        f"geometry_msgs/AccelWithCovariance {prefix}acceleration_with_covariance",
    ]


FIELDS = {
    **_autoware_list("Tracked"),
    **_autoware_list("Predicted"),
    f"{_AUTOWARE}TrackedObjectKinematics": [
        *_autoware_motion(""),
        "uint8 orientation_availability",
        "bool is_stationary",
    ],
    f"{_AUTOWARE}PredictedObjectKinematics": [
        *_autoware_motion("initial_"),
        "PredictedPath[] predicted_paths",
    ],
    f"{_AUTOWARE}PredictedPath": [
        "geometry_msgs/Pose[] path",
        "builtin_interfaces/Duration time_step",
        "float32 confidence",
    ],
    f"{_AUTOWARE}ObjectClassification": ["uint8 label", "float32 probability"],
    f"{_AUTOWARE}Shape": [
        "uint8 type",
        "geometry_msgs/Polygon footprint",
        "geometry_msgs/Vector3 dimensions",
    ],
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
}
"""Each type's fields in wire order, as lines of a .msg file."""
