"""rosbag2's SQLite files of every schema version, opened so that SQLite writes nothing."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from typing import Any

from risk_eval.bags.storage import BLOCK_BYTES, Block, Storage, Topic, is_latched

MAGIC = b"SQLite format 3\x00"

_ROW_OVERHEAD = 64
"""Counted for each row, so that a block of tiny messages stays small in memory too [bytes]."""


class SqliteFile(Storage):
    def _survey(self) -> None:
        tables = {name for (name,) in self._query("SELECT name FROM sqlite_master")}
        if not {"topics", "messages"} <= tables:
            self.warn("has no tables of topics and messages, so it is not part of a bag")
            return
        definitions: dict[str, str] = {}
        if "message_definitions" in tables:
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(self._query(query))
        # Only later versions have a column of QoS profiles.
        for key, name, type_name, *others in self._query("SELECT id, name, type, * FROM topics"):
            definition = str(definitions.get(type_name, ""))
            self.topics[key] = Topic(str(name), str(type_name), is_latched(others), definition)
        size = BLOCK_BYTES
        # In the order of writing, not of the index on time: damage is then met as late as can be.
        for key, channel, time, length in self._query(
            "SELECT id, topic_id, timestamp, length(data) FROM messages ORDER BY id"
        ):
            if not (isinstance(time, int) and channel in self.topics and length is not None):
                self.warn("has damaged rows, which are left out")
                continue
            if size >= BLOCK_BYTES:
                channels: set[int] = set()
                self.blocks.append(block := Block(key, key, time, channels))
                size = 0
            size += length + _ROW_OVERHEAD
            block.last, block.earliest = key, min(block.earliest, time)
            channels.add(channel)
            self.counts[channel] += 1

    def read(self, block: Block, channels: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        yield from self._query(
            "SELECT timestamp, topic_id, CAST(data AS BLOB) FROM messages "
            f"WHERE id BETWEEN ? AND ? AND topic_id IN ({', '.join('?' * len(channels))}) "
            "AND data NOT NULL AND typeof(timestamp) = 'integer' ORDER BY id",
            block.first,
            block.last,
            *channels,
        )

    def _query(self, statement: str, *values: int) -> Iterator[Any]:
        """Yield rows up to the first missing or damaged page, which may be well before a cut."""
        address = f"{self.path.resolve().as_uri()}?immutable=1"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                # Without this, SQLite refuses a file that is shorter than its header says.
                database.execute("PRAGMA writable_schema = ON")
                yield from database.execute(statement, values)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            self.warn(f"is cut short or damaged; the messages before that point are read ({error})")
