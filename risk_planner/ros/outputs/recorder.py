"""Writing a standard rosbag2 (MCAP, definitions embedded) without ROS."""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.rosbag2.storage_mcap import McapWriter
from rosbags.typesys.store import Typestore

from risk_planner.ros.messages.typestore import build, installed_types, known_types

SETTINGS_TOPIC = "/planner/settings"
SETTINGS_VERSION = 1

_END_WITHOUT_INDEX = struct.pack("<BQI BQQQI", 0x0F, 4, 0, 0x02, 20, 0, 0, 0) + b"\x89MCAP0\r\n"
"""MCAP's Data End and Footer records, saying that there is no summary, and its closing magic."""


class Recorder:
    """A new bag in `folder`, whose time order is the order of the calls. Not thread-safe.

    Replay depends on that order, so a message is filed at least 1 ns after the one before it.
    """

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.is_dir() and not any(self.folder.iterdir()):
            self.folder.rmdir()  # Made ready for the bag, but rosbags wants to make it itself.
        if self.folder.exists():
            raise FileExistsError(f"{folder} exists already; record to another folder")
        # Version 8 spells QoS profiles in the way that Humble reads too.
        self._writer = Writer(self.folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._connections: dict[tuple[str, str], Connection] = {}
        self._last_time = -1
        self.flush()

    def write(self, topic: str, message: Any, time_ns: int, *, latched: bool = False) -> None:
        """Add a message that `typestore.build` made."""
        type_name = message.__msgtype__
        if (topic, type_name) not in self._connections:
            self._connect(topic, type_name, latched, known_types())
        data = known_types().serialize_cdr(message, type_name)
        self.write_serialized(topic, type_name, data, time_ns)

    def write_serialized(
        self,
        topic: str,
        type_name: str,
        data: bytes | memoryview,
        time_ns: int,
        *,
        latched: bool = False,
        trim: bool = False,
    ) -> None:
        """Add a message as DDS carried it; `type_name` is like nav_msgs/msg/Odometry.

        `trim` is for one of this package's that rclpy's `serialize_message` made instead.
        """
        if trim:
            data = _trimmed(type_name, data)
        if (topic, type_name) not in self._connections:
            self._connect(topic, type_name, latched, installed_types(type_name))
        self._last_time = max(time_ns, self._last_time + 1)
        self._writer.write(self._connections[topic, type_name], self._last_time, data)

    def write_settings(self, values: Mapping[str, Any], time_ns: int) -> None:
        """Add the values of parameters, in force from this point on."""
        text = json.dumps({"version": SETTINGS_VERSION, "parameters": dict(values)})
        self.write(SETTINGS_TOPIC, build("std_msgs/msg/String", data=text), time_ns, latched=True)

    def flush(self) -> None:
        """Leave a complete MCAP file behind, should the process be killed before the next flush."""
        storage = self._writer.storage
        assert isinstance(storage, McapWriter)
        if storage.chunk.bio.tell():
            storage.close_chunk()
        end_of_data = storage.bio.tell()
        storage.bio.write(_END_WITHOUT_INDEX)
        storage.bio.flush()
        storage.bio.seek(end_of_data)  # The next chunk takes the place of this ending.

    def close(self) -> None:
        """Write the index and metadata.yaml. A second call does nothing."""
        if self._writer.storage:
            self._writer.close()

    def __enter__(self) -> Recorder:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, topic: str, type_name: str, latched: bool, types: Typestore) -> None:
        self._connections[topic, type_name] = self._writer.add_connection(
            topic, type_name, typestore=types, offered_qos_profiles=[_qos(latched)]
        )


def _trimmed(type_name: str, data: bytes | memoryview) -> bytes | memoryview:
    """rclpy leaves stray bytes at the end for each empty array, and bag readers refuse those."""
    store = known_types()
    definition = store.get_msgdef(type_name)
    read = definition.deserialize_cdr_le if data[1] else definition.deserialize_cdr_be
    _, size = read(data[4:], 0, definition.cls, store)
    return data[: 4 + size]


def _qos(latched: bool) -> Qos:
    unlimited = QosTime(0, 0)
    return Qos(
        history=QosHistory.KEEP_LAST,
        depth=1 if latched else 10,
        reliability=QosReliability.RELIABLE,
        durability=QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
