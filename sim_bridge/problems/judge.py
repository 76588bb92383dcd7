"""CommonRoad's rules, applied to the scenario's own shapes at its own time steps."""

from __future__ import annotations

import functools
from typing import Any

import shapely
from commonroad.scenario.state import KSState

from sim_bridge.problems.verdict import Verdict

_SEAM = 0.05
"""Gaps between lanelets that are narrower than twice this are road [m]."""


class Judge:
    """Any contact fails, whoever causes it, and so does any part of the ego off the lanelets."""

    def __init__(self, scenario: Any) -> None:
        self._scenario = scenario

    def verdict(self, goal: Any, state: KSState, body: shapely.Polygon) -> Verdict | None:
        """Return how the drive ends at this state, or None if it goes on."""
        if self._collides(state.time_step, body):
            return Verdict.COLLISION
        if not self._road.covers(body):
            return Verdict.OFF_ROAD
        return Verdict.SOLVED if goal.is_reached(state) else None

    def _collides(self, step: int, body: shapely.Polygon) -> bool:
        obstacles = [*self._scenario.static_obstacles, *self._scenario.dynamic_obstacles]
        occupancies = (obstacle.occupancy_at_time(step) for obstacle in obstacles)
        return any(body.intersects(area_of(each)) for each in occupancies if each is not None)

    @functools.cached_property
    def _road(self) -> shapely.Geometry:
        lanelets = self._scenario.lanelet_network.lanelets
        areas = shapely.make_valid([lanelet.polygon.shapely_object for lanelet in lanelets])
        widened = shapely.union_all(shapely.buffer(areas, _SEAM, join_style="mitre"))
        road = widened.buffer(-_SEAM, join_style="mitre")
        shapely.prepare(road)
        return road


def area_of(occupancy: Any) -> shapely.Geometry:
    if hasattr(occupancy, "occupancies"):
        return shapely.union_all([area_of(part).buffer(0) for part in occupancy.occupancies])
    if hasattr(occupancy, "radius"):  # commonroad-io 2026.1 outlines a circle at half its radius.
        return occupancy.center.buffer(occupancy.radius)
    return occupancy.shapely_object
