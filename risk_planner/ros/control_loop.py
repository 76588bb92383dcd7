"""What a configured node does: receive, tick, publish and record, all on one thread.

Only a new road or route is worked out on another, unless a simulator waits for it.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.serialization import deserialize_message, serialize_message

from risk_planner.decision import Decision
from risk_planner.planner import Planner
from risk_planner.road import Road
from risk_planner.ros.autoware.speed_limits import subscribe_to_limits
from risk_planner.ros.garbage_collection import frozen_heap
from risk_planner.ros.inputs.jobs import Jobs, ThreadedJobs
from risk_planner.ros.inputs.lockstep import OPTIONAL, Lockstep
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.routing import load_map
from risk_planner.ros.inputs.snapshot import Snapshot, decide
from risk_planner.ros.inputs.stream import InputFault
from risk_planner.ros.inputs.subscriptions import Subscriptions
from risk_planner.ros.logs import forwarded_to
from risk_planner.ros.messages.decisions import ANSWER_TYPES
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type
from risk_planner.ros.messages.road import heights_to_message
from risk_planner.ros.outputs.answers import answer_messages
from risk_planner.ros.outputs.diagnostics import Diagnostics
from risk_planner.ros.outputs.publishers import AutowareOutputs, Outputs
from risk_planner.ros.parameter_file import Parameters
from risk_planner.ros.scenes import road_messages
from risk_planner.ros.settings import INPUT_TOPICS, INPUTS, OBSERVATIONS

if TYPE_CHECKING:
    from risk_planner.ros.outputs.recorder import Recorder

_CONTEXT = tuple(role for role in INPUT_TOPICS if role not in OBSERVATIONS)


class SteadyClock:
    """Nanoseconds since 1970 that never stall, repeat or step back, as ROS and system time can.

    Timeouts run on it and the bag is filed by it, so replay sees the very same numbers.
    """

    def __init__(self) -> None:
        self._offset = time.time_ns() - time.monotonic_ns()
        self._last = 0

    def now(self) -> int:
        self._last = max(time.monotonic_ns() + self._offset, self._last + 1)
        return self._last


@contextlib.contextmanager
def _destroying_new_endpoints(node: Node) -> Iterator[None]:
    """On leaving, destroy the publishers and subscriptions that were made meanwhile."""
    earlier = {*node.publishers, *node.subscriptions}
    try:
        yield
    finally:
        for publisher in set(node.publishers) - earlier:
            node.destroy_publisher(publisher)
        for subscription in set(node.subscriptions) - earlier:
            # rclpy subscribes to the clock whenever use_sim_time is set.
            if subscription.msg_type is not ros_type("rosgraph_msgs/msg/Clock"):
                node.destroy_subscription(subscription)


class ControlLoop:
    """Lives from `configure` to `cleanup`, and so do its planner, its inputs and its bag."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        """Raises ImportError, OSError or ValueError, and then leaves nothing behind."""
        settings = parameters.settings
        self._node = node
        self._clock = SteadyClock()
        self._timer: Any = None
        self._recorder: Recorder | None = None
        self._answer: dict[str, Any] = {}
        """The last tick's messages."""
        self._started = self._served = 0
        """When ticking began, and the number of the last period that had a decision."""
        self._types = settings.input_types
        self._topics = {role: node.resolve_topic_name(INPUTS[role].topic) for role in INPUTS}
        self._autoware: AutowareOutputs | None = None
        with contextlib.ExitStack() as stack:
            jobs = Jobs() if settings.trigger == "input" else ThreadedJobs()
            stack.callback(jobs.close)
            self._inputs = Inputs(settings, self._decode, jobs=jobs)
            self._lockstep = Lockstep(self._inputs) if settings.trigger == "input" else None
            stack.enter_context(forwarded_to(node))
            for role in ("traffic", "signals"):  # Name a missing package before the long warm-up.
                ros_type(self._types[role])
            road, heights = load_map(settings)
            stack.enter_context(_destroying_new_endpoints(node))
            # Subscribers find these while the planner warms up, and so hear its first decision.
            self._outputs = Outputs(node, self._on_rival)
            if settings.stack == "autoware":
                self._autoware = AutowareOutputs(node, self._on_rival)
                subscribe_to_limits(node, partial(self._receive, "velocity_limit"))
            self._planner = Planner(parameters.config)
            self._inputs.roads.prepare = self._prepare
            self._subscriptions = Subscriptions(node, settings, self._on_message)
            self._diagnostics = Diagnostics(node, self._inputs, self._subscriptions)
            if settings.record:  # Only recording needs rosbags.
                from risk_planner.ros.outputs.recorder import Recorder

                self._recorder = Recorder(settings.record)
                stack.callback(self._record, Recorder.close)
            self._record_settings(parameters)
            if road:
                header = make_header(ros_type, 0, settings.map_frame)
                for role, message in road_messages(ros_type, header, road).items():
                    self._receive(role, serialize_message(message), is_own=True)
                with contextlib.suppress(InputFault):  # The tick meets it too, and reports it.
                    self._prepare(self._inputs.road())
            if road and heights:
                message = heights_to_message(ros_type, road, heights)
                self._receive("road_heights", serialize_message(message), is_own=True)
                self._inputs.surface()
            stack.enter_context(frozen_heap())
            self._resources = stack.pop_all()

    def start(self) -> None:
        period = 1 / self._inputs.settings.rate
        self._started, self._served = self._clock.now(), 0
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self._node.create_timer(period, self._on_timer, clock=steady)
        if not self._lockstep:
            self._tick()  # After a restart this tells the vehicle to slow, without a period's wait.

    def stop(self) -> None:
        if self._timer:
            self._node.destroy_timer(self._timer)
            self._timer = None

    def close(self) -> None:
        self.stop()
        self._resources.close()

    def reconfigure(self, parameters: Parameters) -> None:
        """Raises OSError or ValueError if the planner cannot take the settings."""
        if parameters.config != self._planner.config:
            self._planner.reconfigure(parameters.config)
        self._inputs.settings = parameters.settings
        self._record_settings(parameters)

    def _decode(self, role: str, data: bytes) -> Any:
        return deserialize_message(data, ros_type(self._types[role]))

    def _on_message(self, role: str, data: bytes) -> None:
        self._receive(role, data)
        if self._lockstep and self._timer:
            if role == "traffic" and self._lockstep.is_answered:  # Sent again: the answer was lost.
                self._outputs.answer(self._answer)
            self._tick_if_admitted(self._lockstep)

    def _on_rival(self, topic: str) -> None:
        message = ros_type(self._types["rival"])(topic=topic)
        self._receive("rival", serialize_message(message), is_own=True)

    def _on_timer(self) -> None:
        if self._lockstep:
            self._tick_if_admitted(self._lockstep)
        else:
            self._catch_up(*INPUT_TOPICS)
            self._tick()
        self._diagnostics.report(self._clock.now())

    def _tick_if_admitted(self, lockstep: Lockstep) -> None:
        self._catch_up(*_CONTEXT)
        published = list(filter(self._subscriptions.has_publisher, OPTIONAL))
        if lockstep.admit(self._clock.now(), published):
            self._tick()

    def _catch_up(self, *roles: str) -> None:
        for role, data in self._subscriptions.take_waiting(roles):
            self._receive(role, data)

    def _receive(self, role: str, data: bytes, is_own: bool = False) -> None:
        now = self._clock.now()
        self._inputs.receive(role, data, now)
        entry = self._topics[role], self._types[role], data, now
        latched = is_own or role in self._inputs.settings.latched
        self._record(lambda bag: bag.write_serialized(*entry, latched=latched, trim=is_own))

    def _prepare(self, road: Road) -> None:
        with contextlib.suppress(Exception):  # Planning meets the same error, and reports it.
            self._planner.prepare(road)

    def _tick(self) -> None:
        is_steered_by_rival = self._hears_another_trajectory()
        # Replay reads the inputs at the time under which the decision is filed, so that is `now`.
        *_, now = filing_times = [self._clock.now() for _ in ANSWER_TYPES]
        ros_time = self._node.get_clock().now().nanoseconds
        snapshot = self._inputs.read(now, ros_time)
        if snapshot.scene:
            self._prepare(snapshot.scene.road)
        decision = decide(self._planner, snapshot)
        header = make_header(ros_type, ros_time, self._inputs.settings.map_frame)
        self._answer = answer_messages(ros_type, header, decision, self._planner.config, snapshot)
        self._publish(snapshot, decision, now, is_steered_by_rival)
        published = self._clock.now()

        for (role, message), filed in zip(self._answer.items(), filing_times, strict=True):
            self._record_output(role, message, filed)
        self._record(lambda bag: bag.flush())
        latency = (self._inputs.clock.time - min(snapshot.stamps) + published - now) / SECOND
        missed = self._missed_periods(published)
        self._diagnostics.note(decision, snapshot, published, latency, missed)
        self._outputs.illustrate(header, snapshot.scene, decision)
        self._planner.prepare_next()

    def _publish(
        self, snapshot: Snapshot, decision: Decision, now: int, is_steered_by_rival: bool
    ) -> None:
        """The trajectories of two planners must not alternate, so only one sends its own.

        That is the one with a plan to stop along; and if both have one, the one that spoke first.
        """
        if is_steered_by_rival or (snapshot.is_contested and not decision.trajectory):
            self._outputs.answer(
                {role: message for role, message in self._answer.items() if role != "trajectory"}
            )
            return
        if self._autoware:
            self._autoware.publish(self._inputs, snapshot, decision, now)
        self._outputs.answer(self._answer)

    def _hears_another_trajectory(self) -> bool:
        """Since the last tick."""
        on_autowares_topic = self._autoware is not None and self._autoware.trajectory.listen()
        return "trajectory" in self._outputs.listen() or on_autowares_topic

    def _missed_periods(self, published: int) -> int:
        """Count the periods since the previous decision in which none went out."""
        if self._lockstep:
            return 0
        period = int((published - self._started) / SECOND * self._inputs.settings.rate)
        missed, self._served = max(period - self._served - 1, 0), period
        return missed

    def _record_output(self, role: str, message: Any, now: int) -> None:
        entry = self._outputs.topic(role), ANSWER_TYPES[role]
        self._record(
            lambda bag: bag.write_serialized(*entry, serialize_message(message), now, trim=True)
        )

    def _record_settings(self, parameters: Parameters) -> None:
        self._record(lambda bag: bag.write_settings(parameters.values(), self._clock.now()))

    def _record(self, write: Callable[[Recorder], None]) -> None:
        """A full disk ends the recording, not the drive."""
        if self._recorder is None:
            return
        try:
            write(self._recorder)
        except OSError as error:
            self._recorder = None
            self._diagnostics.recording_fault = f"recording has stopped: {error}"
            self._node.get_logger().error(self._diagnostics.recording_fault)
