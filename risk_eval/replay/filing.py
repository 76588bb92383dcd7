"""When a tick was, on the clock by which its bag is filed."""

from __future__ import annotations

from collections.abc import Iterator

from risk_eval.replay.recording import Recording, Tick
from risk_planner.ros.inputs.stream import Envelope
from risk_planner.ros.messages.geometry import nanoseconds
from risk_planner.ros.settings import OBSERVATIONS


class FilingTimes:
    """Give it every tick, in order. Stamps would not do: they may be a simulator's, or loop."""

    def __init__(self, recording: Recording) -> None:
        self._arrivals = [_arrivals(recording, role) for role in OBSERVATIONS]
        self._newest = [next(arrivals, (0, 0)) for arrivals in self._arrivals]
        """The stamp and the filing time of each observation [ns]."""
        self._stamps = 0, 0
        self._last = min(filed for _, filed in self._newest), 0.0

    def of(self, tick: Tick) -> int:
        """Return when its newer observation was filed; without a new one, time just runs on."""
        filed, time = self._last
        filed += nanoseconds(tick.time - time)
        for i, stamp in enumerate(tick.snapshot.stamps):
            if stamp != self._stamps[i] and stamp != self._newest[i][0]:
                found = (arrival for arrival in self._arrivals[i] if arrival[0] == stamp)
                self._newest[i] = next(found, self._newest[i])
        if tick.snapshot.stamps != self._stamps:
            pairs = zip(self._newest, tick.snapshot.stamps, strict=True)
            filed = max((at for (stamp, at), used in pairs if stamp == used), default=filed)
        self._stamps, self._last = tick.snapshot.stamps, (filed, tick.time)
        return filed


def _arrivals(recording: Recording, role: str) -> Iterator[tuple[int, int]]:
    for message in recording.bag.messages([recording.topics[role]]):
        try:
            yield Envelope.open(message.data).stamp, message.time
        except ValueError:
            continue
