"""The markers that the node and replay have in common, on any message classes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk_planner.decision import Decision
from risk_planner.road import Road, StopLine
from risk_planner.ros.messages.geometry import Types, stop_line_ends
from risk_planner.scene import MAX_COORDINATE, Ego, Light, Scene, Vehicle

Colour = tuple[float, float, float]
Array = NDArray[np.float64]
PlacedLines = Sequence[tuple[StopLine, Array]]
"""Stop lines, each with its two ends."""

GREY = 0.55, 0.55, 0.55
WHITE = 1.0, 1.0, 1.0
BLUE = 0.3, 0.6, 1.0
GREEN = 0.2, 0.9, 0.4
AMBER = 1.0, 0.75, 0.2
RED = 1.0, 0.25, 0.2
_LIGHT_COLOURS = {Light.UNKNOWN: GREY, Light.RED: RED, Light.AMBER: AMBER, Light.GREEN: GREEN}

RANGE = 200.0
"""Only what is this near is drawn, since a whole map would take longer than a tick [m]."""
_MAX_OBJECTS = 100
"""How many of the nearest objects are drawn."""
_MAX_STOP_LINES = 50
"""How many of the nearest stop lines are drawn."""
_BOX = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]) / 2
_NOSE = np.array([0, 1]) / 2


class Shape(NamedTuple):
    namespace: str
    colour: Colour
    points: ArrayLike = ()
    """Pairs of x and y in the map frame, however nested [m]."""
    size: float = 0.15
    """The width of a line, the diameter of a sphere or the height of text [m]."""
    type: str = "LINE_LIST"
    text: str = ""


def to_marker(
    types: Types, blank: Callable[[str], Any], header: Any, x: float, y: float, shape: Shape
) -> Any:
    """`blank` makes a message of a type with its defaults. An empty shape deletes its marker.

    Points are relative to x and y, because viewers draw UTM coordinates in single precision.
    """
    marker, point = blank("visualization_msgs/msg/Marker"), types("geometry_msgs/msg/Point")
    marker.header, marker.ns, marker.text = header, shape.namespace, shape.text
    marker.type = getattr(marker, shape.type)
    marker.pose.position, marker.pose.orientation.w = point(x=float(x), y=float(y), z=0.0), 1.0
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = *shape.colour, 1.0
    for axis in {"SPHERE_LIST": "xyz", "TEXT_VIEW_FACING": "z"}.get(shape.type, "x"):
        setattr(marker.scale, axis, shape.size)
    offsets = np.reshape(shape.points, (-1, 2)) - (x, y)
    marker.points = [point(x=dx, y=dy, z=0.0) for dx, dy in offsets.tolist()]
    marker.action = marker.ADD if marker.points or shape.text else marker.DELETE
    return marker


def moving_shapes(scene: Scene, decision: Decision, lines: PlacedLines, noses: bool) -> list[Shape]:
    """Return the ego, the nearest objects, the trajectory, and a sphere on each light's line.

    A nose is a line from a body's centre to its front.
    """
    ego, blamed = scene.ego, {culprit for risk in decision.risks for culprit in risk.culprits}
    near = sorted(
        filter(_can_be_drawn, scene.vehicles), key=lambda v: math.hypot(v.x - ego.x, v.y - ego.y)
    )[:_MAX_OBJECTS]
    outline = np.concatenate((_NOSE, _BOX)) if noses else _BOX
    path = [row[1:3] for row in decision.trajectory]
    shown = {signal.id: signal.light for signal in scene.signals}
    lamps: dict[Light, list[Array]] = {light: [] for light in Light}
    for line, ends in lines:
        if line.signal is not None:
            lamps[shown.get(line.signal, Light.UNKNOWN)].append(ends.mean(axis=0))
    return [
        Shape("ego", GREEN, _placed(outline, [ego])),
        Shape("cars", BLUE, _placed(outline, [v for v in near if v.id not in blamed])),
        Shape("culprits", RED, _placed(outline, [v for v in near if v.id in blamed])),
        Shape("trajectory", AMBER if decision.indicator else WHITE, path, 0.2, "LINE_STRIP"),
        *(
            Shape(f"lights/{light.name.lower()}", colour, lamps[light], 1.5, "SPHERE_LIST")
            for light, colour in _LIGHT_COLOURS.items()
        ),
    ]


def road_shapes(segments: Array, most: int, lines: PlacedLines, ego: Ego) -> list[Shape]:
    """Return the `most` nearest of the lanes' segments, and the stop lines."""
    half_lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T) / 2
    distances = np.hypot(*(segments.mean(axis=1) - (ego.x, ego.y)).T) - half_lengths
    near = np.flatnonzero(distances < RANGE)
    return [
        Shape("lanes", GREY, segments[near[np.argsort(distances[near])[:most]]]),
        Shape("stop_lines", WHITE, [ends for _, ends in lines], 0.4),
    ]


def nearest_stop_lines(road: Road, ego: Ego) -> PlacedLines:
    def least_distance(line: StopLine) -> float:
        return math.dist(road.lane(line.lane).centre[0], (ego.x, ego.y)) - abs(line.station)

    near = [line for line in road.stop_lines if least_distance(line) < RANGE]
    lines = [(line, stop_line_ends(road, line)) for line in near]
    return sorted(lines, key=lambda pair: math.dist(pair[1][0], (ego.x, ego.y)))[:_MAX_STOP_LINES]


def segments_of(lines: Array) -> Array:
    """Turn [..., points, 2] into [segments, 2 ends, 2]."""
    return np.stack((lines[..., :-1, :], lines[..., 1:, :]), axis=-2).reshape(-1, 2, 2)


def _can_be_drawn(body: Vehicle) -> bool:
    """RViz refuses a whole marker for one point that is not finite."""
    return sum(map(abs, (body.x, body.y, body.heading, body.length, body.width))) < MAX_COORDINATE


def _placed(outline: NDArray[np.complex128], bodies: Sequence[Ego | Vehicle]) -> Array:
    rows = [(body.x, body.y, body.heading, body.length, body.width) for body in bodies]
    x, y, heading, length, width = np.reshape(rows, (-1, 5)).T[..., None]
    turned = (outline.real * length + 1j * outline.imag * width) * np.exp(1j * heading)
    return segments_of(np.stack((x + turned.real, y + turned.imag), axis=-1))
