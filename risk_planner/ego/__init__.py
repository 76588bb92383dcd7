"""The ego's controllers, and their compiled functions by place in the list."""

from risk_planner.core.jit import switch
from risk_planner.ego import cruise
from risk_planner.ego.controller import Controller
from risk_planner.highway_env import ego
from risk_planner.scene import Scene

CONTROLLERS = (ego.CONTROLLER, cruise.CONTROLLER)

reset = switch(controller.reset for controller in CONTROLLERS)
perceive = switch(controller.perceive for controller in CONTROLLERS)
offer = switch(controller.offer for controller in CONTROLLERS)
take = switch(controller.take for controller in CONTROLLERS)
drive = switch(controller.drive for controller in CONTROLLERS)


def controller_for(scene: Scene) -> Controller:
    return next(controller for controller in CONTROLLERS if controller.serves(scene))
