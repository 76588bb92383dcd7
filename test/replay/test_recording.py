"""From a bag to ticks: which topics are read, and when the planner would have been asked."""

import io
import sys

import pytest

from risk_eval.bags import Bag
from risk_eval.bags.decoding import Decoder
from risk_eval.replay import read_scenes
from risk_eval.replay.recording import Recording
from risk_planner import Light
from risk_planner.core.errors import InputError
from risk_planner.ros.messages.geometry import SECOND
from risk_planner.ros.messages.typestore import build
from risk_planner.ros.settings import TRAFFIC_TYPES, NodeSettings


class Terminal(io.StringIO):
    def isatty(self):
        return True


def ticks_of(path, names=None, **overrides):
    with Bag(path) as bag:
        return list(Recording(bag, names or {}, overrides).ticks()), "\n".join(bag.warnings)


def second_odometry(recorder, step, time):
    recorder.write("/wheel_odom", build("nav_msgs/msg/Odometry"), time)


@pytest.mark.parametrize("kind", TRAFFIC_TYPES)
def test_each_kind_of_traffic_gives_a_scene_a_step(tmp_path, record_drive, kind):
    scenes = list(read_scenes(record_drive(tmp_path / "bag", kind=kind)))
    assert [scene.ego.x for scene in scenes] == pytest.approx([100 + 2 * n for n in range(10)])
    assert [(v.x, v.y, v.vx, v.length) for v in scenes[0].vehicles] == [
        (135, 0, 10, 5),
        (60, 7, 22, 5),
    ]


def test_traffic_type_chooses_between_autowares_two_lists(tmp_path, record_drive):
    def predictions(recorder, step, time):
        message = build(TRAFFIC_TYPES["autoware-predicted"], header={"frame_id": "map"})
        recorder.write("/predicted", message, time)

    bag = record_drive(tmp_path / "bag", kind="autoware-tracked", extra=predictions)
    with pytest.raises(InputError, match="--traffic-topic"):
        ticks_of(bag)
    ticks, warnings = ticks_of(bag, traffic_type="autoware-tracked")
    assert len(ticks[0].snapshot.scene.vehicles) == 2
    assert "ego_offset is not set" in warnings


def test_autowares_odometry_is_taken_for_the_rear_axles(tmp_path, record_drive):
    bag = record_drive(tmp_path / "bag", ego_topic="/localization/kinematic_state")
    ticks, warnings = ticks_of(bag, ego_length=4.89)
    assert ticks[0].snapshot.scene.ego.x == pytest.approx(101.345)
    assert "taken to be 1.345 m" in warnings
    assert ticks_of(bag, ego_offset=0.0)[0][0].snapshot.scene.ego.x == 100


def test_of_autowares_speed_limits_the_one_in_force_is_read(tmp_path, record_drive):
    def limits(recorder, step, time):
        for ending, speed in (("", 5.0), ("_candidates", 1.0), ("_default", 9.0)):
            message = build(NodeSettings().input_types["velocity_limit"], max_velocity=speed)
            recorder.write(f"/planning/scenario_planning/max_velocity{ending}", message, time)

    ticks, _ = ticks_of(record_drive(tmp_path / "bag", extra=limits))
    assert ticks[-1].snapshot.scene.mission.max_speed == 5


def test_sensors_and_poses_that_are_no_goal_are_not_decoded(tmp_path, record_drive, monkeypatch):
    def sensors(recorder, step, time):
        recorder.write("/camera", build("sensor_msgs/msg/Image", data=[0] * 1000), time)
        recorder.write("/lidar", build("sensor_msgs/msg/PointCloud2"), time)
        recorder.write("/gnss/pose", build("geometry_msgs/msg/PoseStamped"), time)

    decoded, start = [], Decoder.__init__
    monkeypatch.setattr(
        Decoder, "__init__", lambda *given: decoded.append(given[1]) or start(*given)
    )
    assert len(list(read_scenes(record_drive(tmp_path / "bag", extra=sensors)))) == 10
    assert sorted(name.rpartition("/")[2] for name in decoded) == ["Odometry", "Road", "Traffic"]


def test_an_ambiguous_topic_is_an_error_without_a_terminal(tmp_path, record_drive):
    bag = record_drive(tmp_path / "bag", extra=second_odometry)
    with pytest.raises(InputError, match=r"(?s)/odom.*/wheel_odom.*--ego-topic"):
        ticks_of(bag)
    with pytest.raises(InputError, match="did you mean '/odom'"):
        ticks_of(bag, {"ego": "/odon"})
    assert ticks_of(bag, {"ego": "odom"})[0][0].snapshot.scene.ego.x == 100


def test_an_ambiguous_topic_is_asked_for_at_a_terminal(tmp_path, record_drive, monkeypatch):
    bag = record_drive(tmp_path / "bag", extra=second_odometry)
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(sys, "stdin", Terminal("7\n1\n"))
    assert ticks_of(bag)[0][0].snapshot.scene.ego.x == 100
    assert sys.stderr.getvalue().count("Which one?") == 2
    with pytest.raises(InputError, match="--ego-topic"):  # The input has ended.
        ticks_of(bag)


def test_a_bag_without_a_road_says_how_to_give_one(tmp_path, record_drive):
    bag = record_drive(tmp_path / "bag", road=False)
    with pytest.raises(InputError, match=r"(?s)/objects.*missing.*road.*--map"):
        ticks_of(bag)
    assert len(ticks_of(bag, straight_lanes=2)[0][0].snapshot.scene.road.lanes) == 2


def test_a_map_file_takes_the_place_of_the_road(tmp_path, record_drive, shared_data):
    bag = record_drive(tmp_path / "bag")
    scene = next(read_scenes(bag, shared_data / "maps" / "2km_test.osm"))
    assert len(scene.road.lanes) > 3
    with pytest.raises(InputError, match=r"lost\.osm"):
        next(read_scenes(bag, tmp_path / "lost.osm"))


def test_one_split_takes_the_road_from_an_earlier_one(tmp_path, record_drive):
    first = record_drive(tmp_path / "first", range(5))
    second = record_drive(tmp_path / "second", range(5, 8), road=False)
    (first / "first.mcap").rename(tmp_path / "drive_9.mcap")
    (second / "second.mcap").rename(tmp_path / "drive_10.mcap")
    ticks, warnings = ticks_of(tmp_path / "drive_10.mcap")
    assert [tick.snapshot.scene.ego.x for tick in ticks] == pytest.approx([110, 112, 114])
    assert "/map/road is also taken from the earlier file drive_9.mcap" in warnings


def test_silence_times_out_as_in_the_node_and_a_long_pause_is_skipped(tmp_path, record_drive):
    bag = record_drive(tmp_path / "bag", [0, 1, 10**7, 10**7 + 1])
    ticks, warnings = ticks_of(bag, input_timeout=0.95)
    assert [bool(tick.snapshot.scene) for tick in ticks] == [True] * 11 + [False] * 20 + [True] * 2
    assert "timed out" in ticks[11].snapshot.fault
    assert "pauses" in warnings


def test_rate_and_trigger_set_the_ticks(tmp_path, record_drive):
    bag = record_drive(tmp_path / "bag", range(0, 21, 2))
    assert [tick.time for tick in ticks_of(bag, rate=1)[0]] == pytest.approx([0, 1, 2])
    assert len(ticks_of(bag, trigger="input")[0]) == 11


def test_recorded_settings_change_in_mid_drive_and_overrides_win(tmp_path, record_drive):
    def settings(recorder, step, time):
        if step in (0, 5):
            values = {"tau_headway": 0.1 + step / 10, "horizon": 9, "long_gone": 1}
            recorder.write_settings(values, time)

    ticks, warnings = ticks_of(record_drive(tmp_path / "bag", extra=settings), horizon=12)
    assert [tick.parameters.config.tau_headway for tick in ticks] == [0.1] * 5 + [0.6] * 5
    assert {tick.parameters.config.horizon for tick in ticks} == {12}
    assert "'long_gone' is unknown" in warnings


def test_settings_of_a_later_version_are_refused(tmp_path, record_drive):
    def settings(recorder, step, time):
        text = build("std_msgs/msg/String", data='{"version": 2, "parameters": {}}')
        recorder.write("/planner/settings", text, time)

    with pytest.raises(InputError, match="has version 2"):
        ticks_of(record_drive(tmp_path / "bag", extra=settings))


def test_an_outside_recorders_decision_gets_the_input_that_it_names(tmp_path, record_drive):
    def late_decision(recorder, step, time):
        if step == 5:
            sec, nanosec = divmod(time - 3 * SECOND // 10, SECOND)
            stamp = {"sec": sec, "nanosec": nanosec}
            stamps = {"ego_stamp": stamp, "traffic_stamp": stamp}
            recorder.write("/decision", build("risk_planner/msg/Decision", **stamps), time)

    bag = record_drive(tmp_path / "bag", extra=late_decision)
    (tick,), _ = ticks_of(bag)
    assert tick.snapshot.scene.ego.x == pytest.approx(104)
    assert len(ticks_of(bag, {"decision": "none"})[0]) == 10


@pytest.mark.parametrize("trigger", ["timer", "input"])
def test_lights_that_come_less_often_than_the_scenes_hold(tmp_path, record_drive, lights, trigger):
    ticks, _ = ticks_of(record_drive(tmp_path / "bag", extra=lights), trigger=trigger)
    shown = [tick.snapshot.scene.signals[0].light for tick in ticks]
    assert shown == [Light.GREEN] * 5 + [Light.RED] * 5
    assert len(ticks[0].snapshot.scene.road.stop_lines) == 3


def test_another_road_leaves_out_the_recorded_details(tmp_path, record_drive, lights):
    ticks, _ = ticks_of(record_drive(tmp_path / "bag", extra=lights), straight_lanes=1)
    assert ticks[0].snapshot.scene.road.stop_lines == ()
