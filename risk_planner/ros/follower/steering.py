"""Pure pursuit for the centre of a kinematic bicycle, from where its lag will have taken it."""

from __future__ import annotations

import dataclasses
import math

from risk_planner.ros.follower.delay_line import DelayLine
from risk_planner.ros.follower.plan import Plan
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.inputs.extrapolation import advance_ego
from risk_planner.ros.messages.geometry import rotate
from risk_planner.scene import Ego

_RECOVERY = 2.3
"""The time in which a trajectory gets back to its lane from a wrong heading in a bend [s]. With
less the vehicle leaves town turns wide, and with more it cuts them."""
_SLOWEST = 2.5
"""Below this speed, that recovery takes a distance and not a time [m/s]."""


class Steering:
    def __init__(self, settings: FollowerSettings) -> None:
        self._settings = settings
        self._centre = settings.centre_share * settings.wheelbase
        self._sent = DelayLine(settings.steering_lag)

    @property
    def slip(self) -> float:
        """The angle from the heading to the centre's course, under the last command [rad]."""
        return self._slip_at(self._sent.last)

    def _slip_at(self, angle: float) -> float:
        return math.atan(self._settings.centre_share * math.tan(angle))

    def steer(self, time: float, ego: Ego, plan: Plan | None, age: float) -> float:
        """Return the angle that takes the centre along the plan; with none, the last angle.

        It looks further ahead for the `age` of the odometry, which would otherwise make it weave.
        """
        settings, angle = self._settings, self._sent.last
        if plan:
            ((present, _),) = self._sent.spans(time, 0.0)
            look_ahead = settings.look_ahead + min(age, settings.command_timeout)
            ego = self.predict(time, ego, settings.steering_lag)
            angle = self._pursue(ego, present, plan, look_ahead)
        self._sent.send(time, angle)
        return angle

    def predict(self, time: float, ego: Ego, duration: float) -> Ego:
        """Carry the vehicle forward at its speed, under the angles that are on their way."""
        if not duration:
            return ego
        axle = _shifted(ego, -self._centre)
        for angle, span in self._sent.spans(time, duration):
            axle = advance_ego(axle, ego.speed * math.tan(angle) / self._settings.wheelbase, span)
        return _shifted(axle, self._centre)

    def _pursue(self, ego: Ego, present_angle: float, plan: Plan, look_ahead: float) -> float:
        settings = self._settings
        distance = max(look_ahead * ego.speed, settings.wheelbase)
        station = plan.station(ego.x, ego.y)
        along, (x, y) = station + distance, plan.point_ahead(station, distance)
        ahead, left = rotate(x - ego.x, y - ego.y, -ego.heading)
        # A planner that knows of no rear axle sets off along the body, but in a bend the centre
        # moves inwards of that. Followed to the letter, each plan would lead a little further out.
        slip = self._slip_at(present_angle) - plan.attitude(0)[1]
        left += slip * along * math.exp(-along / (_RECOVERY * max(ego.speed, _SLOWEST)))
        # The rear axle's curvature with which the centre's own circle passes through that point.
        angle = math.atan2(
            2 * left * settings.wheelbase, ahead**2 + left**2 + 2 * ahead * self._centre
        )
        return min(max(angle, -settings.max_steering_angle), settings.max_steering_angle)


def _shifted(ego: Ego, ahead: float) -> Ego:
    dx, dy = rotate(ahead, 0.0, ego.heading)
    return dataclasses.replace(ego, x=ego.x + dx, y=ego.y + dy)
