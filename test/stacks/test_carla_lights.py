"""CARLA's traffic lights, which have neither stamps nor the map's ids."""

import importlib.util
import math

import autoware_drive as aw
import pytest
from autoware_vehicle import Car
from offline import Loop
from playing import played_into_node

from risk_eval.replay.recording import read_scenes
from risk_planner import Lane, Light, Road, Signal, StopKind, StopLine
from risk_planner.ros.messages.geometry import SECOND, make_header
from risk_planner.ros.messages.observations import traffic_to_message
from risk_planner.ros.messages.typestore import build
from risk_planner.ros.outputs.recorder import Recorder
from risk_planner.ros.scenes import road_messages

ROAD = Road(
    (Lane(0, [(0, 0), (99, 0)], 3.5, 10.0), Lane(1, [(99, 3.5), (0, 3.5)], 3.5, 10.0)),
    (StopLine(0, 40.0, StopKind.SIGNAL, 700), StopLine(1, 39.0, StopKind.SIGNAL, 701)),
)
VOLUME = {"center": {"x": -6.0, "y": 24.0}, "size": {"x": 8.0, "y": 3.0, "z": 2.0}}
# Each pole stands across the junction from the lanes that it serves.
INFO = build(
    "carla_msgs/msg/CarlaTrafficLightInfoList",
    traffic_lights=[
        {"id": 11, "transform": aw.pose(61.0, 7.0, math.pi / 2), "trigger_volume": VOLUME},
        {"id": 12, "transform": aw.pose(39.0, -3.5, -math.pi / 2), "trigger_volume": VOLUME},
    ],
)


def status(*states):
    lights = [{"id": number, "state": state} for number, state in enumerate(states, 11)]
    return build("carla_msgs/msg/CarlaTrafficLightStatusList", traffic_lights=lights)


def observations(stamp):
    traffic = traffic_to_message(aw.TYPES, make_header(aw.TYPES, stamp), [])
    return {"ego": aw.odometry(stamp, Car(10.0, 0.0, 0.0)), "traffic": traffic}


def test_lights_are_matched_by_their_trigger_volumes_and_hold_until_they_change():
    loop = Loop(road=ROAD, signals_type="carla")
    loop.send(signals=status(0, 2), **observations(loop.now))
    assert "no signals_info message" in loop.read().warning
    loop.now += 30 * SECOND
    loop.send(signals_info=INFO, **observations(loop.now))
    assert loop.read().scene.signals == (Signal(700, Light.RED), Signal(701, Light.GREEN))
    loop.send(signals=status(1, 3))
    assert loop.read().scene.signals == (Signal(700, Light.AMBER), Signal(701, Light.UNKNOWN))
    loop.send(signals_info=build(INFO.__msgtype__))
    assert "no trigger volume lies before a stop line" in loop.read().warning


def write_bag(path):
    """The light turns green halfway through."""
    with Recorder(path) as bag:
        latched = road_messages(aw.TYPES, make_header(aw.TYPES, 0), ROAD)
        for name, message in (latched | {"info": INFO, "status": status(0)}).items():
            bag.write(f"/carla/{name}", message, 0, latched=True)
        for step in range(1, 21):
            change = {"status": status(2)} if step == 11 else {}
            for name, message in (change | observations(step * 10**8)).items():
                bag.write(f"/carla/{name}", message, step * 10**8)
    return path


def lights_in(bag):
    return [scene.signals[0].light for scene in read_scenes(bag) if scene.signals]


def test_replay_finds_them_in_a_bag(tmp_path):
    assert lights_in(write_bag(tmp_path / "bag")) == 10 * [Light.RED] + 10 * [Light.GREEN]


@pytest.mark.skipif(not importlib.util.find_spec("carla_msgs"), reason="carla_msgs has no wheel")
def test_the_node_hears_and_records_them(tmp_path, start, ros_domain):
    lights = lights_in(played_into_node(start, write_bag(tmp_path / "bag"), signals_type="carla"))
    assert (lights[0], lights[-1]) == (Light.RED, Light.GREEN)
