"""A small vehicle stack on real DDS, and planner nodes in processes of their own."""

import contextlib
import dataclasses
import itertools
import sys
import time
from pathlib import Path

import pytest

from risk_planner import Ego, Status, Vehicle
from risk_planner.maps import straight_road
from risk_planner.ros.messages.geometry import SECOND, make_header, ros_type, stamp_from_message
from risk_planner.ros.messages.observations import (
    ego_to_message,
    signals_to_message,
    traffic_to_message,
)
from risk_planner.ros.messages.road import road_to_message
from risk_planner.ros.settings import DETAILS, INPUT_TOPICS, NodeSettings

sys.path.insert(0, str(Path(__file__).parent))  # For the tests to import follower_vehicle.

PATIENCE = 60.0
"""How long a wait may last before it counts as a hang [s]."""
QUICK = {"time_budget": 0, "rollout_budget": 64, "rate": 20, "input_timeout": 0.5}
_NAMESPACES = (f"/car{number}" for number in itertools.count())


class Stack:
    """Publishes a car at 10 m/s behind another, the ego at 50 Hz and the traffic at 10 Hz.

    So it does with `signals`, if there are any. It runs only while a test waits.
    `spoil[role](message)` may change or withhold a message.
    """

    parameters = QUICK
    road = straight_road(lanes=2, length=100_000.0, speed_limit=15.0)

    def __init__(self, start, context):
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.node import Node

        self._start = start
        self.namespace = next(_NAMESPACES)
        self.node = Node("stack", namespace=self.namespace, context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._publishers, self._due, self._origin = {}, {}, time.monotonic()
        self.planner = None
        self.feeding, self.spoil, self.sent = False, {}, {}
        self.signals = ()
        self.time_shift = 1000.0
        self.decisions = self.listen("risk_planner/msg/Decision", "planner/decision")
        self._reports = self.listen("diagnostic_msgs/msg/DiagnosticArray", "/diagnostics")

    def launch(self, *arguments, program=("-m", "risk_planner.ros.node"), wait=True, **parameters):
        options = [f"-p {name}:={value}" for name, value in {**QUICK, **parameters}.items()]
        words = ["--ros-args", "-r", f"__ns:={self.namespace}", *" ".join(options).split()]
        self.planner = self._start(sys.executable, *program, *words, *arguments)
        if wait:
            self.planner.wait_for("active")
        return self.planner

    def listen(self, type_name, topic):
        heard = []
        self.node.create_subscription(ros_type(type_name), topic, heard.append, 1000)
        return heard

    def advertise(self, role, type_name=None, **qos):
        from rclpy.qos import DurabilityPolicy, QoSProfile

        if role in self._publishers:
            self.node.destroy_publisher(self._publishers[role])
        if role in (*DETAILS, *DETAILS.values()):
            qos = {"durability": DurabilityPolicy.TRANSIENT_LOCAL, **qos}
        message_class = ros_type(type_name or NodeSettings().input_types[role])
        profile = QoSProfile(depth=10, **qos)
        publisher = self.node.create_publisher(message_class, INPUT_TOPICS[role], profile)
        self._publishers[role] = publisher
        return publisher

    def connect(self, *roles):
        publishers = [self.advertise(role) for role in roles]
        self.until(lambda: all(publisher.get_subscription_count() for publisher in publishers))

    def send(self, role, message):
        (self._publishers.get(role) or self.advertise(role)).publish(message)
        self.sent[role] = message

    def send_all(self, by_role):
        for role, message in by_role.items():
            self.send(role, message)

    def send_road(self, road=None, stamp=0):
        header = make_header(ros_type, stamp)
        self.send("road", road_to_message(ros_type, header, road or self.road))

    def observation(self, role, at):
        header = make_header(ros_type, round(at * SECOND))
        ego = Ego(10.0 * at, 0.0, 0.0, 10.0)
        if role == "ego":
            return ego_to_message(ros_type, header, ego)
        if role == "signals":
            return signals_to_message(ros_type, header, self.signals)
        leader = Vehicle(7, ego.x + 60.0, 0.0, 0.0, 10.0, 0.0)
        beside = dataclasses.replace(leader, id=8, y=3.5)
        return traffic_to_message(ros_type, header, [leader, beside])

    @property
    def time(self):
        return time.monotonic() - self._origin + self.time_shift

    def until(self, condition):
        """Run the stack until `condition()` gives something, and return that."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            if time.monotonic() > deadline:
                reasons = [decision.reason for decision in self.decisions[-3:]]
                pytest.fail(f"waited in vain; last reasons {reasons}\n{self.planner.output}")
            self._feed()
            self._executor.spin_once(timeout_sec=0.01)
        return result

    def _feed(self):
        periods = {"ego": 0.02, "traffic": 0.1} | ({"signals": 0.1} if self.signals else {})
        for role, period in periods.items():
            if self.feeding and time.monotonic() >= self._due.get(role, 0.0):
                self._due[role] = time.monotonic() + period
                message = self.observation(role, self.time)
                if message := self.spoil.get(role, lambda sound: sound)(message):
                    self.send(role, message)

    def next_decision(self, wanted):
        seen = len(self.decisions)
        return self.until(lambda: next(filter(wanted, self.decisions[seen:]), None))

    def drive(self):
        """Mend every input, and return a decision that was planned on fresh ones."""
        self.feeding, self.spoil, since = True, {}, self.time * SECOND
        return self.next_decision(
            lambda decision: (
                decision.status != Status.FALLBACK
                and since <= stamp_from_message(decision.traffic_stamp) <= self.time * SECOND
                and since <= stamp_from_message(decision.ego_stamp) <= self.time * SECOND
            )
        )

    def fallback(self, cause):
        """Return a decision that slows the car for `cause`, once a diagnostic names it too."""
        seen = len(self._reports)
        decision = self.next_decision(lambda decision: cause in decision.reason)
        assert (decision.status, decision.action) == (decision.FALLBACK, decision.SLOWER)
        assert decision.target_speed == 0
        self.diagnostic(cause, seen, error=True)
        return decision

    def diagnostic(self, text, seen=None, error=False):
        seen = len(self._reports) if seen is None else seen

        def find():
            statuses = (status for report in self._reports[seen:] for status in report.status)
            ours = (s for s in statuses if s.name.startswith(f"{self.namespace[1:]}/planner"))
            named = (status for status in ours if text in status.message)
            return next((s for s in named if s.level == s.ERROR or not error), None)

        return self.until(find)

    def call(self, service_class, name, **fields):
        client = self.node.create_client(service_class, f"planner/{name}")
        self.until(client.service_is_ready)
        future = client.call_async(service_class.Request(**fields))
        self.until(future.done)
        return future.result()

    def set(self, **values):
        from rcl_interfaces.srv import SetParametersAtomically
        from rclpy.parameter import Parameter

        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        return self.call(
            SetParametersAtomically, "set_parameters_atomically", parameters=parameters
        ).result

    def transition(self, *labels):
        """Return whether all succeeded."""
        from lifecycle_msgs.msg import Transition
        from lifecycle_msgs.srv import ChangeState

        requests = (Transition(label=label) for label in labels)
        return all(self.call(ChangeState, "change_state", transition=t).success for t in requests)


@contextlib.contextmanager
def _stack(start, domain):
    import rclpy

    context = rclpy.Context()
    context.init(args=[], domain_id=domain)
    stack = Stack(start, context)
    try:
        yield stack
    finally:
        if stack.planner and stack.planner.running:  # A killed node leaves shared memory behind.
            stack.planner.interrupt()
            stack.planner.wait()
        stack.node.destroy_node()
        context.shutdown()


@pytest.fixture
def stack(start, module_ros_domain):
    """A stack in a namespace of its own, with no planner yet."""
    with _stack(start, module_ros_domain) as made:
        yield made


@pytest.fixture(scope="module")
def module_stack(module_start, module_ros_domain):
    with _stack(module_start, module_ros_domain) as made:
        yield made
