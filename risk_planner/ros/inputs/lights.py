"""What the traffic lights show at a tick, from whichever kind of message brings them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from risk_planner.ros.autoware import lights as autoware
from risk_planner.ros.carla import lights as carla
from risk_planner.ros.inputs.stream import (
    Envelope,
    InputFault,
    LastResultCache,
    Stream,
    check_count,
)
from risk_planner.ros.messages.geometry import SECOND
from risk_planner.ros.messages.observations import MAX_SIGNALS, signals_from_message
from risk_planner.ros.messages.versions import check_version
from risk_planner.ros.settings import NodeSettings
from risk_planner.scene import Light, Scene, Signal

_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "risk-planner": signals_from_message,
    "autoware": autoware.groups_from_message,
    "carla": carla.states_from_message,
}


class Lights:
    """Holds the streams of the roles `signals` and `signals_info`."""

    def __init__(self, kind: str, decode: Callable[[str, bytes], Any]) -> None:
        self._kind, self._decode = kind, decode
        self.states = Stream("signals", self._convert_states)
        self.info = Stream("signals_info", self._convert_info)
        self._match = LastResultCache(carla.match)

    def read(
        self, scene: Scene, stamp: int, now: int, settings: NodeSettings
    ) -> tuple[tuple[Signal, ...], str]:
        """Return the lights, and why they are unknown if they are. That is no cause to stop."""
        stream, timeout = self.states, settings.signal_timeout
        try:
            content = stream.content()
            if self._kind == "carla":  # It speaks only when a light changes, and gives no stamp.
                matches = self._match(scene.road, self.info.content())
                doubt = "" if matches else "no trigger volume lies before a stop line of the map"
                return carla.signals_for(content, matches), doubt
        except InputFault as fault:
            return (), str(fault)
        assert stream.newest
        if self._kind == "autoware":
            content = autoware.signals_for(content, scene.road, scene.mission.route)
        if settings.trigger == "timer" and now - stream.arrival > timeout * SECOND:
            doubt = f"signals has been {stream.dropping or 'silent'} for over {timeout:g} s"
        elif abs(stamp - stream.newest.stamp) > timeout * SECOND:
            doubt = f"signals is stamped over {timeout:g} s from the scene"
        else:
            return content, ""
        return tuple(Signal(signal.id, Light.UNKNOWN) for signal in content), doubt

    def _convert_states(self, envelope: Envelope) -> Any:
        if is_own := self._kind == "risk-planner":
            check_version(envelope.word(0))
        check_count(envelope.word(int(is_own)), MAX_SIGNALS, "signals")
        return _CONVERSIONS[self._kind](self._decode("signals", envelope.data))

    def _convert_info(self, envelope: Envelope) -> Any:
        check_count(envelope.count, MAX_SIGNALS, "signals")
        return carla.triggers_from_message(self._decode("signals_info", envelope.data))
