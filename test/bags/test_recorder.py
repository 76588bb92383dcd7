import os
import sys

import pytest
import yaml
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from risk_eval.bags import Bag
from risk_planner.ros.messages.typestore import build
from risk_planner.ros.outputs.recorder import Recorder

UNCLOSED_RECORDER = """
import signal, sys
from risk_planner.ros.outputs.recorder import Recorder
from risk_planner.ros.messages.typestore import build
recorder = Recorder(sys.argv[1])
for number in range(101):
    recorder.write("/chatter", build("std_msgs/msg/String", data=str(number)), number)
    if number < 100:
        recorder.flush()
print("recorded", flush=True)
signal.pause()
"""


def test_other_tools_read_the_bag_with_its_definitions_and_qos(tmp_path):
    with Recorder(tmp_path / "bag") as recorder:
        road = build("risk_planner/msg/Road", lanes=[{"id": 7, "x": [0, 9], "y": [0, 0]}])
        recorder.write("/road", road, 5, latched=True)
        recorder.flush()
        recorder.write("/ego", build("nav_msgs/msg/Odometry"), 6)

    with AnyReader([tmp_path / "bag"]) as reader:
        durabilities = {
            c.topic: c.ext.offered_qos_profiles[0].durability for c in reader.connections
        }
        connection, _, data = next(reader.messages())
        assert reader.deserialize(data, connection.msgtype).lanes[0].id == 7
    assert durabilities == {"/road": QosDurability.TRANSIENT_LOCAL, "/ego": QosDurability.VOLATILE}
    with (tmp_path / "bag" / "bag.mcap").open("rb") as file:
        found = [(channel.topic, m.log_time) for _, channel, m in make_reader(file).iter_messages()]
    assert found == [("/road", 5), ("/ego", 6)]
    metadata = yaml.safe_load((tmp_path / "bag" / "metadata.yaml").read_text())
    assert metadata["rosbag2_bagfile_information"]["storage_identifier"] == "mcap"
    with Bag(tmp_path / "bag") as bag:
        assert [topic.name for topic in bag.counts if topic.latched] == ["/road"]


def test_the_order_of_calls_is_the_order_in_time(tmp_path, read_bag):
    with Recorder(tmp_path / "bag") as recorder:
        for number, time in enumerate([9, 9, 3, 20]):
            recorder.write(f"/t{-number % 3}", build("std_msgs/msg/String", data=str(number)), time)
    assert read_bag(tmp_path / "bag") == ([0, 1, 2, 3], "")


def test_a_killed_recorder_leaves_all_that_it_flushed(tmp_path, start, repository, read_bag):
    process = start(sys.executable, "-c", UNCLOSED_RECORDER, tmp_path / "bag", cwd=repository)
    process.wait_for("recorded")
    process.kill()
    numbers, warnings = read_bag(tmp_path / "bag")
    assert numbers == list(range(100))
    assert "no metadata.yaml" in warnings
    with AnyReader([tmp_path / "bag" / "bag.mcap"]) as reader:
        assert sum(1 for _ in reader.messages()) == 100


def test_only_a_new_or_empty_folder_is_taken(tmp_path):
    Recorder(tmp_path).close()
    with pytest.raises(FileExistsError, match="exists already"):
        Recorder(tmp_path)


def test_an_installed_definition_is_embedded_in_place_of_the_known_one(tmp_path, monkeypatch):
    folder = tmp_path / "share" / "derived_object_msgs" / "msg"
    folder.mkdir(parents=True)
    (folder / "Object.msg").write_text("uint32 newer_field\n")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'other'}{os.pathsep}{tmp_path}")
    with Recorder(tmp_path / "bag") as recorder:
        recorder.write_serialized("/objects", "derived_object_msgs/msg/ObjectArray", b"", 0)
    with Bag(tmp_path / "bag") as bag:
        (topic,) = bag.counts
    assert "newer_field" in topic.definition
