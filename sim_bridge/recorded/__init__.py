"""Recorded traffic from CommonRoad scenarios: as a bag, or as a world to drive in."""

from sim_bridge.recorded.recording import Recording
from sim_bridge.recorded.scenario import load_scenario
from sim_bridge.recorded.simulator import RecordingSimulator

__all__ = ["Recording", "RecordingSimulator", "load_scenario"]
