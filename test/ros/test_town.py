"""Stop lines, lights, trajectories and warnings, on real DDS."""

import dataclasses
import re
import sys

import pytest

from risk_eval import cli
from risk_eval.bags import Bag
from risk_eval.replay.recording import Recording
from risk_planner import (
    Action,
    Decision,
    Ego,
    Lane,
    Light,
    Mission,
    Road,
    Scene,
    Signal,
    Status,
    StopKind,
    StopLine,
)
from risk_planner.maps import straight_road
from risk_planner.ros import scenes
from risk_planner.ros.messages.decisions import ANSWER_TYPES
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type, stamp_from_message
from risk_planner.ros.messages.observations import ego_to_message
from risk_planner.ros.messages.trajectory import TRAJECTORY_TYPE, goes_with

LANES = straight_road(lanes=2, length=2000.0, speed_limit=15.0).lanes
LIGHTS = [f"lights/{light.name.lower()}" for light in Light]
ROAD = Road(
    (dataclasses.replace(LANES[0], right_shoulder=2.5), LANES[1]),
    (StopLine(0, 180.0, StopKind.SIGNAL, 12), StopLine(1, 190.0, StopKind.STOP)),
)
MISSION = Mission((0,), (1900.0, 0.0), follows_trajectory=True, max_jerk=10.0, deadline=200.5)


def ticks_of(path):
    with Bag(path) as bag:
        return list(Recording(bag, {}).ticks())


def assert_replays_exactly(bag, capsys):
    assert cli.main(["replay", str(bag), "--exact"]) == 0
    assert re.search(r"(\d+) of \1 identical", capsys.readouterr().out)
    assert all(len(tick.companions) == 2 for tick in ticks_of(bag))


def stop(stack):
    stack.planner.interrupt()
    assert stack.planner.wait() == 0


def test_lights_are_drawn_go_stale_and_replay(stack, tmp_path, capsys):
    stack.launch(record=tmp_path / "bag", signal_timeout=0.5)
    pictures = stack.listen("visualization_msgs/msg/MarkerArray", "planner/markers")

    def drawn(*names):
        markers = (marker for picture in pictures for marker in picture.markers)
        return [marker for marker in markers if marker.ns in names and marker.action == marker.ADD]

    def lamp():
        return [(marker.color.r, marker.color.g) for marker in drawn(*LIGHTS)[-1:]]

    stack.time_shift -= stack.time - 1.0  # The ego starts 170 m before the light.
    stack.send_all(scenes.road_messages(ros_type, make_header(ros_type, 0), ROAD))
    stack.signals = (Signal(12, Light.GREEN),)
    stack.drive()
    stack.until(lambda: any(green > red for red, green in lamp()))
    lines = stack.until(lambda: drawn("stop_lines"))[0]
    ends = sorted((round(p.x + lines.pose.position.x), p.y) for p in lines.points)
    assert ends == [(180, -1.75), (180, 1.75), (190, 1.75), (190, 5.25)]

    stack.signals = ()
    status = stack.diagnostic("the lights are unknown: signals")
    assert status.level == status.WARN
    stack.until(lambda: any(green == red for red, green in lamp()))
    stop(stack)

    seen = [
        tick.snapshot.scene.signals for tick in ticks_of(tmp_path / "bag") if tick.snapshot.scene
    ]
    assert (Signal(12, Light.GREEN),) in seen
    assert seen[-1] == (Signal(12, Light.UNKNOWN),)
    assert_replays_exactly(tmp_path / "bag", capsys)


def test_whole_scenes_pass_through_lockstep_a_bag_and_the_player(stack, start, tmp_path, capsys):
    bag, again = tmp_path / "bag", tmp_path / "again"
    trajectories = stack.listen(TRAJECTORY_TYPE, "planner/trajectory")
    stack.launch(trigger="input", record=bag)
    stack.connect("road", "road_details", "mission", "mission_details", "signals", "ego", "traffic")
    for topic in ("decision", "trajectory"):
        stack.until(lambda t=topic: stack.node.count_publishers(f"{stack.namespace}/planner/{t}"))
    sent = [
        Scene(10.0 + n, ROAD, Ego(100.0 + 10 * n, 0, 0, 10.0), (), MISSION, (Signal(12, light),))
        for n, light in enumerate((Light.GREEN, Light.AMBER, Light.RED))
    ]
    for scene in sent:
        header = make_header(ros_type, round(scene.time * SECOND))
        made = scenes.observation_messages(ros_type, header, scene)
        if scene is sent[0]:
            made = scenes.mission_messages(ros_type, header, scene) | made
            made = scenes.road_messages(ros_type, header, scene.road) | made
        for role in reversed(made):  # The worst order: what must be waited for comes late.
            due = stack.time + 0.05
            stack.until(lambda due=due: stack.time > due)
            stack.send(role, made[role])
        stack.until(lambda t=scene.time: t in [it.input_stamp.sec for it in stack.decisions])
    stack.until(lambda: trajectories and goes_with(trajectories[-1], stack.decisions[-1]))
    stop(stack)
    assert [tick.snapshot.scene for tick in ticks_of(bag)] == sent
    assert_replays_exactly(bag, capsys)

    settings = ("trigger:=input", "time_budget:=0", "rollout_budget:=64", f"record:={again}")
    player = start(sys.executable, "-m", "risk_launch", f"bag:={bag}", *settings)
    assert player.wait() == 0, player.output
    assert [tick.snapshot.scene for tick in ticks_of(again)] == sent


def test_decisions_go_on_while_a_large_road_is_digested(stack, tmp_path, capsys):
    details = stack.listen(ANSWER_TYPES["decision_details"], "planner/decision_details")
    stack.launch(record=tmp_path / "bag", input_timeout=60)
    stack.send_road()
    stack.drive()
    far = (Lane(n, [(0, 10 * n), (50, 10 * n)], 3.5, 10.0) for n in range(2, 2000))
    large = Road((*stack.road.lanes, *far))
    seen = len(details)
    stack.send_road(large)
    stack.until(lambda: any(it.unfinished for it in details[seen:]) and not details[-1].unfinished)
    stack.drive()
    stop(stack)

    ticks = ticks_of(tmp_path / "bag")
    last = max(n for n, tick in enumerate(ticks) if tick.snapshot.unfinished)
    assert [tick.snapshot.scene.road for tick in ticks[last : last + 2]] == [stack.road, large]
    assert ticks[last].recorded.status != Status.FALLBACK
    assert_replays_exactly(tmp_path / "bag", capsys)


def test_a_trajectory_starts_at_the_ego_and_an_unknown_light_is_a_warning(stack):
    stack.launch(follows_trajectory="true", rollout_budget=2048, rate=5)
    trajectories = stack.listen(TRAJECTORY_TYPE, "planner/trajectory")
    pictures = stack.listen("visualization_msgs/msg/MarkerArray", "planner/markers")
    stack.until(lambda: trajectories)
    assert len(trajectories[0].time) == 0  # No input yet, and so a FALLBACK.

    ego = Ego(150.0, 0.3, 0.02, 5.0)
    stack.send_all(scenes.road_messages(ros_type, make_header(ros_type, 0), ROAD))
    stack.signals, stack.feeding = (Signal(12, Light.UNKNOWN),), True
    stack.spoil = {"ego": lambda message: ego_to_message(ros_type, message.header, ego)}
    decision = stack.next_decision(
        lambda it: (
            it.status == it.CERTIFIED
            and stamp_from_message(it.ego_stamp) == stamp_from_message(it.input_stamp)
        )
    )
    plan = stack.until(lambda: next((it for it in trajectories if goes_with(it, decision)), None))
    start = plan.x[0], plan.y[0], plan.heading[0], plan.speed[0]
    assert start == pytest.approx((ego.x, ego.y, ego.heading, ego.speed), abs=1e-3)
    assert list(plan.time) == pytest.approx([0.1 * n for n in range(len(plan.time))])
    assert ego.x + 5 < plan.x[-1]

    assert "signal 12 is unknown" in decision.reason
    status = stack.diagnostic("signal 12 is unknown")
    assert status.level == status.WARN
    stack.until(
        lambda: any(it.ns == "trajectory" and it.points for p in pictures for it in p.markers)
    )


@pytest.mark.parametrize(
    ("status", "reason", "expected"),
    [
        (Status.CERTIFIED, "", []),
        (Status.CERTIFIED, "the route is lost", ["the route is lost"]),
        (Status.UNCERTIFIED, "collision bound 0.5 > 0.4 (CVaR 0.1); no progress", ["no progress"]),
        (Status.UNCERTIFIED, "a learned policy has no bound", []),
        (Status.UNCERTIFIED, "the budget left no rollouts for the risk check", []),
    ],
)
def test_the_want_of_a_certificate_is_no_warning(module_ros_domain, status, reason, expected):
    from risk_planner.ros.outputs.diagnostics import warnings_of

    assert warnings_of(Decision(Action.IDLE, status, 0, 9.0, 0.0, reason)) == expected


def test_a_maps_warnings_reach_the_log_once(stack, tmp_path):
    corners = ((0, 4), (100, 4), (0, 0), (100, 0))
    nodes = "".join(
        f'<node id="{n}"><tag k="local_x" v="{x}"/><tag k="local_y" v="{y}"/></node>'
        for n, (x, y) in enumerate(corners, start=1)
    )
    (path := tmp_path / "odd.osm").write_text(
        f'<osm>{nodes}<way id="5"><nd ref="1"/><nd ref="2"/></way>'
        '<way id="6"><nd ref="3"/><nd ref="4"/></way><relation id="4711">'
        '<member role="left" ref="5"/><member role="right" ref="6"/>'
        '<tag k="type" v="lanelet"/><tag k="speed_limit" v="brisk"/></relation></osm>'
    )
    planner = stack.launch(map_file=path, record=tmp_path / "bag")
    stack.until(lambda: stack.decisions)
    stop(stack)
    (line,) = (line for line in planner.output.splitlines() if "odd.osm" in line)
    assert re.match(r"\[WARN\] .* \[car\d+\.planner\]: .*4711", line)
    with Bag(tmp_path / "bag") as bag:  # The node's own messages are as readable as any.
        for _, topic, data in bag.messages(bag.counts):
            bag.decode(topic, data)
        assert "risk_planner/msg/RoadDetails" in {topic.type for topic in bag.counts}
