"""The lane graph: what a map says about where cars may drive."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

MAX_LANES = 50_000
MAX_POINTS = 2_000_000
"""Most centre-line points in a whole road."""


@dataclass(frozen=True, eq=False)
class Lane:
    """A stretch of one lane, driven from its first centre point to its last."""

    id: int
    """Unique in its road, and not negative."""
    centre: NDArray[np.float64]
    """Centre line in the map frame, shape (n, 2) [m]."""
    width: float
    """From edge to edge [m]."""
    speed_limit: float
    """The highest speed that is allowed on it [m/s]."""
    successors: tuple[int, ...] = ()
    """The ids of the lanes that a car can drive on into, at its end."""
    left: int | None = None
    """The id of the lane on its left that a car may change into; None behind a solid line."""
    right: int | None = None
    """The same on its right."""
    priority: int = 0
    """Where paths cross, a car gives way to one on a lane of higher priority."""
    open_end: bool = False
    """The lane runs on past the edge of the map: cars leave there, whatever its successors."""
    left_shoulder: float = 0.0
    """The width on its left on which a car may stop [m]."""
    right_shoulder: float = 0.0
    """The same on its right [m]."""
    yields_to: tuple[int, ...] = ()
    """The lanes that it gives way to. Between two such lanes, this outranks `priority`."""
    turn_direction: int | None = None
    """Where the map says that it leads in a junction: 1 for left, -1 for right, 0 for straight."""

    def __post_init__(self) -> None:
        centre = np.array(self.centre, dtype=np.float64)
        if self.id < 0:
            raise ValueError(f"lane {self.id}: the id must not be negative")
        if centre.ndim != 2 or centre.shape[1] != 2:
            raise ValueError(f"lane {self.id}: the centre line needs shape (n, 2)")
        if not np.isfinite(centre).all():
            raise ValueError(f"lane {self.id}: the centre line has a non-finite point")
        distinct = np.ones(len(centre), dtype=bool)
        distinct[1:] = np.hypot(*np.diff(centre, axis=0).T) > 1e-6
        centre = centre[distinct]
        if len(centre) < 2:
            raise ValueError(f"lane {self.id}: the centre line needs two distinct points")
        for name in ("width", "speed_limit"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(
                    f"lane {self.id}: {name} must be positive and finite, not {getattr(self, name)}"
                )
        for name in ("left_shoulder", "right_shoulder"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(
                    f"lane {self.id}: {name} must be finite and not negative, "
                    f"not {getattr(self, name)}"
                )
        if self.turn_direction not in (None, -1, 0, 1):
            raise ValueError(f"lane {self.id}: turn_direction must be 1, -1, 0 or None")
        centre.flags.writeable = False
        object.__setattr__(self, "centre", centre)
        object.__setattr__(self, "successors", tuple(self.successors))
        object.__setattr__(self, "yields_to", tuple(self.yields_to))

    @cached_property
    def stations(self) -> NDArray[np.float64]:
        """Distance along the lane of each centre point [m]."""
        return np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(self.centre, axis=0).T))))

    @property
    def length(self) -> float:
        """The length of the centre line [m]."""
        return float(self.stations[-1])

    def project(self, x: float, y: float) -> tuple[float, float]:
        """Return a point's station and its offset to the left; the lane's ends extend straight."""
        steps = np.diff(self.centre, axis=0)
        lengths = np.diff(self.stations)
        dx, dy = (np.array([x, y]) - self.centre[:-1]).T
        along = (dx * steps[:, 0] + dy * steps[:, 1]) / lengths
        across = (dy * steps[:, 0] - dx * steps[:, 1]) / lengths
        inside = np.clip(along, 0.0, lengths)
        i = int(np.argmin(np.hypot(along - inside, across)))
        beyond = (i == 0 and along[i] < 0) or (i == len(lengths) - 1 and along[i] > 0)
        return float(self.stations[i] + (along[i] if beyond else inside[i])), float(across[i])

    def pose_at(self, station: float) -> tuple[float, float, float]:
        """Return x, y and heading on the centre line; the lane's ends extend straight."""
        i = int(np.clip(np.searchsorted(self.stations, station) - 1, 0, len(self.centre) - 2))
        step = self.centre[i + 1] - self.centre[i]
        x, y = self.centre[i] + step * (station - self.stations[i]) / np.hypot(*step)
        return float(x), float(y), math.atan2(step[1], step[0])


class StopKind(IntEnum):
    """What a stop line asks of the ego."""

    SIGNAL = 0
    """Obey the traffic light."""
    STOP = 1
    """Come to a standstill, and then give way."""
    GIVE_WAY = 2
    """Give way, and stop only if that takes it."""
    CROSSWALK = 3
    """Give way to people on the crosswalk beyond it."""


@dataclass(frozen=True, slots=True)
class StopLine:
    """Where the front bumper waits."""

    lane: int
    """The id of the lane that it lies across."""
    station: float
    """From the lane's start [m]."""
    kind: StopKind
    """What it asks of the ego."""
    signal: int | None = None
    """The id of the `Signal` that controls it."""


@dataclass(frozen=True, eq=False)
class Road:
    """Lanes and their connections. Two roads with the same content are equal."""

    lanes: tuple[Lane, ...]
    """Every lane, in any order."""
    stop_lines: tuple[StopLine, ...] = ()
    """Every stop line, in any order."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "lanes", tuple(self.lanes))
        object.__setattr__(self, "stop_lines", tuple(self.stop_lines))
        if not self.lanes:
            raise ValueError("the road has no lanes")
        if len(self.lanes) > MAX_LANES:
            raise ValueError(f"the road has {len(self.lanes)} lanes; the limit is {MAX_LANES}")
        points = sum(len(lane.centre) for lane in self.lanes)
        if points > MAX_POINTS:
            raise ValueError(f"the road has {points} centre points; the limit is {MAX_POINTS}")
        for position, lane in enumerate(self.lanes):
            if self.index[lane.id] != position:
                raise ValueError(f"two lanes have the id {lane.id}")
            for other in (*lane.successors, lane.left, lane.right, *lane.yields_to):
                if other is not None and other not in self.index:
                    raise ValueError(f"lane {lane.id} refers to lane {other}, which is missing")
        for line in self.stop_lines:
            if line.lane not in self.index:
                raise ValueError(f"a stop line is on lane {line.lane}, which is missing")
            if not math.isfinite(line.station):
                raise ValueError(f"a stop line on lane {line.lane} has a non-finite station")

    @cached_property
    def index(self) -> dict[int, int]:
        """Each lane id's position in `lanes`."""
        return {lane.id: position for position, lane in enumerate(self.lanes)}

    def lane(self, lane_id: int) -> Lane:
        """Return the lane with this id, or raise KeyError."""
        return self.lanes[self.index[lane_id]]

    @cached_property
    def _digest(self) -> bytes:
        digest = hashlib.blake2b(digest_size=16)
        for lane in self.lanes:
            sides = [-1 if side is None else side for side in (lane.left, lane.right)]
            links = [lane.id, len(lane.centre), lane.priority, lane.open_end, *sides]
            digest.update(np.array([*links, *lane.successors], dtype=np.int64).tobytes())
            digest.update(np.array([lane.width, lane.speed_limit], dtype=np.float64).tobytes())
            digest.update(lane.centre.tobytes())
            if lane.left_shoulder or lane.right_shoulder or lane.yields_to:
                extras = lane.left_shoulder, lane.right_shoulder, *lane.yields_to
                digest.update(np.array(extras, dtype=np.float64).tobytes())
            if lane.turn_direction is not None:
                digest.update(f"turn {lane.turn_direction}".encode())
        for line in self.stop_lines:
            named = line.signal is not None
            fields = [line.lane, line.station, line.kind, named, line.signal or 0]
            digest.update(np.array(fields, dtype=np.float64).tobytes())
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Road) and self._digest == other._digest)

    def __hash__(self) -> int:
        return int.from_bytes(self._digest[:7], "little")
