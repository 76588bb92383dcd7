"""Traffic lights to and from their message."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from risk_planner.road import Road
from risk_planner.ros.messages.geometry import Types, build
from risk_planner.ros.messages.versions import VERSION, check_version
from risk_planner.scene import Light, Signal

MAX_SIGNALS = 5_000


def has_signals(road: Road) -> bool:
    return any(line.signal is not None for line in road.stop_lines)


def signals_to_message(types: Types, header: Any, signals: Iterable[Signal]) -> Any:
    signal_class = types("risk_planner/msg/Signal")
    items = [signal_class(id=int(signal.id), light=int(signal.light)) for signal in signals]
    return build(types, "risk_planner/msg/Signals", header=header, version=VERSION, signals=items)


def signals_from_message(message: Any) -> tuple[Signal, ...]:
    """Raises ValueError for a light that does not exist, or a signal that shows two."""
    check_version(message.version)
    signals: dict[int, Signal] = {}
    for item in message.signals:
        signal = Signal(item.id, Light(item.light))
        if signals.setdefault(signal.id, signal) != signal:
            raise ValueError(f"signal {signal.id} shows two lights")
    return tuple(signals.values())
