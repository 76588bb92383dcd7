"""Red lights that a drive ran."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from risk_planner import Light, Scene, StopKind, StopLine

_SAME_WAY = math.cos(math.radians(45))
_SAME_PLACE = 1.0
"""Lines that are crossed this close together are one, drawn on lanes that overlap [m]."""


def red_lights_run(scenes: Sequence[Scene]) -> list[float]:
    """Return the times at which the bumper crossed a line on red, and the centre then followed.

    Where the lanes of a junction start on one line, those of the route count, and one that is not
    red lets the car through.
    """
    road, route = scenes[0].road, scenes[0].mission.route
    egos = [scene.ego for scene in scenes]
    centres = np.array([complex(ego.x, ego.y) for ego in egos])
    headings = np.exp(1j * np.array([ego.heading for ego in egos]))
    bumpers = centres + headings * egos[0].length / 2
    crossings: list[tuple[int, StopLine, bool]] = []
    for line in road.stop_lines:
        if line.kind == StopKind.SIGNAL:
            lane = road.lane(line.lane)
            x, y, heading = lane.pose_at(line.station)
            turn = np.exp(-1j * heading)
            front, middle = (bumpers - complex(x, y)) * turn, (centres - complex(x, y)) * turn
            on_lane = (np.abs(front.imag) < lane.width / 2) & ((headings * turn).real > _SAME_WAY)
            crosses = (front.real[:-1] <= 0) & (front.real[1:] > 0) & on_lane[1:]
            for tick in np.flatnonzero(crosses).tolist():
                # One that stops with its nose over the line, and waits there, has not run it.
                through = tick + np.flatnonzero(middle.real[tick:] > 0)
                ran = len(through) > 0 and all(_is_red(scenes[i], line) for i in (tick, through[0]))
                crossings.append((tick, line, ran))

    places: list[list[tuple[int, StopLine, bool]]] = []
    for crossing in sorted(crossings, key=lambda crossing: crossing[0]):
        tick, last = crossing[0], places[-1][-1][0] if places else None
        if last is None or (tick > last + 1 and abs(bumpers[tick] - bumpers[last]) > _SAME_PLACE):
            places.append([])
        places[-1].append(crossing)
    return [
        scenes[place[0][0]].time
        for place in places
        if all(ran for _, _, ran in [c for c in place if c[1].lane in route] or place)
    ]


def _is_red(scene: Scene, line: StopLine) -> bool:
    return any(signal.id == line.signal and signal.light == Light.RED for signal in scene.signals)
