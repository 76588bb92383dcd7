"""A real vehicle under the planner, for any world: its controllers, and who caused a collision.

It shares no code with the planner's traffic model, so that it can show where that model is wrong.
"""

from sim_bridge.vehicle.car import Car
from sim_bridge.vehicle.collisions import Collision, Scorer, gap

__all__ = ["Car", "Collision", "Scorer", "gap"]
