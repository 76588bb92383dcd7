"""A latched message and its details, which travel apart and must take effect together."""

from __future__ import annotations

from risk_planner.ros.inputs.stream import Stream


class DetailsPair:
    """Holds the last main message and details that belonged together.

    They do when their stamps are equal. DDS keeps no order between topics, so either may come
    first, and until the other has come the old pair stays in force. Where details have never been
    sent, the main message counts alone.
    """

    def __init__(self, main: Stream, details: Stream) -> None:
        self._incoming = main, details
        self.main, self.details = main.twin(), details.twin()
        self.waiting_since: int | None = None
        """When one half came whose other half is still missing [ns]."""

    def update(self, now: int) -> None:
        """Look at the incoming streams, one of which has a new message."""
        main, details = (stream.newest for stream in self._incoming)
        if main and (details is None or details.stamp == main.stamp):
            self.main.keep(main, now)
            if details:
                self.details.keep(details, now)
            self.waiting_since = None
        elif self.waiting_since is None:
            self.waiting_since = now

    @property
    def mismatch(self) -> str:
        main, details = self.main.role, self.details.role
        if self._incoming[0].newest is None:
            return f"{details} has come, but no {main} message"
        return f"{main} and {details} differ in their stamps; publish them with the same one"
