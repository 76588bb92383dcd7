"""Who gives way to whom in a SUMO junction, and where each waits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from risk_planner import StopKind
from sim_bridge.sumo.net_file import LightLink, Link, Net, NetLane

Programs = Mapping[str, Sequence[str]]
"""Every state that each traffic light can show, a letter for each of its links."""

CROSSWALK_GAP = 0.5
"""The gap between a waiting car and a crosswalk [m]."""
_TOUCHING = 1.0
"""Two centre lines that come this close cross or join [m]."""
_SPACING = 0.25
"""Between the points at which two centre lines are compared [m]."""
_GOES_AND_YIELDS = "gso"
_GOES = "GgsoO"
_ALL_WAY_STOP = "w"
_STOP_SIGNS = ("s", _ALL_WAY_STOP)


class RightOfWay:
    def __init__(self, net: Net, links: Sequence[Link], programs: Programs) -> None:
        self._net = net
        self._programs = programs
        self._by_last_lane = {link.via[-1].name: link for link in links if link.via}

    def superiors(self, link: Link) -> list[Link]:
        """Return the links that `link` gives way to. Those that take turns have no order."""
        others = [self._by_last_lane.get(name) for name in link.gives_way_to]
        return [
            other
            for other in others
            if other and self._yields(link, other) and not self._yields(other, link)
        ]

    def _yields(self, link: Link, other: Link) -> bool:
        if link.state == _ALL_WAY_STOP or other.via[-1].name not in link.gives_way_to:
            return False
        return self._go_together(link.light, other.light)

    def _go_together(self, minor: LightLink | None, major: LightLink | None) -> bool:
        """The net also ranks streams that lights keep apart, for when those are switched off."""
        if not (minor and major and minor[0] == major[0] and minor[0] in self._programs):
            return True
        return any(
            state[minor[1]] in _GOES_AND_YIELDS and state[major[1]] in _GOES
            for state in self._programs[minor[0]]
        )

    def stops(self, link: Link) -> Iterator[tuple[NetLane, float, StopKind]]:
        """Yield the lane, the station and the kind of each of the link's stop lines."""
        if not link.via:
            return
        first, last = link.via[0], link.via[-1]
        signed = bool(link.light) or link.state in _STOP_SIGNS
        if signed:
            yield first, 0.0, StopKind.SIGNAL if link.light else StopKind.STOP
        if superiors := [lane for other in self.superiors(link) for lane in other.via]:
            # A turn may go on to its place within the junction, if it is in nobody's way there.
            if first is not last and all(_entry(first, o, _TOUCHING) is None for o in superiors):
                yield last, 0.0, StopKind.GIVE_WAY
            elif not signed:
                yield first, 0.0, StopKind.GIVE_WAY
        for crossing in self._crossings(link):
            for lane in link.via:
                station = _entry(lane, crossing, crossing.width / 2 + CROSSWALK_GAP)
                if station is not None:
                    yield lane, station, StopKind.CROSSWALK
                    break

    def _crossings(self, link: Link) -> Iterator[NetLane]:
        """Yield the crossings on which people have priority over the link."""
        for name in link.gives_way_to:
            lane = self._net.lanes.get(name)
            light = self._net.crossing_lights.get(lane.edge) if lane else None
            if lane and lane.function == "crossing" and self._go_together(link.light, light):
                yield lane


def _entry(lane: NetLane, other: NetLane, reach: float) -> float | None:
    """Return the first station of `lane` that is within `reach` of the other's centre line."""
    stations, points = _sampled(lane)
    close = (np.abs(points[:, None] - _sampled(other)[1]) <= reach).any(axis=1)
    return float(stations[close.argmax()]) if close.any() else None


def _sampled(lane: NetLane) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    points = lane.shape @ np.array([1, 1j])
    along = np.concatenate(([0.0], np.cumsum(np.abs(np.diff(points)))))
    stations = np.arange(0.0, along[-1] + 1e-9, _SPACING)
    return stations, np.interp(stations, along, points)
