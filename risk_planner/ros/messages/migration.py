"""Messages that an earlier release recorded, rewritten in today's layout.

This package's messages only ever gain fields at their end. An old message gets their defaults.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from risk_planner.ros.messages.typestore import (
    MISMATCH,
    build,
    embedded_types,
    known_types,
    parts_of,
)

_GAINED = (
    {
        "risk_planner/msg/Lane": "turn_direction",
        "risk_planner/msg/Mission": "sensor_range",
        "risk_planner/msg/TrafficObject": "indicator",
        "risk_planner/msg/Trajectory": "stop_within",
    },
)
"""For each earlier layout, the first field that each message has gained since. This serves the bags
that embed no definitions."""


class Migration:
    """Of one topic's messages."""

    def __init__(self, type_name: str, definition: str) -> None:
        """`definition` is the one that the bag embeds, or empty."""
        self._type = type_name
        self._layouts = list(_earlier_layouts(type_name, definition))
        self.definition = "" if self._layouts else definition
        """Empty if it no longer describes the migrated messages."""

    def __call__(self, data: bytes) -> bytes:
        """Return the message in today's layout. One that fits no earlier layout is left alone."""
        for layout in self._layouts:
            try:
                message = layout.deserialize_cdr(data, self._type)
            except MISMATCH:
                continue
            return bytes(known_types().serialize_cdr(_completed(message), self._type))
        return data


def _earlier_layouts(type_name: str, definition: str) -> Iterator[Typestore]:
    if not (type_name.startswith("risk_planner/") and type_name in known_types().fielddefs):
        return
    embedded = embedded_types(type_name, definition)
    for layout in [embedded] if embedded else _released_layouts():
        if _is_earlier(layout, type_name):
            yield layout


@cache
def _released_layouts() -> list[Typestore]:
    layouts = []
    for gained in _GAINED:
        types = dict(known_types().fielddefs)
        for name, first in gained.items():
            constants, fields = types[name]
            types[name] = constants, fields[: [field for field, _ in fields].index(first)]
        layouts.append(get_typestore(Stores.EMPTY))
        layouts[-1].register(types)
    return layouts


def _is_earlier(layout: Typestore, type_name: str) -> bool:
    """Whether the type differs from today's, and only by lacking fields at the end of its parts."""
    today = known_types().fielddefs
    parts = parts_of(type_name, layout.fielddefs.__getitem__)
    if not parts.keys() <= today.keys():
        return False
    pairs = [(fields, today[name][1]) for name, (_, fields) in parts.items()]
    return any(then != now for then, now in pairs) and all(
        then == now[: len(then)] for then, now in pairs
    )


def _completed(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_completed, value))
    if not hasattr(value, "__msgtype__"):
        return value
    names = (name for name, _ in known_types().fielddefs[value.__msgtype__][1])
    fields = {name: _completed(getattr(value, name)) for name in names if hasattr(value, name)}
    return build(value.__msgtype__, **fields)
