"""The road that is in force, while a newer one is made from its messages."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from risk_planner.road import Road
from risk_planner.ros.inputs.details_pair import DetailsPair
from risk_planner.ros.inputs.jobs import Job, Jobs
from risk_planner.ros.inputs.map_frame import moved_road
from risk_planner.ros.inputs.stream import InputFault, Stream, refusing
from risk_planner.ros.inputs.tf_buffer import Transform
from risk_planner.ros.messages.road import road_with_details

_Source = tuple[int, int, Transform | None]
"""The editions of a road message and of its details, and where it is placed."""


class _PreparedRoad(NamedTuple):
    source: _Source
    road: Road | None
    fault: str = ""


class Roads:
    """`transform` is always that of the pair's road message."""

    def __init__(self, pair: DetailsPair, jobs: Jobs) -> None:
        self._pair, self._jobs = pair, jobs
        self._held: _PreparedRoad | None = None
        self.prepare: Callable[[Road], None] = lambda road: None
        """What else is done with a new road, as part of its job."""

    def update(self, transform: Transform | None) -> None:
        """Once a tick: have a new road digested, and take up one that has been."""
        if self._jobs.holds(Job.ROAD) or self._is_behind(transform):
            self._held = self._jobs.poll(Job.ROAD, self._work(transform)) or self._held

    def catch_up(self, transform: Transform | None) -> None:
        """Put the newest road in force now, however long that takes."""
        if self._is_behind(transform):
            self._held = self._work(transform)()

    def in_force(self) -> Road:
        """Raises InputFault if there is none as yet, or a bad one."""
        if self._held and self._held.road:
            return self._held.road
        if self._held is None or self._jobs.holds(Job.ROAD):
            raise InputFault("the road is being digested")
        raise InputFault(self._held.fault)

    def _source(self, transform: Transform | None) -> _Source:
        return self._pair.main.edition, self._pair.details.edition, transform

    def _is_behind(self, transform: Transform | None) -> bool:
        return self._held is None or self._held.source != self._source(transform)

    def _work(self, transform: Transform | None) -> partial[_PreparedRoad]:
        """The job gets copies, since the streams go on receiving."""
        main, details = copy.copy(self._pair.main), copy.copy(self._pair.details)
        return partial(_prepared_road, main, details, self._source(transform), self.prepare)


def _prepared_road(
    main: Stream, details: Stream, source: _Source, prepare: Callable[[Road], None]
) -> _PreparedRoad:
    try:
        road = main.content()
        if details.newest:
            with refusing(details.role):
                road = road_with_details(road, details.content())
        with refusing(main.role):
            road = moved_road(road, source[-1])
    except InputFault as fault:
        return _PreparedRoad(source, None, str(fault))
    for lane in road.lanes:  # Fill the caches that a tick would have to.
        _ = lane.stations
    hash(road)
    prepare(road)
    return _PreparedRoad(source, road)
