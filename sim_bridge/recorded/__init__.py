"""Recorded traffic from CommonRoad scenarios: as a bag, or as a world to drive in."""

from sim_bridge.recorded.driving import Progress, drive_recorded
from sim_bridge.recorded.recording import Recording
from sim_bridge.recorded.scenario import load_scenario

__all__ = ["Progress", "Recording", "drive_recorded", "load_scenario"]
