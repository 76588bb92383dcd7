"""Replaying a recorded drive through the planner, in open loop."""

from risk_eval.replay.recording import read_scenes

__all__ = ["read_scenes"]
