"""Red lights that the ego runs."""

from __future__ import annotations

import cmath
import math

import numpy as np

from risk_planner import Ego, Light, Scene, StopKind, StopLine
from sim_bridge.geometry import Points

OVER_THE_LINE = 0.5
"""A front bumper that is this far past a stop line has crossed it [m]."""
_SAME_WAY = math.radians(45)
"""A line is not the ego's if its lane points further than this from the ego's heading [rad]."""
_SAME_PLACE = 1.0
"""Lines that are this close together are one, drawn on lanes that overlap [m]."""


class RedLights:
    """A light is run if it is red as the front bumper crosses its line.

    Where the lanes of a junction start on one line, those that lead along the route count, and one
    that is not red lets the ego through.
    """

    def __init__(self, start: Scene) -> None:
        road, self._route = start.road, set(start.mission.route)
        self._lines = [line for line in road.stop_lines if line.kind == StopKind.SIGNAL]
        lanes = [road.lane(line.lane) for line in self._lines]
        poses = [road.lane(line.lane).pose_at(line.station) for line in self._lines]
        self._points = np.array([complex(x, y) for x, y, _ in poses])
        self._directions = np.exp(1j * np.array([heading for _, _, heading in poses]))
        self._half_widths = np.array([lane.width / 2 for lane in lanes])
        self._bumper = self._from_each_line(start.ego)
        self._judged = np.zeros(len(lanes), dtype=bool)
        """The lines that were judged together with one that lies a little before them."""
        on_route = map(road.lane, self._route)
        self._abreast = {i for lane in on_route for i in (lane.id, lane.left, lane.right)}

    def is_run(self, scene: Scene) -> bool:
        """Return whether the ego has run a red light since the last frame."""
        if not self._lines:
            return False
        before, bumper = self._bumper, self._from_each_line(scene.ego)
        self._bumper = bumper
        crossed = (before.real <= 0) & (bumper.real > 0)
        if not crossed.any():
            return False
        same_way = (cmath.exp(1j * scene.ego.heading) / self._directions).real > math.cos(_SAME_WAY)
        on_lane = same_way & (np.abs(bumper.imag) < self._half_widths)
        is_new = (crossed & on_lane & ~self._judged).any()
        self._judged &= ~crossed
        if not is_new:
            return False
        here = on_lane & (before.real <= 0) & (bumper.real > -_SAME_PLACE)
        self._judged |= here & ~crossed
        red = {signal.id for signal in scene.signals if signal.light == Light.RED}
        lines = [self._lines[i] for i in np.flatnonzero(here)]
        return all(line.signal in red for line in self._on_route(lines, scene))

    def _on_route(self, lines: list[StopLine], scene: Scene) -> list[StopLine]:
        own = [line for line in lines if line.lane in self._route]
        beside = [
            s for s in lines if self._abreast.intersection(scene.road.lane(s.lane).successors)
        ]
        return own or beside or lines

    def _from_each_line(self, ego: Ego) -> Points:
        """Return how far the bumper is past where it crosses each line, and how far to the left."""
        bumper = complex(ego.x, ego.y) + cmath.rect(ego.length / 2, ego.heading)
        return (bumper - self._points) / self._directions - OVER_THE_LINE
