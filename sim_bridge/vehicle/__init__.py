"""The simulated vehicle of every world but highway-env, steered by the follower that we ship.

It shares no code with the planner's traffic model, so that it can show where that model is wrong.
"""

from sim_bridge.vehicle.car import RATE, TICK, Car
from sim_bridge.vehicle.description import CAR_LENGTH, CAR_WIDTH, VehicleDescription

__all__ = ["CAR_LENGTH", "CAR_WIDTH", "RATE", "TICK", "Car", "VehicleDescription"]
