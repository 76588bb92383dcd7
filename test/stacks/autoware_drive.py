"""A drive on Autoware's topics: a red light, a left turn, a parked car and a goal."""

import math
import shutil
import sys
import time

import autoware_vehicle as vehicle
import shapely
import yaml
from autoware_vehicle import STEP, Car, Track
from shapely import affinity

from risk_launch import jobs
from risk_planner.maps import load_lanelet2
from risk_planner.ros.messages.geometry import (
    SECOND,
    make_header,
    pose_to_message,
    ros_type,
    rotate,
)
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.outputs.autoware_commands import OUTPUT_TYPES

MAP, HEIGHT, SIGNAL = "maps/autoware_intersection.osm", 100.0, 3010755
SEGMENTS = (1010,), (1200,), (2500, 2501)
RED, GREEN = 1, 3
TYPES = known_types().types.__getitem__
PACKAGES = [
    f"autoware_{it}_msgs" for it in ("perception", "planning", "internal_planning", "vehicle")
]
TOPICS = {
    "ego": "/localization/kinematic_state",
    "traffic": "/perception/object_recognition/tracking/objects",
    "signals": "/perception/traffic_light_recognition/traffic_signals",
    "route": "/planning/mission_planning/route",
    "velocity_limit": "/planning/scenario_planning/max_velocity",
    "trajectory": "/planning/scenario_planning/velocity_smoother/trajectory",
    "turn_indicators": "/planning/turn_indicators_cmd",
    "hazard_lights": "/planning/hazard_lights_cmd",
}


def write_parameters(path, values):
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    return str(path)


def node_arguments(map_file, folder, **arguments):
    """Lay out Autoware's files in `folder`, and return what the launch file gives the node."""
    shutil.copy(map_file, folder / "lanelet2_map.osm")
    info = write_parameters(folder / "vehicle_info.param.yaml", vehicle.INFO)
    given = {"map_path": folder, "vehicle_info_file": info, **arguments}
    (node,) = jobs.autoware().nodes({name: str(value) for name, value in given.items()})
    return node.ros_arguments()


def node_command(arguments):
    return [sys.executable, "-m", "risk_planner.ros.node", "--ros-args", *arguments]


def serialized(message):
    return bytes(known_types().serialize_cdr(message, message.__msgtype__))


def pose(x, y, heading, z=0.0):
    made = pose_to_message(TYPES, x, y, heading)
    made.position.z = z
    return made


def odometry(stamp, car, z=0.0, frame="map"):
    twist = {"linear": {"x": car.speed}, "angular": {"z": car.yaw_rate}}
    return build(
        "nav_msgs/msg/Odometry",
        header=make_header(TYPES, stamp, frame),
        pose={"pose": pose(car.x, car.y, car.yaw, z)},
        twist={"twist": twist},
    )


def tracked(x, y, heading, z=0.0, speed=0.0, label=1, shape=None, number=1):
    return {
        "object_id": {"uuid": list(number.to_bytes(16, "big"))},
        "classification": [{"label": label, "probability": 1.0}],
        "kinematics": {
            "pose_with_covariance": {"pose": pose(x, y, heading, z)},
            "twist_with_covariance": {"twist": {"linear": {"x": speed}}},
            "orientation_availability": 2,
        },
        "shape": shape or {"dimensions": {"x": 4.5, "y": 1.8, "z": 1.5}},
    }


def objects(stamp, items, frame="map"):
    header = make_header(TYPES, stamp, frame)
    return build("autoware_perception_msgs/msg/TrackedObjects", header=header, objects=items)


def lights(stamp, group, *lamps):
    """Each lamp is a colour, a shape and a status."""
    elements = [dict(zip(("color", "shape", "status"), it, strict=True)) for it in lamps]
    return build(
        "autoware_perception_msgs/msg/TrafficLightGroupArray",
        stamp=make_header(TYPES, stamp).stamp,
        traffic_light_groups=[{"traffic_light_group_id": group, "elements": elements}],
    )


def velocity_limit(speed, second=0, sender=""):
    name = "autoware_internal_planning_msgs/msg/VelocityLimit"
    return build(name, stamp={"sec": second}, max_velocity=speed, sender=sender)


def withdrawal(second, sender):
    name = "autoware_internal_planning_msgs/msg/VelocityLimitClearCommand"
    return build(name, stamp={"sec": second}, command=True, sender=sender)


def route(segments, goal):
    return build(
        "autoware_planning_msgs/msg/LaneletRoute",
        header={"frame_id": "map"},
        goal_pose=pose(*goal),
        segments=[
            {"preferred_primitive": {"id": ids[0]}, "primitives": [{"id": it} for it in ids]}
            for ids in segments
        ],
    )


def outline(x, y, heading, back, front, width):
    box = shapely.box(-back, -width / 2, front, width / 2)
    return affinity.translate(affinity.rotate(box, heading, (0, 0), use_radians=True), x, y)


class Drive:
    """The world and its judge. The light turns green when the car has waited a second at it."""

    def __init__(self, map_file):
        self.road = road = load_lanelet2(map_file)
        self.car = Car(*road.lane(1010).pose_at(8.0))
        self.parked, self.goal = road.lane(2500).pose_at(45.0), road.lane(2500).pose_at(110.0)
        self.steps, self.standing, self.colour = 0, 0.0, RED
        self.worst = dict.fromkeys(vehicle.LIMITS, 0.0)
        self.emergency_margin = math.inf
        self.commands = {"turn_indicators": [], "hazard_lights": []}
        self.heights, self.gap_at_red, self.clearance, self.off_centre = (
            set(),
            math.inf,
            math.inf,
            0.0,
        )

    def step(self, stamp):
        """Advance the world, and return the messages that are due, by role."""
        car = self.car
        car.step()
        self.steps += 1
        self.standing = self.standing + STEP if car.speed < 0.01 else 0.0
        due = {"ego": odometry(stamp, car, HEIGHT)}
        if self.steps % 4 == 1:
            self._judge()
            due["traffic"] = objects(stamp, [tracked(*self.parked, HEIGHT + 0.75)])
            due["signals"] = lights(stamp, SIGNAL, (self.colour, 1, 2))
        return due

    def hear(self, name, message):
        if name != "trajectory":
            self.commands[name].append(message.command)
            return
        track = Track(message)
        for key, figure in track.figures(self.car, self.car.track).items():
            self.worst[key] = max(self.worst[key], figure if math.isfinite(figure) else math.inf)
        self.heights.update(track.z.round(3).tolist())
        self.car.track = track

    @property
    def miss(self):
        """How far the rear axle is past the goal and to its left, and how far it is turned."""
        (x, y, heading), car = self.goal, self.car
        return *rotate(car.x - x, car.y - y, -heading), math.remainder(car.yaw - heading, math.tau)

    @property
    def has_arrived(self):
        """By the rule of Autoware's mission planner."""
        past, aside, turn = self.miss
        return self.standing >= 1 and -1 <= past <= 2 and abs(aside) <= 1 and abs(turn) <= 0.785

    @property
    def violations(self):
        return {name: most for name, most in self.worst.items() if most > vehicle.LIMITS[name]}

    def _judge(self):
        car, turn = self.car, self.road.lane(1200)
        body = outline(car.x, car.y, car.yaw, 1.1, 3.79, 1.896)
        parked = outline(*self.parked, 2.25, 2.25, 1.8)
        self.clearance = min(self.clearance, body.distance(parked))
        margin = vehicle.emergency_margin(car, parked, (0.0, 0.0))
        self.emergency_margin = min(self.emergency_margin, margin)
        station, offset = turn.project(car.x, car.y)
        if 0 < station < turn.length:
            self.off_centre = max(self.off_centre, abs(offset))
        if self.colour == RED:
            self.gap_at_red = min(self.gap_at_red, -station - 3.79)
            if self.standing > 1 and self.gap_at_red < 5:
                self.colour = GREEN


def run_on_dds(drive, node, executor, patience=120.0):
    """Drive in real time until the car has arrived, or `patience` is over [s]."""
    from rclpy.qos import DurabilityPolicy, QoSProfile

    for name, type_name in OUTPUT_TYPES.items():
        node.create_subscription(
            ros_type(type_name), TOPICS[name], lambda it, name=name: drive.hear(name, it), 1
        )
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publishers = {}

    def send(role, message):
        if role not in publishers:
            qos = latched if role == "route" else 1
            publishers[role] = node.create_publisher(
                ros_type(message.__msgtype__), TOPICS[role], qos
            )
        publishers[role].publish(serialized(message))

    send("route", route(SEGMENTS, drive.goal))
    started, epoch = time.monotonic(), time.time_ns()
    while not drive.has_arrived and drive.steps * STEP < patience:
        if (wait := started + drive.steps * STEP - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=wait)
            continue
        for role, message in drive.step(epoch + round(drive.steps * STEP * SECOND)).items():
            send(role, message)
