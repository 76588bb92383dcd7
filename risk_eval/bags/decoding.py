"""From a topic's bytes to messages, by the bag's own definition or else by a known one."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from risk_eval.bags.storage import Topic
from risk_planner.ros.messages.typestore import known_types

_DISTRIBUTIONS = (Stores.ROS2_JAZZY, Stores.ROS2_HUMBLE, Stores.ROS2_FOXY)
"""Standard types have changed: CARLA's objects, for one, gained a field after Foxy."""
_IDL_HEADING = re.compile(r"^={80}\r?\nIDL: .*\n", re.MULTILINE)
MISMATCH = (SerdeError, struct.error, LookupError, ValueError, OverflowError, AssertionError)
"""What decoding raises for data that does not fit a definition."""


class DecodeError(ValueError):
    """A message cannot be decoded."""


class Decoder:
    """Decodes one topic, keeping to the first definition that fits its messages."""

    def __init__(self, topic: Topic) -> None:
        self._type = topic.type
        self._untried = _candidates(topic)
        self._stores: list[Typestore] = []

    def decode(self, data: bytes) -> Any:
        for store in self._each_store():
            try:
                message = store.deserialize_cdr(data, self._type)
            except MISMATCH:
                continue
            self._stores.sort(key=lambda other: other is not store)
            return message
        if self._stores:
            raise DecodeError(f"the data does not fit the definition of {self._type}")
        raise DecodeError(f"the bag has no usable definition of {self._type}")

    def _each_store(self) -> Iterator[Typestore]:
        yield from self._stores
        for store in self._untried:
            self._stores.append(store)
            yield store


def _candidates(topic: Topic) -> Iterator[Typestore]:
    if embedded := embedded_types(topic):
        yield embedded
    for distribution in _DISTRIBUTIONS:
        if topic.type in known_types(distribution).fielddefs:
            yield known_types(distribution)


def embedded_types(topic: Topic) -> Typestore | None:
    """Return the topic's type as the bag defines it, if it does so usably."""
    if not topic.definition:
        return None
    text = topic.definition.replace("\r\n", "\n")
    store = get_typestore(Stores.EMPTY)
    try:
        if _IDL_HEADING.match(text):
            for part in _IDL_HEADING.split(text)[1:]:
                store.register(get_types_from_idl(part))
        else:
            store.register(get_types_from_msg(text, topic.type))
        store.get_msgdef(topic.type)
    except (TypesysError, LookupError, SyntaxError, RecursionError):
        return None
    return store
