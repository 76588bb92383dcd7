"""What MCAP and SQLite files have in common: topics, and blocks of messages to load on demand."""

from __future__ import annotations

import re
import sys
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["BLOCK_BYTES", "ZSTD_MAGIC", "Block", "Storage", "Topic", "is_latched", "zstd"]

BLOCK_BYTES = 1 << 18
"""About how much of a file is loaded at once [bytes]."""
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


@dataclass(frozen=True, order=True)
class Topic:
    """A name and a type. The same topic in two files of a split bag compares equal."""

    name: str
    type: str
    latched: bool = field(default=False, compare=False)
    definition: str = field(default="", compare=False, repr=False)
    """As embedded in the bag, in .msg or IDL syntax; empty if there is none."""


@dataclass(slots=True)
class Block:
    """A stretch of one file, from `first` to `last` in byte offsets or row ids."""

    first: int
    last: int
    earliest: int
    """No message in the block has an earlier time [ns]."""
    channels: set[int] | None
    """The file's ids of the topics in the block; None if only reading it can tell."""


class Storage(ABC):
    """One file of a bag, surveyed. It keeps no file open, since a bag may have thousands."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path = path
        self.warn = warn
        self.topics: dict[int, Topic] = {}
        self.counts: Counter[int] = Counter()
        self.blocks: list[Block] = []
        self._survey()

    @abstractmethod
    def _survey(self) -> None:
        """Fill in `topics`, `counts` and `blocks`, as far as the file is whole."""

    @abstractmethod
    def read(self, block: Block, channels: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """Yield the time, channel and data of the block's messages on `channels`, as stored."""


def is_latched(offered_qos: object) -> bool:
    """Read QoS profiles in any of rosbag2's spellings: text or lists, numbers or names."""
    return re.search(r"durability'?: '?(1|transient_local)\b", str(offered_qos)) is not None
