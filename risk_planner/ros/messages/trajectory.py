"""A decision's trajectory and indicator, to and from their message."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from risk_planner.decision import Decision
from risk_planner.ros.messages.geometry import Types, build, nanoseconds, stamp_to_message
from risk_planner.ros.messages.versions import VERSION, check_version

TRAJECTORY_TYPE = "risk_planner/msg/Trajectory"
_COLUMNS = ("time", "x", "y", "heading", "speed", "acceleration", "curvature")
_NOTHING_KNOWN = -1.0


def trajectory_to_message(
    types: Types, header: Any, decision: Decision, stamps: tuple[int, ...] = ()
) -> Any:
    """Give it the header of the Decision message. The latest of `stamps` is its `input_stamp`."""
    rows = np.array(decision.trajectory, dtype=np.float64).reshape(-1, len(_COLUMNS))
    within = max(float(decision.stop_within), 0.0)
    return build(
        types,
        TRAJECTORY_TYPE,
        header=header,
        version=VERSION,
        input_stamp=stamp_to_message(types, max(stamps) if stamps else nanoseconds(decision.stamp)),
        indicator=int(decision.indicator),
        stop_within=within if math.isfinite(within) else _NOTHING_KNOWN,
        **{name: column.copy() for name, column in zip(_COLUMNS, rows.T, strict=True)},
    )


def goes_with(companion: Any, decision: Any) -> bool:
    """Whether the two messages are of one tick. DDS may deliver either first."""

    def stamps(message: Any) -> list[tuple[int, int]]:
        return [(stamp.sec, stamp.nanosec) for stamp in (message.header.stamp, message.input_stamp)]

    return stamps(companion) == stamps(decision)


def decision_with_trajectory(decision: Decision, message: Any) -> Decision:
    """Raises ValueError for a message that makes no sense."""
    check_version(message.version)
    columns = [getattr(message, name).tolist() for name in _COLUMNS]
    if len(set(map(len, columns))) > 1:
        raise ValueError("the trajectory's arrays differ in length")
    rows = tuple(zip(*columns, strict=True))
    within = message.stop_within if message.stop_within >= 0 else math.inf
    return dataclasses.replace(
        decision, trajectory=rows, indicator=message.indicator, stop_within=within
    )
