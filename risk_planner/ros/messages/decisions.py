"""A whole decision as the node's output messages, and back."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from risk_planner.config import PlannerConfig
from risk_planner.decision import Decision
from risk_planner.ros.inputs.reading import Reading
from risk_planner.ros.messages.conversions import decision_to_message
from risk_planner.ros.messages.details import (
    DECISION_DETAILS_TYPE,
    decision_details_to_message,
    decision_with_details,
)
from risk_planner.ros.messages.geometry import Types
from risk_planner.ros.messages.trajectory import (
    TRAJECTORY_TYPE,
    decision_with_trajectory,
    trajectory_to_message,
)

ANSWER_TYPES = {
    "decision": "risk_planner/msg/Decision",
    "trajectory": TRAJECTORY_TYPE,
    "decision_details": DECISION_DETAILS_TYPE,
}
"""By role, which is also the topic's name under planner/."""
COMPANIONS: dict[str, Callable[[Decision, Any], Decision]] = {
    "trajectory": decision_with_trajectory,
    "decision_details": decision_with_details,
}
"""What adds each message that goes with a Decision to it, or raises ValueError."""


def answer_messages(
    types: Types, header: Any, decision: Decision, config: PlannerConfig, reading: Reading
) -> dict[str, Any]:
    """In the order in which to send them, so that the others are usually there for the Decision."""
    stamp, unfinished = reading.input_stamp, reading.unfinished
    return {
        "trajectory": trajectory_to_message(types, header, decision, (stamp,)),
        "decision_details": decision_details_to_message(types, header, decision, stamp, unfinished),
        "decision": decision_to_message(types, header, decision, config, reading.stamps, stamp),
    }
