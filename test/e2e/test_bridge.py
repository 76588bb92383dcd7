"""The bridge alone, as a planner of one's own would meet it."""

import itertools
import sys

import pytest

from risk_planner.decision import NO_LANE
from risk_planner.ros.messages.geometry import SECOND, ros_type, stamp_from_message


@pytest.fixture
def bridge(repository, ros_domain, start):
    def bridge(*assignments):
        words = [word for each in ("scenario:=merge", *assignments) for word in ("-p", each)]
        return start(sys.executable, repository / "scripts/nodes/bridge_node", "--ros-args", *words)

    return bridge


class Peer:
    """A planner that always asks for 20 m/s in `lane`, or a silent one."""

    def __init__(self, node, executor):
        self.odometry = []
        self.clock = []
        self.lane = NO_LANE
        self._answers = True
        self._executor = executor
        self._decisions = node.create_publisher(
            ros_type("risk_planner/msg/Decision"), "planner/decision", 10
        )
        for topic, name, callback in [
            ("/clock", "rosgraph_msgs/msg/Clock", self.clock.append),
            ("ego/odometry", "nav_msgs/msg/Odometry", self.odometry.append),
            ("traffic", "risk_planner/msg/Traffic", self._answer),
        ]:
            node.create_subscription(ros_type(name), topic, callback, 100)

    def _answer(self, traffic):
        if self._answers:
            targets = {"target_lane": self.lane, "target_speed": 20.0, "algorithm": "slowest"}
            message = self._decisions.msg_type(input_stamp=traffic.header.stamp, **targets)
            self._decisions.publish(message)

    def serve(self, process, answers=True, until=lambda odometry: False):
        self._answers = answers
        while process.running:
            self._executor.spin_once(timeout_sec=0.05)
            if self.odometry and until(self.odometry[-1]):
                process.interrupt()
                break
        return process.wait()


@pytest.fixture
def planner(peer_node):
    return Peer(*peer_node)


def test_any_planner_can_drive_and_the_clock_jumps_between_episodes(bridge, planner):
    process = bridge("episodes:=2")
    assert planner.serve(process) == 0, process.output
    assert "merge slowest seed 1" in process.output
    stamps = [stamp_from_message(message.clock) for message in planner.clock]
    steps = [(later - earlier) / SECOND for earlier, later in itertools.pairwise(stamps)]
    [gap] = [step for step in steps if step not in (0, 1)]
    assert gap > 3
    assert planner.odometry[-1].twist.twist.linear.x == pytest.approx(20, abs=0.5)
    assert planner.odometry[-1].pose.pose.position.y == pytest.approx(-4)  # +y is to the left.


def test_real_time_follows_both_targets(bridge, planner):
    def has_settled(odometry):
        return odometry.twist.twist.linear.x < 20.01

    planner.lane, process = 0, bridge("realtime:=true")
    assert planner.serve(process, until=has_settled) == 0, process.output
    assert "stopped before the end" in process.output
    assert planner.odometry[0].pose.pose.position.y == -4
    assert planner.odometry[-1].pose.pose.position.y == pytest.approx(0, abs=0.1)


def test_real_time_slows_the_car_without_answers_until_the_timeout(bridge, planner):
    process = bridge("realtime:=true", "planner_timeout:=3")
    assert planner.serve(process, answers=False) == 1, process.output
    assert "the planner has not answered for 3 s" in process.output
    speeds = [message.twist.twist.linear.x for message in planner.odometry]
    assert speeds[0] == 30
    assert speeds[-1] < 29


def test_lockstep_stands_still_without_answers_until_the_timeout(bridge, planner):
    process = bridge("planner_timeout:=1.5")
    assert planner.serve(process, answers=False) == 1, process.output
    assert "the planner has not answered for 1.5 s" in process.output
    assert len({message.pose.pose.position.x for message in planner.odometry}) == 1


@pytest.mark.parametrize(
    ("assignment", "code", "message"),
    [
        ("startup_timeout:=0.2", 1, "no planner appeared on /planner/decision"),
        ("algorithm:=sumo", 2, "is a driver for SUMO"),
        ("summary:=/", 2, "summary must be a file that can be written"),
    ],
)
def test_a_drive_that_cannot_start_says_why(bridge, assignment, code, message):
    process = bridge(assignment)
    assert process.wait() == code
    assert message in process.output
    assert "Traceback" not in process.output
