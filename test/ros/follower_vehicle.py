"""A lagging vehicle for the follower to drive, and an errand for it."""

import dataclasses
import math
from collections import deque

import numpy as np

from risk_planner import (
    Ego,
    Light,
    Mission,
    Scene,
    Signal,
    Vehicle,
)
from risk_planner.maps import find_route, load_lanelet2
from sim_bridge.geometry import gap
from sim_bridge.referee.lights import RedLights

STEP = 0.02
LIMITS = {"max_deceleration": 5.0, "max_jerk": 5.0, "follows_trajectory": True}


class Bicycle:
    """Obeys AckermannDrive's fields, with the dead times and lags of Autoware's sample vehicle."""

    def __init__(self, ego, wheelbase=2.8, steering=(0.24, 0.27), along=(0.1, 0.1)):
        self.ego, self.wheelbase, self.time = ego, wheelbase, 0.0
        self.angle = self.acceleration = 0.0
        self._lags = steering[1], along[1]
        self._angles = deque([0.0] * round(steering[0] / STEP))
        self._pedals = deque([0.0] * round(along[0] / STEP))

    def step(self, drive):
        ego, most = self.ego, abs(drive["acceleration"]) or math.inf
        wanted = (drive["speed"] - ego.speed) / 0.25 if drive["speed"] else -most
        self._angles.append(drive["steering_angle"])
        self._pedals.append(np.clip(wanted, -min(most, 5.0), min(most, 3.0)))
        self.angle += (self._angles.popleft() - self.angle) * STEP / self._lags[0]
        self.acceleration += (self._pedals.popleft() - self.acceleration) * STEP / self._lags[1]
        turn = ego.speed * math.tan(self.angle) / self.wheelbase * STEP
        facing = np.exp(1j * (ego.heading + np.array([0, turn / 2, turn])))
        move = facing @ (-self.wheelbase / 2, ego.speed * STEP, self.wheelbase / 2)
        self.ego = dataclasses.replace(
            ego,
            x=ego.x + float(move.real),
            y=ego.y + float(move.imag),
            heading=ego.heading + turn,
            speed=max(float(ego.speed + self.acceleration * STEP), 0.0),
        )
        self.time += STEP


class Errand:
    """To a red light, left at its green, past a car that juts into the lane, and to a goal."""

    green = 12.0
    duration = 45.0

    def __init__(self, shared_data):
        self.file = shared_data / "maps" / "autoware_intersection.osm"
        self.road = road = load_lanelet2(self.file)
        self.start, self.goal = Ego(*road.lane(1010).pose_at(3.0), 0.0), road.lane(2500).pose_at(90)
        x, y, heading = road.lane(2500).pose_at(45.0)
        x, y = x - 1.9 * math.sin(heading), y + 1.9 * math.cos(heading)
        self.parked = Vehicle(1, x, y, heading, 0.0, 0.0)
        self.mission = Mission(find_route(road, self.start, *self.goal), self.goal[:2], **LIMITS)

    def scene(self, now, ego):
        lights = (Signal(3010755, Light.RED if now < self.green else Light.GREEN),)
        return Scene(now, self.road, ego, (self.parked,), self.mission, lights)

    def has_arrived(self, ego):
        return ego.speed < 0.01 and math.dist((ego.x, ego.y), self.goal[:2]) < 1.0

    def check(self, scenes):
        waiting = next(scene.ego for scene in scenes if scene.time > self.green - 0.2)
        short = -self.road.lane(1200).project(waiting.x, waiting.y)[0] - waiting.length / 2
        turn = self.road.lane(1200)
        places = [turn.project(scene.ego.x, scene.ego.y) for scene in scenes]
        astray = max(abs(offset) for station, offset in places if 0 < station < turn.length)
        clearance, last = min(gap(scene.ego, self.parked) for scene in scenes), scenes[-1].ego
        miss = math.dist((last.x, last.y), self.goal[:2])
        print(f"{short=:.2f} {astray=:.2f} {clearance=:.2f} {miss=:.2f} [m]")
        assert (
            waiting.speed < 0.05
            and 0 < short < 3
            and not any(map(RedLights(scenes[0]).is_run, scenes))
        )
        assert astray < 0.5
        assert clearance > 0.3
        assert self.has_arrived(last)
