"""The wire layout of the messages of CARLA's ros-bridge, for bags that embed no definitions."""

_DERIVED = "derived_object_msgs/msg/"
_CARLA = "carla_msgs/msg/Carla"

FIELDS = {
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
