"""Recorded traffic from CommonRoad scenarios: as a bag, or as a world to drive in."""

from risk_eval.recorded.driving import Progress, drive_recorded
from risk_eval.recorded.recording import Recording
from risk_eval.recorded.scenario import load_scenario

__all__ = ["Progress", "Recording", "drive_recorded", "load_scenario"]
