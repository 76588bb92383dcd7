"""Each decision as Autoware's trajectory, turn indicators and hazard lights."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from risk_planner.decision import Decision, Status
from risk_planner.ros.autoware.course import Array, Course, from_odometry, from_plan
from risk_planner.ros.inputs.localisation_jumps import Shift
from risk_planner.ros.inputs.odometry import Fix
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.inputs.stream import InputFault
from risk_planner.ros.messages.geometry import SECOND, Types, build, nanoseconds, rotate

OUTPUT_TYPES = {
    "trajectory": "autoware_planning_msgs/msg/Trajectory",
    "turn_indicators": "autoware_vehicle_msgs/msg/TurnIndicatorsCommand",
    "hazard_lights": "autoware_vehicle_msgs/msg/HazardLightsCommand",
}
_INDICATORS = {0: 1, 1: 2, -1: 3}
"""DISABLE, ENABLE_LEFT and ENABLE_RIGHT."""
_HAZARD_OFF = 1
_HAZARD_ON = 2
_ROLLING = 0.1
"""A slower vehicle stands, and needs no hazard lights for a FALLBACK [m/s]."""


class Commands:
    """Remembers the last plan, since a FALLBACK stops along its path."""

    def __init__(self, types: Types) -> None:
        self._types = types
        self._course: Course | None = None
        self._fix: Fix | None = None
        """The last sound odometry."""
        self._planned = 0, 0
        """The last planned scene's stamp, and when that was first planned on [ns]."""
        self._room = math.inf
        """The last plan's `stop_within` [m]."""
        self._shift: Shift | None = None
        """The jumps in localisation that the course allows for."""
        self._is_stopping = self._warns = False

    def make(
        self, inputs: Inputs, snapshot: Snapshot, decision: Decision, header: Any, now: int
    ) -> dict[str, Any]:
        """Return messages by the keys of `OUTPUT_TYPES`. A trajectory needs one odometry first."""
        if decision.status != Status.FALLBACK and snapshot.scene:
            rows, offset = np.array(decision.trajectory), inputs.settings.ego_offset
            self._course = from_plan(rows, snapshot.scene.ego.heading, offset)
            self._fix, self._room, self._shift = snapshot.fix, decision.stop_within, None
            self._is_stopping = self._warns = False
            if max(snapshot.stamps) != self._planned[0]:
                self._planned = max(snapshot.stamps), now - snapshot.lateness
        else:
            self._stop(inputs, snapshot, decision, now)
        lamps = {
            "turn_indicators": _INDICATORS[decision.indicator],
            "hazard_lights": _HAZARD_ON if self._warns else _HAZARD_OFF,
        }
        made = {
            name: build(self._types, OUTPUT_TYPES[name], stamp=header.stamp, command=command)
            for name, command in lamps.items()
        }
        if self._course and self._fix:
            table = self._course.points()
            heights = _heights(inputs, self._fix, table)
            points = _points(self._types, table, heights, inputs.settings.axle_spacing)
            trajectory = build(
                self._types, OUTPUT_TYPES["trajectory"], header=header, points=points
            )
            return {"trajectory": trajectory, **made}
        return made

    def _stop(self, inputs: Inputs, snapshot: Snapshot, decision: Decision, now: int) -> None:
        """Fix the stop point once: one that was worked out at every tick would recede.

        The FALLBACK's own stop counts where `fallback_deceleration` is too little, or after a jump.
        """
        settings, fix = inputs.settings, inputs.fix()
        deceleration = min(settings.fallback_deceleration, settings.max_deceleration)
        has_jumped, self._shift = snapshot.shift not in (None, self._shift), snapshot.shift
        is_too_long = False
        if self._course and not self._is_stopping:
            after = (now - self._planned[1]) / SECOND + settings.actuation_delay
            self._course = self._course.stopping(after, deceleration)
            self._warns = bool(self._course.motion[0, 1] > _ROLLING)
            is_too_long = self._course.motion[-1, 0] > self._room
        if decision.trajectory and (is_too_long or has_jumped):
            rows = np.array(decision.trajectory)
            self._course = from_plan(rows, rows[0, 3] - snapshot.slip, settings.ego_offset)
        self._is_stopping = True
        if fix is None or (self._fix and fix.stamp == self._fix.stamp):
            return
        ego, self._fix = fix.ego, fix
        dx, dy = rotate(settings.ego_offset, 0.0, ego.heading)
        stands = ego.speed < _ROLLING
        if stands or not (self._course and self._course.holds(ego.x - dx, ego.y - dy)):
            offset = settings.ego_offset
            self._course = from_odometry(ego, fix.yaw_rate, fix.slip(offset), offset, deceleration)


def _heights(inputs: Inputs, fix: Fix, table: Array) -> Array:
    """The controller takes the slope from these. Without a map's, they keep the vehicle's own."""
    z, slope = (fix.z, fix.slope) if math.isfinite(fix.z + fix.slope) else (0.0, 0.0)
    with contextlib.suppress(InputFault):
        if surface := inputs.surface():
            return surface.around(fix.ego.x, fix.ego.y, z).under(table[:, 1:3], table[:, 0])
    return z + slope * table[:, 0]


def _points(types: Types, table: Array, heights: Array, wheel_base: float) -> list[Any]:
    point, duration = (
        types(f"{OUTPUT_TYPES['trajectory']}Point"),
        types("builtin_interfaces/msg/Duration"),
    )
    pose, position, orientation = (
        types(f"geometry_msgs/msg/{name}") for name in ("Pose", "Point", "Quaternion")
    )
    pitches = -np.arctan(np.gradient(heights, table[:, 0]))
    points = []
    for row in np.column_stack((table[:, 1:], heights, pitches)).tolist():
        x, y, heading, curvature, speed, acceleration, time, z, pitch = row
        (sin, cos), (sin_pitch, cos_pitch) = (
            (math.sin(angle / 2), math.cos(angle / 2)) for angle in (heading, pitch)
        )
        sec, nanosec = divmod(nanoseconds(time), SECOND)
        points.append(
            point(
                time_from_start=duration(sec=sec, nanosec=nanosec),
                pose=pose(
                    position=position(x=x, y=y, z=z),
                    orientation=orientation(
                        x=-sin * sin_pitch, y=cos * sin_pitch, z=sin * cos_pitch, w=cos * cos_pitch
                    ),
                ),
                longitudinal_velocity_mps=speed,
                lateral_velocity_mps=0.0,
                acceleration_mps2=acceleration,
                heading_rate_rps=speed * curvature,
                front_wheel_angle_rad=math.atan(wheel_base * curvature),
                rear_wheel_angle_rad=0.0,
            )
        )
    return points
