"""A bag as one stream of messages in time order, however it is stored."""

from __future__ import annotations

import heapq
import itertools
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from risk_eval.bags.decoding import DecodeError, Decoder
from risk_eval.bags.files import earlier_splits, list_bag, open_storage
from risk_eval.bags.storage import ZSTD_MAGIC, Block, Storage, Topic, zstd
from risk_planner.core.errors import InputError
from risk_planner.ros.messages.migration import Migration


class Message(NamedTuple):
    time: int
    """When it was recorded [ns]."""
    topic: Topic
    data: bytes


class Bag:
    """An open bag: a folder, its metadata.yaml or one of its files. Close it after use."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path).expanduser()
        self._warnings: list[str] = []
        self._failures: Counter[tuple[Topic, str]] = Counter()
        self._decoders: dict[Topic, Decoder] = {}
        self._migration = cache(lambda topic: Migration(topic.type, topic.definition))
        self._cleanup = ExitStack()
        listing = list_bag(self.path, self.warn)
        with ExitStack() as on_error:
            on_error.callback(self.close)
            self._storages = [storage for file in listing.files if (storage := self._open(file))]
            if not self._storages:
                raise InputError(f"{self.path} is not a ROS 2 bag: {'; '.join(self.warnings)}")
            on_error.pop_all()
        stored: Counter[Topic] = Counter()
        for storage in self._storages:
            for channel, topic in storage.topics.items():
                stored[topic] += storage.counts[channel]
        self.counts = {
            topic: max(stored[topic], listing.declared.get(topic, 0))
            for topic in sorted({**stored, **listing.declared})
        }
        """How many messages the bag declares on each topic."""
        if (missing := sum(self.counts.values()) - stored.total()) > 0:
            self.warn(f"{missing} of the {sum(self.counts.values())} declared messages are missing")

    @property
    def warnings(self) -> list[str]:
        """What has been found missing or damaged so far. Callers must show these."""
        return self._warnings + [
            f"{topic.name}: {count} messages were not decoded: {cause}"
            for (topic, cause), count in self._failures.items()
        ]

    def messages(self, topics: Collection[Topic]) -> Iterator[Message]:
        """Yield the messages of `topics`, still serialised. Old ones are in today's layout."""
        found: Counter[Topic] = Counter()
        for time, topic, data in self._in_time_order(topics):
            found[topic] += 1
            if data.startswith(ZSTD_MAGIC):  # Compressed by message: CDR starts with a zero.
                with suppress(zstd.ZstdError):  # Decoding will report it.
                    data = zstd.decompress(data)
            yield Message(time, topic, self._migration(topic)(data))
        for topic in topics:
            if found[topic] < (declared := self.counts[topic]):
                self.warn(
                    f"{topic.name}: {found[topic]} of {declared} declared messages were found"
                )

    def decode(self, topic: Topic, data: bytes) -> Any:
        """Deserialise a message, or raise DecodeError and count it in `warnings`."""
        if topic not in self._decoders:
            self._decoders[topic] = Decoder(topic.type, self._migration(topic).definition)
        try:
            return self._decoders[topic].decode(data)
        except DecodeError as error:
            self._failures[topic, str(error)] += 1
            raise

    def inherit(self, wanted: Callable[[Topic], bool]) -> None:
        """If the bag was given as one of its splits, add the `wanted` topics of earlier splits.

        A latched message, such as the road, is only in the split during which it was published.
        """
        for file in earlier_splits(self.path) if self.path.is_file() else ():
            if not (storage := self._open(file)):
                continue
            storage.topics = {key: t for key, t in storage.topics.items() if wanted(t)}
            self._storages.append(storage)
            for channel, topic in storage.topics.items():
                if count := storage.counts[channel]:
                    self.counts[topic] = self.counts.get(topic, 0) + count
                    self.warn(f"{topic.name} is also taken from the earlier file {file.name}")

    def contents(self) -> str:
        """List the topics, for a message that has to say what the bag holds."""
        lines = [f"  {topic.name} ({topic.type}): {n}" for topic, n in self.counts.items()]
        return "\n".join(lines) or "  no topics"

    def warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings.append(text)

    def print_warnings(self) -> None:
        for warning in self.warnings:
            print(f"warning: {self.path}: {warning}", file=sys.stderr)

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self, file: Path) -> Storage | None:
        return open_storage(file, self._scratch, partial(self._warn_of, file))

    def _warn_of(self, file: Path, text: str) -> None:
        self.warn(f"{file.name} {text}")

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="bag-")))

    def _in_time_order(self, topics: Collection[Topic]) -> Iterator[tuple[int, Topic, bytes]]:
        """Merge the blocks of all files, loading each only when its earliest message is due.

        The result is sorted however disordered the bag is, and ties keep the order of writing.
        """
        blocks: list[tuple[int, int, Storage, Block, set[int]]] = []
        for storage in self._storages:
            channels = {channel for channel, topic in storage.topics.items() if topic in topics}
            for block in storage.blocks:
                if channels and (block.channels is None or channels & block.channels):
                    blocks.append((block.earliest, len(blocks), storage, block, channels))
        waiting: list[tuple[int, int, int, Topic, bytes]] = []
        tie_breaker = itertools.count()
        for earliest, place, storage, block, channels in sorted(blocks):
            while waiting and waiting[0][:2] < (earliest, place):
                time, _, _, topic, data = heapq.heappop(waiting)
                yield time, topic, data
            for time, channel, data in storage.read(block, channels):
                entry = time, place, next(tie_breaker), storage.topics[channel], data
                heapq.heappush(waiting, entry)
        for time, _, _, topic, data in sorted(waiting):
            yield time, topic, data
