"""The object lists of Autoware and CARLA, read from their serialised form."""

import math

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import (
    Kind,
    Prediction,
    Vehicle,
)
from risk_planner.ros.autoware.objects import from_predicted_objects
from risk_planner.ros.autoware.predicted_paths import split_paths
from risk_planner.ros.inputs.extrapolation import advance_vehicles
from risk_planner.ros.inputs.localisation_jumps import Shift, reanchored
from risk_planner.ros.inputs.objects import CONVERSIONS, moved_detections
from risk_planner.ros.inputs.tf_buffer import Transform
from risk_planner.ros.messages.geometry import pose_to_message, ros_type
from risk_planner.ros.messages.observations import Detection
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.settings import TRAFFIC_TYPES

STORE = known_types()
TYPES = STORE.types.__getitem__
NORTH = math.pi / 2
CAR, BICYCLE, PEDESTRIAN, HAZARD, OVER_DRIVABLE = 1, 6, 7, 9, 10


def object_list(name, objects, frame=""):
    message = build(name, header={"frame_id": frame}, objects=objects)
    return bytes(STORE.serialize_cdr(message, name))


@pytest.fixture(params=["rosbags", "rclpy"])
def convert(request):
    """Convert objects given as dicts. With rclpy, the stack's real package decodes the bytes."""

    def run(traffic_type, *objects):
        name = TRAFFIC_TYPES[traffic_type]
        data = object_list(name, objects)
        if request.param == "rosbags":
            return [
                it.vehicle for it in CONVERSIONS[traffic_type](STORE.deserialize_cdr(data, name))
            ]
        package = name.partition("/")[0]
        pytest.importorskip(f"{package}.msg", reason=f"needs {package}, which has no wheel")
        from rclpy.serialization import deserialize_message

        message = deserialize_message(data, ros_type(name))
        return [it.vehicle for it in CONVERSIONS[traffic_type](message)]

    return run


def tracked(heading=NORTH, twist=(0.0, 0.0), label=CAR, orientation=2, shape=None, uuid=1):
    return {
        "object_id": {"uuid": [0] * 15 + [uuid]},
        "classification": [
            {"label": 0, "probability": 0.25},
            {"label": label, "probability": 0.75},
        ],
        "kinematics": {
            "pose_with_covariance": {"pose": pose_to_message(TYPES, 10.0, 20.0, heading)},
            "twist_with_covariance": {"twist": {"linear": {"x": twist[0], "y": twist[1]}}},
            "orientation_availability": orientation,
        },
        "shape": shape or {"type": 0, "dimensions": {"x": 4.5, "y": 1.8, "z": 1.5}},
    }


def state(vehicle):
    v = vehicle
    return pytest.approx((v.x, v.y, v.heading, v.vx, v.vy, v.length, v.width), abs=1e-9)


def test_autoware_twist_is_in_the_objects_frame(convert):
    (car,) = convert("autoware-tracked", tracked(twist=(10.0, 1.0)))
    assert state(car) == (10, 20, NORTH, -1, 10, 4.5, 1.8)


def test_autoware_headings_of_unknown_sign_or_none_follow_the_motion(convert):
    flipped, unoriented, reversing = convert(
        "autoware-tracked",
        tracked(twist=(-10.0, 0.0), orientation=1),
        tracked(heading=0.0, twist=(0.0, 3.0), orientation=0),
        tracked(twist=(-2.0, 0.0)),
    )
    assert state(flipped) == (10, 20, -NORTH, 0, -10, 4.5, 1.8)
    assert state(unoriented) == (10, 20, NORTH, 0, 3, 4.5, 1.8)
    assert state(reversing) == (10, 20, NORTH, 0, -2, 4.5, 1.8)


def test_autoware_cylinders_and_polygons(convert):
    points = [{"x": x, "y": y} for x, y in ((0.0, -1.0), (4.0, 0.0), (0.0, 2.0))]
    cylinder, polygon = convert(
        "autoware-tracked",
        tracked(shape={"type": 1, "dimensions": {"x": 0.6}}),
        tracked(shape={"type": 2, "footprint": {"points": points}}),
    )
    assert (cylinder.length, cylinder.width) == (0.6, 0.6)
    assert state(polygon) == (9.5, 22, NORTH, 0, 0, 4, 3)
    (unknown,) = convert("autoware-tracked", tracked(shape={"type": 3}))
    assert (unknown.x, unknown.y, math.isnan(unknown.length)) == (10, 20, True)


def test_autoware_labels_and_ids(convert):
    labels = CAR, BICYCLE, PEDESTRIAN, HAZARD, OVER_DRIVABLE
    vehicles = convert("autoware-tracked", *(tracked(label=n, uuid=n) for n in labels))
    assert [v.kind for v in vehicles] == [
        Kind.VEHICLE,
        Kind.RIDER,
        Kind.PEDESTRIAN,
        Kind.OBSTACLE,
    ]
    assert len({vehicle.id for vehicle in vehicles}) == 4
    assert convert("autoware-tracked", tracked(heading=0.0, uuid=CAR))[0].id == vehicles[0].id


def test_real_autoware_buses_are_kept_despite_a_probability_of_zero(convert, shared_data):
    recorded = yaml.safe_load((shared_data / "autoware" / "test_object_filter.yaml").read_text())
    buses = convert("autoware-predicted", *recorded["objects"])
    assert [bus.kind for bus in buses] == 4 * [Kind.VEHICLE]
    first = buses[0]
    assert (first.x, first.y, first.heading, first.length, first.width) == pytest.approx(
        (-26.2779, -1.8947, -0.0511, 10.6186, 2.6), abs=1e-4
    )


few = st.integers(0, 3)


@given(
    st.text("ab", max_size=9), st.lists(st.tuples(few, st.lists(few, max_size=3), few), max_size=3)
)
def test_cutting_out_predicted_paths_leaves_all_else(frame, layouts):
    def message(with_paths):
        objects = [
            {
                "classification": [{"label": CAR, "probability": 0.5}] * labels,
                "kinematics": {
                    "initial_pose_with_covariance": {"pose": pose_to_message(TYPES, 1, 2, 3)},
                    "predicted_paths": [{"path": [{}] * poses} for poses in paths if with_paths],
                },
                "shape": {
                    "type": 2,
                    "footprint": {"points": [{"x": 1.0}] * points},
                    "dimensions": {"z": 2.0},
                },
            }
            for labels, paths, points in layouts
        ]
        name = TRAFFIC_TYPES["autoware-predicted"]
        return object_list(name, objects, frame)

    whole = message(True)
    assert split_paths(whole)[0] == message(False)
    for other_layout in (whole + bytes(8), whole[:-1]):
        assert split_paths(other_layout) == (other_layout, None)


def test_autowares_paths_and_doubts_are_read_with_or_without_the_short_cut(convert):
    poses = [pose_to_message(TYPES, 10.0 + step, 20.0, 0.0) for step in range(3)]
    item = {
        "existence_probability": 0.5,
        "kinematics": {
            "initial_pose_with_covariance": {
                "pose": poses[0],
                "covariance": np.eye(6).ravel() / 25,
            },
            "predicted_paths": [
                {"path": poses, "time_step": {"nanosec": 500_000_000}, "confidence": 0.75}
            ],
        },
    }
    (car,) = convert("autoware-predicted", item)
    assert car.predictions == (Prediction(0.75, [(0, 10, 20), (0.5, 11, 20), (1, 12, 20)]),)
    assert (car.existence, car.position_deviation, car.velocity_deviation) == (0.5, 0.2, 0)
    name = TRAFFIC_TYPES["autoware-predicted"]
    lean, paths = split_paths(object_list(name, [item]))
    assert from_predicted_objects(STORE.deserialize_cdr(lean, name), paths)[0].vehicle == car


def test_a_path_stays_with_its_object_through_frames_jumps_and_time():
    car = Vehicle(1, 10.0, 0.0, 0.0, 2.0, 0.0, predictions=(Prediction(1.0, [(3.0, 16.0, 0.0)]),))
    quarter_turn = Transform(np.array([(0, -1, 0), (1, 0, 0), (0, 0, 1.0)]), np.array([5, 0, 0.0]))
    (moved,) = moved_detections([Detection(car)], quarter_turn)
    (jumped,) = reanchored((car,), Shift(NORTH, 5.0, 0.0))
    for each in (moved.vehicle, jumped):
        assert each.predictions[0].path[0] == pytest.approx((3, 5, 16))
    assert advance_vehicles((car,), 0.5)[0].predictions[0].path[0] == pytest.approx((2.5, 16, 0))


def test_carla_twist_is_in_the_map_frame(convert):
    common = {"pose": pose_to_message(TYPES, 10.0, 20.0, NORTH), "twist": {"linear": {"y": 10.0}}}
    car, walker = convert(
        "carla",
        {**common, "id": 5, "classification": 6, "shape": {"type": 1, "dimensions": [4.5, 1.8, 1]}},
        {**common, "id": 6, "classification": 4, "shape": {"type": 3, "dimensions": [1.8, 0.25]}},
    )
    assert state(car) == (10, 20, NORTH, 0, 10, 4.5, 1.8)
    assert (car.id, car.kind, walker.kind, walker.width) == (5, Kind.VEHICLE, Kind.PEDESTRIAN, 0.5)
    with pytest.raises(ValueError, match="object 7 has no usable shape"):
        convert("carla", {"id": 7})
