"""What sensors and a map could see of the simulator, and nothing else."""

from __future__ import annotations

import itertools
import math
from typing import Any
from weakref import WeakKeyDictionary

import gymnasium as gym

from risk_planner import Ego, Kind, Mission, Scene, Vehicle
from sim_bridge.highway_env.lanes import LaneMap, lane_map

UNLIMITED = 100.0
"""highway-env's controller has no limits; this is past all that it asks for [m/s^2, m/s]."""
WHOLE_ROAD = 1000.0
"""The sensors' range is given as this, since every car is reported [m]."""


class _Episode:
    """What stays the same while one simulated road is driven: the mission and the track ids."""

    def __init__(self, world: Any, lanes: LaneMap) -> None:
        self._ids: WeakKeyDictionary[Any, int] = WeakKeyDictionary()
        self._counter = itertools.count(1)
        roads = [step[:2] for step in getattr(world.vehicle, "route", None) or ()]
        self.mission = Mission(
            route=tuple(i for road in roads for key, i in lanes.ids.items() if key[:2] == road),
            speeds=tuple(float(speed) for speed in world.action_type.target_speeds),
            may_change_lane=bool(world.action_type.lateral),
            max_acceleration=UNLIMITED,
            max_deceleration=UNLIMITED,
            max_lateral_speed=UNLIMITED,
            sensor_range=WHOLE_ROAD,
            deadline=float(world.config["duration"]) if hasattr(world, "has_arrived") else None,
        )

    def track_id(self, body: Any) -> int:
        if body not in self._ids:
            self._ids[body] = next(self._counter)
        return self._ids[body]


_EPISODES: WeakKeyDictionary[Any, _Episode] = WeakKeyDictionary()


def observe(env: gym.Env) -> Scene:
    """Return the present scene, in ROS's frame convention."""
    world: Any = env.unwrapped
    lanes = lane_map(world.road.network)
    if world.road not in _EPISODES:
        _EPISODES[world.road] = _Episode(world, lanes)
    episode = _EPISODES[world.road]

    def detect(body: Any, kind: Kind) -> Vehicle:
        x, y, heading = _pose(body)
        vx, vy = float(body.speed) * math.cos(heading), float(body.speed) * math.sin(heading)
        size = float(body.LENGTH), float(body.WIDTH)
        return Vehicle(episode.track_id(body), x, y, heading, vx, vy, *size, kind)

    ego = world.vehicle
    others = [detect(body, Kind.VEHICLE) for body in world.road.vehicles if body is not ego]
    others += [detect(body, Kind.OBSTACLE) for body in world.road.objects]
    return Scene(
        time=float(world.time),
        road=lanes.road,
        ego=Ego(*_pose(ego), float(ego.speed), float(ego.LENGTH), float(ego.WIDTH)),
        vehicles=tuple(others),
        mission=episode.mission,
    )


def _pose(body: Any) -> tuple[float, float, float]:
    heading = math.remainder(-float(body.heading), math.tau)
    return float(body.position[0]), -float(body.position[1]), heading
