"""The speed and the acceleration to ask for: along a plan, or in a stop that keeps within it."""

from __future__ import annotations

import math

from risk_planner.ros.follower.delay_line import DelayLine
from risk_planner.ros.follower.plan import STANDING, Plan
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.scene import Ego

_SPEED_GAIN = 1.5
"""The acceleration that is added for each m/s by which the vehicle is too slow [1/s]."""
_LEAD = 0.1
"""The speed is asked for this much before it is due, or a vehicle at rest would stay so [s]."""
_HOLDING = 1.0
"""The least braking once a plan has come to a halt [m/s^2]."""
_FIRM_BRAKING = 2.5
"""Harder braking is not eased for a vehicle that is slower than planned [m/s^2]."""
_LATE_BRAKING = 0.5
"""The brakes are late if a plan wants this much more than they were told to give now [m/s^2]."""
_RESERVE = 1.15
"""A stop brakes this many times as hard as its room calls for, in case the brakes are weak."""
_NO_ROOM = 1e-3
"""Stands for a room that has run out [m]."""


class Pace:
    """Times are on the clock of the stamps."""

    def __init__(self, settings: FollowerSettings) -> None:
        self._settings = settings
        self._sent = DelayLine(settings.speed_lag)
        self._time = 0.0
        """Of the last command."""
        self._room = math.inf
        """From there to where the vehicle has to stand, if nothing more is heard [m]."""
        self._is_late = False
        """The planner has braked without allowing for the lag. Then the braking is not eased early,
        since each plan expects to ease off soon, and the next may put that off again."""
        self._stop: tuple[float, float] | None = None
        """In a stop, the speed that the vehicle should have had then, and the one asked for."""

    @property
    def least_braking(self) -> float:
        """Of a stop [m/s^2]."""
        return min(self._settings.stop_deceleration, self._settings.max_deceleration)

    @property
    def is_stopping(self) -> bool:
        return self._stop is not None

    def predict(self, time: float, speed: float, duration: float) -> tuple[float, float]:
        """Return the speed and the distance after `duration`, under the commands on their way."""
        distance = 0.0
        for acceleration, span in self._sent.spans(time, duration):
            after = max(speed + acceleration * span, min(speed, 0.0))
            distance, speed = distance + (speed + after) / 2 * span, after
        return speed, distance

    def must_brake(self, time: float, ego: Ego, plan: Plan) -> bool:
        """Whether it takes all that the vehicle has to stand within the plan's `stop_within`."""
        room = plan.stop_within - plan.station(ego.x, ego.y)
        return self._braking_for(room, time, ego) >= self._settings.max_deceleration

    def follow(self, time: float, ego: Ego, plan: Plan) -> tuple[float, float]:
        """Return the speed and the acceleration to ask for."""
        self._room, self._stop = plan.room(time, ego.x, ego.y), None
        return self._send(time, *self._tracking(time, ego, plan))

    def stop(self, time: float, ego: Ego, plan: Plan | None) -> tuple[float, float]:
        """Likewise. Go no faster and no further than the plan, nor than the last one followed.

        The speed ramps down, since many drives take it at once.
        """
        elapsed, lead = max(time - self._time, 0.0), self._settings.speed_lag + _LEAD
        self._room -= max(ego.speed, 0.0) * elapsed
        due, speed = self._stop or (ego.speed, ego.speed)
        braking = self.least_braking
        if plan:
            self._is_late = True  # No later plan will make up for a stop that falls short.
            self._room = min(self._room, plan.room(time, ego.x, ego.y))
            planned_speed, planned_acceleration = self._tracking(time, ego, plan)
            speed, braking = min(speed, planned_speed), max(braking, -planned_acceleration)
        braking = max(braking, self._braking_for(self._room, time, ego))
        braking = min(braking, self._settings.max_deceleration)
        due -= braking * elapsed if self._stop else 0.0
        speed = max(min(speed, ego.speed, due - braking * lead), 0.0)
        self._stop = due, speed
        return self._send(time, speed, -braking)

    def _tracking(self, time: float, ego: Ego, plan: Plan) -> tuple[float, float]:
        due = time + self._settings.speed_lag
        speed = plan.speed(due + _LEAD)
        acceleration = plan.acceleration(due) + _SPEED_GAIN * (plan.speed(time) - ego.speed)
        present, ((in_effect, _),) = plan.acceleration(time), self._sent.spans(time, 0.0)
        self._is_late = present < 0 and (self._is_late or present < in_effect - _LATE_BRAKING)
        hardest = min(present if self._is_late else math.inf, plan.acceleration(due))
        if hardest < -_FIRM_BRAKING:
            acceleration = min(acceleration, hardest)
        # Under a long `actuation_delay`, only the acceleration tells it to go.
        if speed < STANDING:
            speed = plan.acceleration(due) * (due + _LEAD - time)
        if speed < STANDING:
            # Holding the vehicle before the plan has eased to its halt would be felt as a jolt.
            holding = _HOLDING if plan.speed(due) < STANDING else 0.0
            return 0.0, min(acceleration, hardest, -holding)
        return speed, acceleration

    def _braking_for(self, room: float, time: float, ego: Ego) -> float:
        speed, distance = self.predict(time, max(ego.speed, 0.0), self._settings.speed_lag)
        return _RESERVE * speed**2 / (2 * max(room - distance, _NO_ROOM))

    def _send(self, time: float, speed: float, acceleration: float) -> tuple[float, float]:
        settings = self._settings
        acceleration = min(max(acceleration, -settings.max_deceleration), settings.max_acceleration)
        self._time = time
        self._sent.send(time, acceleration)
        return speed, acceleration
