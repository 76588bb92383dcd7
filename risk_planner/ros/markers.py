"""RViz markers for the lanes, the cars and each action's risk."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import NDArray
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from risk_planner.decision import Action, ActionRisk, Decision
from risk_planner.road import Road
from risk_planner.ros.geometry import rotate
from risk_planner.scene import Ego, Scene, Vehicle

_RANGE = 200.0
"""Only what is this near is drawn, since a whole map would take longer than a tick [m]."""
_MOST_SEGMENTS = 1000
_MOST_CARS = 100

_GREY, _WHITE = (0.55, 0.55, 0.55), (1.0, 1.0, 1.0)
_BLUE, _GREEN, _AMBER, _RED = (0.3, 0.6, 1.0), (0.2, 0.9, 0.4), (1.0, 0.75, 0.2), (1.0, 0.25, 0.2)


class Markers:
    """Draws a tick. The lanes are sent again only when a viewer could be missing some."""

    def __init__(self) -> None:
        self._lanes_sent: tuple[Road, int, Ego] | None = None

    def draw(
        self, header: Header, scene: Scene | None, decision: Decision, viewers: int
    ) -> MarkerArray:
        if scene is None:  # Leave no stale picture standing.
            self._lanes_sent = None
            return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])
        ego = scene.ego
        culprits = {culprit for risk in decision.risks for culprit in risk.culprits}
        near = sorted(scene.vehicles, key=lambda v: math.hypot(v.x - ego.x, v.y - ego.y))
        near = near[:_MOST_CARS]
        groups: dict[str, tuple[Sequence[Ego | Vehicle], tuple[float, ...]]] = {
            "ego": ([ego], _GREEN),
            "cars": ([v for v in near if v.id not in culprits], _BLUE),
            "culprits": ([v for v in near if v.id in culprits], _RED),
        }
        markers = [
            _lines(header, name, colour, ego, [point for b in bodies for point in _outline(b)])
            for name, (bodies, colour) in groups.items()
        ]
        markers += [_label(header, ego, decision, action) for action in Action]
        if self._needs_lanes(scene, viewers):
            self._lanes_sent = scene.road, viewers, ego
            markers.append(_lines(header, "lanes", _GREY, ego, _centre_lines(scene.road, ego)))
        return MarkerArray(markers=markers)

    def forget(self) -> None:
        """The last viewer has gone."""
        self._lanes_sent = None

    def _needs_lanes(self, scene: Scene, viewers: int) -> bool:
        if self._lanes_sent is None or self._lanes_sent[:2] != (scene.road, viewers):
            return True
        then = self._lanes_sent[2]
        return math.hypot(scene.ego.x - then.x, scene.ego.y - then.y) > _RANGE / 8


def _marker(header: Header, name: str, colour: tuple[float, ...], x: float, y: float) -> Marker:
    red, green, blue = colour
    marker = Marker(header=header, ns=name, color=ColorRGBA(r=red, g=green, b=blue, a=1.0))
    marker.pose.position = Point(x=float(x), y=float(y))
    return marker


def _lines(
    header: Header,
    name: str,
    colour: tuple[float, ...],
    origin: Ego,
    ends: Iterable[Iterable[float]],
) -> Marker:
    """Points are relative to the ego, because RViz draws UTM coordinates in single precision."""
    marker = _marker(header, name, colour, origin.x, origin.y)
    marker.type = Marker.LINE_LIST
    marker.scale.x = 0.15
    marker.points = [Point(x=float(x - origin.x), y=float(y - origin.y)) for x, y in ends]
    marker.action = Marker.ADD if marker.points else Marker.DELETE
    return marker


def _outline(body: Ego | Vehicle) -> list[tuple[float, float]]:
    signs = ((1, 1), (1, -1), (1, -1), (-1, -1), (-1, -1), (-1, 1), (-1, 1), (1, 1))
    corners = (rotate(a * body.length / 2, b * body.width / 2, body.heading) for a, b in signs)
    return [(body.x + dx, body.y + dy) for dx, dy in corners]


def _centre_lines(road: Road, ego: Ego) -> NDArray[np.float64]:
    """Return both ends of the nearest segments."""
    starts = np.concatenate([lane.centre[:-1] for lane in road.lanes])
    ends = np.concatenate([lane.centre[1:] for lane in road.lanes])
    half_lengths = np.hypot(*(ends - starts).T) / 2
    distances = np.hypot(*((starts + ends) / 2 - (ego.x, ego.y)).T) - half_lengths
    near = np.flatnonzero(distances < _RANGE)
    near = near[np.argsort(distances[near])[:_MOST_SEGMENTS]]
    return np.stack((starts[near], ends[near]), axis=1).reshape(-1, 2)


def _label(header: Header, ego: Ego, decision: Decision, action: Action) -> Marker:
    risk = next((risk for risk in decision.risks if risk.action == action), None)
    colour = _WHITE if risk is None else _risk_colour(risk, decision.thresholds)
    marker = _marker(header, "risks", colour, ego.x, ego.y + 20.0 - 2.0 * action)
    marker.id, marker.type = int(action), Marker.TEXT_VIEW_FACING
    marker.scale.z = 1.4
    if risk:
        bounds = " ".join(f"{bound:.2f}" for bound in risk.bound)
        marker.text = f"{action.name} value {risk.value:.2f} bounds {bounds}"
    if action == decision.action:
        marker.text = f"> {marker.text or decision.reason} ({decision.status.name})"
    marker.action = Marker.ADD if marker.text else Marker.DELETE
    return marker


def _risk_colour(risk: ActionRisk, thresholds: tuple[float, ...]) -> tuple[float, ...]:
    for figures, colour in ((risk.cvar, _RED), (risk.bound, _AMBER)):
        if any(figure > tau for figure, tau in zip(figures, thresholds, strict=True)):
            return colour
    return _GREEN
