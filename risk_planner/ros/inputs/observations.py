"""The ego and the objects as one message gave them, with the heights that a Scene leaves out."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from risk_planner.ros.inputs.alignment import advance_ego
from risk_planner.ros.inputs.frames import Transform
from risk_planner.ros.messages.geometry import SECOND, pose_from_message, rotate, stamp_from_message
from risk_planner.scene import MAX_COORDINATE, MAX_SPEED, Ego, Vehicle

_CREEPING = 1.0
"""Below this speed a yaw rate says little of the steering [m/s]."""


class Sighting(NamedTuple):
    vehicle: Vehicle
    z: float | None = None
    """None where the message does not say [m]."""


@dataclass(frozen=True)
class Fix:
    """One odometry message in the map frame."""

    stamp: int
    """[ns]"""
    ego: Ego
    yaw_rate: float
    z: float = 0.0
    slope: float = 0.0
    """The sine of the angle by which the vehicle points uphill."""
    has_height: bool = True
    """False if the message's own z is 0, wherever a transform has put that."""

    @property
    def is_sound(self) -> bool:
        ego = self.ego
        in_range = abs(ego.x) + abs(ego.y) < MAX_COORDINATE and abs(ego.speed) <= MAX_SPEED
        return in_range and math.isfinite(ego.heading + self.yaw_rate)

    def slip(self, offset: float) -> float:
        """Return by how much a point `offset` ahead of the rear axle moves left of the heading."""
        return math.atan(offset * self.yaw_rate / max(self.ego.speed, _CREEPING))

    def at(self, stamp: int) -> Ego:
        """Return the ego at another time, had it kept its speed and its rate of turn."""
        return advance_ego(self.ego, self.yaw_rate, (stamp - self.stamp) / SECOND)


def fix_from_message(
    message: Any, body: tuple[float, float, float], transform: Transform | None
) -> Fix:
    """`body` is the length, the width and how far the centre lies ahead of the odometry's origin.

    The twist is in the vehicle's own frame, so a transform leaves it alone.
    """
    pose, twist = message.pose.pose, message.twist.twist
    (x, y, heading), z, q = pose_from_message(pose), pose.position.z, pose.orientation
    size = q.x * q.x + q.y * q.y + q.z * q.z + q.w * q.w
    slope = 2 * (q.x * q.z - q.w * q.y) / size if size else 0.0
    if transform and math.isfinite(heading + slope):
        level = math.sqrt(max(1 - slope * slope, 0.0))
        x, y, z = transform.points((x, y, z)).tolist()
        east, north, slope = transform.vectors((*rotate(level, 0.0, heading), slope)).tolist()
        heading = math.atan2(north, east)
    length, width, offset = body
    dx, dy = rotate(offset, 0.0, heading)
    ego = Ego(x + dx, y + dy, heading, twist.linear.x, length, width)
    return Fix(
        stamp_from_message(message.header.stamp),
        ego,
        twist.angular.z,
        z,
        slope,
        bool(pose.position.z),
    )


def moved_sightings(sightings: Sequence[Sighting], transform: Transform) -> tuple[Sighting, ...]:
    """Velocities are only turned: the motion of the frame itself is not added.

    A height that makes no sense must not spoil the place, so it counts as not given.
    """
    sightings = [Sighting(v, z if z and abs(z) < MAX_COORDINATE else None) for v, z in sightings]
    rows = [(v.x, v.y, z or 0.0, v.vx, v.vy, 0.0, v.heading) for v, z in sightings]
    table = np.array(rows, dtype=np.float64).reshape(-1, 7)
    with np.errstate(invalid="ignore", over="ignore"):  # The planner deals with a bad object.
        facing = np.column_stack((np.cos(table[:, 6]), np.sin(table[:, 6]), np.zeros(len(table))))
        facing = transform.vectors(facing)
        headings = np.arctan2(facing[:, 1], facing[:, 0])
        table = np.column_stack(
            (transform.points(table[:, :3]), transform.vectors(table[:, 3:6]), headings)
        )
    return tuple(
        Sighting(
            dataclasses.replace(old.vehicle, x=x, y=y, heading=heading, vx=vx, vy=vy),
            None if old.z is None else z,
        )
        for old, (x, y, z, vx, vy, _, heading) in zip(sightings, table.tolist(), strict=True)
    )


def over_ground(
    sightings: Sequence[Sighting], ego: Ego, turning: float, offset: float
) -> tuple[Sighting, ...]:
    """Add the ego's motion to velocities that were measured from it, as it drove and turned.

    Its speed is that of a point `offset` behind its centre, and `turning` is its yaw rate.
    """
    vx, vy = rotate(ego.speed, turning * offset, ego.heading)
    return tuple(
        Sighting(
            dataclasses.replace(
                v, vx=v.vx + vx - turning * (v.y - ego.y), vy=v.vy + vy + turning * (v.x - ego.x)
            ),
            z,
        )
        for v, z in sightings
    )
