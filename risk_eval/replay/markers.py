"""A replayed step as a MarkerArray, without ROS. Each is whole, so a viewer can seek anywhere."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from risk_eval.replay.futures import Future
from risk_planner import Decision, Ego, Light, Road, Scene, Status, Vehicle
from risk_planner.ros.geometry import stop_line_ends
from risk_planner.ros.typestore import build, known_types

_RANGE = 150.0
"""[m]"""
_MOST_SEGMENTS, _MOST_OBJECTS = 400, 100
_MARKER = "visualization_msgs/msg/Marker"
_LINE_STRIP, _LINE_LIST, _SPHERE_LIST, _TEXT = 4, 5, 7, 9
_DELETE_ALL = 3

Colour = tuple[float, float, float]
_GREY, _WHITE, _PINK, _TEAL = (0.55, 0.55, 0.55), (1.0, 1.0, 1.0), (1.0, 0.5, 0.8), (0.3, 0.8, 0.8)
_BLUE, _GREEN, _AMBER, _RED = (0.3, 0.6, 1.0), (0.2, 0.9, 0.4), (1.0, 0.75, 0.2), (1.0, 0.25, 0.2)
_LIGHTS = {Light.UNKNOWN: _GREY, Light.RED: _RED, Light.AMBER: _AMBER, Light.GREEN: _GREEN}
_STATUSES = {Status.CERTIFIED: _GREEN, Status.UNCERTIFIED: _AMBER, Status.FALLBACK: _RED}


class Markers:
    def __init__(self) -> None:
        self._road: Road | None = None
        self._edges = self._stop_lines = np.empty((0, 2, 2))
        self._ego = Ego(0.0, 0.0, 0.0, 0.0)
        """The last that was seen, where a FALLBACK without a scene is written."""

    def draw(
        self, header: Any, scene: Scene | None, decision: Decision, futures: Sequence[Future]
    ) -> Any:
        self._ego = scene.ego if scene else self._ego
        markers = [build(_MARKER, header=header, action=_DELETE_ALL)]
        for name, kind, colour, size, points in self._shapes(scene, decision, futures):
            if len(points):
                markers.append(self._marker(header, name, kind, colour, size, points))
        label = self._marker(header, "decision", _TEXT, _STATUSES[decision.status], 1.0, ())
        label.text, label.pose.position.z = decision.explain(), 6.0
        return build(f"{_MARKER}Array", markers=[*markers, label])

    def _shapes(
        self, scene: Scene | None, decision: Decision, futures: Sequence[Future]
    ) -> list[tuple[str, int, Colour, float, Any]]:
        if scene is None:
            return []
        self._prepare(scene.road)
        ego, blamed = scene.ego, {culprit for risk in decision.risks for culprit in risk.culprits}
        near = sorted(scene.vehicles, key=lambda v: math.hypot(v.x - ego.x, v.y - ego.y))
        near = near[:_MOST_OBJECTS]
        lines = _nearest(self._stop_lines, ego)
        shown = {signal.id: signal.light for signal in scene.signals}
        lamps: dict[Light, list[NDArray[np.float64]]] = {light: [] for light in Light}
        for i in lines:
            if (signal := scene.road.stop_lines[i].signal) is not None:
                lamps[shown.get(signal, Light.UNKNOWN)].append(self._stop_lines[i].mean(axis=0))
        costly, others = ([it for it in futures if bool(it.channel) == c] for c in (True, False))
        path = [row[1:3] for row in decision.trajectory]
        return [
            ("lanes", _LINE_LIST, _GREY, 0.1, self._edges[_nearest(self._edges, ego)]),
            ("stop_lines", _LINE_LIST, _WHITE, 0.4, self._stop_lines[lines]),
            *((f"lights/{k.name.lower()}", _SPHERE_LIST, _LIGHTS[k], 1.5, lamps[k]) for k in Light),
            ("ego", _LINE_LIST, _GREEN, 0.15, [_outline(ego)]),
            ("cars", _LINE_LIST, _BLUE, 0.15, [_outline(v) for v in near if v.id not in blamed]),
            ("culprits", _LINE_LIST, _RED, 0.15, [_outline(v) for v in near if v.id in blamed]),
            ("trajectory", _LINE_STRIP, _AMBER if decision.indicator else _WHITE, 0.2, path),
            ("futures/costly", _LINE_LIST, _PINK, 0.06, [_segments(it.tracks) for it in costly]),
            ("futures/others", _LINE_LIST, _TEAL, 0.06, [_segments(it.tracks) for it in others]),
        ]

    def _marker(
        self, header: Any, name: str, kind: int, colour: Colour, size: float, points: ArrayLike
    ) -> Any:
        """Points are relative to the ego, since viewers draw in single precision."""
        point, ego = known_types().types["geometry_msgs/msg/Point"], self._ego
        marker = build(
            _MARKER,
            header=header,
            ns=name,
            type=kind,
            pose={"position": {"x": ego.x, "y": ego.y}, "orientation": {"w": 1.0}},
            scale=dict.fromkeys({_SPHERE_LIST: "xyz", _TEXT: "z"}.get(kind, "x"), size),
            color=dict(zip("rgba", (*colour, 1.0), strict=True)),
        )
        offsets = np.reshape(points, (-1, 2)) - (ego.x, ego.y)
        marker.points = [point(x, y, 0.0) for x, y in offsets.tolist()]
        return marker

    def _prepare(self, road: Road) -> None:
        if road == self._road:
            return
        edges = (
            shapely.LineString(lane.centre).offset_curve(side * lane.width / 2).simplify(0.05)
            for lane in road.lanes
            for side in (1, -1)
        )
        parts = map(shapely.get_coordinates, shapely.get_parts(list(edges)))
        self._edges = np.concatenate([np.empty((0, 2, 2)), *map(_segments, parts)])
        ends = [stop_line_ends(road, line) for line in road.stop_lines]
        self._road, self._stop_lines = road, np.reshape(ends, (-1, 2, 2))


def _segments(lines: NDArray[np.float64]) -> NDArray[np.float64]:
    """Turn [..., points, 2] into [segments, 2 ends, 2]."""
    return np.stack((lines[..., :-1, :], lines[..., 1:, :]), axis=-2).reshape(-1, 2, 2)


def _nearest(segments: NDArray[np.float64], ego: Ego) -> NDArray[np.intp]:
    half_lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T) / 2
    distances = np.hypot(*(segments.mean(axis=1) - (ego.x, ego.y)).T) - half_lengths
    near = np.flatnonzero(distances < _RANGE)
    return near[np.argsort(distances[near])[:_MOST_SEGMENTS]]


def _outline(body: Ego | Vehicle) -> NDArray[np.float64]:
    """The box, and a line from its centre to its nose."""
    shape = np.array([0, 1, 1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1]) / 2
    turned = (shape.real * body.length + 1j * shape.imag * body.width) * np.exp(1j * body.heading)
    return _segments(np.column_stack((body.x + turned.real, body.y + turned.imag)))
