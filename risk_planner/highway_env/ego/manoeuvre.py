"""What the ego was last asked to do, and whether it is doing it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from risk_planner.scene import Scene
from risk_planner.world.lane_matching import (
    MAX_OFFSET,
    LanePose,
    find_lane_pose,
    score_ego,
)
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.records import FAR

# These are set by judgement.
_GRACE_TIME = 0.95
"""How long the vehicle has to show that it is following [s]."""
_MIN_PROGRESS = 0.15
"""How far it must get towards its target lane or speed in that time [m, m/s]."""
_SPEED_TOLERANCE = 1.0
"""A vehicle that is this near its target speed is following [m/s]."""
_STEERING_SPEED = 2.0
"""A slower vehicle cannot be expected to move sideways [m/s]."""
_ROUTE_BONUS = 10.0
"""Where lanes overlap, one on the route is this much likelier to be the ego's."""


@dataclass(frozen=True)
class Manoeuvre:
    lane: int
    set_speed: float
    since: float
    """When the vehicle's offset and speed were last noted."""
    offset: float
    """From the lane's centre, either way."""
    speed: float
    targets: tuple[float, float]
    """The lowest and highest target speeds since."""

    def commanded(self, scene: Scene, lane: int, offset: float, target: float) -> Manoeuvre:
        """Return the manoeuvre after a decision."""
        if lane != self.lane or self.since == scene.time:
            return Manoeuvre(
                lane, target, scene.time, abs(offset), scene.ego.speed, (target, target)
            )
        low, high = self.targets
        return replace(self, set_speed=target, targets=(min(low, target), max(high, target)))


def resume(
    lane_table: LaneTable, scene: Scene, last: Manoeuvre | None
) -> tuple[Manoeuvre, int, bool]:
    """Return the manoeuvre to plan from, its arc, and whether the vehicle followed the last one.

    What the vehicle did not follow is replaced by what it is seen to do.
    """
    speed = scene.ego.speed
    if last is None:
        lane_pose, set_speed, followed = _match(lane_table, scene), _natural_set_speed(scene), True
    else:
        lane_pose, set_speed = find_lane_pose(lane_table, last.lane, scene.ego), last.set_speed
        offset, noted = abs(lane_pose.offset), last.offset + lane_pose.jog
        width = float(lane_table.table["width"][lane_pose.arc])
        lost = offset > MAX_OFFSET * width or abs(lane_pose.angle) > 0.5 * np.pi
        lost |= lane_table.table["dead_end"][lane_pose.arc] <= -FAR
        if not lost and scene.time - last.since < _GRACE_TIME:
            return (
                replace(last, lane=lane_table.lane_id(lane_pose.arc), offset=noted),
                lane_pose.arc,
                True,
            )

        def shortfall(speed: float) -> float:
            return max(last.targets[0] - speed, speed - last.targets[1])

        strays = speed > _STEERING_SPEED and offset > max(0.5 * width, noted - _MIN_PROGRESS)
        lags = shortfall(speed) > max(_SPEED_TOLERANCE, shortfall(last.speed) - _MIN_PROGRESS)
        if lost or strays:
            lane_pose = _match(lane_table, scene)
        if lags:
            set_speed = _natural_set_speed(scene)
        followed = not (lost or strays or lags)
    lane, offset = lane_table.lane_id(lane_pose.arc), abs(lane_pose.offset)
    return (
        Manoeuvre(lane, set_speed, scene.time, offset, speed, (speed, speed)),
        lane_pose.arc,
        followed,
    )


def _match(lane_table: LaneTable, scene: Scene) -> LanePose:
    scores = score_ego(lane_table, scene.ego)
    for lane_id in set(scene.mission.route):
        scores[lane_table.arcs_of(lane_id)] *= _ROUTE_BONUS
    return find_lane_pose(lane_table, lane_table.lane_id(int(scores.argmax())), scene.ego)


def _natural_set_speed(scene: Scene) -> float:
    return min(scene.mission.speeds, key=lambda speed: abs(speed - scene.ego.speed))
