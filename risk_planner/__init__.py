"""A behaviour planner that knows its own tail risk."""

from pkgutil import extend_path

from risk_planner.config import PlannerConfig
from risk_planner.core.kernels import compile_kernels
from risk_planner.decision import CHANNELS, Action, ActionRisk, Decision, Effort, Status
from risk_planner.planner import Planner
from risk_planner.road import Lane, Road, StopKind, StopLine
from risk_planner.scene import Ego, Kind, Light, Mission, Prediction, Scene, Signal, Vehicle

# Lets a source checkout find `risk_planner.msg`, which the ROS build generates elsewhere.
__path__ = extend_path(__path__, __name__)
__version__ = "0.2.0"

__all__ = [
    "CHANNELS",
    "Action",
    "ActionRisk",
    "Decision",
    "Effort",
    "Ego",
    "Kind",
    "Lane",
    "Light",
    "Mission",
    "Planner",
    "PlannerConfig",
    "Prediction",
    "Road",
    "Scene",
    "Signal",
    "Status",
    "StopKind",
    "StopLine",
    "Vehicle",
    "compile_kernels",
]
