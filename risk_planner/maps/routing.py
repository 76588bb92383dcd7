"""The shortest way from one pose to another that a car can drive."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from risk_planner.maps.curvature import bend_at_joint, sharpest_bend
from risk_planner.maps.errors import MapError
from risk_planner.maps.lane_changes import changes_from
from risk_planner.maps.locating import Fit, fits_at
from risk_planner.maps.turning_in import can_turn_into
from risk_planner.road import Lane, Road
from risk_planner.scene import Ego

CHANGE_LENGTH = 15.0
"""The least length of lane that a lane change needs [m]."""
CHANGE_TIME = 4.0
"""How long an unhurried lane change takes at the speed limit [s]."""
QUICKEST_CHANGE = 2.0
"""How long the quickest lane change takes [s]."""
BRAKING = 3.0
"""What the ego may use to slow down for a short lane change [m/s^2]."""
MIN_RADIUS = 4.5
"""The radius of the tightest turn that a car can drive [m]."""
OVERSHOOT = 2.0
"""A goal this little behind the ego has been reached, and is not driven round to [m]."""

LANE_CHANGE_DETOUR = 20.0
"""The detour that a route accepts to avoid a lane change [m]."""
CRAMPED_DETOUR = 2.0
"""The same for each metre that a lane change is shorter than an unhurried one [m/m]."""
MISFIT_DETOUR = 300.0
"""The same for each metre by which a pose fits its lane worse, past `_GOOD_FIT` [m/m]."""
LAST_RESORT = 20_000.0
"""The same for a turn that is too tight, or a lane change that the ego is too fast for [m]."""

_GOOD_FIT = 0.5
"""A lane that fits a pose this little worse than the best costs nothing [m]."""
_NEARLY = 0.25
"""How much shorter than `CHANGE_LENGTH` will do, and what counts as an equal fit or cost [m]."""
_SOONER = 1e-3
"""Of two routes that are otherwise equal, this favours the one that changes lane sooner [m/m]."""


def find_route(
    road: Road, ego: Ego, goal_x: float, goal_y: float, goal_heading: float | None = None
) -> tuple[int, ...]:
    """Return the shortest `Mission.route` that can be driven to a goal, or raise MapError.

    Each lane follows or adjoins the last. A route that loops may hold a lane twice.
    """
    starts = _place(road, "ego", ego.x, ego.y, ego.heading)
    goals = _place(road, "goal", goal_x, goal_y, goal_heading)
    if reached := _just_passed(starts, goals):
        return reached
    while route := _Search(road, goals, ego.speed, CHANGE_LENGTH - _NEARLY).run(starts):
        start = next(fit for fit in starts if fit.lane.id == route[0])
        if start is starts[0] or can_turn_into(road, ego, route, start.station):
            return route
        starts = [fit for fit in starts if fit is not start]
    raise MapError(
        f"no route leads from the ego on lane {starts[0].lane.id} to the goal on lane "
        f"{goals[0].lane.id}: {_why_no_route(road, starts, goals)}"
    )


def _place(road: Road, name: str, x: float, y: float, heading: float | None) -> list[Fit]:
    if not math.isfinite(x + y + (heading or 0.0)):
        raise MapError(f"the {name}'s pose is non-finite")
    if fits := fits_at(road, x, y, heading):
        return [fit for fit in fits if fit.is_inside or fit.misfit <= fits[0].misfit + _NEARLY]
    fault = "faces against its lane" if fits_at(road, x, y, None) else "is not on a lane"
    raise MapError(f"the {name} at ({x:.1f}, {y:.1f}) {fault}")


def _just_passed(starts: list[Fit], goals: list[Fit]) -> tuple[int, ...]:
    for start, goal in itertools.product(starts, goals):
        if max(_misfit_detour(start, starts), _misfit_detour(goal, goals)) > 0:
            continue
        past = start.station - goal.station
        if start.lane is goal.lane and 0 <= past <= OVERSHOOT:
            return (goal.lane.id,)
        if start.lane.id in goal.lane.successors and past + goal.lane.length <= OVERSHOOT:
            return (goal.lane.id,)
    return ()


def _misfit_detour(fit: Fit, fits: list[Fit]) -> float:
    return MISFIT_DETOUR * max(fit.misfit - fits[0].misfit - _GOOD_FIT, 0.0)


def _why_no_route(road: Road, starts: list[Fit], goals: list[Fit]) -> str:
    route = _Search(road, goals, 0.0, 0.0).run(starts)
    changes = [
        f"from lane {before} to {after}"
        for before, after in itertools.pairwise(route)
        if after not in road.lane(before).successors
    ]
    if changes:
        return (
            f"there is too little room to change {' and '.join(changes)}; "
            f"a lane change needs {CHANGE_LENGTH:g} m"
        )
    if {start.lane.id for start in starts} & {goal.lane.id for goal in goals}:
        return "the goal is behind the ego, and no way leads round"
    return "no chain of successors and permitted lane changes joins them"


@dataclass(frozen=True, order=True)
class _Label:
    """A way to be on a lane from some station on."""

    cost: float
    """The distance, with the detours that its faults are worth [m]."""
    driven: float
    station: float
    lanes: tuple[int, ...]
    """Those that it adds to the route of `previous`."""
    has_arrived: bool = False
    previous: _Label | None = field(default=None, compare=False)

    def route(self) -> tuple[int, ...]:
        parts = []
        label: _Label | None = self
        while label is not None:
            parts.append(label.lanes)
            label = label.previous
        return tuple(itertools.chain.from_iterable(reversed(parts)))


class _Search:
    """Dijkstra's search. A lane is visited again if that gets the car onto it at an earlier
    station, since only then may there be room for a lane change, or a goal that was behind."""

    def __init__(self, road: Road, goals: list[Fit], speed: float, least_change: float) -> None:
        self._road, self._speed, self._least_change = road, speed, least_change
        self._goals = {goal.lane.id: (goal.station, _misfit_detour(goal, goals)) for goal in goals}

    def run(self, starts: list[Fit]) -> tuple[int, ...]:
        queue = [_Label(_misfit_detour(s, starts), 0.0, s.station, (s.lane.id,)) for s in starts]
        heapq.heapify(queue)
        visits: dict[int, list[_Label]] = {}
        while queue:
            label = heapq.heappop(queue)
            if label.has_arrived:
                return label.route()
            lane = self._road.lane(label.lanes[-1])
            earlier = visits.setdefault(lane.id, [])
            if not any(_is_as_good(other, label) for other in earlier):
                earlier.append(label)
                for onward in (*self._along(lane, label), *self._across(lane, label)):
                    heapq.heappush(queue, onward)
        return ()

    def _along(self, lane: Lane, label: _Label) -> Iterator[_Label]:
        if lane.id in self._goals:
            station, detour = self._goals[lane.id]
            if (ahead := station - label.station) >= 0:
                cost = ahead + detour + _turn_detour(sharpest_bend(lane, label.station, station))
                yield _Label(label.cost + cost, label.driven + ahead, station, (), True, label)
        ahead = lane.length - label.station
        bend = sharpest_bend(lane, label.station, lane.length)
        for successor in map(self._road.lane, lane.successors):
            cost = ahead + _turn_detour(max(bend, bend_at_joint(lane, successor)))
            yield _Label(
                label.cost + cost, label.driven + ahead, 0.0, (successor.id,), False, label
            )

    def _across(self, lane: Lane, label: _Label) -> Iterator[_Label]:
        if lane.left is None and lane.right is None:
            return
        least = self._least_change
        unhurried = max(least, CHANGE_TIME * lane.speed_limit)
        slowest = math.sqrt(max(self._speed**2 - 2 * BRAKING * label.driven, 0.0))
        quickest = min(max(least, QUICKEST_CHANGE * slowest), unhurried)
        for length in {least, quickest, (least + unhurried) / 2, unhurried}:
            detour = LANE_CHANGE_DETOUR + CRAMPED_DETOUR * (unhurried - length)
            detour += LAST_RESORT * (length < quickest) + _SOONER * label.driven
            for lanes, station in changes_from(self._road, lane, label.station, length):
                bend = self._bend_in_change(lane, label.station, lanes, station, length)
                cost = label.cost + length + detour + _turn_detour(bend)
                yield _Label(cost, label.driven + length, station, lanes, False, label)

    def _bend_in_change(
        self, lane: Lane, start: float, lanes: tuple[int, ...], end: float, length: float
    ) -> float:
        *between, last = map(self._road.lane, lanes)
        bends = [sharpest_bend(lane, start, start + length), sharpest_bend(last, end - length, end)]
        for before, after in itertools.pairwise((lane, *between, last)):
            if after.id in before.successors:
                bends.append(bend_at_joint(before, after))
        return max(bends + [sharpest_bend(each, 0.0, each.length) for each in between[1:-1]])


def _is_as_good(one: _Label, other: _Label) -> bool:
    """Whether driving on from `one` gets to where `other` is at no more cost."""
    ahead = other.station - one.station
    return ahead >= 0 and one.cost + ahead <= other.cost + _NEARLY


def _turn_detour(curvature: float) -> float:
    """Grows with the curvature, so that the least bad is taken if every way is too tight."""
    excess = curvature * MIN_RADIUS
    return LAST_RESORT * excess**2 if excess > 1 else 0.0
