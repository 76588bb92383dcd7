"""Getting the wanted acceleration from a drive that does not deliver what it is asked for."""

from __future__ import annotations

import math
from dataclasses import replace

from risk_planner.ros.follower.command import Command

FULL_THROTTLE = 3.0
"""What CARLA's ros-bridge takes any vehicle to do [m/s^2]. The feedback makes up the difference."""
FULL_BRAKE = 8.0
"""What that bridge takes any vehicle to do under full braking [m/s^2]."""

_SMOOTHING = 0.05
"""The time constant of the measured acceleration [s]."""
_LONGEST_STEP = 0.5
"""Odometry that is further apart than this says nothing of the acceleration [s]."""
_AT_REST = 0.1
"""A vehicle that is slower than this stands [m/s]."""

_TRIM_TIME = 0.4
"""The time in which the pedals make up for what the vehicle fails to deliver [s]."""
_PROMPT = 0.1
"""The lag that is expected of them. With a longer one, a quick car's braking would be eased [s]."""
_MOST_TRIM = 4.0
"""The most that is added to the wanted acceleration, or taken from it [m/s^2]."""

_BRIDGE_GAIN = 3.0
"""The gain on the error in acceleration, which the bridge alone takes up to 2 s to close."""
_BRIDGE_THRESHOLD = 1.0
"""Its default `min_accel`. Asked for less, it all but ignores the acceleration [m/s^2]."""
_NEARLY_STOPPED = 1.5
"""Below this speed, a stop is ended by asking for a creep [m/s]."""
_CREEP = 0.001
"""A speed that the bridge does not take for 0, and so for a call for full braking [m/s]."""


class Drive:
    """One that does as it is told. Times are on the clock of the stamps."""

    def __init__(self) -> None:
        self._odometry = -math.inf, 0.0
        self._measured = 0.0
        """The vehicle's acceleration [m/s^2]."""
        self._time = -math.inf
        """Of the last command."""

    def measure(self, stamp: float, speed: float) -> None:
        step, gain = stamp - self._odometry[0], speed - self._odometry[1]
        self._odometry = stamp, speed
        if 0 < step <= _LONGEST_STEP:
            self._measured += (gain - self._measured * step) / (step + _SMOOTHING)
        else:
            self._measured = 0.0

    def adapt(self, wanted: Command, time: float, speed: float, is_blind: bool) -> Command:
        """Return what to ask for. While it `is_blind`, the acceleration is not measured."""
        step, self._time = min(max(time - self._time, 0.0), _LONGEST_STEP), time
        return self._adapt(wanted, step, speed, is_blind)

    def _adapt(self, wanted: Command, step: float, speed: float, is_blind: bool) -> Command:
        return wanted


class Pedals(Drive):
    """CARLA's throttle and brake. A trim makes up for drag, slopes and the vehicle's strength."""

    _expected = 0.0
    """The acceleration that the commands so far should have brought about [m/s^2]."""
    _trim = 0.0
    """What is added to the wanted acceleration [m/s^2]."""

    def _adapt(self, wanted: Command, step: float, speed: float, is_blind: bool) -> Command:
        if wanted.speed == 0 and speed < _AT_REST:
            self._expected = 0.0
            return replace(wanted, acceleration=-FULL_BRAKE)
        share = step / (step + _PROMPT)
        self._expected += share * (wanted.acceleration - self._expected)
        if not is_blind:
            self._trim += (self._expected - self._measured) * step / (step + _TRIM_TIME)
        most = min(_MOST_TRIM, max(FULL_THROTTLE - wanted.acceleration, 0.0))
        least = -min(_MOST_TRIM, max(FULL_BRAKE + wanted.acceleration, 0.0))
        self._trim = min(max(self._trim, least), 0.0 if is_blind else most)
        return replace(wanted, acceleration=wanted.acceleration + self._trim)


class BridgeController(Drive):
    """`carla_ackermann_control` at its default gains, which moves the pedals only slowly.

    It is asked for more than is wanted until the vehicle delivers. A value under its threshold is
    sent as a mix of the threshold and its negative, which that slowness evens out.
    """

    _owed = 0.0
    """What was wanted of the mix so far, less what was sent [m/s]."""

    def _adapt(self, wanted: Command, step: float, speed: float, is_blind: bool) -> Command:
        if is_blind:
            self._measured += (wanted.acceleration - self._measured) * step / (step + _TRIM_TIME)
        asked = wanted.acceleration + _BRIDGE_GAIN * (wanted.acceleration - self._measured)
        if abs(asked) < _BRIDGE_THRESHOLD:
            self._owed += asked * step
            asked = math.copysign(_BRIDGE_THRESHOLD, self._owed)
            self._owed -= asked * step
        is_ending = wanted.speed == 0 and _AT_REST <= speed < _NEARLY_STOPPED
        return replace(
            wanted,
            speed=_CREEP if is_ending else wanted.speed,
            acceleration=min(max(asked, -FULL_BRAKE), FULL_THROTTLE),
        )


DRIVES = {"stamped": Drive, "carla": BridgeController, "carla-pedals": Pedals}
"""By `command_type`."""
