"""The colours and shapes that the node's markers and replay's have in common. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from risk_planner.decision import Decision
from risk_planner.scene import MAX_COORDINATE, Ego, Light, Scene, Vehicle

Colour = tuple[float, float, float]
Array = NDArray[np.float64]

GREY, WHITE = (0.55, 0.55, 0.55), (1.0, 1.0, 1.0)
BLUE, GREEN, AMBER, RED = (0.3, 0.6, 1.0), (0.2, 0.9, 0.4), (1.0, 0.75, 0.2), (1.0, 0.25, 0.2)
LIGHT_COLOURS = {Light.UNKNOWN: GREY, Light.RED: RED, Light.AMBER: AMBER, Light.GREEN: GREEN}

_MOST_OBJECTS = 100
_BOX = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]) / 2
_NOSE = np.array([0, 1]) / 2


def outlines(scene: Scene, decision: Decision, noses: bool) -> list[tuple[str, Colour, Array]]:
    """Return the segments of the ego, of the nearest objects, and of those that cause risk.

    A nose is a line from a body's centre to its front.
    """
    ego, blamed = scene.ego, {culprit for risk in decision.risks for culprit in risk.culprits}
    near = sorted(
        filter(_can_be_drawn, scene.vehicles), key=lambda v: math.hypot(v.x - ego.x, v.y - ego.y)
    )
    near = near[:_MOST_OBJECTS]
    shape = np.concatenate((_NOSE, _BOX)) if noses else _BOX
    return [
        ("ego", GREEN, _placed(shape, [ego])),
        ("cars", BLUE, _placed(shape, [it for it in near if it.id not in blamed])),
        ("culprits", RED, _placed(shape, [it for it in near if it.id in blamed])),
    ]


def trajectory_line(decision: Decision) -> tuple[Colour, list[tuple[float, ...]]]:
    """Amber while the indicator is on."""
    return AMBER if decision.indicator else WHITE, [row[1:3] for row in decision.trajectory]


def segments_of(lines: Array) -> Array:
    """Turn [..., points, 2] into [segments, 2 ends, 2]."""
    return np.stack((lines[..., :-1, :], lines[..., 1:, :]), axis=-2).reshape(-1, 2, 2)


def nearest(segments: Array, ego: Ego, reach: float, most: int) -> NDArray[np.intp]:
    """Return the places of the segments within `reach` [m], the nearest first."""
    half_lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T) / 2
    distances = np.hypot(*(segments.mean(axis=1) - (ego.x, ego.y)).T) - half_lengths
    near = np.flatnonzero(distances < reach)
    return near[np.argsort(distances[near])[:most]]


def _can_be_drawn(it: Vehicle) -> bool:
    """RViz refuses a whole marker for one point that is not finite."""
    return sum(map(abs, (it.x, it.y, it.heading, it.length, it.width))) < MAX_COORDINATE


def _placed(shape: NDArray[np.complex128], bodies: Sequence[Ego | Vehicle]) -> Array:
    rows = [(it.x, it.y, it.heading, it.length, it.width) for it in bodies]
    x, y, heading, length, width = np.reshape(rows, (-1, 5)).T[..., None]
    turned = (shape.real * length + 1j * shape.imag * width) * np.exp(1j * heading)
    return segments_of(np.stack((x + turned.real, y + turned.imag), axis=-1))
