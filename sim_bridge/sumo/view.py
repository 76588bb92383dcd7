"""A view from above that follows the ego."""

from __future__ import annotations

import math

import numpy as np
import pygame
from numpy.typing import NDArray

from risk_planner import Decision, Ego, Kind, Light, Scene, StopKind, Vehicle
from sim_bridge.sumo.net_file import NetLane
from sim_bridge.sumo.referee import MOTORWAY_LIMIT
from sim_bridge.sumo.road_map import RoadMap

SIZE = (720, 400)
"""[pixels]"""
_STREET_SCALE, _MOTORWAY_SCALE = 6.0, 4.0
"""[pixels/m]"""
_GROUND, _MARKING, _PLAN = (58, 84, 62), (235, 235, 235), (120, 230, 255)
_PAVEMENT, _TARMAC, _ROUTE, _CROSSING = (
    (132, 132, 126),
    (78, 78, 82),
    (84, 96, 122),
    (170, 170, 170),
)
_EGO, _CAR, _PERSON, _BLINKER = (70, 210, 110), (120, 175, 240), (255, 130, 200), (255, 170, 0)
_LIGHTS = {Light.RED: (255, 60, 60), Light.AMBER: (255, 190, 0), Light.GREEN: (40, 255, 90)}
_UNLIT = (20, 20, 20)
_SMALLEST = 0.9
"""People are drawn at least this large, to be seen [m]."""

_Points = NDArray[np.complex128]


class View:
    def __init__(self, roads: RoadMap) -> None:
        self._roads = roads
        self._surface = pygame.Surface(SIZE)
        self._lanes = [lane for lane in roads.net.lanes.values() if lane.classes]
        self._outlines = [_outline(lane) for lane in self._lanes]
        self._boxes = np.array([[*lane.shape.min(0), *lane.shape.max(0)] for lane in self._lanes])

    def draw(self, scene: Scene, decision: Decision) -> pygame.Surface:
        ego, road = scene.ego, scene.road
        fast = road.lane(scene.mission.route[0]).speed_limit > MOTORWAY_LIMIT
        self._centre, self._scale = (
            complex(ego.x, ego.y),
            _MOTORWAY_SCALE if fast else _STREET_SCALE,
        )
        self._surface.fill(_GROUND)
        self._draw_lanes(scene)
        self._draw_stop_lines(scene)
        if len(decision.trajectory) > 1:
            plan = np.array([complex(row[1], row[2]) for row in decision.trajectory])
            pygame.draw.lines(self._surface, _PLAN, False, self._pixels(plan), 2)
        for other in scene.vehicles:
            self._fill(_corners(other), _PERSON if other.kind == Kind.PEDESTRIAN else _CAR)
        self._fill(corners := _corners(ego), _EGO)
        if decision.indicator and scene.time % 0.8 < 0.5:
            for corner in self._pixels(corners[:2] if decision.indicator > 0 else corners[2:]):
                pygame.draw.circle(self._surface, _BLINKER, corner, 3)
        return self._surface

    def _draw_lanes(self, scene: Scene) -> None:
        here, reach = (scene.ego.x, scene.ego.y), np.array(SIZE) / 2 / self._scale + 5
        near = ((self._boxes[:, :2] < here + reach) & (self._boxes[:, 2:] > here - reach)).all(1)
        shown = [(self._lanes[i], self._outlines[i]) for i in np.flatnonzero(near)]
        route = {self._roads.lanes[lane] for lane in scene.mission.route}

        def colour(lane: NetLane) -> tuple[int, int, int]:
            if lane.classes == {"pedestrian"}:
                return _CROSSING if lane.function == "crossing" else _PAVEMENT
            return _ROUTE if lane in route else _TARMAC

        layers = (_PAVEMENT, _TARMAC, _ROUTE, _CROSSING)
        for lane, outline in sorted(shown, key=lambda each: layers.index(colour(each[0]))):
            self._fill(outline, colour(lane))
        for lane, outline in shown:
            if lane.function == "normal" and lane.name in self._roads.ids:
                for side in np.split(outline, 2):
                    pygame.draw.aalines(self._surface, _CROSSING, False, self._pixels(side))

    def _draw_stop_lines(self, scene: Scene) -> None:
        lights = {signal.id: signal.light for signal in scene.signals}
        route = set(scene.mission.route)
        for line in sorted(scene.road.stop_lines, key=lambda line: line.lane in route):
            lane = scene.road.lane(line.lane)
            far = abs(complex(*lane.centre[0]) - self._centre) > lane.length + SIZE[0] / self._scale
            if far or (line.kind != StopKind.SIGNAL and line.lane not in route):
                continue
            x, y, heading = lane.pose_at(line.station)
            ends = complex(x, y) + np.array([0.5j, -0.5j]) * lane.width * np.exp(1j * heading)
            colour = _MARKING
            if line.signal is not None:
                colour = _LIGHTS.get(lights.get(line.signal, Light.UNKNOWN), _UNLIT)
            pygame.draw.lines(self._surface, colour, False, self._pixels(ends), 3)

    def _fill(self, points: _Points, colour: tuple[int, int, int]) -> None:
        if len(points) > 2:
            pygame.draw.polygon(self._surface, colour, self._pixels(points))

    def _pixels(self, points: _Points) -> list[list[float]]:
        local = (points - self._centre) * self._scale
        return np.column_stack((SIZE[0] / 2 + local.real, SIZE[1] / 2 - local.imag)).tolist()


def _outline(lane: NetLane) -> _Points:
    points = lane.shape @ np.array([1, 1j])
    if lane.function == "walkingarea":  # Its shape is its outline already.
        return points
    across = 0.5j * lane.width * np.exp(1j * np.angle(np.gradient(points)))
    return np.concatenate((points + across, (points - across)[::-1]))


def _corners(body: Ego | Vehicle) -> _Points:
    """Return the left side's two, and then the right side's."""
    along, across = max(body.length, _SMALLEST) / 2, 0.5j * max(body.width, _SMALLEST)
    local = np.array([along + across, across - along, -along - across, along - across])
    return complex(body.x, body.y) + local * complex(math.cos(body.heading), math.sin(body.heading))
