"""What the node says of its own health on /diagnostics."""

from __future__ import annotations

import re
from collections import Counter, deque

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from risk_planner.decision import Decision, Status
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.inputs.subscriptions import Subscriptions
from risk_planner.ros.messages.geometry import SECOND
from risk_planner.ros.settings import OBSERVATIONS

_STREAMED = (*OBSERVATIONS, "signals")
_RECENT_DECISIONS = 100
"""The certified share and the slowest planning time are of this many decisions."""
_RECENT_REPORTS = 5
"""Rates and dropped messages are counted over this many reports, a second apart."""
_LOG_INTERVAL = SECOND // 2
"""The least time between two lines of the log [ns]."""
_ANOTHER_CLOCK = (
    "the input is stamped on another clock than the node's, so its lateness is measured against "
    "its own promptest messages"
)
_DOUBT = re.compile(r"\bbound\b|\brisk check\b")
"""Marks the parts of a reason that say only why there is no certificate, which is routine."""


def warnings_of(decision: Decision) -> list[str]:
    """Return what a planned decision warns of, such as that the route is lost."""
    if decision.status == Status.FALLBACK or not decision.reason:
        return []
    if decision.status == Status.CERTIFIED:
        return [decision.reason]
    return [part for part in decision.reason.split("; ") if not _DOUBT.search(part)]


class Diagnostics:
    """Reports once a second, and at once when a fault begins, changes or ends.

    So it does when a warning begins or ends.
    """

    def __init__(self, node: Node, inputs: Inputs, subscriptions: Subscriptions) -> None:
        self.recording_fault = ""
        self._node, self._inputs, self._subscriptions = node, inputs, subscriptions
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._recent: deque[Decision] = deque(maxlen=_RECENT_DECISIONS)
        self._latency = 0.0
        self._time_to_deadline: float | None = None
        self._warning = ""
        """Of the last tick: from its inputs, or from its decision."""
        self._counts: Counter[str] = Counter()
        """Since the node was configured."""
        self._history: deque[tuple[int, Counter[str]]] = deque(maxlen=_RECENT_REPORTS)
        """The time and the counts of the last reports."""
        self._logged, self._logged_at = "", 0
        self._has_named_clock = False

    def note(
        self, decision: Decision, snapshot: Snapshot, now: int, latency: float, missed: int
    ) -> None:
        """Count a decision that went out `latency` s after the stamp of its `snapshot`."""
        before = self._fault, bool(self._warning)
        self._warning = "; ".join(filter(None, [*warnings_of(decision), snapshot.warning]))
        self._recent.append(decision)
        if snapshot.scene and self._is_on_another_clock and not self._has_named_clock:
            self._has_named_clock = True
            self._node.get_logger().info(_ANOTHER_CLOCK)
        self._latency, self._time_to_deadline = latency, snapshot.time_to_deadline
        self._counts.update(
            decisions=1, fallbacks=int(decision.status == Status.FALLBACK), deadline_misses=missed
        )
        if (self._fault, bool(self._warning)) != before or self._counts["decisions"] == 1:
            self._publish(now)

    def report(self, now: int) -> None:
        """Publish, if that is due."""
        if not self._history or now - self._history[-1][0] >= SECOND:
            self._publish(now)

    @property
    def _is_on_another_clock(self) -> bool:
        return self._inputs.settings.trigger == "timer" and not self._inputs.clock.is_shared

    @property
    def _fault(self) -> str:
        if self._recent and self._recent[-1].status == Status.FALLBACK:
            return self._recent[-1].reason
        return ""

    def _publish(self, now: int) -> None:
        counts = self._counts.copy()
        for role in _STREAMED:
            stream = self._inputs.streams[role]
            counts[role] = stream.received
            counts.update({f"{role} is {cause}": n for cause, n in stream.dropped.items()})
        since, earlier = self._history[0] if self._history else (now, Counter())
        if not self._history or now - self._history[-1][0] >= SECOND:
            self._history.append((now, counts))
        recently = counts - earlier

        level, message = self._summary(recently)
        figures = self._figures(now, recently, max(now - since, 1) / SECOND)
        status = DiagnosticStatus(
            level=level,
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: planning",
            hardware_id="risk_planner",
            message=message,
            values=[KeyValue(key=key, value=value) for key, value in figures.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
        self._log(f"FALLBACK: {message}" if self._fault else self._warning, now)

    def _summary(self, recently: Counter[str]) -> tuple[bytes, str]:
        causes = [self._subscriptions.mismatch(role) for role in self._inputs.streams]
        if self._fault or not self._recent:
            causes += map(self._subscriptions.absence, ("road", *OBSERVATIONS))
            if "transform" in self._fault:
                causes += [self._subscriptions.absence("tf"), self._subscriptions.mismatch("tf")]
            head = self._fault or "waiting for an ego and a traffic message of equal stamp"
            level = DiagnosticStatus.ERROR if self._fault else DiagnosticStatus.WARN
            return level, "; ".join(filter(None, [head, *causes]))
        causes += [f"messages are dropped: {key}" for key in recently if " is " in key]
        if recently["deadline_misses"]:
            causes.append("ticks miss their deadline; lower time_budget or rate")
        if not self._recent[-1].followed:
            causes.append("the vehicle did not follow the last decision")
        if warning := "; ".join(filter(None, [self._warning, *causes, self.recording_fault])):
            return DiagnosticStatus.WARN, warning
        return DiagnosticStatus.OK, "planning"

    def _figures(self, now: int, recently: Counter[str], duration: float) -> dict[str, str]:
        figures = {}
        for role in _STREAMED:
            stream = self._inputs.streams[role]
            age = f"{(now - stream.arrival) / SECOND:.3f}" if stream.newest else "inf"
            figures[f"{role}_age"] = age
            figures[f"{role}_rate"] = f"{recently[role] / duration:.1f}"
            figures[f"{role}_dropped"] = str(stream.dropped.total())
        figures["decision_rate"] = f"{recently['decisions'] / duration:.1f}"
        for name in ("decisions", "fallbacks", "deadline_misses"):
            figures[name] = str(self._counts[name])
        certified = sum(decision.status == Status.CERTIFIED for decision in self._recent)
        slowest = max((decision.planning_time for decision in self._recent), default=0.0)
        figures["certified_share"] = f"{certified / max(len(self._recent), 1):.2f}"
        figures["planning_time_max"] = f"{slowest:.4f}"
        figures["latency"] = f"{self._latency:.3f}"
        figures["shared_clock"] = str(int(self._inputs.clock.is_shared))
        last = self._recent[-1] if self._recent else None
        figures["collision_chance"] = f"{last.collision_chance if last else 1.0:.4g}"
        figures["radius"] = f"{last.radius if last else 0.0:.3f}"
        left = self._time_to_deadline
        figures["time_to_deadline"] = "inf" if left is None else f"{left:.1f}"
        return figures

    def _log(self, trouble: str, now: int) -> None:
        """Log changes, but not a flood of them: one that is put off comes with the next report."""
        if trouble == self._logged or now - self._logged_at < _LOG_INTERVAL:
            return
        self._logged, self._logged_at = trouble, now
        if trouble:
            self._node.get_logger().warning(trouble)
        else:
            self._node.get_logger().info("planning")
