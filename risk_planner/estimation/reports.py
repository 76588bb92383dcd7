"""From a scene's objects to a table, with stand-ins for the values that cannot be used."""

from __future__ import annotations

import operator
from typing import Any, NamedTuple

import numpy as np

from risk_planner.core.structs import Matrix
from risk_planner.scene import MAX_COORDINATE, MAX_SIZE, MAX_SPEED, Kind, Scene
from risk_planner.world.columns import (
    COLUMNS,
    EXISTENCE,
    FIRST_SEEN,
    HEADING,
    INDICATOR,
    KIND,
    LAST_SEEN,
    LENGTH,
    POSITION_DEVIATION,
    REPORTED_SPEED,
    REPORTED_X,
    REPORTED_Y,
    RIDES,
    SIGHTINGS,
    SPEED,
    VELOCITY_DEVIATION,
    VX,
    VY,
    WIDTH,
    X,
    Y,
)

_USUAL_SIZE = 5.0, 2.0
"""The length and width of an object whose own are not known [m]."""
_RIDER_WIDTH = 1.2
"""A narrower vehicle is a bicycle or a motorcycle, whatever kind it is reported as [m]."""
MAX_DEVIATION = 1.0
"""The most that is assumed of a position or a velocity [m, m/s]."""
_NUMBERS = operator.attrgetter(
    *("x", "y", "heading", "vx", "vy", "length", "width", "kind"),
    *("indicator", "existence", "position_deviation", "velocity_deviation"),
)


class Flaw(NamedTuple):
    """What is wrong with the report of one object."""

    id: int
    lacks: str
    distance: float
    """From the ego; 0 if that is not known either [m]."""


class Reports(NamedTuple):
    ids: list[int]
    table: Matrix
    """A row for each object whose position can be used."""
    flaws: tuple[Flaw, ...]


def read_reports(scene: Scene, known_ids: tuple[int, ...], known: Matrix) -> Reports:
    """Tabulate the objects. What a report lacks comes from the known track of that id, if any."""
    ids, table = (
        [vehicle.id for vehicle in scene.vehicles],
        np.zeros((len(scene.vehicles), COLUMNS)),
    )
    table[:, :SPEED] = np.array(list(map(_NUMBERS, scene.vehicles)), float).reshape(-1, SPEED)
    sizes = table[:, [LENGTH, WIDTH]]
    usable: dict[str, Any] = {
        "position": (np.abs(table[:, [X, Y]]) <= MAX_COORDINATE).all(axis=1),
        "velocity": np.hypot(table[:, VX], table[:, VY]) <= MAX_SPEED,
        "heading": np.isfinite(table[:, HEADING]),
        "size": ((sizes >= 0) & (sizes <= MAX_SIZE)).all(axis=1),
    }
    flaws = []
    if len(flawed := np.flatnonzero(~np.all(list(usable.values()), axis=0))):
        tracks = dict(zip(reversed(known_ids), known[::-1], strict=True))
        for row in flawed:
            lacks, report = [name for name in usable if not usable[name][row]], table[row]
            distance = 0.0
            if "position" not in lacks:
                _stand_in(report, lacks, tracks.get(ids[row]), scene.time)
                distance = float(np.hypot(report[X] - scene.ego.x, report[Y] - scene.ego.y))
            flaws.append(Flaw(ids[row], " or ".join(lacks), distance))
        ids = [
            reported_id
            for reported_id, placed in zip(ids, usable["position"], strict=True)
            if placed
        ]
        table = table[usable["position"]]
    _tidy(table)
    cos, sin = np.cos(table[:, HEADING]), np.sin(table[:, HEADING])
    table[:, SPEED] = table[:, VX] * cos + table[:, VY] * sin
    table[:, [REPORTED_X, REPORTED_Y]] = table[:, [X, Y]]
    table[:, REPORTED_SPEED] = np.hypot(table[:, VX], table[:, VY])
    table[:, LAST_SEEN], table[:, FIRST_SEEN], table[:, SIGHTINGS] = scene.time, scene.time, 1
    return Reports(ids, table, tuple(flaws))


def _tidy(table: Matrix) -> None:
    """Mark the riders, and put each value that a report need not have within its range."""
    is_narrow = (table[:, KIND] == Kind.VEHICLE) & (table[:, WIDTH] < _RIDER_WIDTH)
    table[:, RIDES] = rides = is_narrow | (table[:, KIND] == Kind.RIDER)
    table[rides, KIND] = Kind.VEHICLE
    table[:, INDICATOR] = (table[:, INDICATOR] > 0).astype(float) - (table[:, INDICATOR] < 0)
    # Trackers that do not estimate existence leave it at 0, so that must not rule an object out.
    table[:, EXISTENCE] = np.where(table[:, EXISTENCE] > 0, np.minimum(table[:, EXISTENCE], 1), 1)
    deviations = table[:, POSITION_DEVIATION : VELOCITY_DEVIATION + 1]
    deviations[:] = np.where(deviations > 0, np.minimum(deviations, MAX_DEVIATION), 0.0)


def _stand_in(report: Matrix, lacks: list[str], track: Matrix | None, time: float) -> None:
    if "velocity" in lacks:
        report[[VX, VY]] = 0.0 if track is None else _velocity(report, track, time)
    if "heading" in lacks:
        report[HEADING] = np.arctan2(report[VY], report[VX]) if track is None else track[HEADING]
    if "size" in lacks:
        report[[LENGTH, WIDTH]] = _USUAL_SIZE if track is None else track[[LENGTH, WIDTH]]


def _velocity(report: Matrix, track: Matrix, time: float) -> Matrix:
    """Return the velocity that two positions imply, or 0 if that is past belief."""
    moved, elapsed = report[[X, Y]] - track[[REPORTED_X, REPORTED_Y]], time - track[LAST_SEEN]
    return moved / elapsed if np.hypot(*moved) < MAX_SPEED * elapsed else np.zeros(2)
