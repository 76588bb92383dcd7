"""The vehicle under the planner: a controller for target lane and speed, on a steered car."""

from __future__ import annotations

import dataclasses
import math

from risk_planner import Ego, Lane, Mission, Road

SPEED_LAG = 0.6
"""[s]"""
OFFSET_LAG = 0.8
"""[s]"""
HEADING_LAG = 0.25
"""[s]"""
MAX_ANGLE_TO_LANE = 0.5
"""[rad]"""
TURNING_RADIUS = 5.0
"""[m]"""
CRAWL = 0.05
"""Below this, with a lower target, the brakes hold the car [m/s]."""


def move(ego: Ego, lane: Lane, target_speed: float, mission: Mission, duration: float) -> Ego:
    """Return the car after it has steered for the centre of `lane`, and for `target_speed`."""
    acceleration = (target_speed - ego.speed) / SPEED_LAG
    acceleration = min(max(acceleration, -mission.max_deceleration), mission.max_acceleration)
    speed = max(ego.speed + acceleration * duration, 0.0)
    if target_speed < speed < CRAWL:
        speed = 0.0
    distance = (ego.speed + speed) / 2 * duration
    heading_error = math.remainder(_wanted_heading(ego, lane, mission) - ego.heading, math.tau)
    turn = _within(heading_error * duration / HEADING_LAG, distance / TURNING_RADIUS)
    return dataclasses.replace(
        ego,
        x=ego.x + distance * math.cos(ego.heading + turn / 2),
        y=ego.y + distance * math.sin(ego.heading + turn / 2),
        heading=ego.heading + turn,
        speed=speed,
    )


def lane_reached(road: Road, lane: Lane, ego: Ego, mission: Mission) -> Lane:
    """Return `lane`, or the one that continues it if the car has passed its end."""
    for _ in road.lanes:
        if not lane.successors or lane.project(ego.x, ego.y)[0] <= lane.length:
            break
        on_route = [successor for successor in lane.successors if successor in mission.route]
        lane = road.lane((on_route or lane.successors)[0])
    return lane


def _wanted_heading(ego: Ego, lane: Lane, mission: Mission) -> float:
    station, offset = lane.project(ego.x, ego.y)
    # A chord around the point that the lagging heading will have reached smooths a surveyed line.
    ahead = station + ego.speed * HEADING_LAG
    from_x, from_y, _ = lane.pose_at(ahead - ego.length / 2)
    to_x, to_y, _ = lane.pose_at(ahead + ego.length / 2)
    lateral_speed = _within(-offset / OFFSET_LAG, mission.max_lateral_speed)
    angle = _within(math.atan2(lateral_speed, ego.speed), MAX_ANGLE_TO_LANE)
    return math.atan2(to_y - from_y, to_x - from_x) + angle


def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
