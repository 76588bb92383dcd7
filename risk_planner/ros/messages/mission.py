"""A mission from the settings, and to and from its message and the details that go with it."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from risk_planner.ros.messages.geometry import (
    LAST_STAMP,
    SECOND,
    Types,
    build,
    nanoseconds,
    stamp_from_message,
    stamp_to_message,
)
from risk_planner.ros.messages.versions import VERSION, check_version
from risk_planner.ros.settings import InputSettings
from risk_planner.scene import DYNAMICS, MAX_SPEED, Ego, Mission

_NO_CAP = -1.0
_LIMITS = ("max_acceleration", "max_deceleration", "max_lateral_speed", "sensor_range", *DYNAMICS)
_DETAIL_LIMITS = ("max_jerk", "max_curvature")


def mission_from_settings(settings: InputSettings) -> Mission:
    names = ("speeds", "may_change_lane", "follows_trajectory", *_LIMITS, *_DETAIL_LIMITS)
    cap = settings.max_speed if settings.max_speed < MAX_SPEED else None
    return Mission(max_speed=cap, **{name: getattr(settings, name) for name in names})


def capped(mission: Mission, max_speed: float) -> Mission:
    """The lowest cap holds, so that no source can lift another's stop. NaN is kept, for refusal."""
    if mission.max_speed is not None and mission.max_speed <= max_speed:
        return mission
    return dataclasses.replace(mission, max_speed=max_speed)


def mission_from_message(message: Any, base: Mission) -> Mission:
    """A limit of 0 leaves that of `base`."""
    return dataclasses.replace(
        base if message.max_speed == _NO_CAP else capped(base, message.max_speed),
        route=tuple(int(lane_id) for lane_id in message.route),
        speeds=tuple(float(speed) for speed in message.speeds),
        may_change_lane=message.may_change_lane,
        **{name: getattr(message, name) or getattr(base, name) for name in _LIMITS},
    )


def mission_to_message(types: Types, header: Any, mission: Mission, ego: Ego) -> Any:
    """The message carries the ego's size too. The goal travels apart, in MissionDetails."""
    return build(
        types,
        "risk_planner/msg/Mission",
        header=header,
        route=np.array(mission.route, dtype=np.int64),
        speeds=np.array(mission.speeds, dtype=np.float64),
        may_change_lane=bool(mission.may_change_lane),
        length=float(ego.length),
        width=float(ego.width),
        max_speed=_NO_CAP if mission.max_speed is None else float(mission.max_speed),
        **{name: float(getattr(mission, name)) for name in _LIMITS},
    )


def mission_details_to_message(types: Types, header: Any, mission: Mission, ahead: int = 0) -> Any:
    """Give it the header of the Mission message. Stamps are `ahead` of the scenes' times [ns]."""
    x, y = mission.goal or (0.0, 0.0)
    deadline = _deadline_stamp(mission.deadline, ahead)
    return build(
        types,
        "risk_planner/msg/MissionDetails",
        header=header,
        version=VERSION,
        follows_trajectory=bool(mission.follows_trajectory),
        **{name: float(getattr(mission, name)) for name in _DETAIL_LIMITS},
        has_goal=mission.goal is not None,
        goal_x=float(x),
        goal_y=float(y),
        has_deadline=deadline is not None,
        deadline=stamp_to_message(types, deadline or 0),
    )


def _deadline_stamp(deadline: float | None, ahead: int) -> int | None:
    """One that is later than any stamp is none. Raises ValueError for NaN."""
    if deadline is None:
        return None
    if math.isnan(deadline):
        raise ValueError("the deadline is not a number")
    stamp = nanoseconds(min(max(deadline, -LAST_STAMP), LAST_STAMP)) + ahead
    return None if stamp > LAST_STAMP else max(stamp, -LAST_STAMP)


def mission_with_details(mission: Mission, message: Any) -> Mission:
    """A limit of 0 leaves that of `mission`."""
    check_version(message.version)
    return dataclasses.replace(
        mission,
        deadline=stamp_from_message(message.deadline) / SECOND if message.has_deadline else None,
        goal=(message.goal_x, message.goal_y) if message.has_goal else None,
        follows_trajectory=bool(message.follows_trajectory),
        **{name: getattr(message, name) or getattr(mission, name) for name in _DETAIL_LIMITS},
    )
