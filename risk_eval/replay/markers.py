"""A replayed step as a MarkerArray, without ROS. Each is whole, so a viewer can seek anywhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from risk_eval.replay.futures import Future
from risk_planner import Decision, Ego, Road, Scene, Status
from risk_planner.ros.messages.typestore import bag_type, build
from risk_planner.ros.outputs import drawing
from risk_planner.ros.outputs.drawing import AMBER, GREEN, RED, Shape, segments_of

_MAX_SEGMENTS = 400
"""How many of the nearest segments of lane edge are drawn."""
_EDGE_TOLERANCE = 0.05
"""By how much a lane's edge is simplified [m]."""
_LABEL_HEIGHT = 6.0
"""How far above the ego the explanation stands [m]."""
_FUTURES = {"futures/costly": (True, (1.0, 0.5, 0.8)), "futures/others": (False, (0.3, 0.8, 0.8))}
"""By namespace: whether its futures cost anything, and their colour."""
_STATUSES = {Status.CERTIFIED: GREEN, Status.UNCERTIFIED: AMBER, Status.FALLBACK: RED}


class ReplayMarkers:
    def __init__(self) -> None:
        self._road: Road | None = None
        self._edges = np.empty((0, 2, 2))
        self._ego = Ego(0.0, 0.0, 0.0, 0.0)
        """The last that was observed, where a FALLBACK without a scene is written."""

    def draw(
        self, header: Any, scene: Scene | None, decision: Decision, futures: Sequence[Future]
    ) -> Any:
        ego = self._ego = scene.ego if scene else self._ego
        shapes = self._shapes(scene, decision, futures) if scene else []
        colour, text = _STATUSES[decision.status], decision.explain()
        shapes.append(Shape("decision", colour, (), 1.0, "TEXT_VIEW_FACING", text))
        markers = [drawing.to_marker(bag_type, build, header, ego.x, ego.y, s) for s in shapes]
        markers[-1].pose.position.z = _LABEL_HEIGHT
        clear = build("visualization_msgs/msg/Marker", header=header, action=markers[0].DELETEALL)
        return build("visualization_msgs/msg/MarkerArray", markers=[clear, *markers])

    def _shapes(self, scene: Scene, decision: Decision, futures: Sequence[Future]) -> list[Shape]:
        if scene.road != self._road:
            self._road, self._edges = scene.road, _edges(scene.road)
        lines = drawing.nearest_stop_lines(scene.road, scene.ego)
        shapes = drawing.road_shapes(self._edges, _MAX_SEGMENTS, lines, scene.ego)
        shapes += drawing.moving_shapes(scene, decision, lines, noses=True)
        for namespace, (is_costly, colour) in _FUTURES.items():
            tracks = [segments_of(f.tracks) for f in futures if bool(f.channel) == is_costly]
            shapes.append(Shape(namespace, colour, tracks, 0.06))
        return [shape for shape in shapes if np.size(shape.points)]


def _edges(road: Road) -> drawing.Array:
    edges = [
        shapely.LineString(lane.centre).offset_curve(side * lane.width / 2)
        for lane in road.lanes
        for side in (1, -1)
    ]
    parts = shapely.get_parts(shapely.simplify(edges, _EDGE_TOLERANCE))
    lines = map(shapely.get_coordinates, parts)
    return np.concatenate([np.empty((0, 2, 2)), *map(segments_of, lines)])
