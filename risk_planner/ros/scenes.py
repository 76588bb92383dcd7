"""A whole scene as the node's input messages, for whatever feeds it: a simulator, or a converter.

Each function gives messages by role, in the order in which to send them. `INPUT_TOPICS` and
`NodeSettings.input_types` have each role's topic and type.
"""

from __future__ import annotations

from typing import Any

from risk_planner.road import Road
from risk_planner.ros.messages.geometry import Types, nanoseconds, stamp_from_message
from risk_planner.ros.messages.mission import mission_details_to_message, mission_to_message
from risk_planner.ros.messages.observations import (
    ego_to_message,
    has_signals,
    signals_to_message,
    traffic_to_message,
)
from risk_planner.ros.messages.road import road_details_to_message, road_to_message
from risk_planner.scene import Scene


def road_messages(types: Types, header: Any, road: Road) -> dict[str, Any]:
    """Latched. The details go first, so that the road is never taken without them."""
    return {
        "road_details": road_details_to_message(types, header, road),
        "road": road_to_message(types, header, road),
    }


def mission_messages(types: Types, header: Any, scene: Scene) -> dict[str, Any]:
    """Latched. Send them again whenever the mission changes.

    The header's stamp is the scene's time on ROS's clock, and the deadline moves to that clock with
    it. A stamp of 0 leaves the deadline as it is.
    """
    stamp = stamp_from_message(header.stamp)
    ahead = stamp - nanoseconds(scene.time) if stamp else 0
    return {
        "mission_details": mission_details_to_message(types, header, scene.mission, ahead),
        "mission": mission_to_message(types, header, scene.mission, scene.ego),
    }


def observation_messages(types: Types, header: Any, scene: Scene) -> dict[str, Any]:
    """For every instant. Signals are among them only where there are any."""
    made = {}
    if scene.signals or has_signals(scene.road):
        made["signals"] = signals_to_message(types, header, scene.signals)
    made["ego"] = ego_to_message(types, header, scene.ego)
    made["traffic"] = traffic_to_message(types, header, scene.vehicles)
    return made
