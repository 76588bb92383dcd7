"""A 10 Hz world for real maps: a steered car among scripted or recorded objects.

It shares no code with the planner's traffic model, so that it can show where that model is wrong.
"""

from risk_eval.closed_loop.collisions import Collision, gap
from risk_eval.closed_loop.world import TICK, Drive, Traffic, distance_along, drive

__all__ = ["TICK", "Collision", "Drive", "Traffic", "distance_along", "drive", "gap"]
