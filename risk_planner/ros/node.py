"""planner_node: the lifecycle and the parameters around a `ControlLoop`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import rclpy
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from risk_planner.parameters import ParameterError
from risk_planner.ros.arguments import Source, read_sources, split_arguments
from risk_planner.ros.control_loop import ControlLoop
from risk_planner.ros.logs import forwarded_to
from risk_planner.ros.parameter_file import NODE_NAME, PARAMETERS, ROS_PARAMETERS, Parameters
from risk_planner.ros.settings import FIXED
from risk_planner.ros.shutdown import on_signals, shut_down, stop_on_signals

_SUCCESS = TransitionCallbackReturn.SUCCESS
_STOP_LATENCY = 0.2
"""How long the executor waits for work before it looks for a signal again [s]."""
_REFUSALS = (ImportError, OSError, ValueError)
"""What bad settings, a bad map or policy file, or a missing message package raise."""


class PlannerNode(LifecycleNode):
    """Runs on a single-threaded executor, so parameters and states change only between ticks."""

    def __init__(self, sources: Sequence[Source] = ()) -> None:
        # Undeclared names are let through so that `_on_set` can refuse them with a suggestion.
        super().__init__(NODE_NAME, allow_undeclared_parameters=True)
        self._loop: ControlLoop | None = None
        with forwarded_to(self):
            values = read_sources(sources, self.get_fully_qualified_name())
        if not values.get("start_type_description_service", True):
            raise ParameterError("start_type_description_service cannot be turned off")
        self.parameters = Parameters().updated(values)
        for name, value in self.parameters.values().items():
            self.declare_parameter(name, _to_ros(name, value).value, _describe(name))
        self.add_on_set_parameters_callback(self._on_set)
        # `speeds` and `map_origin` get their type here, if they are empty.
        self.set_parameters_atomically(
            [_to_ros(*item) for item in self.parameters.values().items()]
        )
        if "use_sim_time" in values:
            self.set_parameters([_to_ros("use_sim_time", values["use_sim_time"])])
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state_or_refuse, service.callback)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.get_logger().info("warming up; the very first start compiles the search")
        try:
            self._loop = ControlLoop(self, self.parameters)
        except Exception as error:  # rclpy would swallow it without a word.
            cause = error if isinstance(error, _REFUSALS) else repr(error)
            self.get_logger().error(f"cannot configure: {cause}")
            return TransitionCallbackReturn.FAILURE
        return _SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._loop
        self.get_logger().info(f"active, with {self.parameters.config.algorithm}")
        self._loop.start()
        return _SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        assert self._loop
        self._loop.stop()
        return _SUCCESS

    def on_cleanup(self, state: LifecycleState | None = None) -> TransitionCallbackReturn:
        if self._loop:
            self._loop.close()
            self._loop = None
        return _SUCCESS

    on_shutdown = on_error = on_cleanup

    def _change_state_or_refuse(
        self, change_state: Callable[[Any, Any], Any], request: Any, response: Any
    ) -> Any:
        """rclpy lets a request for an impossible transition end the process."""
        try:
            return change_state(request, response)
        except RuntimeError as error:
            self.get_logger().warning(f"transition refused: {error}")
            response.success = False
            return response

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            self._apply({change.name: change.value for change in changes})
        except _REFUSALS as error:
            self.get_logger().warning(f"parameter refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        values = self.parameters.values()
        # rclpy stores this very list: have it hold 1.0 for 1, and a choice in its own spelling.
        changes[:] = [
            c if c.name in ROS_PARAMETERS else _to_ros(c.name, values[c.name]) for c in changes
        ]
        return SetParametersResult(successful=True)

    def _apply(self, values: dict[str, Any]) -> None:
        updated = self.parameters.updated(values)
        if self._loop and updated != self.parameters:
            for name in FIXED:
                if getattr(updated.settings, name) != getattr(self.parameters.settings, name):
                    raise ParameterError(f"{name} changes only while the node is unconfigured")
            self._loop.reconfigure(updated)
        self.parameters = updated


def _describe(name: str) -> ParameterDescriptor:
    """Typing is dynamic so that an integer for a double reaches the node's own check."""
    spec = PARAMETERS[name]
    descriptor = ParameterDescriptor(description=spec.description, dynamic_typing=True)
    constraints = [f"One of: {', '.join(spec.choices)}."] if spec.choices else []
    if name in FIXED:
        constraints.append("Changes only while the node is unconfigured.")
    descriptor.additional_constraints = " ".join(constraints)
    if type(spec.default) is float:
        limits = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
        descriptor.floating_point_range = [limits]
    elif type(spec.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=int(spec.low), to_value=int(spec.high))]
    return descriptor


def _to_ros(name: str, value: Any) -> Parameter:
    if isinstance(value, tuple):  # ROS cannot infer the type of an empty list.
        return Parameter(name, Parameter.Type.DOUBLE_ARRAY, list(value))
    return Parameter(name, value=value)


def main(argv: Sequence[str] | None = None) -> int:
    """Run until SIGINT or SIGTERM, which let the present tick finish and the bag close."""
    on_signals(lambda: os._exit(0))  # Compiling cannot be interrupted, and nothing is open yet.
    try:
        arguments, sources = split_arguments(sys.argv if argv is None else argv)
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        node = PlannerNode(sources)
    except (ParameterError, RuntimeError) as error:
        print(f"planner_node: {error}", file=sys.stderr)
        rclpy.try_shutdown()
        return 2
    try:
        autostart = node.parameters.settings.autostart
        if autostart and node.trigger_configure() != _SUCCESS:
            return 1
        if not autostart:
            node.get_logger().info("unconfigured; waiting for a lifecycle manager")
        stopping = stop_on_signals()
        if autostart and node.trigger_activate() != _SUCCESS:
            return 1
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stopping.is_set():
            executor.spin_once(timeout_sec=_STOP_LATENCY)
        return 0
    finally:
        shut_down(node, node.on_cleanup)


if __name__ == "__main__":
    sys.exit(main())
