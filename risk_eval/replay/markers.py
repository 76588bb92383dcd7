"""A replayed step as a MarkerArray, without ROS. Each is whole, so a viewer can seek anywhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from risk_eval.replay.futures import Future
from risk_planner import Decision, Ego, Light, Road, Scene, Status
from risk_planner.ros.messages.geometry import stop_line_ends
from risk_planner.ros.messages.typestore import build, known_types
from risk_planner.ros.outputs.drawing import (
    AMBER,
    GREEN,
    GREY,
    LIGHT_COLOURS,
    RED,
    WHITE,
    Colour,
    nearest,
    outlines,
    segments_of,
    trajectory_line,
)

_RANGE = 150.0
"""[m]"""
_MOST_SEGMENTS = 400
_MARKER = "visualization_msgs/msg/Marker"
_LINE_STRIP, _LINE_LIST, _SPHERE_LIST, _TEXT = 4, 5, 7, 9
_DELETE_ALL = 3

_PINK, _TEAL = (1.0, 0.5, 0.8), (0.3, 0.8, 0.8)
_STATUSES = {Status.CERTIFIED: GREEN, Status.UNCERTIFIED: AMBER, Status.FALLBACK: RED}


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
        edges, lines = (
            nearest(it, scene.ego, _RANGE, _MOST_SEGMENTS) for it in (self._edges, self._stop_lines)
        )
        shown = {signal.id: signal.light for signal in scene.signals}
        lamps: dict[Light, list[NDArray[np.float64]]] = {light: [] for light in Light}
        for i in lines:
            if (signal := scene.road.stop_lines[i].signal) is not None:
                lamps[shown.get(signal, Light.UNKNOWN)].append(self._stop_lines[i].mean(axis=0))
        costly, others = ([it for it in futures if bool(it.channel) == c] for c in (True, False))
        bodies = outlines(scene, decision, noses=True)
        path_colour, path = trajectory_line(decision)
        return [
            ("lanes", _LINE_LIST, GREY, 0.1, self._edges[edges]),
            ("stop_lines", _LINE_LIST, WHITE, 0.4, self._stop_lines[lines]),
            *(
                (f"lights/{k.name.lower()}", _SPHERE_LIST, LIGHT_COLOURS[k], 1.5, lamps[k])
                for k in Light
            ),
            *((name, _LINE_LIST, colour, 0.15, segments) for name, colour, segments in bodies),
            ("trajectory", _LINE_STRIP, path_colour, 0.2, path),
            ("futures/costly", _LINE_LIST, _PINK, 0.06, [segments_of(it.tracks) for it in costly]),
            ("futures/others", _LINE_LIST, _TEAL, 0.06, [segments_of(it.tracks) for it in others]),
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
        self._edges = np.concatenate([np.empty((0, 2, 2)), *map(segments_of, parts)])
        ends = [stop_line_ends(road, line) for line in road.stop_lines]
        self._road, self._stop_lines = road, np.reshape(ends, (-1, 2, 2))
