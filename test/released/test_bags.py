"""A release's bag is read and played in today's layout, though its messages have gained fields."""

import contextlib
import dataclasses
import sqlite3
import sys

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import StoragePlugin, Writer

from risk_eval.bags import Bag
from risk_eval.replay.recording import read_scenes
from risk_planner.ros.messages.typestore import known_types


def without_definitions(source, folder):
    """Copy a bag as Humble's recorder would have stored it."""
    writer = Writer(folder, version=8, storage_plugin=StoragePlugin.SQLITE3)
    with AnyReader([source]) as reader, writer:
        copies = {
            it.id: writer.add_connection(it.topic, it.msgtype, typestore=reader.typestore)
            for it in reader.connections
        }
        for connection, time, data in reader.messages():
            writer.write(copies[connection.id], time, data)
    with contextlib.closing(sqlite3.connect(next(folder.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")
    return folder


def holds(now, then):
    """Whether a message has all that an older one has."""
    if dataclasses.is_dataclass(then):
        return all(holds(getattr(now, name), value) for name, value in vars(then).items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return np.array_equal(now, then)


def test_the_recorded_types_have_gained_fields_only_at_their_ends(release):
    with AnyReader([release / "drive"]) as reader:
        recorded = reader.typestore.fielddefs
    for name, (_, fields) in recorded.items():
        assert known_types().fielddefs[name][1][: len(fields)] == fields


@pytest.mark.parametrize("embedded", [True, False])
def test_every_message_is_read_whole_in_todays_layout(release, tmp_path, embedded):
    path = release / "drive"
    with AnyReader([path]) as reader:
        recorded = [reader.deserialize(data, it.msgtype) for it, _, data in reader.messages()]
    with Bag(path if embedded else without_definitions(path, tmp_path / "bag")) as bag:
        for then, (_, topic, data) in zip(recorded, bag.messages(bag.counts), strict=True):
            now = known_types().deserialize_cdr(data, topic.type)
            assert holds(now, then)
            assert holds(bag.decode(topic, data), now)
            assert getattr(now, "stop_within", -1) == -1
        assert bag.warnings == []


def test_the_fields_that_a_bag_lacks_say_nothing(release):
    scene = next(read_scenes(release / "drive"))
    assert (scene.mission.max_speed, scene.mission.sensor_range) == (None, 80.0)
    assert {lane.turn_direction for lane in scene.road.lanes} == {None}


def test_the_bag_plays_into_a_live_node(release, ros_domain, start):
    words = [f"bag:={release / 'drive'}", "rate:=1000", "trigger:=input", "time_budget:=0"]
    player = start(sys.executable, "-m", "risk_launch", *words, "rollout_budget:=16")
    assert player.wait() == 0, player.output
    assert " decisions, 0 fallbacks" in player.output
