"""Object lists of each kind, brought into the map frame and measured against the ground."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from risk_planner.ros.autoware.objects import from_predicted_objects, from_tracked_objects
from risk_planner.ros.carla.objects import from_object_array
from risk_planner.ros.inputs.tf_buffer import Transform
from risk_planner.ros.messages.geometry import rotate
from risk_planner.ros.messages.observations import Detection, traffic_from_message
from risk_planner.scene import MAX_COORDINATE, Ego, Vehicle

CONVERSIONS: dict[str, Callable[[Any], tuple[Detection, ...]]] = {
    "risk-planner": lambda message: tuple(map(Detection, traffic_from_message(message))),
    "autoware-tracked": from_tracked_objects,
    "autoware-predicted": from_predicted_objects,
    "carla": from_object_array,
}
"""By `traffic_type`. What cannot be read of an object is NaN, and the planner deals with that."""


def moved_detections(
    detections: Sequence[Detection], transform: Transform
) -> tuple[Detection, ...]:
    """Velocities are only turned: the motion of the frame itself is not added.

    A height that makes no sense must not spoil the place, so it counts as not given.
    """
    detections = [Detection(v, z if z and abs(z) < MAX_COORDINATE else None) for v, z in detections]
    rows = [(v.x, v.y, z or 0.0, v.vx, v.vy, 0.0, v.heading) for v, z in detections]
    table = np.array(rows, dtype=np.float64).reshape(-1, 7)
    with np.errstate(invalid="ignore", over="ignore"):  # The planner deals with a bad object.
        facing = np.column_stack((np.cos(table[:, 6]), np.sin(table[:, 6]), np.zeros(len(table))))
        facing = transform.vectors(facing)
        headings = np.arctan2(facing[:, 1], facing[:, 0])
        table = np.column_stack(
            (transform.points(table[:, :3]), transform.vectors(table[:, 3:6]), headings)
        )
    return tuple(
        Detection(
            _with_paths_moved(
                dataclasses.replace(old.vehicle, x=x, y=y, heading=heading, vx=vx, vy=vy),
                old,
                transform,
            ),
            None if old.z is None else z,
        )
        for old, (x, y, z, vx, vy, _, heading) in zip(detections, table.tolist(), strict=True)
    )


def _with_paths_moved(vehicle: Vehicle, old: Detection, transform: Transform) -> Vehicle:
    """Move an object's paths as it was moved. They stay at its height."""
    if not vehicle.predictions:
        return vehicle
    turn = math.atan2(transform.rotation[1, 0], transform.rotation[0, 0])
    x, y = rotate(old.vehicle.x, old.vehicle.y, turn)
    paths = tuple(each.moved(turn, vehicle.x - x, vehicle.y - y) for each in vehicle.predictions)
    return dataclasses.replace(vehicle, predictions=paths)


def over_ground(
    detections: Sequence[Detection], ego: Ego, turning: float, offset: float
) -> tuple[Detection, ...]:
    """Add the ego's motion to velocities that were measured from it, as it drove and turned.

    Its speed is that of a point `offset` behind its centre, and `turning` is its yaw rate.
    """
    vx, vy = rotate(ego.speed, turning * offset, ego.heading)
    return tuple(
        Detection(
            dataclasses.replace(
                v, vx=v.vx + vx - turning * (v.y - ego.y), vy=v.vy + vy + turning * (v.x - ego.x)
            ),
            z,
        )
        for v, z in detections
    )


def without_ego(vehicles: tuple[Vehicle, ...], ego: Ego) -> tuple[Vehicle, ...]:
    """Drop the ego from a list that includes it: no other object's centre can lie so close."""
    return tuple(v for v in vehicles if not math.hypot(v.x - ego.x, v.y - ego.y) <= ego.width / 2)
