"""The node's input handling, with no ROS."""

import pytest

from risk_planner import Ego, Scene, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros import scenes
from risk_planner.ros.inputs.jobs import Job
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.messages.geometry import make_header, nanoseconds, pose_to_message
from risk_planner.ros.messages.observations import (
    ego_to_message,
    signals_to_message,
    traffic_to_message,
)
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.settings import NodeSettings

TYPES = known_types().types.__getitem__
ROAD = straight_road(lanes=3)
EGO = Ego(100.0, 0.0, 0.0, 10.0)
CAR = Vehicle(1, 150.0, 0.0, 0.0, 20.0, 1.0)


def header(time):
    return make_header(TYPES, nanoseconds(time))


class Feed:
    """Sends `Inputs` messages that rosbags has serialised. They arrive at `now` [s]."""

    def __init__(self, road=ROAD, jobs=None, **settings):
        self.settings = NodeSettings(**settings)
        self.decoded = []
        self.inputs = Inputs(self.settings, self._decode, road, jobs=jobs)
        self.now = 0.0

    def _decode(self, role, data):
        self.decoded.append(role)
        return known_types().deserialize_cdr(data, self.settings.input_types[role])

    def send(self, role, message, **options):
        data = known_types().serialize_cdr(message, message.__msgtype__, **options)
        self.inputs.receive(role, data, nanoseconds(self.now))

    def ego(self, time, ego=EGO):
        self.send("ego", ego_to_message(TYPES, header(time), ego))

    def traffic(self, time):
        self.send("traffic", traffic_to_message(TYPES, header(time), [CAR]))

    def both(self, time):
        self.ego(time)
        self.traffic(time)
        return self.read()

    def send_all(self, by_role):
        for role, message in by_role.items():
            self.send(role, message)

    def road(self, time, road):
        self.send_all(scenes.road_messages(TYPES, header(time), road))

    def mission(self, time, mission):
        self.send_all(
            scenes.mission_messages(TYPES, header(time), Scene(time, ROAD, EGO, (), mission))
        )

    def signals(self, time, signals):
        self.send("signals", signals_to_message(TYPES, header(time), signals))

    def goal(self, x, y, heading=0.0):
        pose = pose_to_message(TYPES, x, y, heading)
        self.send("goal", build("geometry_msgs/msg/PoseStamped", header=header(0), pose=pose))

    def read(self, ros_time=None, late=Job.NONE):
        return self.inputs.read(nanoseconds(self.now), ros_time, late)


@pytest.fixture(scope="session")
def make_feed():
    return Feed
