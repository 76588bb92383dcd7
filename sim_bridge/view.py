"""A view from above that follows the ego, drawn from the road and the scene."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
import pygame

from risk_planner import Decision, Kind, Lane, Light, Scene, StopKind
from sim_bridge.geometry import Body, Points, corners, strip
from sim_bridge.referee.surface import surface_of

SIZE = (720, 400)
"""The picture's width and height [pixels]."""
_STREET_SCALE = 6.0
"""The scale of the picture in a town [pixels/m]."""
_MOTORWAY_SCALE = 4.0
"""The scale of the picture on a fast road [pixels/m]."""
_FAST_ROAD = 20.0
"""A route whose first lane has a higher limit is drawn at the smaller scale [m/s]."""
_SMALLEST = 0.9
"""People are drawn at least this large, so that they can be made out [m]."""
_BLINK_PERIOD = 0.8
"""The indicator is lit for the first half of this time [s]."""
_COLOURS = {
    "ground": (58, 84, 62),
    "shoulder": (132, 132, 126),
    "lane": (78, 78, 82),
    "route": (84, 96, 122),
    "edge": (170, 170, 170),
    "marking": (235, 235, 235),
    "unlit": (20, 20, 20),
    "plan": (120, 230, 255),
    "ego": (70, 210, 110),
    "vehicle": (120, 175, 240),
    "person": (255, 130, 200),
    "indicator": (255, 170, 0),
    Light.RED: (255, 60, 60),
    Light.AMBER: (255, 190, 0),
    Light.GREEN: (40, 255, 90),
}


def draw_view(scene: Scene, decision: Decision) -> pygame.Surface:
    ego, canvas = scene.ego, _Canvas(scene)
    lanes = surface_of(scene.road).lanes_near(ego.x, ego.y, SIZE[0] / 2 / canvas.scale)
    _draw_lanes(canvas, lanes, set(scene.mission.route))
    _draw_stop_lines(canvas, scene, {lane.id for lane in lanes})
    if len(decision.trajectory) > 1:
        canvas.line([complex(row[1], row[2]) for row in decision.trajectory], "plan", 2)
    if scene.mission.goal:
        canvas.dot(complex(*scene.mission.goal), "plan", 5)
    for other in scene.vehicles:
        canvas.fill(_outline(other), "person" if other.kind == Kind.PEDESTRIAN else "vehicle")
    canvas.fill(outline := _outline(ego), "ego")
    if decision.indicator and scene.time % _BLINK_PERIOD < _BLINK_PERIOD / 2:
        for corner in outline[:2] if decision.indicator > 0 else outline[2:]:
            canvas.dot(corner, "indicator", 3)
    return canvas.surface


class _Canvas:
    """Takes points of the map as x + iy, and keys of `_COLOURS`."""

    def __init__(self, scene: Scene) -> None:
        first = scene.road.lane((scene.mission.route or (scene.road.lanes[0].id,))[0])
        self.scale = _MOTORWAY_SCALE if first.speed_limit > _FAST_ROAD else _STREET_SCALE
        self._centre = complex(scene.ego.x, scene.ego.y)
        self.surface = pygame.Surface(SIZE)
        self.surface.fill(_COLOURS["ground"])

    def fill(self, points: Points | Sequence[complex], colour: str) -> None:
        pygame.draw.polygon(self.surface, _COLOURS[colour], self._pixels(points))

    def line(self, points: Points | Sequence[complex], colour: str | Light, width: int) -> None:
        pygame.draw.lines(self.surface, _COLOURS[colour], False, self._pixels(points), width)

    def dot(self, point: complex, colour: str, radius: int) -> None:
        pygame.draw.circle(self.surface, _COLOURS[colour], self._pixels([point])[0], radius)

    def _pixels(self, points: Points | Sequence[complex]) -> list[list[float]]:
        local = (np.asarray(points) - self._centre) * self.scale
        return np.column_stack((SIZE[0] / 2 + local.real, SIZE[1] / 2 - local.imag)).tolist()


def _draw_lanes(canvas: _Canvas, lanes: list[Lane], route: set[int]) -> None:
    outlines = {lane.id: strip(lane.centre, lane.width / 2, lane.width / 2) for lane in lanes}
    for lane in lanes:
        if lane.left_shoulder or lane.right_shoulder:
            left, right = lane.width / 2 + lane.left_shoulder, lane.width / 2 + lane.right_shoulder
            canvas.fill(strip(lane.centre, left, right), "shoulder")
    for lane_id in sorted(outlines, key=lambda lane_id: lane_id in route):
        canvas.fill(outlines[lane_id], "route" if lane_id in route else "lane")
    for lane in lanes:
        if lane.turn_direction is None and not lane.yields_to:  # A junction has no lane markings.
            for side in np.split(outlines[lane.id], 2):
                canvas.line(side, "edge", 1)


def _draw_stop_lines(canvas: _Canvas, scene: Scene, shown: set[int]) -> None:
    lights = {signal.id: signal.light for signal in scene.signals if signal.light != Light.UNKNOWN}
    route = set(scene.mission.route)
    for line in sorted(scene.road.stop_lines, key=lambda line: line.lane in route):
        if line.lane in shown and (line.kind == StopKind.SIGNAL or line.lane in route):
            lane = scene.road.lane(line.lane)
            x, y, heading = lane.pose_at(line.station)
            ends = complex(x, y) + np.array([0.5j, -0.5j]) * lane.width * np.exp(1j * heading)
            colour = "marking" if line.signal is None else lights.get(line.signal, "unlit")
            canvas.line(ends, colour, 3)


def _outline(body: Body) -> list[complex]:
    length, width = max(body.length, _SMALLEST), max(body.width, _SMALLEST)
    return corners(dataclasses.replace(body, length=length, width=width))
