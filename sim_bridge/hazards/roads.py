"""The roads of the hazards, laid out along the ego's lane."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from risk_planner import Lane, Road, StopKind, StopLine

LANE_WIDTH = 3.5
"""The width of every lane [m]."""
KERB = -LANE_WIDTH / 2
"""The offset of the lane's near edge [m]."""
PARKING_WIDTH = 3.0
"""The width of the parking strip beside a street [m]."""
MOUTH = 4.0
"""The distance from the middle of a junction to its give-way lines [m]."""
_BEHIND = 30.0
"""How far behind the ego's start the road begins [m]."""
_SECONDS = 32.0
"""A road outlasts a drive and the planner's horizon after it [s]."""
_SIDE_ROAD = 120.0
"""The length of a side road [m]."""
_SPACING = 4.0
"""The distance between the points of a bend [m]."""


@dataclass(frozen=True)
class Frame:
    """Stations run along the ego's lane from its start. Offsets run away from the kerb."""

    curvature: float = 0.0
    """To the left [1/m]."""
    side: int = 1
    """1 if the kerb is on the right, and -1 for the mirror image."""

    def point(self, station: float, offset: float) -> complex:
        if not self.curvature:
            return complex(station, offset * self.side)
        radius = 1 / self.curvature
        return 1j * (radius - (radius - offset * self.side) * cmath.exp(1j * station / radius))

    def heading(self, station: float, angle: float = 0.0) -> float:
        """Return the heading of what is turned from the lane by `angle`, away from the kerb."""
        return station * self.curvature + angle * self.side

    def station(self, x: float, y: float) -> float:
        if not self.curvature:
            return x
        return math.atan2(x * self.curvature, 1 - y * self.curvature) / self.curvature


def draw_frame(rng: np.random.Generator, limit: float, bends: bool = True) -> Frame:
    """A third of the roads bend, gently enough to be driven at the limit."""
    side = int(rng.choice([-1, 1]))
    if not bends or rng.random() > 1 / 3:
        return Frame(side=side)
    sideways = rng.uniform(0.3, 0.8) * rng.choice([-1, 1])
    return Frame(float(sideways / limit**2), side)


def carriageway(frame: Frame, limit: float) -> Road:
    """Two lanes that go the same way. The ego's is lane 0."""
    own, other = _along(0, frame, limit, 0.0), _along(1, frame, limit, LANE_WIDTH)
    if frame.side > 0:
        return Road((replace(own, left=1), replace(other, right=0)))
    return Road((replace(own, right=1), replace(other, left=0)))


def street(frame: Frame, limit: float, parking: bool = False) -> Road:
    """One lane each way. The ego's is lane 0."""
    own, oncoming = _along(0, frame, limit, 0.0), _along(1, frame, limit, LANE_WIDTH)
    if parking and frame.side > 0:
        own = replace(own, right_shoulder=PARKING_WIDTH)
    elif parking:
        own = replace(own, left_shoulder=PARKING_WIDTH)
    return Road((own, replace(oncoming, centre=oncoming.centre[::-1])))


def crossroads(frame: Frame, limit: float, station: float, priority: bool = True) -> Road:
    """The ego's lanes 0 to 2 cross lanes 3 to 5, which come from the kerb's side."""
    stations = (-_BEHIND, station - MOUTH, station + MOUTH, limit * _SECONDS)
    offsets = (-_SIDE_ROAD, -MOUTH, MOUTH, _SIDE_ROAD)
    ways = [frame.point(s, 0.0) for s in stations], [frame.point(station, d) for d in offsets]
    minor = 3 if priority else 0
    lanes = tuple(
        Lane(
            id=first + leg,
            centre=np.array([(point.real, point.imag) for point in way[leg : leg + 2]]),
            width=LANE_WIDTH,
            speed_limit=limit,
            successors=(first + leg + 1,) if leg < 2 else (),
            priority=int(first != minor),
            open_end=leg == 2,
            yields_to=(4 - minor,) if first + leg == minor + 1 else (),
        )
        for first, way in zip((0, 3), ways, strict=True)
        for leg in range(3)
    )
    return Road(lanes, (StopLine(minor, lanes[minor].length, StopKind.GIVE_WAY),))


def turning(frame: Frame, limit: float, station: float, radius: float) -> Road:
    """A straight carriageway, of lanes 0 and 1 and then 2 and 3. Lane 4 turns off from lane 1."""
    before, after = [], []
    for lane in carriageway(frame, limit).lanes:
        first, last = lane.centre
        fork = (station, first[1])
        ways = (2,) if lane.id == 0 else (3, 4)
        centre = np.array([first, fork])
        before.append(replace(lane, centre=centre, successors=ways, open_end=False))
        left, right = (2 + n if n in (0, 1) else n for n in (lane.left, lane.right))
        centre = np.array([fork, last])
        after.append(replace(lane, id=2 + lane.id, centre=centre, left=left, right=right))
    bend = [
        frame.point(station + radius * math.sin(angle), LANE_WIDTH + radius * (1 - math.cos(angle)))
        for angle in np.linspace(0.0, math.pi / 2, 10)
    ]
    way = np.array([*bend, frame.point(station + radius, _SIDE_ROAD)])
    side_road = Lane(4, np.c_[way.real, way.imag], LANE_WIDTH, limit, open_end=True)
    return Road((*before, *after, side_road))


def joining(frame: Frame, limit: float, station: float, radius: float) -> Road:
    """A straight street. Lanes 3 and 4 come from its far side, to join oncoming lanes 1 and 2."""
    own, oncoming = street(frame, limit).lanes
    first, last = oncoming.centre
    join = (station - radius, first[1])
    before = replace(oncoming, centre=np.array([first, join]), successors=(2,), open_end=False)
    after = replace(oncoming, id=2, centre=np.array([join, last]))
    corner = complex(station - radius, LANE_WIDTH + radius)
    arc = corner + radius * np.exp(-1j * np.linspace(0.0, math.pi / 2, 10))
    way = np.array([frame.point(z.real, z.imag) for z in (complex(station, _SIDE_ROAD), *arc)])
    points = np.c_[way.real, way.imag]
    side_road = Lane(3, points[:2], LANE_WIDTH, limit, successors=(4,))
    bend = Lane(4, points[1:], LANE_WIDTH, limit, successors=(2,), yields_to=(1,))
    major = (replace(lane, priority=1) for lane in (own, before, after))
    return Road((*major, side_road, bend), (StopLine(3, side_road.length, StopKind.GIVE_WAY),))


def _along(lane_id: int, frame: Frame, limit: float, offset: float) -> Lane:
    end = limit * _SECONDS
    stations = np.linspace(-_BEHIND, end, round(end / _SPACING) if frame.curvature else 2)
    points = np.array([frame.point(station, offset) for station in stations])
    return Lane(lane_id, np.c_[points.real, points.imag], LANE_WIDTH, limit, open_end=True)
