"""Pure pursuit for the centre of a kinematic bicycle, from where its lag will have taken it."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

from risk_planner.ros.alignment import advance_ego
from risk_planner.ros.follower.plan import Plan
from risk_planner.ros.follower.settings import FollowerSettings
from risk_planner.ros.geometry import rotate
from risk_planner.scene import Ego

_RECOVERY = 2.3
"""Over which a trajectory gets back to its lane from a wrong heading in a bend [s]. Tuned under the
planner, on town turns: with less the vehicle leaves them wide, and with more it cuts them."""
_SLOWEST = 2.5
"""Below this, that recovery is a distance [m/s]."""


class Steering:
    def __init__(self, settings: FollowerSettings) -> None:
        self._settings = settings
        self._centre = settings.centre_share * settings.wheelbase
        self._sent: deque[tuple[float, float]] = deque([(-math.inf, 0.0)])
        """Times and angles, back to the one that the wheels have now."""

    @property
    def angle(self) -> float:
        """The last one that was asked for [rad]."""
        return self._sent[-1][1]

    def steer(self, time: float, ego: Ego, plan: Plan | None) -> float:
        """Return the angle that takes the centre along the plan; with none, the last angle."""
        settings, sent = self._settings, self._sent
        if time < sent[-1][0]:
            self._sent = sent = deque([(-math.inf, self.angle)])
        while len(sent) > 1 and sent[1][0] <= time - settings.steering_lag:
            sent.popleft()
        if plan:
            angle = self._pursue(self.predict(time, ego, settings.steering_lag), plan)
            if time == sent[-1][0]:
                sent.pop()
            sent.append((time, angle))
        return self.angle

    def predict(self, time: float, ego: Ego, duration: float) -> Ego:
        """Carry the vehicle forward at its speed, under the angles that are on their way."""
        axle, lag = _shifted(ego, -self._centre), self._settings.steering_lag
        starts = [min(max(sent + lag - time, 0.0), duration) for sent, _ in self._sent]
        starts[0] = 0.0
        for (_, angle), start, end in zip(self._sent, starts, [*starts[1:], duration], strict=True):
            yaw_rate = ego.speed * math.tan(angle) / self._settings.wheelbase
            axle = advance_ego(axle, yaw_rate, end - start)
        return _shifted(axle, self._centre)

    def _pursue(self, ego: Ego, plan: Plan) -> float:
        settings = self._settings
        distance = max(settings.look_ahead * ego.speed, settings.wheelbase)
        along = plan.station(ego.x, ego.y) + distance
        x, y = plan.point_at(along)
        ahead, left = rotate(x - ego.x, y - ego.y, -ego.heading)
        # A trajectory sets off along the body, but in a bend the centre moves inwards of that.
        # Followed to the letter, each new one would take the vehicle a little further out.
        slip = settings.centre_share * math.tan(self._sent[0][1])
        left += slip * along * math.exp(-along / (_RECOVERY * max(ego.speed, _SLOWEST)))
        # The rear axle's curvature with which the centre's own circle passes through that point.
        angle = math.atan2(
            2 * left * settings.wheelbase, ahead**2 + left**2 + 2 * ahead * self._centre
        )
        return min(max(angle, -settings.max_steering_angle), settings.max_steering_angle)


def _shifted(ego: Ego, ahead: float) -> Ego:
    dx, dy = rotate(ahead, 0.0, ego.heading)
    return dataclasses.replace(ego, x=ego.x + dx, y=ego.y + dy)
