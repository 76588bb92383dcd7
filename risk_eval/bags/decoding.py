"""From a topic's bytes to messages, by the bag's own definition or else by a known one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from rosbags.typesys import Stores
from rosbags.typesys.store import Typestore

from risk_planner.ros.messages.typestore import MISMATCH, embedded_types, known_types

_DISTRIBUTIONS = (Stores.ROS2_JAZZY, Stores.ROS2_HUMBLE, Stores.ROS2_FOXY)
"""Standard types have changed: CARLA's objects, for one, gained a field after Foxy."""


class DecodeError(ValueError):
    """A message cannot be decoded."""


class Decoder:
    """Decodes one topic, keeping to the first definition that fits its messages."""

    def __init__(self, type_name: str, definition: str) -> None:
        self._type = type_name
        self._untried = _candidates(type_name, definition)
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


def _candidates(type_name: str, definition: str) -> Iterator[Typestore]:
    if embedded := embedded_types(type_name, definition):
        yield embedded
    for distribution in _DISTRIBUTIONS:
        if type_name in known_types(distribution).fielddefs:
            yield known_types(distribution)
