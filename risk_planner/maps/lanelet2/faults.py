"""What was wrong with a map that could be read all the same, and which of its rules are lost."""

from __future__ import annotations

import logging

log = logging.getLogger("risk_planner.maps")


class Faults:
    """Gathers ids under each fault, so that one that a thousand share is one warning."""

    def __init__(self) -> None:
        self._ids: dict[tuple[str, str], dict[int | str, None]] = {}

    def note(self, fault: str, where: int | str | None = None, noun: str = "lanelet") -> None:
        """`where` is the id of a `noun`."""
        named = self._ids.setdefault((noun, fault), {})
        if where is not None:
            named[where] = None

    def messages(self) -> list[str]:
        return [
            f"{noun}{'s' * (len(ids) > 1)} {', '.join(map(str, ids))}: {fault}" if ids else fault
            for (noun, fault), ids in self._ids.items()
        ]

    def warn(self, source: str) -> None:
        for message in self.messages():
            log.warning("%s: %s", source, message)
