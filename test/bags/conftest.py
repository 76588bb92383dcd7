"""Bags in each stored form, written by `rosbags` and `mcap` rather than by the code under test."""

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from risk_eval.bags import Bag
from risk_planner.ros.messages.typestore import build, known_types

STRING = "std_msgs/msg/String"


@pytest.fixture(scope="session")
def text_message():
    return lambda text: bytes(known_types().serialize_cdr(build(STRING, data=text), STRING))


@pytest.fixture(scope="session")
def write_bag(text_message):
    """Write one message on /chatter at each time; its text is its place in the file."""

    def write(folder, times, storage="MCAP", compression="NONE", padding=0):
        writer = Writer(folder, version=9, storage_plugin=StoragePlugin[storage])
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
        with writer:
            connection = writer.add_connection("/chatter", STRING, typestore=known_types())
            for place, time in enumerate(times):
                writer.write(connection, time, text_message(f"{place}{' ' * padding}"))
        (file,) = (path for path in folder.iterdir() if path.name != "metadata.yaml")
        return file

    return write


@pytest.fixture(scope="session")
def read_bag():
    """Return the numbers that a bag's text messages hold, and its warnings as one text."""

    def read(path):
        with Bag(path) as bag:
            texts = [bag.decode(topic, data).data for _, topic, data in bag.messages(bag.counts)]
        return [int(text) for text in texts], "\n".join(bag.warnings)

    return read
