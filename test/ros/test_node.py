"""The node's lifecycle, parameters and outputs, on real DDS."""

import math
import re
import resource
import time

import pytest

from risk_eval import cli
from risk_planner import Ego, Mission, Status
from risk_planner.maps import load_lanelet2, straight_road
from risk_planner.ros.messages.geometry import (
    SECOND,
    make_header,
    pose_to_message,
    ros_type,
    stamp_from_message,
)
from risk_planner.ros.messages.mission import mission_to_message
from risk_planner.ros.messages.observations import ego_to_message
from risk_planner.ros.parameter_file import PARAMETERS, Parameters


@pytest.fixture(scope="module")
def managed(module_stack):
    module_stack.launch(autostart="false", wait=False).wait_for("unconfigured")
    return module_stack


@pytest.fixture
def unconfigured(managed):
    yield managed
    managed.feeding = False
    managed.transition("deactivate")
    managed.transition("cleanup")
    defaults = {name: value for name, value in Parameters().values().items() if value != ()}
    assert managed.set(**{**defaults, **managed.parameters}).successful


@pytest.fixture
def car(unconfigured):
    assert unconfigured.set(straight_lanes=2, straight_length=100_000).successful
    assert unconfigured.transition("configure", "activate")
    unconfigured.drive()
    return unconfigured


def get(stack, name):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    (value,) = stack.call(GetParameters, "get_parameters", names=[name]).values
    return parameter_value_to_python(value)


def test_it_plans_only_while_active(car):
    assert car.transition("deactivate")
    stopped = time.time_ns()
    car.until(lambda: time.time_ns() > stopped + SECOND // 2)
    resumed = time.time_ns()
    assert car.transition("activate")
    car.drive()
    ticks = [stamp_from_message(decision.header.stamp) for decision in car.decisions]
    assert not [tick for tick in ticks if stopped < tick < resumed]


def test_cleanup_leaves_no_publisher_or_subscription(car):
    def endpoints():
        decision = f"{car.namespace}/planner/decision"
        traffic = f"{car.namespace}/traffic"
        return car.node.count_publishers(decision), car.node.count_subscribers(traffic)

    car.until(lambda: endpoints() == (1, 1))
    assert car.transition("deactivate", "cleanup")
    car.until(lambda: endpoints() == (0, 0))


def test_an_impossible_transition_is_refused(unconfigured):
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState

    activate = Transition(id=Transition.TRANSITION_ACTIVATE)
    assert not unconfigured.call(ChangeState, "change_state", transition=activate).success
    assert unconfigured.transition("configure")


def test_every_parameter_is_described(managed):
    from rcl_interfaces.srv import DescribeParameters

    answer = managed.call(DescribeParameters, "describe_parameters", names=list(PARAMETERS))
    described = {descriptor.name: descriptor.description for descriptor in answer.descriptors}
    assert described == {name: spec.description for name, spec in PARAMETERS.items()}


def test_settings_change_between_ticks(car):
    assert car.set(tau_headway=1, algorithm="CVaR-MCTS", rollout_budget=128).successful
    decision = car.drive()
    assert (decision.algorithm, decision.thresholds[2]) == ("cvar-mcts", 1.0)
    assert 64 < decision.rollouts <= 128
    assert repr(get(car, "tau_headway")) == "1.0"
    assert get(car, "algorithm") == "cvar-mcts"


def test_a_bad_value_is_refused_with_the_reason(car):
    before = car.drive()
    for values, reason in [
        ({"alpha": 1.5}, "alpha"),
        ({"alpha": math.nan}, "alpha"),
        ({"alpha": "high"}, "alpha must be a number"),
        ({"alpha": 0.5, "rollout_budget": 0}, "cannot both be 0"),
        ({"alhpa": 0.5}, "did you mean 'alpha'"),
        ({"rate": 5.0}, "rate changes only while the node is unconfigured"),
        ({"algorithm": "cppo"}, "policy"),
    ]:
        result = car.set(**values)
        assert not result.successful
        assert reason in result.reason
    after = car.drive()
    assert (after.alpha, after.algorithm) == (before.alpha, before.algorithm)
    assert get(car, "alpha") == before.alpha


def test_path_markers_and_diagnostics(car):
    paths = car.listen("nav_msgs/msg/Path", "planner/path")
    pictures = car.listen("visualization_msgs/msg/MarkerArray", "planner/markers")
    path = car.until(lambda: next((path for path in paths if path.poses), None))
    first = path.poses[0]
    assert first.pose.position.x == pytest.approx(
        10 * (first.header.stamp.sec + first.header.stamp.nanosec / SECOND), abs=0.5
    )
    assert path.poses[-1].pose.position.x > first.pose.position.x + 10

    def drawn(*names):
        markers = (marker for picture in pictures for marker in picture.markers)
        return [m for m in markers if m.ns in names and m.action == m.ADD]

    assert len(car.until(lambda: drawn("lanes"))[0].points) == 4
    assert drawn("ego")
    assert drawn("cars", "culprits")
    assert any(marker.text.startswith("> ") for marker in drawn("risks"))

    def figures():
        return {item.key: float(item.value) for item in car.diagnostic("").values}

    report = car.until(lambda: (f := figures())["traffic_rate"] and f["ego_age"] < 0.5 and f)
    assert 0 < report["traffic_rate"] <= report["ego_rate"]
    assert 0 <= report["certified_share"] <= 1
    assert 0 <= report["collision_chance"] <= 1 and report["radius"] >= 0
    assert report["time_to_deadline"] == float("inf")
    assert report["fallbacks"] < report["decisions"]


def test_missed_deadlines_are_counted(car):
    assert car.set(time_budget=0.2, rollout_budget=0).successful
    status = car.diagnostic("ticks miss their deadline")
    assert int(next(item.value for item in status.values if item.key == "deadline_misses")) > 0


def test_a_goal_on_a_lanelet2_map(unconfigured, shared_data):
    stack, path = unconfigured, shared_data / "maps" / "highway.osm"
    road = load_lanelet2(path)
    lane = max((lane for lane in road.lanes if lane.successors), key=lambda lane: lane.length)
    ego = Ego(*lane.pose_at(1.0), speed=0.0)
    assert stack.set(map_file=str(path)).successful
    assert stack.transition("configure", "activate")
    stack.connect("goal")
    stack.feeding = True
    stack.spoil = {"ego": lambda message: ego_to_message(ros_type, message.header, ego)}

    def send_goal(x, y, heading):
        pose = pose_to_message(ros_type, x, y, heading)
        header = make_header(ros_type, 0)
        stack.send("goal", ros_type("geometry_msgs/msg/PoseStamped")(header=header, pose=pose))

    send_goal(ego.x, ego.y + 10_000, 0.0)
    stack.fallback("no route to the goal")
    send_goal(*road.lane(lane.successors[0]).pose_at(1.0))
    decision = stack.next_decision(lambda decision: decision.status != Status.FALLBACK)
    assert decision.target_lane in (lane.id, lane.left, lane.right)


def test_configuring_fails_with_the_cause(unconfigured):
    assert unconfigured.set(map_file="absent.osm").successful
    assert not unconfigured.transition("configure")
    unconfigured.planner.wait_for("absent.osm")


def test_lockstep_waits_for_the_road_of_each_episode(stack):
    stack.launch(trigger="input", input_timeout=0.01)
    stack.connect("road", "mission", "ego", "traffic")
    stack.until(lambda: stack.node.count_publishers(f"{stack.namespace}/planner/decision"))

    def observe(second):
        for role in ("traffic", "ego"):
            stack.send(role, stack.observation(role, second))

    def begin(second, road, speeds):
        header = make_header(ros_type, second * SECOND)
        mission = Mission(speeds=speeds, may_change_lane=False)
        stack.send_road(road, second * SECOND)
        stack.send("mission", mission_to_message(ros_type, header, mission, Ego(0, 0, 0, 0)))

    def answer(second):
        return stack.next_decision(lambda decision: decision.input_stamp.sec == second)

    begin(10, stack.road, (10.0,))
    observe(10)
    first = answer(10)
    observe(10)
    assert answer(10) == first

    observe(20)  # It overtakes its road, on which the ego is in another lane.
    sent = stack.time
    stack.until(lambda: stack.time > sent + 0.3)
    begin(20, straight_road(lanes=2, y=-3.5), (11.0,))
    later = answer(20)
    assert (first.target_lane, first.target_speed) == (0, 10.0)
    assert (later.target_lane, later.target_speed) == (1, 11.0)
    assert [decision.input_stamp.sec for decision in stack.decisions] == [10, 10, 20]


def test_a_parameter_file_from_windows_and_a_clean_exit(stack, tmp_path):
    path = tmp_path / "params.yaml"
    text = "planner:\n  ros__parameters:\n    algorithm: C_MCTS\n    speeds: [0, 10.0]\n"
    path.write_text(
        text + "    straight_lanes: 2\n    straight_length: 1e5\n", "utf-16", newline="\r\n"
    )
    planner = stack.launch("--params-file", path)
    assert stack.drive().algorithm == "c-mcts"
    planner.interrupt()
    planner.interrupt()
    assert planner.wait() == 0
    assert "Traceback" not in planner.output


def test_a_drive_with_faults_and_new_settings_replays_exactly(unconfigured, tmp_path, capsys):
    stack, bag = unconfigured, str(tmp_path / "bag")
    assert stack.set(straight_lanes=2, straight_length=1e5, record=bag).successful
    assert stack.transition("configure", "activate")
    stack.drive()
    assert stack.set(time_budget=0.01, rollout_budget=0, ego_length=7.0).successful
    stack.drive()
    stack.spoil["traffic"] = lambda message: None
    stack.fallback("traffic is silent")
    stack.drive()
    stack.time_shift -= 100.0
    stack.fallback("time jumped back")
    stack.drive()
    assert stack.transition("deactivate", "cleanup")
    assert cli.main(["replay", bag, "--exact"]) == 0
    assert re.search(r"(\d\d+) of \1 identical", capsys.readouterr().out)


def test_a_bag_that_cannot_be_written_does_not_end_the_drive(stack, tmp_path):
    planner = stack.launch(record=tmp_path / "bag", straight_lanes=2, straight_length=1e5)
    stack.drive()
    resource.prlimit(planner.pid, resource.RLIMIT_FSIZE, (10_000, 10_000))
    stack.diagnostic("recording has stopped")
    stack.drive()


def test_a_misspelt_key_stops_the_node(stack):
    planner = stack.launch(tau_colision=0.1, wait=False)
    assert planner.wait() == 2
    assert "did you mean 'tau_collision'" in planner.output
    assert "Traceback" not in planner.output
