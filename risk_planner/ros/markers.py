"""RViz markers for the road and its lights, the cars, the trajectory and each action's risk."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import NDArray
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from risk_planner.decision import Action, ActionRisk, Decision
from risk_planner.road import Road, StopLine
from risk_planner.ros.geometry import rotate, stop_line_ends
from risk_planner.scene import Ego, Light, Scene, Vehicle

_RANGE = 200.0
"""Only what is this near is drawn, since a whole map would take longer than a tick [m]."""
_MOST_SEGMENTS = 1000
_MOST_CARS = 100
_MOST_STOP_LINES = 50

_GREY, _WHITE = (0.55, 0.55, 0.55), (1.0, 1.0, 1.0)
_BLUE, _GREEN, _AMBER, _RED = (0.3, 0.6, 1.0), (0.2, 0.9, 0.4), (1.0, 0.75, 0.2), (1.0, 0.25, 0.2)
_LIGHTS = {Light.UNKNOWN: _GREY, Light.RED: _RED, Light.AMBER: _AMBER, Light.GREEN: _GREEN}


class Markers:
    """Draws a tick. The lanes are sent again only when a viewer could be missing some."""

    def __init__(self) -> None:
        self._lanes_sent: tuple[Road, int, Ego] | None = None
        self._stop_lines: list[tuple[StopLine, NDArray[np.float64]]] = []
        """Those among the lanes that were sent, each with its two ends."""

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
        markers.append(_trajectory(header, ego, decision))
        if self._needs_lanes(scene, viewers):
            self._lanes_sent = scene.road, viewers, ego
            markers.append(_lines(header, "lanes", _GREY, ego, _centre_lines(scene.road, ego)))
            self._stop_lines = _nearest_stop_lines(scene.road, ego)
            ends = [end for _, both in self._stop_lines for end in both]
            markers.append(_lines(header, "stop_lines", _WHITE, ego, ends, width=0.4))
        markers.append(self._lights(header, scene))
        return MarkerArray(markers=markers)

    def forget(self) -> None:
        """The last viewer has gone."""
        self._lanes_sent = None

    def _lights(self, header: Header, scene: Scene) -> Marker:
        """A ball over the middle of each stop line that has a signal."""
        shown = {signal.id: signal.light for signal in scene.signals}
        lines = [
            (shown.get(line.signal, Light.UNKNOWN), ends.mean(axis=0))
            for line, ends in self._stop_lines
            if line.signal is not None
        ]
        marker = _lines(header, "lights", _WHITE, scene.ego, [middle for _, middle in lines])
        marker.type = Marker.SPHERE_LIST
        marker.scale.x = marker.scale.y = marker.scale.z = 1.5
        marker.colors = [_colour(_LIGHTS[light]) for light, _ in lines]
        return marker

    def _needs_lanes(self, scene: Scene, viewers: int) -> bool:
        if self._lanes_sent is None or self._lanes_sent[:2] != (scene.road, viewers):
            return True
        then = self._lanes_sent[2]
        return math.hypot(scene.ego.x - then.x, scene.ego.y - then.y) > _RANGE / 8


def _colour(colour: tuple[float, ...]) -> ColorRGBA:
    red, green, blue = colour
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _marker(header: Header, name: str, colour: tuple[float, ...], x: float, y: float) -> Marker:
    marker = Marker(header=header, ns=name, color=_colour(colour))
    marker.pose.position = Point(x=float(x), y=float(y))
    return marker


def _lines(
    header: Header,
    name: str,
    colour: tuple[float, ...],
    origin: Ego,
    ends: Iterable[Iterable[float]],
    width: float = 0.15,
) -> Marker:
    """Points are relative to the ego, because RViz draws UTM coordinates in single precision."""
    marker = _marker(header, name, colour, origin.x, origin.y)
    marker.type = Marker.LINE_LIST
    marker.scale.x = width
    marker.points = [Point(x=float(x - origin.x), y=float(y - origin.y)) for x, y in ends]
    marker.action = Marker.ADD if marker.points else Marker.DELETE
    return marker


def _trajectory(header: Header, ego: Ego, decision: Decision) -> Marker:
    """Amber while the indicator is on."""
    colour = _AMBER if decision.indicator else _WHITE
    marker = _lines(header, "trajectory", colour, ego, [row[1:3] for row in decision.trajectory])
    marker.type = Marker.LINE_STRIP
    return marker


def _nearest_stop_lines(road: Road, ego: Ego) -> list[tuple[StopLine, NDArray[np.float64]]]:
    def least_distance(line: StopLine) -> float:
        return math.dist(road.lane(line.lane).centre[0], (ego.x, ego.y)) - abs(line.station)

    near = [line for line in road.stop_lines if least_distance(line) < _RANGE]
    lines = [(line, stop_line_ends(road, line)) for line in near]
    return sorted(lines, key=lambda it: math.dist(it[1][0], (ego.x, ego.y)))[:_MOST_STOP_LINES]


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
