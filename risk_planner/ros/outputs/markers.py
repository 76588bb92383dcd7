"""RViz markers for the road and its lights, the cars, the trajectory and each action's risk."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from risk_planner.decision import Action, ActionRisk, Decision
from risk_planner.road import Road
from risk_planner.ros.messages.geometry import ros_type
from risk_planner.ros.outputs import drawing
from risk_planner.ros.outputs.drawing import AMBER, GREEN, RED, WHITE, Colour, Shape
from risk_planner.scene import Ego, Scene

_MAX_SEGMENTS = 1000
"""How many of the nearest segments of centre line are drawn."""
_REDRAW_AFTER = drawing.RANGE / 8
"""How far the ego moves before the road is sent again [m]."""
_FIRST_LABEL = 20.0
"""How far north of the ego the first action's label stands [m]."""
_LABEL_SPACING = 2.0
"""How far south of each label the next one stands [m]."""

_to_marker = partial(drawing.to_marker, ros_type, lambda name: ros_type(name)())


class LiveMarkers:
    """Draws a tick. The road is sent again only when a viewer could be missing some of it."""

    def __init__(self) -> None:
        self._road_sent: tuple[Road, int, Ego] | None = None
        self._lines: drawing.PlacedLines = ()

    def draw(
        self, header: Header, scene: Scene | None, decision: Decision, viewers: int
    ) -> MarkerArray:
        if scene is None:  # Leave no stale picture standing.
            self.forget()
            return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL)])
        ego, shapes = scene.ego, []
        if self._needs_road(scene, viewers):
            self._road_sent = scene.road, viewers, ego
            self._lines = drawing.nearest_stop_lines(scene.road, ego)
            centres = [drawing.segments_of(lane.centre) for lane in scene.road.lanes]
            shapes = drawing.road_shapes(np.concatenate(centres), _MAX_SEGMENTS, self._lines, ego)
        shapes += drawing.moving_shapes(scene, decision, self._lines, noses=False)
        markers = [_to_marker(header, ego.x, ego.y, shape) for shape in shapes]
        return MarkerArray(markers=markers + [_label(header, ego, decision, a) for a in Action])

    def forget(self) -> None:
        """No viewer has the road any longer."""
        self._road_sent = None

    def _needs_road(self, scene: Scene, viewers: int) -> bool:
        if self._road_sent is None or self._road_sent[:2] != (scene.road, viewers):
            return True
        then = self._road_sent[2]
        return math.hypot(scene.ego.x - then.x, scene.ego.y - then.y) > _REDRAW_AFTER


def _label(header: Header, ego: Ego, decision: Decision, action: Action) -> Marker:
    colour, text = WHITE, ""
    if risk := next((risk for risk in decision.risks if risk.action == action), None):
        colour = _risk_colour(risk, decision.thresholds)
        bounds = " ".join(f"{bound:.2f}" for bound in risk.bound)
        text = f"{action.name} value {risk.value:.2f} bounds {bounds}"
    if action == decision.action:
        text = f"> {text or decision.reason} ({decision.status.name})"
    shape = Shape("risks", colour, (), 1.4, "TEXT_VIEW_FACING", text)
    marker = _to_marker(header, ego.x, ego.y + _FIRST_LABEL - _LABEL_SPACING * action, shape)
    marker.id = int(action)
    return marker


def _risk_colour(risk: ActionRisk, thresholds: tuple[float, ...]) -> Colour:
    for figures, colour in ((risk.cvar, RED), (risk.bound, AMBER)):
        if any(figure > tau for figure, tau in zip(figures, thresholds, strict=True)):
            return colour
    return GREEN
