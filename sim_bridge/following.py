"""Recorded traffic that follows the ego, where it would otherwise run into it.

A vehicle never leaves its recorded path, and is never ahead of its record. It falls behind by IDM
(Treiber et al., 2000) when the ego, or a vehicle that the ego holds up, is in its way. Once the way
is clear it catches up. What crosses or meets the ego does not react. A vehicle whose record begins
where it has no room for the ego is left out.
"""

from __future__ import annotations

import cmath
import dataclasses
import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from risk_planner import Ego, Vehicle
from sim_bridge.geometry import Body, Points, gap, relative
from sim_bridge.vehicle import TICK

HEADWAY = 1.0
"""IDM's time gap, unless the vehicle is already closer when it first reacts [s]."""
MIN_HEADWAY = 0.3
"""The shortest time gap that it is content with [s]."""
MIN_GAP = 1.5
"""IDM's gap at rest [m]."""
ACCELERATION = 2.0
"""IDM's acceleration [m/s^2]."""
COMFORTABLE_BRAKING = 3.0
"""IDM's deceleration [m/s^2]."""
MAX_BRAKING = 8.0
"""The hardest that a vehicle can brake [m/s^2]."""
CATCH_UP_SPEED = 3.0
"""How much faster than its record a vehicle goes to get back on it [m/s]."""
CATCH_UP_TIME = 2.0
"""The time constant with which it closes the last metres to its record [s]."""
ON_RECORD = 0.3
"""Whatever is this near to where it was recorded gives nobody cause to react [m]."""
LOOKAHEAD = 150.0
"""How far ahead a vehicle looks [m]."""
SIDE_MARGIN = 0.2
"""What is closer than this to the side of a vehicle's path is in its way [m]."""
SAME_WAY = math.radians(60)
"""A leader's heading differs by less from that of the path under it [rad]."""
MAX_DROPOUT = 1.0
"""An id that comes back after longer is taken for another vehicle [s]."""


class Followers:
    """The traffic of one episode. `frames` holds its record, and `recorded` the ego's, if any."""

    def __init__(self, frames: Iterable[Iterable[Vehicle]], recorded: Sequence[Ego] = ()) -> None:
        self._recorded = recorded
        self._frames: list[list[tuple[_Follower, int]]] = []
        self._last: list[tuple[_Follower, Vehicle]] = []
        newest: dict[int, _Follower] = {}
        for frame, vehicles in enumerate(frames):
            self._frames.append([])
            for vehicle in vehicles:
                follower = newest.get(vehicle.id)
                if not follower or (frame - follower.frames[-1]) * TICK > MAX_DROPOUT:
                    follower = newest[vehicle.id] = _Follower()
                self._frames[-1].append((follower, len(follower.frames)))
                follower.frames.append(frame)
                follower.states.append(vehicle)

    def step(self, frame: int, ego: Ego) -> list[Vehicle]:
        """Return the traffic in a frame. Each is asked for once, in order."""
        last, self._last = self._last, []
        record = self._recorded[frame : frame + 1]
        displaced: list[Body] = [state for follower, state in last if follower.is_late]
        if not record or math.hypot(record[0].x - ego.x, record[0].y - ego.y) > ON_RECORD:
            displaced.append(ego)
        everybody: list[Body] = [ego, *(state for _, state in last)]
        for follower, index in self._frames[frame]:
            if frame and not index:
                follower.is_left_out = _has_no_room(follower.states[0], displaced)
            if follower.is_left_out:
                continue
            # A vehicle that is late may have anybody in its way.
            others = everybody if follower.is_late else displaced
            self._last.append((follower, follower.step(index, others)))
        return [state for _, state in self._last]


class _Follower:
    def __init__(self) -> None:
        self.frames: list[int] = []
        self.states: list[Vehicle] = []
        self.state: Vehicle | None = None
        """As it last was in the scene."""
        self.is_left_out = False
        self._lag = 0.0
        """How far behind its record it is [m]."""
        self._headway: float | None = None

    @property
    def is_late(self) -> bool:
        return self._lag > 0

    def step(self, index: int, others: Sequence[Body]) -> Vehicle:
        """Move on to the frame of `states[index]`."""
        record, state = self.states[index], self.state
        self.state = record
        if state is None or not record.kind.is_driven or not others:
            return record
        points, facings, stations = self._path
        elapsed = (self.frames[index] - self.frames[index - 1]) * TICK
        station, speed = stations[index - 1] - self._lag, max(_speed(state), 0.0)
        pressure = max((self._pressure(state, station, other) for other in others), default=0.0)
        if not self.is_late and pressure <= 1:
            return record
        pace = (stations[index] - stations[index - 1]) / elapsed
        wanted = pace + min(CATCH_UP_SPEED, (self._lag + ON_RECORD) / CATCH_UP_TIME)
        acceleration = min(ACCELERATION * (1 - pressure), (wanted - speed) / elapsed)
        speed = max(speed + max(acceleration, -MAX_BRAKING) * elapsed, 0.0)
        station += speed * elapsed
        self._lag = max(stations[index] - station, 0.0)
        if self.is_late:
            point, facing = (complex(np.interp(station, stations, z)) for z in (points, facings))
            heading = cmath.phase(facing)
            velocity = cmath.rect(speed, heading)
            self.state = dataclasses.replace(
                record,
                x=point.real,
                y=point.imag,
                heading=heading,
                vx=velocity.real,
                vy=velocity.imag,
            )
        return self.state

    @cached_property
    def _path(self) -> tuple[Points, Points, NDArray[np.float64]]:
        """Points, unit headings and stations. A standing vehicle's jitter is no way made good."""
        points = np.array([complex(state.x, state.y) for state in self.states])
        facings = np.exp(1j * np.array([state.heading for state in self.states]))
        stations = np.r_[0.0, np.cumsum((np.diff(points) / facings[1:]).real)]
        return points, facings, np.maximum.accumulate(stations)

    def _pressure(self, state: Vehicle, station: float, other: Body) -> float:
        """Return IDM's interaction term, which is 0 for what is not ahead on the path."""
        if other is state or not 0 < relative(state, other)[0] < LOOKAHEAD:
            return 0.0
        points, facings, stations = self._path
        first, last = np.searchsorted(stations, (station, station + LOOKAHEAD))
        first = max(first - 1, 0)
        place = complex(other.x, other.y)
        nearest = first + np.abs(points[first : last + 1] - place).argmin()
        local = (place - points[nearest]) / facings[nearest]
        turn = math.remainder(other.heading - cmath.phase(facings[nearest]), math.tau)
        breadth = other.width * abs(math.cos(turn)) + other.length * abs(math.sin(turn))
        if abs(turn) > SAME_WAY or abs(local.imag) > (state.width + breadth) / 2 + SIDE_MARGIN:
            return 0.0
        room = stations[nearest] + local.real - station - (state.length + other.length) / 2
        speed = max(_speed(state), 0.0)
        closing = speed - _speed(other) * math.cos(turn)
        if self._headway is None:
            kept = (room - MIN_GAP) / speed if speed else HEADWAY
            self._headway = min(max(kept, MIN_HEADWAY), HEADWAY)
        margin = speed * self._headway + speed * closing / (
            2 * math.sqrt(ACCELERATION * COMFORTABLE_BRAKING)
        )
        return float((MIN_GAP + max(margin, 0.0)) / max(room, 1e-3)) ** 2


def _has_no_room(newcomer: Vehicle, displaced: Iterable[Body]) -> bool:
    """Whether it would appear on top of a body that is off its record, or unable to stop for it."""
    for body in displaced:
        ahead, aside = relative(newcomer, body)
        closing = max(_speed(newcomer) - _speed(body), 0.0)
        needed = (newcomer.length + body.length) / 2 + MIN_GAP + closing**2 / MAX_BRAKING
        is_behind = 0 < ahead < needed and abs(aside) < (newcomer.width + body.width) / 2
        is_same_way = math.cos(newcomer.heading - body.heading) > math.cos(SAME_WAY)
        if (is_behind and is_same_way) or gap(newcomer, body) == 0:
            return True
    return False


def _speed(body: Body) -> float:
    if isinstance(body, Ego):
        return body.speed
    return body.vx * math.cos(body.heading) + body.vy * math.sin(body.heading)
