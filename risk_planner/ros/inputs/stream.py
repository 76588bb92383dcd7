"""One input's newest message, kept serialised until a tick needs it.

Deserialising a long object list costs milliseconds, and most messages are superseded before the
next tick. All that is needed to keep or refuse one is in its first bytes.
"""

from __future__ import annotations

import contextlib
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from risk_planner.ros.messages.geometry import SECOND

MAX_BYTES = 64 * 2**20
"""The largest message that is read [bytes]."""
_BARE = ("carla_msgs/", "std_msgs/")
_ONLY_STAMPED = (
    "autoware_perception_msgs/msg/TrafficLightGroupArray",
    "autoware_internal_planning_msgs/msg/VelocityLimit",
)
_T = TypeVar("_T")


class InputFault(Exception):
    """Why no scene can be made now. The text becomes the FALLBACK decision's reason."""


@contextlib.contextmanager
def refusing(role: str) -> Iterator[None]:
    """Turn a ValueError into a refusal of that input."""
    try:
        yield
    except ValueError as error:
        raise InputFault(f"{role} is refused: {error}") from None


def check_count(count: int, limit: int, noun: str) -> None:
    if count > limit:
        raise ValueError(f"{count} {noun} are past the limit of {limit}")


@dataclass
class Envelope:
    """A CDR message, and the Header with which it begins."""

    stamp: int
    """[ns]"""
    frame: str
    data: bytes = field(repr=False)
    _order: str
    _body: int

    @classmethod
    def open(cls, data: bytes, type_name: str = "") -> Envelope:
        """Raises ValueError if there is no header, unless the type is known to have none."""
        order = "<" if data[1:2] == b"\x01" else ">"
        if type_name.startswith(_BARE):
            return cls(0, "", data, order, 4)
        try:
            if type_name in _ONLY_STAMPED:
                sec, nanosec = struct.unpack_from(f"{order}iI", data, 4)
                return cls(sec * SECOND + nanosec, "", data, order, 12)
            sec, nanosec, size = struct.unpack_from(f"{order}iII", data, 4)
            (frame,) = struct.unpack_from(f"{size}s", data, 16)
        except struct.error:
            raise ValueError("the message is cut short") from None
        name = frame.rstrip(b"\0").decode(errors="replace")
        return cls(sec * SECOND + nanosec, name, data, order, 16 + (size + 3) // 4 * 4)

    @property
    def count(self) -> int:
        """The length of the list that follows the header, in a message that has one there."""
        return self.word(0)

    def word(self, place: int) -> int:
        """Return one of the 32-bit numbers that follow the header."""
        start = self._body + 4 * place
        return int.from_bytes(
            self.data[start : start + 4], "little" if self._order == "<" else "big"
        )

    def repeats(self, other: Envelope | None) -> bool:
        """Whether only the stamp differs."""
        start = min(self._body, 12)
        return other is not None and self.data[start:] == other.data[start:]


class Stream:
    """Keeps the newest message of one role, and converts it at most once."""

    def __init__(self, role: str, convert: Callable[[Envelope], Any]) -> None:
        self.role = role
        self.newest: Envelope | None = None
        self.arrival = 0
        """When `newest` came [ns]."""
        self.edition = 0
        """Goes up with each message that differs from the last in more than its stamp."""
        self.received = 0
        self.dropped: Counter[str] = Counter()
        """How many messages were dropped, by cause."""
        self.dropping = ""
        """The cause, if messages have been dropped since `newest` came."""
        self._convert = convert
        self._content: Any = None
        self._stray: int | None = None

    def twin(self) -> Stream:
        """Return an empty stream of the same kind."""
        return Stream(self.role, self._convert)

    def keep(self, envelope: Envelope, arrival: int) -> None:
        if not envelope.repeats(self.newest):
            self._content, self.edition = None, self.edition + 1
        self.newest, self.arrival, self.dropping, self._stray = envelope, arrival, "", None

    def drop(self, cause: str) -> None:
        self.dropping = cause
        self.dropped[cause] += 1

    def keep_in_order(self, envelope: Envelope, arrival: int, timeout: int) -> bool:
        """Keep a message only if it is news, and return whether time jumped back.

        One old stamp is a straggler. Time has jumped when a second follows on from it, and they
        are either far behind or all that has come for `timeout`.
        """
        if self.newest is None or envelope.stamp > self.newest.stamp:
            self.keep(envelope, arrival)
            return False
        behind = self.newest.stamp - envelope.stamp
        follows_on = self._stray is not None and 0 < envelope.stamp - self._stray <= timeout
        if behind and follows_on and max(behind, arrival - self.arrival) > timeout:
            self.keep(envelope, arrival)
            return True
        self._stray = envelope.stamp
        self.drop("out of order" if behind else "duplicated")
        return False

    def content(self) -> Any:
        """Return the newest message, converted, or raise InputFault."""
        if self.newest is None:
            raise InputFault(f"no {self.role} message has been received")
        if self._content is None:
            try:
                if len(self.newest.data) > MAX_BYTES:
                    raise ValueError(f"the message is past the limit of {MAX_BYTES} bytes")
                self._content = self._convert(self.newest)
            except Exception as error:  # Each decoder has its own errors for a malformed message.
                self._content = InputFault(f"{self.role} is refused: {error}")
        if isinstance(self._content, InputFault):
            raise self._content.with_traceback(None)
        return self._content


class LastResultCache(Generic[_T]):
    """A function that remembers its last result. A ValueError becomes a refusal of `role`."""

    def __init__(self, function: Callable[..., _T], role: str = "input") -> None:
        self._function, self._role = function, role
        self._last: tuple[tuple[Any, ...], _T | InputFault] | None = None

    def __call__(self, *arguments: Any) -> _T:
        if self._last is None or not all(map(_is_same, arguments, self._last[0])):
            try:
                with refusing(self._role):
                    self._last = arguments, self._function(*arguments)
            except InputFault as fault:
                self._last = arguments, fault
        if isinstance(result := self._last[1], InputFault):
            raise result.with_traceback(None)
        return result


def _is_same(one: Any, other: Any) -> bool:
    """Messages may hold arrays, which cannot be compared, so only the same one counts."""
    return one is other or (not hasattr(one, "__msgtype__") and one == other)
