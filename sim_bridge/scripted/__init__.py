"""A 10 Hz world for real maps: a steered car among scripted or recorded objects.

It shares no code with the planner's traffic model, so that it can show where that model is wrong.
"""

from sim_bridge.scripted.world import TICK, Drive, Signals, Traffic, distance_along, drive
from sim_bridge.vehicle import Collision, gap

__all__ = ["TICK", "Collision", "Drive", "Signals", "Traffic", "distance_along", "drive", "gap"]
