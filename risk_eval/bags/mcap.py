"""MCAP files (https://mcap.dev/spec), read without trusting the index or the end of the file.

The readers in `rosbags` and `mcap` give up on a file that is cut short, which is how a killed
recorder leaves it. This one keeps every whole message, also those in a part of a chunk.
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Collection, Iterator
from typing import BinaryIO

import lz4.frame

from risk_eval.bags.storage import BLOCK_BYTES, Block, Storage, Topic, is_latched, zstd

MAGIC = b"\x89MCAP0\r\n"

# These are the opcodes of the records that are read.
_FOOTER = 2
_SCHEMA = 3
_CHANNEL = 4
_MESSAGE = 5
_CHUNK = 6
_MESSAGE_INDEX = 7
_STATISTICS = 11
_RECORD_HEAD = struct.Struct("<BQ")
_MESSAGE_HEAD = struct.Struct("<HIQQ")
_DECOMPRESSORS = {"zstd": zstd.ZstdDecompressor, "lz4": lz4.frame.LZ4FrameDecompressor}
_DAMAGE = (struct.error, ValueError, OverflowError, RuntimeError, zstd.ZstdError)


class McapFile(Storage):
    def _survey(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._size = self.path.stat().st_size
        self._previous_was_chunk = False
        closed = False
        with self.path.open("rb") as file:
            file.seek(len(MAGIC))
            for opcode, start, length in _records(file, self._size):
                if closed := opcode == _FOOTER:
                    break
                try:
                    self._survey_record(file, opcode, start, min(length, self._size - start))
                except _DAMAGE:
                    break
        if self._previous_was_chunk:
            self.blocks[-1].channels = None
        if not closed:
            self.warn("is cut short or damaged; the whole messages before that point are read")
        if not (closed and self.counts and self.counts.keys() <= self.topics.keys()):
            self._count_by_reading()

    def _survey_record(self, file: BinaryIO, opcode: int, start: int, length: int) -> None:
        if self._previous_was_chunk and opcode != _MESSAGE_INDEX:
            self.blocks[-1].channels = None
        self._previous_was_chunk = False
        if opcode == _CHUNK:
            self._extend_blocks(start, length, _unpack(file, "<Q")[0])
            self._previous_was_chunk = True
        elif opcode == _MESSAGE:
            channel, _, time, _ = _unpack(file, _MESSAGE_HEAD.format)
            self._extend_blocks(start, length, time)
            self._note_channel(channel)
        elif opcode == _MESSAGE_INDEX and self.blocks:
            channel, entries = _unpack(file, "<HI")
            if entries:
                self._note_channel(channel)
        elif opcode == _STATISTICS:
            body = io.BytesIO(file.read(length)[42:])
            self.counts.update(dict(struct.iter_unpack("<HQ", _sized(body))))
        elif opcode in (_SCHEMA, _CHANNEL):
            self._define(opcode, io.BytesIO(file.read(length)))

    def _extend_blocks(self, start: int, length: int, time: int) -> None:
        if not self.blocks or start + length - self.blocks[-1].first > BLOCK_BYTES:
            self.blocks.append(Block(start - _RECORD_HEAD.size, start, time, set()))
        block = self.blocks[-1]
        block.last, block.earliest = start + length, min(block.earliest, time)

    def _note_channel(self, channel: int) -> None:
        if (channels := self.blocks[-1].channels) is not None:
            channels.add(channel)

    def _define(self, opcode: int, body: BinaryIO) -> None:
        (key,) = _unpack(body, "<H")
        if opcode == _SCHEMA:
            name, _, definition = _text(body), _text(body), _text(body)
            self._schemas[key] = name, definition
        else:
            type_name, definition = self._schemas.get(_unpack(body, "<H")[0], ("unknown", ""))
            name, _, metadata = _text(body), _text(body), _text(body)
            self.topics[key] = Topic(name, type_name, is_latched(metadata), definition)

    def _count_by_reading(self) -> None:
        self.counts.clear()
        for block in self.blocks:
            block.channels = set()
            for opcode, body in self._contents(block):
                if opcode == _MESSAGE:
                    channel = int.from_bytes(body[:2], "little")
                    self.counts[channel] += 1
                    block.channels.add(channel)
                elif opcode in (_SCHEMA, _CHANNEL):
                    try:
                        self._define(opcode, io.BytesIO(body))
                    except _DAMAGE:
                        self.warn("has a damaged topic description")
        if lost := sum(n for channel, n in self.counts.items() if channel not in self.topics):
            self.warn(f"has {lost} messages whose topic is not described; they are left out")

    def read(self, block: Block, channels: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        for opcode, body in self._contents(block):
            if opcode == _MESSAGE and len(body) >= _MESSAGE_HEAD.size:
                channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                if channel in channels:
                    yield time, channel, bytes(body[_MESSAGE_HEAD.size :])

    def _contents(self, block: Block) -> Iterator[tuple[int, memoryview]]:
        """Yield the block's whole records, with those inside chunks in place of the chunks."""
        with self.path.open("rb") as file:
            file.seek(block.first)
            data = file.read(block.last - block.first)
        for opcode, body, whole in _split(data):
            if opcode == _CHUNK:
                try:
                    records = _open_chunk(body, whole)
                except _DAMAGE as error:
                    self.warn(f"has a chunk that cannot be read, and is left out ({error})")
                    continue
                yield from ((code, inner) for code, inner, fits in _split(records) if fits)
            elif whole:
                yield opcode, body


def _open_chunk(record: memoryview, whole: bool) -> bytes:
    body = io.BytesIO(record)
    _, _, size, checksum = _unpack(body, "<QQQI")
    compression = _text(body)
    data = body.read(_unpack(body, "<Q")[0])
    if compression in _DECOMPRESSORS:
        data = _DECOMPRESSORS[compression]().decompress(data)
    elif compression:
        raise ValueError(f"unknown compression {compression!r}")
    if whole and (len(data) != size or checksum not in (0, zlib.crc32(data))):
        raise ValueError("wrong size or checksum")
    return data


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, int, int]]:
    """Yield each record's opcode, offset and stated length, with `file` at that offset."""
    while len(head := file.read(_RECORD_HEAD.size)) == _RECORD_HEAD.size:
        opcode, length = _RECORD_HEAD.unpack(head)
        if opcode == 0:  # Space that the file system allotted but that was never written.
            return
        start = file.tell()
        yield opcode, start, length
        file.seek(min(start + length, size))


def _split(data: bytes) -> Iterator[tuple[int, memoryview, bool]]:
    """Yield each record's opcode and body, and whether the body is whole."""
    view = memoryview(data)
    for opcode, start, length in _records(io.BytesIO(data), len(data)):
        yield opcode, view[start : start + length], start + length <= len(data)


def _unpack(file: BinaryIO, layout: str) -> tuple[int, ...]:
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _sized(body: BinaryIO) -> bytes:
    (size,) = _unpack(body, "<I")
    if len(data := body.read(size)) < size:
        raise ValueError("a field runs past the end of its record")
    return data


def _text(body: BinaryIO) -> str:
    return _sized(body).decode(errors="replace")
