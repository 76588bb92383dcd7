"""Conversions, on rosbags' message classes and on rclpy's, through their serialised form."""

import dataclasses
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from risk_planner import (
    Action,
    ActionRisk,
    Decision,
    Ego,
    Kind,
    Lane,
    Light,
    Mission,
    PlannerConfig,
    Prediction,
    Road,
    Signal,
    Status,
    StopKind,
    StopLine,
    Vehicle,
)
from risk_planner.ros.inputs.jobs import Job
from risk_planner.ros.inputs.odometry import fix_from_message
from risk_planner.ros.messages import trajectory
from risk_planner.ros.messages.decisions import (
    decision_details_to_message,
    decision_from_message,
    decision_to_message,
    decision_with_details,
)
from risk_planner.ros.messages.geometry import make_header, nanoseconds, ros_type
from risk_planner.ros.messages.mission import (
    mission_details_to_message,
    mission_from_message,
    mission_to_message,
    mission_with_details,
)
from risk_planner.ros.messages.observations import (
    ego_to_message,
    signals_from_message,
    signals_to_message,
    traffic_from_message,
    traffic_to_message,
)
from risk_planner.ros.messages.road import (
    road_details_to_message,
    road_from_message,
    road_to_message,
    road_with_details,
)
from risk_planner.ros.messages.typestore import build, known_types

STORE = known_types()
TYPES = STORE.types.__getitem__


def real_type(name):
    try:
        return ros_type(name)
    except ImportError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module", params=["rosbags", "rclpy"])
def library(request):
    """A type lookup, and a function that sends a message through CDR and back."""
    if request.param == "rosbags":
        return TYPES, lambda m: STORE.deserialize_cdr(serialized(m), m.__msgtype__)
    real_type("risk_planner/msg/Road")
    from rclpy.serialization import deserialize_message, serialize_message

    return ros_type, lambda m: deserialize_message(serialize_message(m), type(m))


def serialized(message):
    return bytes(STORE.serialize_cdr(message, message.__msgtype__))


numbers = st.floats(-1e7, 1e7)


@given(
    vehicles=st.lists(
        st.builds(
            Vehicle,
            st.integers(0, 2**64 - 1),
            *7 * [numbers],
            st.sampled_from(Kind),
            st.integers(-1, 1),
            st.tuples(
                st.builds(
                    Prediction, numbers, st.lists(st.tuples(*3 * [numbers]), min_size=1, max_size=2)
                )
            ),
            st.floats(0.01, 1),
            numbers,
            numbers,
        ),
        max_size=3,
    )
)
def test_traffic_survives_exactly(library, vehicles):
    types, carry = library
    message = traffic_to_message(types, make_header(types, 0), vehicles)
    assert traffic_from_message(carry(message)) == tuple(vehicles)


def test_road_and_ego_survive_at_utm_size(library):
    types, carry = library
    centre = [(691_000.001, 5_334_000.001), (691_050.002, 5_334_000.003)]
    big = 2**63 - 1
    road = Road(
        (Lane(0, centre, 3.5, 20, (big,), left=big), Lane(big, centre, 3, 9, (), 0, 0, 2, True))
    )
    header = make_header(types, 0)
    assert road_from_message(carry(road_to_message(types, header, road))) == road
    odometry = carry(ego_to_message(types, header, Ego(*centre[0], -3.0, -1.5)))
    ego = fix_from_message(odometry, (5.0, 2.0, 0.0), None).ego
    assert (ego.x, ego.y, ego.heading, ego.speed) == (*centre[0], pytest.approx(-3.0), -1.5)


def test_a_decision_survives_with_exact_stamps(library):
    types, carry = library
    stamps = 1_730_959_270_700_904_396, 1_730_959_270_600_000_001
    risk = ActionRisk(Action.FASTER, 9, 0.5, (0.0, 0.1, 0.2), (0.3, 0.4, 0.5), (None, 0, 2**63))
    decision = Decision(
        Action.FASTER,
        Status.UNCERTIFIED,
        3,
        25.0,
        stamps[0] / 10**9,
        "why",
        (risk,),
        (0.1, 0.2, 0.3),
        followed=False,
        seed=2**63 - 1,
        rollouts=20,
        search_rollouts=11,
        simulated_steps=400,
    )
    header = make_header(types, 0)
    message = carry(decision_to_message(types, header, decision, PlannerConfig(), stamps))
    assert decision_from_message(message) == decision
    assert (message.input_stamp.nanosec, message.traffic_stamp.nanosec) == (
        700_904_396,
        600_000_001,
    )


def test_a_roads_details_survive(library):
    types, carry = library
    centre, header = [(0, 0), (50, 0)], make_header(types, 0)
    lanes = (
        Lane(0, centre, 3.5, 20),
        Lane(5, centre, 3.5, 20, left_shoulder=0.5, right_shoulder=2.25),
        Lane(7, centre, 3.5, 20, yields_to=(0, 5)),
    )
    ids = (-(2**63), None, 0, 2**63 - 1)
    road = Road(lanes, [StopLine(5, 0.1, kind, it) for kind, it in zip(StopKind, ids, strict=True)])
    bare = road_from_message(carry(road_to_message(types, header, road)))
    message = carry(road_details_to_message(types, header, road))
    whole = road_with_details(bare, message)
    assert bare != road == whole
    assert whole.stop_lines == road.stop_lines


@pytest.mark.parametrize("goal", [None, (0.0, 0.0), (691_000.001, 5_334_000.001)])
def test_a_missions_details_survive(library, goal):
    types, carry = library
    mission = Mission(goal=goal, follows_trajectory=True, max_jerk=5.0, max_curvature=0.1)
    message = carry(mission_details_to_message(types, make_header(types, 0), mission))
    assert mission_with_details(Mission(), message) == mission


@pytest.mark.parametrize(
    ("deadline", "read"),
    [(0.0, 0.0), (-2.5, -2.5), (1.8e9 + 0.25, 1.8e9 + 0.25), (3e9, None), (math.inf, None)],
)
def test_a_deadline_survives_unless_no_stamp_is_as_late(library, deadline, read):
    types, carry = library
    header, mission = make_header(types, 0), Mission(deadline=deadline)
    message = carry(mission_details_to_message(types, header, mission))
    assert mission_with_details(Mission(), message).deadline == read


@pytest.mark.parametrize("cap", [None, 0.0, 4.5])
def test_a_cap_and_the_sensors_range_survive(library, cap):
    types, carry = library
    mission, header = Mission(max_speed=cap, sensor_range=150.0), make_header(types, 0)
    message = carry(mission_to_message(types, header, mission, Ego(0, 0, 0, 0)))
    assert mission_from_message(message, Mission()) == mission
    lowest = mission_from_message(message, Mission(max_speed=3.0)).max_speed
    assert lowest == (0.0 if cap == 0 else 3.0)


def test_the_vehicles_dynamics_survive(library):
    types, carry = library
    mission = Mission(rear_axle=1.4, steering_lag=0.3, speed_lag=0.2, max_curvature_rate=0.15)
    message = carry(mission_to_message(types, make_header(types, 0), mission, Ego(0, 0, 0, 0)))
    assert mission_from_message(message, Mission()) == mission


@pytest.mark.parametrize("turn", [None, -1, 0, 1])
def test_a_lanes_turn_survives(library, turn):
    types, carry = library
    road = Road((Lane(0, [(0, 0), (50, 0)], 3.5, 20, turn_direction=turn),))
    message = carry(road_to_message(types, make_header(types, 0), road))
    assert road_from_message(message).lane(0).turn_direction == turn


@pytest.mark.parametrize("within", [0.0, 12.5, math.inf])
def test_the_distance_to_stop_within_survives(library, within):
    types, carry = library
    bare = Decision(Action.IDLE, Status.CERTIFIED, 0, 9.0, 0.0)
    whole = dataclasses.replace(bare, stop_within=within)
    message = carry(trajectory.trajectory_to_message(types, make_header(types, 0), whole))
    assert trajectory.decision_with_trajectory(bare, message) == whole


@pytest.mark.parametrize("blank", [build, lambda name: real_type(name)()], ids=["rosbags", "rclpy"])
def test_fields_that_are_left_unset_say_nothing(blank):
    assert mission_from_message(blank("risk_planner/msg/Mission"), Mission()) == Mission()
    lane = blank("risk_planner/msg/Lane")
    assert lane.turn_direction == lane.TURN_UNKNOWN
    decision = Decision(Action.IDLE, Status.CERTIFIED, 0, 9.0, 0.0)
    read = trajectory.decision_with_trajectory(decision, blank(trajectory.TRAJECTORY_TYPE))
    assert read.stop_within == math.inf


def test_a_decisions_details_survive(library):
    types, carry = library
    bare = Decision(Action.IDLE, Status.CERTIFIED, 0, 9.0, 0.0)
    whole = dataclasses.replace(bare, collision_chance=0.003, radius=0.4)
    message = carry(decision_details_to_message(types, make_header(types, 0), whole, 0))
    assert decision_with_details(bare, message) == whole
    assert (message.ROAD, message.ROUTE) == (Job.ROAD, Job.ROUTE)


def test_signals_survive(library):
    types, carry = library
    shown = tuple(Signal(light - 2, light) for light in Light)
    message = carry(signals_to_message(types, make_header(types, 0), shown))
    assert signals_from_message(message) == shown


@given(rows=st.lists(st.tuples(*7 * [numbers]), max_size=3), indicator=st.integers(-1, 1))
def test_a_trajectory_survives_and_finds_its_decision(library, rows, indicator):
    types, carry = library
    plain = (Action.IDLE, Status.CERTIFIED, 0, 9.0, 2.5)
    decision = Decision(*plain, trajectory=tuple(rows), indicator=indicator)
    header = make_header(types, 7)
    message = carry(trajectory.trajectory_to_message(types, header, decision))
    assert trajectory.decision_with_trajectory(Decision(*plain), message) == decision
    assert list(message.curvature) == [row[6] for row in rows]
    for stamps, expected in ((None, True), ((1, 2), False)):
        other = decision_to_message(types, header, decision, PlannerConfig(), stamps)
        assert trajectory.goes_with(message, other) == expected


def test_the_constants_are_the_planners():
    for name, members in (("Signal", Light), ("StopLine", StopKind)):
        constants = STORE.fielddefs[f"risk_planner/msg/{name}"][0]
        assert {key: value for key, _, value in constants} == {it.name: it for it in members}


def test_seconds_since_1970_keep_their_fraction():
    assert nanoseconds(1_730_959_270.25) == 1_730_959_270_250_000_000


def test_an_absent_message_package_is_named():
    with pytest.raises(ImportError, match="needs the ROS package absent_msgs"):
        ros_type("absent_msgs/msg/Objects")
