"""What was wrong with a map that could be read all the same."""

from __future__ import annotations

import logging

log = logging.getLogger("risk_planner.maps")


class Faults:
    """Gathers lanelets under each fault, so that one that a thousand share is one warning."""

    def __init__(self) -> None:
        self._lanelets: dict[str, dict[int, None]] = {}

    def note(self, fault: str, lanelet: int | None = None) -> None:
        named = self._lanelets.setdefault(fault, {})
        if lanelet is not None:
            named[lanelet] = None

    def messages(self) -> list[str]:
        return [
            f"lanelet{'s' * (len(ids) > 1)} {', '.join(map(str, ids))}: {fault}" if ids else fault
            for fault, ids in self._lanelets.items()
        ]

    def warn(self, source: str) -> None:
        for message in self.messages():
            log.warning("%s: %s", source, message)
