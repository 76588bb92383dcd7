"""A small recorded drive, in any kind of traffic message, and a way to replay it."""

import json
import math

import pytest

from risk_eval.cli import main
from risk_planner import Ego, Light, Road, Signal, StopKind, StopLine, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.observations import (
    ego_to_message,
    signals_to_message,
    traffic_to_message,
)
from risk_planner.ros.messages.road import road_details_to_message, road_to_message
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.outputs.recorder import Recorder
from risk_planner.ros.settings import TRAFFIC_TYPES

EPOCH = 1_700_000_000 * SECOND
SLOW_CAR = 2**63 + 1
"""An id that a double cannot hold."""


def type_named(name):
    return known_types().types[name]


def traffic_message(kind, header, vehicles):
    if kind == "risk-planner":
        return traffic_to_message(type_named, header, vehicles)
    objects = []
    for number, vehicle in enumerate(vehicles):
        pose = {"position": {"x": vehicle.x, "y": vehicle.y}, "orientation": {"w": 1.0}}
        twist = {"linear": {"x": vehicle.vx}}
        if kind == "carla":
            shape = {"type": 1, "dimensions": [vehicle.length, vehicle.width, 1.5]}
            item = {"id": number, "pose": pose, "twist": twist, "shape": shape, "classification": 6}
        else:
            prefix = "initial_" * (kind == "autoware-predicted")
            item = {
                "object_id": {"uuid": [number] * 16},
                "classification": [{"label": 1, "probability": 1.0}],
                "shape": {"dimensions": {"x": vehicle.length, "y": vehicle.width}},
                "kinematics": {
                    f"{prefix}pose_with_covariance": {"pose": pose},
                    f"{prefix}twist_with_covariance": {"twist": twist},
                },
            }
        objects.append(item)
    return build(TRAFFIC_TYPES[kind], header=header, objects=objects)


@pytest.fixture(scope="session")
def record_drive():
    """At 10 Hz, the ego closes on a slow car at 10 m/s, and moves a lane left from 1 s to 3 s.

    `extra(recorder, step, time)` may add messages ahead of each step's. The steps from `lost` on
    are in a frame that nothing connects to the map. The traffic is stamped `skew` later [ns].
    """

    def record(
        folder,
        steps=range(10),
        kind="risk-planner",
        road=True,
        extra=None,
        frame="odom",
        lost=math.inf,
        skew=0,
        others=(),
        ego_topic="/odom",
    ):
        with Recorder(folder) as recorder:
            if road:
                lanes = straight_road(3, 2000.0, 3.5, 30.0, 0.0, 0.0, 0.0)
                message = road_to_message(type_named, make_header(type_named, 0), lanes)
                recorder.write("/map/road", message, EPOCH, latched=True)
            for step in steps:
                time, t = EPOCH + step * SECOND // 10, step / 10
                header = make_header(type_named, time, frame if step >= lost else "map")
                aside = 1.75 * (1 - math.cos(math.pi * min(max(t - 1, 0) / 2, 1)))
                ego = Ego(100 + 20 * t, aside, 0.0, 20.0)
                vehicles = [
                    Vehicle(SLOW_CAR, 135 + 10 * t, 0.0, 0.0, 10.0, 0.0),
                    Vehicle(2, 60 + 22 * t, 7.0, 0.0, 22.0, 0.0),
                    *others,
                ]
                if extra:
                    extra(recorder, step, time)
                recorder.write(ego_topic, ego_to_message(type_named, header, ego), time)
                header = make_header(type_named, time + skew, header.frame_id)
                recorder.write("/objects", traffic_message(kind, header, vehicles), time)
        return folder

    return record


@pytest.fixture(scope="session")
def lights():
    """An `extra` that puts a light ahead: green, and red from 0.5 s. It is sent every 0.5 s."""

    def extra(recorder, step, time):
        if step == 0:
            lines = [StopLine(lane, 170.0, StopKind.SIGNAL, -12) for lane in range(3)]
            road = Road(straight_road(3).lanes, lines)
            message = road_details_to_message(type_named, make_header(type_named, 0), road)
            recorder.write("/map/details", message, time, latched=True)
        if step % 5 == 0:
            shown = [Signal(-12, Light.RED if step else Light.GREEN)]
            message = signals_to_message(type_named, make_header(type_named, time), shown)
            recorder.write("/lights", message, time)

    return extra


@pytest.fixture
def replay(tmp_path):
    """Run the command, check its exit code, and return its JSON result if it wrote one."""

    def run(bag, *flags, code=0, rollouts=128):
        output = tmp_path / f"result-{len(list(tmp_path.iterdir()))}.json"
        budget = ["--set", f"rollout_budget={rollouts}"] if rollouts else []
        assert main(["replay", str(bag), "--json", str(output), *budget, *map(str, flags)]) == code
        return json.loads(output.read_text()) | {"file": output} if output.exists() else None

    return run
