"""Stand-ins for a car in CARLA and for its bridge's Ackermann controller, and a drive with them."""

import math
from dataclasses import dataclass, replace

import numpy as np
import yaml

from risk_planner import Ego, Planner
from risk_planner.parameter_file import load_parameters
from risk_planner.ros.follower import Follower, FollowerSettings
from risk_planner.ros.follower.messages import drive_fields, pedal_fields
from risk_planner.ros.inputs.odometry import Fix
from risk_planner.ros.inputs.snapshot import Snapshot, decide
from risk_planner.ros.messages.mission import mission_from_settings

STEP = 0.05
"""The bridge's frame [s]."""


@dataclass
class Car:
    """Answers its pedals a frame late, and then with a lag. Accelerations are in m/s^2."""

    ego: Ego
    engine: float = 3.0
    brakes: float = 8.0
    resistance: float = 0.2
    acceleration: float = 0.0
    _pedals: tuple = (0.0, 0.0)

    def press(self, throttle, brake, steer):
        (throttle, brake), self._pedals = self._pedals, (throttle, brake)
        self.move(self.engine * throttle - self.brakes * brake - self.resistance, -1.22 * steer)

    def move(self, acceleration, angle, lag=0.05):
        ego = self.ego
        self.acceleration += (acceleration - self.acceleration) * STEP / (STEP + lag)
        speed = max(ego.speed + self.acceleration * STEP, 0.0)
        way = (ego.speed + speed) / 2 * STEP
        course = ego.heading + math.atan(math.tan(angle) / 2)
        x, y = ego.x + way * math.cos(course), ego.y + way * math.sin(course)
        heading = ego.heading + way * math.tan(angle) / 2.8
        self.ego = replace(ego, x=x, y=y, heading=heading, speed=speed)


class AckermannController:
    """Behaves as carla_ackermann_control does at its default gains, on level ground.

    One effort, from -3 to 3, stands for both pedals. It drifts by the shortfall in acceleration
    each second, and gives way at once to any change in the acceleration. A request under 1 m/s^2
    that lasts five frames only bounds a slow loop on the speed.
    """

    def __init__(self, speed):
        self._speed, self._felt = speed, 0.0
        self._effort = self._goal = 0.0
        self._calm_frames = 0
        self._output = 0.0, 0.0, 0.0

    def pedals(self, drive, speed):
        gained, self._speed = speed - self._speed, speed
        change = (gained / STEP - self._felt) / 5
        self._felt += change
        if drive["speed"] < 1e-5 and speed < 0.1:  # It falls silent, and the pedals stay.
            self._effort = self._goal = self._felt = self._speed = 0.0
            return self._output
        request = np.clip(drive["acceleration"], -8, 3) if drive["speed"] >= 1e-5 else -8
        self._calm_frames = np.clip(self._calm_frames + (1 if abs(request) < 1 else -1), 0, 5)
        if self._calm_frames == 5:
            nudge = np.clip(STEP * (drive["speed"] - speed) - gained / 2 / STEP, -1, 1)
            self._goal = np.clip(self._goal + nudge, -abs(request), abs(request))
        else:
            self._goal = request
        drift = np.clip(STEP * (self._goal - self._felt) - change, -1, 1)
        self._effort = np.clip(self._effort + drift, -3, 3)
        surplus = self._effort + 0.1 + 2.8e-4 * speed**2
        throttle, brake = np.clip([surplus / 3, -(surplus + 1 / 3) / 3], 0, 1)
        self._output = throttle, brake, -drive["steering_angle"] / 1.22
        return self._output


def drive(car, scene_at, duration, file, command_type=None, controller=None, **values):
    """Drive under the planner and the follower, with the settings of one parameter file.

    `scene_at(time, ego, mission)` is None while the planner is dead. The `stamped` type stands for
    an ideal actuator. Return the ego and its acceleration at every frame.
    """
    parameters = load_parameters(file).updated({"time_budget": 0, "rollout_budget": 128, **values})
    planner, settings = Planner(parameters.config), parameters.settings
    own = yaml.safe_load(file.read_text())["/**/follower"]["ros__parameters"]
    own = FollowerSettings(**own, max_deceleration=settings.max_deceleration)
    own = replace(own, command_type=command_type or own.command_type)
    follower, controller = Follower(own), controller or AckermannController(car.ego.speed)
    log, decision = [], None
    for frame in range(round(duration / STEP)):
        time, ego = frame * STEP, car.ego
        if frame % 2 == 0 and (scene := scene_at(time, ego, mission_from_settings(settings))):
            snapshot = Snapshot(
                scene, "", (0, 0), fix=Fix(0, ego, 0.0), delay=settings.actuation_delay
            )
            decision = decide(planner, snapshot)
        if decision and (frame % 2 or frame == 0):
            follower.take_trajectory(
                decision.stamp, decision.trajectory, time, decision.stop_within
            )
            decision = None
        follower.take_odometry(time, ego, time)
        command = follower.command(time)
        if own.command_type == "stamped":
            car.move(command.acceleration, command.steering_angle, lag=0.0)
        elif own.command_type == "carla":
            car.press(*controller.pedals(drive_fields(command, "carla"), ego.speed))
        else:
            car.press(**pedal_fields(command, own.full_steering_angle))
        log.append((car.ego, (car.ego.speed - ego.speed) / STEP))
    return log
