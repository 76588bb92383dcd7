"""Two planners, late input and a bad object: on real DDS, and again from the recording."""

import math
import time

from risk_eval.cli import main
from risk_planner import Status
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type, stamp_from_message

CAUSE = "another node publishes"


def assert_replays_exactly(planner, bag, capsys):
    planner.interrupt()
    assert planner.wait() == 0
    assert main(["replay", str(bag), "--exact"]) == 0, capsys.readouterr()


def test_two_planners_both_fall_back_and_only_one_steers(stack, tmp_path, capsys):
    trajectories = stack.listen("risk_planner/msg/Trajectory", "planner/trajectory")
    first = stack.launch(record=tmp_path / "bag", algorithm="cvar-mcts")
    stack.send_road()
    stack.drive()
    second = stack.launch()

    def both_name_the_cause():
        return len({it.algorithm for it in stack.decisions if CAUSE in it.reason}) == 2

    stack.until(both_name_the_cause)
    stack.diagnostic(f"{CAUSE} {stack.namespace}/planner/", error=True)
    decisions, stops = len(stack.decisions), len(trajectories)
    stack.until(lambda: len(stack.decisions) > decisions + 40)
    commands = {(it.status, it.target_lane, it.target_speed) for it in stack.decisions[decisions:]}
    assert commands == {(Status.FALLBACK, -1, 0.0)}
    assert 10 < len(trajectories) - stops < 40
    assert len({len(it.time) > 0 for it in trajectories[stops:]}) == 1

    second.interrupt()
    second.wait()
    stack.drive()
    assert_replays_exactly(first, tmp_path / "bag", capsys)


def test_a_publisher_that_says_nothing_is_no_rival(stack):
    stack.node.create_publisher(ros_type("risk_planner/msg/Decision"), "planner/decision", 1)
    stack.launch()
    stack.send_road()
    stack.drive()
    assert not any(CAUSE in it.reason for it in stack.decisions)


def test_late_input_by_the_nodes_own_clock(stack, tmp_path, capsys):
    planner = stack.launch(
        record=tmp_path / "bag", straight_lanes=2, straight_length=1e5, input_timeout=1.0
    )

    def stamped(late):
        def spoil(message):
            message.header = make_header(ros_type, time.time_ns() - round(late * 1e9))
            return message

        return {"ego": spoil, "traffic": spoil}

    stack.feeding = True
    for late in (30.0, 2.0):
        stack.spoil = stamped(late)
        seen = len(stack.decisions)
        stack.next_decision(
            lambda it, late=late: abs(it.header.stamp.sec - it.ego_stamp.sec - late) <= 1
        )
        stack.fallback("late by the node's clock")
        assert {it.status for it in stack.decisions[seen:]} == {Status.FALLBACK}
    stack.spoil = stamped(0.3)
    for _ in range(5):
        stack.next_decision(lambda it: it.status != Status.FALLBACK)
    assert {it.key: it.value for it in stack.diagnostic("").values}["shared_clock"] == "1"
    assert_replays_exactly(planner, tmp_path / "bag", capsys)


def test_a_bad_object_is_planned_with_drawn_and_recorded(stack, tmp_path, capsys):
    drawings = stack.listen("visualization_msgs/msg/MarkerArray", "planner/markers")
    planner = stack.launch(record=tmp_path / "bag")
    stack.send_road()
    stack.drive()
    seen = len(stack.decisions)
    for name, value in (
        ("vx", math.nan),
        ("heading", math.inf),
        ("x", math.nan),
        ("width", -1e300),
    ):

        def spoil(message, name=name, value=value):
            setattr(message.objects[1], name, value)
            return message

        stack.spoil["traffic"], since = spoil, stack.time * SECOND
        stack.next_decision(lambda it, since=since: stamp_from_message(it.traffic_stamp) > since)
    assert not any(
        "object" in it.reason for it in stack.decisions[seen:] if it.status == Status.FALLBACK
    )
    points = stack.until(
        lambda: [point for it in drawings for marker in it.markers for point in marker.points]
    )
    assert all(abs(point.x) + abs(point.y) < 1e6 for point in points)
    assert_replays_exactly(planner, tmp_path / "bag", capsys)
