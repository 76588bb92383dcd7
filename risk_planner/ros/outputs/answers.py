"""The messages with which each tick is answered. It needs no rclpy, so replay writes them too."""

from __future__ import annotations

from typing import Any

from risk_planner.config import PlannerConfig
from risk_planner.decision import Decision
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.messages.decisions import decision_details_to_message, decision_to_message
from risk_planner.ros.messages.geometry import Types
from risk_planner.ros.messages.trajectory import trajectory_to_message


def answer_messages(
    types: Types, header: Any, decision: Decision, config: PlannerConfig, snapshot: Snapshot
) -> dict[str, Any]:
    """In the order in which to send them, so that the others are usually there for the Decision."""
    stamp, unfinished = snapshot.input_stamp, snapshot.unfinished
    return {
        "trajectory": trajectory_to_message(types, header, decision, (stamp,)),
        "decision_details": decision_details_to_message(types, header, decision, stamp, unfinished),
        "decision": decision_to_message(types, header, decision, config, snapshot.stamps, stamp),
    }
