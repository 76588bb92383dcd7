"""When ticks fall among a bag's messages, where the node's own recorder did not write that down."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from risk_planner.ros.inputs.lockstep import OPTIONAL, Lockstep
from risk_planner.ros.inputs.receiver import Inputs
from risk_planner.ros.inputs.stream import Envelope
from risk_planner.ros.messages.geometry import SECOND, nanoseconds, stamp_from_message
from risk_planner.ros.settings import OBSERVATIONS

Event = tuple[str, int, Any]
"""A role, the bag's time [ns] and the content. A tick has the role "decision"."""

_LONGEST_PAUSE = 2 * SECOND
"""How long ticks go on after the input has timed out [ns]."""
_LONGEST_DELAY = 5 * SECOND
"""The longest time from an observation to the decision that used it [ns]."""
_FOR_EVER = 2**62
"""Longer than the node would wait for anything [ns]."""
_SLACK = 1_000
"""Messages this close after a tick still count for it: recorders part equal times by 1 ns [ns]."""


def with_own_ticks(
    events: Iterable[Event], inputs: Inputs, roles: Collection[str], warn: Callable[[str], None]
) -> Iterator[Event]:
    """Add ticks as `trigger` and `rate` would. The caller feeds `inputs` each event as it comes.

    `roles` are those that the bag has.
    """
    if inputs.settings.trigger == "timer":
        return _on_a_timer(events, inputs, warn)
    return _in_lockstep(events, inputs, set(OPTIONAL).intersection(roles), warn)


def _on_a_timer(
    events: Iterable[Event], inputs: Inputs, warn: Callable[[str], None]
) -> Iterator[Event]:
    """Tick from the first moment with both ego and traffic, until the last of them is used."""
    period = nanoseconds(1 / inputs.settings.rate)
    due, observed = None, 0
    for role, now, content in events:
        patience = nanoseconds(inputs.settings.input_timeout) + _LONGEST_PAUSE
        while due is not None and due + _SLACK < now:
            yield "decision", due, None
            due += period
            if due - observed > patience:
                warn("the bag has pauses with no ego or traffic; their ticks are left out")
                due = None
        yield role, now, content
        if role in OBSERVATIONS:
            observed = now
            if due is None and all(inputs.streams[name].newest for name in OBSERVATIONS):
                due = now
    if due is not None and observed > due - period + _SLACK:
        yield "decision", due, None


def _in_lockstep(
    events: Iterable[Event], inputs: Inputs, roles: set[str], warn: Callable[[str], None]
) -> Iterator[Event]:
    """A bag does not wait, so a step goes without whatever is not in by the next."""
    lockstep, now = Lockstep(inputs), 0
    last_traffic, steps, ticks = None, 0, 0
    for role, now, content in events:
        is_next_step = role in OBSERVATIONS or (role == "signals" and _is_later(content, inputs))
        if is_next_step and lockstep.admit(now + _FOR_EVER, roles):
            ticks += 1
            yield "decision", now, None
        yield role, now, content
        if role == "traffic" and inputs.stamps[1] != last_traffic:
            last_traffic, steps = inputs.stamps[1], steps + 1
        if lockstep.admit(now, roles):
            ticks += 1
            yield "decision", now, None
    if lockstep.admit(now + _FOR_EVER, roles):
        ticks += 1
        yield "decision", now, None
    if 0 < ticks < steps:
        warn(
            f"{steps - ticks} of {steps} traffic messages have no tick: trigger is input, and the "
            "newest odometry had another stamp"
        )


def in_order_of_use(events: Iterable[Event]) -> Iterator[Event]:
    """Move observations behind a decision that was made without them.

    An outside recorder files a decision when it is published, by when newer input has come.
    The decision names the stamps that it used.
    """
    held: dict[str, deque[Event]] = {role: deque() for role in OBSERVATIONS}
    for role, now, content in events:
        if role in held:
            held[role].append((role, now, content))
            if now - held[role][0][1] > _LONGEST_DELAY:
                yield held[role].popleft()
            continue
        if role == "decision":
            for name, queue in held.items():
                used = stamp_from_message(getattr(content, f"{name}_stamp"))
                stamps = [_stamp(data) for _, _, data in queue]
                for _ in range(stamps.index(used) + 1 if used in stamps else 0):
                    yield queue.popleft()
        yield role, now, content


def _is_later(data: bytes, inputs: Inputs) -> bool:
    return (_stamp(data, inputs.settings.input_types["signals"]) or 0) > max(inputs.stamps)


def _stamp(data: bytes, type_name: str = "") -> int | None:
    try:
        return Envelope.open(data, type_name).stamp
    except ValueError:
        return None
