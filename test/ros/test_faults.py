"""Each fault, on real DDS. Deadlines are counted in ticks, which load can only make fewer."""

import copy
import math
import signal

import pytest

from risk_planner import Status
from risk_planner.ros.messages.geometry import (
    SECOND,
    ros_type,
    stamp_from_message,
    stamp_to_message,
)
from risk_planner.scene import MAX_OBJECTS

ROLES = ("ego", "traffic")


@pytest.fixture(scope="module")
def driving(module_stack):
    module_stack.launch()
    module_stack.send_road()
    return module_stack


@pytest.fixture
def car(driving):
    """A stack that is driving, and that must resume by itself when the fault is over."""
    driving.drive()
    yield driving
    driving.drive()


def assert_fell_back_in_time(stack, role, last_sound):
    planned = [
        decision
        for decision in stack.decisions
        if decision.status != Status.FALLBACK and getattr(decision, f"{role}_stamp") == last_sound
    ]
    assert len(planned) <= stack.parameters["input_timeout"] * stack.parameters["rate"] + 1


def assert_never_planned_since(stack, role, since):
    for decision in stack.decisions:
        if since < stamp_from_message(getattr(decision, f"{role}_stamp")) / SECOND < stack.time:
            assert decision.status == Status.FALLBACK


@pytest.mark.parametrize("role", ROLES)
def test_input_that_stops(car, role):
    car.spoil[role] = lambda message: None
    car.fallback(f"{role} is silent")
    assert_fell_back_in_time(car, role, car.sent[role].header.stamp)


@pytest.mark.parametrize("role", ROLES)
def test_duplicated_input(car, role):
    last = car.sent[role]
    car.spoil[role] = lambda message: last
    car.fallback(f"{role} is duplicated")
    assert_fell_back_in_time(car, role, last.header.stamp)


def test_input_that_stays_out_of_order(car):
    last = car.sent["ego"].header.stamp

    def backwards(message):
        stamp = 2 * stamp_from_message(last) - stamp_from_message(message.header.stamp)
        message.header.stamp = stamp_to_message(ros_type, stamp)
        return message

    car.spoil["ego"] = backwards
    car.fallback("ego is out of order")
    assert_fell_back_in_time(car, "ego", last)


def test_one_straggler_is_dropped_and_reported(car):
    car.send("traffic", car.observation("traffic", 5.0))
    status = car.diagnostic("messages are dropped: traffic is out of order")
    assert status.level == status.WARN
    assert all(decision.traffic_stamp.sec != 5 for decision in car.decisions)


def spoil_frame(message):
    message.header.frame_id = "odom"


def spoil_position(message):
    message.pose.pose.position.x = math.nan


def unset_orientation(message):
    message.pose.pose.orientation.w = 0.0


def leave_the_map(message):
    message.pose.pose.position.y = 500.0


def crowd(message):
    message.objects = [copy.copy(message.objects[0])] * (MAX_OBJECTS + 1)


@pytest.mark.parametrize(
    ("role", "spoil", "cause"),
    [
        ("ego", spoil_frame, "ego is in the frame 'odom'"),
        ("traffic", spoil_frame, "traffic is in the frame 'odom'"),
        ("ego", spoil_position, "the ego has a non-finite"),
        ("ego", unset_orientation, "no unit quaternion"),
        ("ego", leave_the_map, "off the map"),
        ("traffic", crowd, f"past the limit of {MAX_OBJECTS}"),
    ],
)
def test_a_bad_message_is_never_planned_on(car, role, spoil, cause):
    since = car.time
    car.spoil[role] = lambda message: spoil(message) or message
    car.fallback(cause)
    assert_never_planned_since(car, role, since)


def test_a_bad_road_is_refused_until_a_good_one_comes(car):
    road = copy.deepcopy(car.sent["road"])
    road.lanes[0].successors = [99]
    car.send("road", road)
    car.fallback("road is refused: lane 0 refers to lane 99")
    car.send_road()


def test_time_that_jumps_back(car):
    car.time_shift -= 500.0
    car.fallback("time jumped back")


def test_input_that_never_starts_or_cannot_be_heard(stack):
    from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

    stack.launch("-p", "use_sim_time:=true")  # With no /clock, ROS time stands still.
    stack.fallback("no ego or traffic message")
    stack.diagnostic(f"nothing publishes {stack.namespace}/ego/odometry")

    stack.advertise("ego", reliability=ReliabilityPolicy.BEST_EFFORT)
    stack.advertise("road", durability=DurabilityPolicy.VOLATILE)
    stack.feeding = True
    stack.fallback("no ego message")
    stack.diagnostic("ego/odometry is best-effort; set ego_reliability to best-effort")
    stack.diagnostic("road is volatile; set road_durability to volatile")

    stack.advertise("ego")
    stack.fallback("no road message")
    stack.advertise("road")
    stack.send_road()
    stack.drive()


FAILING_SEARCH = """
import os, sys
from risk_planner.ros.node import main
from risk_planner.search import Search

sound = Search.run

def run(*arguments, **options):
    if os.path.exists({flag!r}):
        raise FloatingPointError("on purpose")
    return sound(*arguments, **options)

Search.run = run
sys.exit(main())
"""


def test_a_failure_inside_the_search_and_a_restart(stack, tmp_path):
    flag = tmp_path / "fail"
    stack.launch(program=("-c", FAILING_SEARCH.format(flag=str(flag))))
    stack.send_road()
    stack.drive()
    flag.touch()
    stack.fallback("on purpose")
    flag.unlink()
    stack.drive()

    stack.planner.kill()
    assert stack.planner.wait() == -signal.SIGKILL
    stack.feeding = False  # Else that fault may be over before DDS has found the new process.
    stack.launch(wait=False)
    stack.fallback("no ego or traffic message")
    stack.drive()  # On the latched road, which is not sent again.
