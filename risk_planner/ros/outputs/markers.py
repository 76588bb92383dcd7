"""RViz markers for the road and its lights, the cars, the trajectory and each action's risk."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Point
from numpy.typing import NDArray
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from risk_planner.decision import Action, ActionRisk, Decision
from risk_planner.road import Road, StopLine
from risk_planner.ros.messages.geometry import stop_line_ends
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
from risk_planner.scene import Ego, Light, Scene

_RANGE = 200.0
"""Only what is this near is drawn, since a whole map would take longer than a tick [m]."""
_MOST_SEGMENTS = 1000
_MOST_STOP_LINES = 50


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
        markers = [
            _lines(header, name, colour, ego, segments.reshape(-1, 2).tolist())
            for name, colour, segments in outlines(scene, decision, noses=False)
        ]
        markers += [_label(header, ego, decision, action) for action in Action]
        markers.append(_trajectory(header, ego, decision))
        if self._needs_lanes(scene, viewers):
            self._lanes_sent = scene.road, viewers, ego
            markers.append(_lines(header, "lanes", GREY, ego, _centre_lines(scene.road, ego)))
            self._stop_lines = _nearest_stop_lines(scene.road, ego)
            ends = [end for _, both in self._stop_lines for end in both]
            markers.append(_lines(header, "stop_lines", WHITE, ego, ends, width=0.4))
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
        marker = _lines(header, "lights", WHITE, scene.ego, [middle for _, middle in lines])
        marker.type = Marker.SPHERE_LIST
        marker.scale.x = marker.scale.y = marker.scale.z = 1.5
        marker.colors = [_colour(LIGHT_COLOURS[light]) for light, _ in lines]
        return marker

    def _needs_lanes(self, scene: Scene, viewers: int) -> bool:
        if self._lanes_sent is None or self._lanes_sent[:2] != (scene.road, viewers):
            return True
        then = self._lanes_sent[2]
        return math.hypot(scene.ego.x - then.x, scene.ego.y - then.y) > _RANGE / 8


def _colour(colour: Colour) -> ColorRGBA:
    red, green, blue = colour
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _marker(header: Header, name: str, colour: Colour, x: float, y: float) -> Marker:
    marker = Marker(header=header, ns=name, color=_colour(colour))
    marker.pose.position = Point(x=float(x), y=float(y))
    return marker


def _lines(
    header: Header,
    name: str,
    colour: Colour,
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
    colour, points = trajectory_line(decision)
    marker = _lines(header, "trajectory", colour, ego, points)
    marker.type = Marker.LINE_STRIP
    return marker


def _nearest_stop_lines(road: Road, ego: Ego) -> list[tuple[StopLine, NDArray[np.float64]]]:
    def least_distance(line: StopLine) -> float:
        return math.dist(road.lane(line.lane).centre[0], (ego.x, ego.y)) - abs(line.station)

    near = [line for line in road.stop_lines if least_distance(line) < _RANGE]
    lines = [(line, stop_line_ends(road, line)) for line in near]
    return sorted(lines, key=lambda it: math.dist(it[1][0], (ego.x, ego.y)))[:_MOST_STOP_LINES]


def _centre_lines(road: Road, ego: Ego) -> NDArray[np.float64]:
    """Return both ends of the nearest segments."""
    segments = np.concatenate([segments_of(lane.centre) for lane in road.lanes])
    return segments[nearest(segments, ego, _RANGE, _MOST_SEGMENTS)].reshape(-1, 2)


def _label(header: Header, ego: Ego, decision: Decision, action: Action) -> Marker:
    risk = next((risk for risk in decision.risks if risk.action == action), None)
    colour = WHITE if risk is None else _risk_colour(risk, decision.thresholds)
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


def _risk_colour(risk: ActionRisk, thresholds: tuple[float, ...]) -> Colour:
    for figures, colour in ((risk.cvar, RED), (risk.bound, AMBER)):
        if any(figure > tau for figure, tau in zip(figures, thresholds, strict=True)):
            return colour
    return GREEN
