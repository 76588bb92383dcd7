"""Replaying a recorded drive through the planner, in open loop."""
