"""A stand-in for Autoware's sample vehicle, controller, validator and emergency brake."""

import math
from collections import deque

import numpy as np
import shapely

from risk_planner.ros.messages.geometry import pose_from_message, rotate

STEP = 0.025
WHEEL_BASE = 2.79
INFO = {
    "wheel_base": WHEEL_BASE,
    "wheel_tread": 1.64,
    "front_overhang": 1.0,
    "rear_overhang": 1.1,
    "left_overhang": 0.128,
    "right_overhang": 0.128,
    "max_steer_angle": 0.7,
}
ACCELERATION_DELAY, ACCELERATION_LAG, STEERING_DELAY, STEERING_LAG = 0.1, 0.1, 0.24, 0.27
LIMITS = {
    "interval": 100.0,
    "curvature": 1.0,
    "relative angle": 2.0,
    "steering": 1.414,
    "steering rate": 10.0,
    "acceleration": 9.8,
    "lateral acceleration": 9.8,
    "lateral jerk": 7.0,
    "distance beyond an end": 1.0,
    "yaw deviation": math.pi / 2,
    "missing length": 2.0,
    "sideways shift": 0.5,
}


FRONT, WIDTH = 3.79, 1.896
"""From the rear axle to the bumper, and across [m]."""


def emergency_margin(car, body, velocity):
    """Return by how much a body is further off than sets off the emergency brake [m].

    The brake looks at what now lies in the strip that the car covers in the next 4.5 s. It wants
    room to react for 1 s and stop at 3 m/s^2, and 1 m more, less what the body needs at 1 m/s^2.
    """
    if not (track := car.track) or car.speed < 0.1:
        return math.inf
    here = track.locate(car.x, car.y)[0]
    ahead = np.linspace(here, here + 4.5 * car.speed + FRONT + 1.0, 40)
    path = shapely.LineString([(track.at(it, track.x), track.at(it, track.y)) for it in ahead])
    points = shapely.get_coordinates(body & path.buffer(WIDTH / 2, cap_style="flat"))
    if not len(points):
        return math.inf
    station = min(track.locate(x, y)[0] for x, y in points)
    along = rotate(*velocity, -track.at(station, track.yaw))[0]
    return station - here - FRONT - (car.speed + car.speed**2 / 6 - along * abs(along) / 2 + 1.0)


class Track:
    """A Trajectory message by distance."""

    def __init__(self, message):
        self.x, self.y, yaw, self.z, self.speed, self.acceleration = np.array(
            [
                (
                    *pose_from_message(it.pose),
                    it.pose.position.z,
                    it.longitudinal_velocity_mps,
                    it.acceleration_mps2,
                )
                for it in message.points
            ]
        ).T
        self.yaw = np.unwrap(yaw)
        self.s = np.concatenate(([0.0], np.cumsum(np.hypot(np.diff(self.x), np.diff(self.y)))))
        self.curvature = np.gradient(self.yaw, self.s)
        halts = np.flatnonzero(self.speed < 1e-3)
        self.stop = self.s[halts[0] if len(halts) else -1]

    def at(self, station, column):
        return float(np.interp(station, self.s, column))

    def locate(self, x, y):
        """Return the station, and the offset to the left."""
        n = int(np.hypot(self.x - x, self.y - y).argmin())
        dx, dy, cos, sin = x - self.x[n], y - self.y[n], np.cos(self.yaw[n]), np.sin(self.yaw[n])
        return self.s[n] + dx * cos + dy * sin, dy * cos - dx * sin

    def figures(self, car, previous=None):
        """Return what the validator holds against `LIMITS`. A NaN fails any of them."""
        # Its curvature is that of a circle through the nearest points that are over 1 m away.
        places = self.x + 1j * self.y
        before, after = (np.searchsorted(self.s, self.s + it) for it in (-1.0, 1.0))
        inner = (before > 0) & (after < len(places))
        a, b, c = places[before[inner] - 1], places[inner], places[after[inner]]
        turns = 2 * np.sin(np.angle((c - b) / (b - a))) / np.abs(c - a)
        steering = np.arctan(WHEEL_BASE * turns)
        speed, gain, chords = self.speed[inner], self.acceleration[inner], np.diff(places)
        station, offset = self.locate(car.x, car.y)
        figures = {
            "interval": np.diff(self.s),
            "curvature": turns,
            "relative angle": np.angle(chords[1:] / chords[:-1]),
            "steering": steering,
            "steering rate": np.diff(steering) * speed[1:] / np.diff(self.s[inner]),
            "acceleration": self.acceleration,
            "lateral acceleration": speed**2 * turns,
            "lateral jerk": 3 * speed**2 * gain * turns,  # The validator leaves out the other term.
            "distance beyond an end": max(-station, station - self.s[-1], 0.0),
            "yaw deviation": math.remainder(self.at(station, self.yaw) - car.yaw, math.tau),
            "missing length": max(car.speed**2 / 6 - (self.s[-1] - station), 0.0),
            "sideways shift": offset - previous.locate(car.x, car.y)[1] if previous else 0.0,
        }
        return {name: float(np.abs(values).max()) for name, values in figures.items()}


class Car:
    """A bicycle at its rear axle, with dead times and lags, that follows a `Track` by distance."""

    def __init__(self, x, y, yaw, speed=0.0):
        self.x, self.y, self.yaw, self.speed = x, y, yaw, speed
        self.acceleration = self.steering = 0.0
        self.track = None
        self._pedal = deque([0.0] * round(ACCELERATION_DELAY / STEP))
        self._wheel = deque([0.0] * round(STEERING_DELAY / STEP))

    @property
    def yaw_rate(self):
        return self.speed * math.tan(self.steering) / WHEEL_BASE

    def step(self):
        last = self._pedal[-1]
        wanted = min(max(self._wanted_acceleration(), -5.0), 3.0)
        if self.speed == 0:  # The gate lets the pedals change quickly at rest.
            last = max(last, 0.0)
        self._pedal.append(min(max(wanted, last - 5.0 * STEP), last + 2.0 * STEP))
        self._wheel.append(min(max(self._wanted_steering(), -0.7), 0.7))
        self.acceleration += (self._pedal.popleft() - self.acceleration) * STEP / ACCELERATION_LAG
        self.speed = max(self.speed + self.acceleration * STEP, 0.0)
        self.x, self.y, self.yaw, self.steering = self._rolled([self._wheel.popleft()])

    def _rolled(self, commands):
        x, y, yaw, steering = self.x, self.y, self.yaw, self.steering
        for command in commands:
            steering += (command - steering) * STEP / STEERING_LAG
            turn = self.speed * STEP * math.tan(steering) / WHEEL_BASE
            x += self.speed * STEP * math.cos(yaw + turn / 2)
            y += self.speed * STEP * math.sin(yaw + turn / 2)
            yaw += turn
        return x, y, yaw, steering

    def _wanted_acceleration(self):
        if not (track := self.track):
            return 0.0
        station = track.locate(self.x, self.y)[0]
        left = track.stop - station
        if left <= 0.5 and self.speed < 0.01:
            return -3.4
        if left < 0.5:  # The smooth stop, and the hard one once it is well past.
            gentle = min(max(self.speed**2 / (2 * max(left, 0.01)), 0.3), 0.8)
            return -3.4 if left < -0.5 else -gentle
        station += self.speed * ACCELERATION_DELAY
        error = track.at(station, track.speed) - self.speed - self._pedal[-1] * ACCELERATION_DELAY
        return track.at(station, track.acceleration) + min(max(error, -1.0), 1.0)

    def _wanted_steering(self):
        """Like a predictive controller, it reckons with the commands that are under way."""
        if not (track := self.track):
            return 0.0
        x, y, yaw, _ = self._rolled(self._wheel)
        station, offset = track.locate(x, y)
        error = math.remainder(yaw - track.at(station, track.yaw), math.tau)
        reach = max(1.2 * self.speed, 4.0)
        bend = track.at(station + self.speed * STEERING_LAG, track.curvature)
        return math.atan(WHEEL_BASE * (bend - offset / reach**2 - 2 * error / reach))
