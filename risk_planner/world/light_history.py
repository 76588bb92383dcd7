"""What each traffic light was last seen to show, and since when.

A light that goes unreported keeps its colour for a moment. After that it is unknown, so that no
other driver is trusted to stop for it. But a red or an amber goes on binding the ego until green is
seen.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from risk_planner.scene import Light, Scene

SHORTEST_AMBER = 3.0
"""No amber lasts less [s]."""
_MAX_GAP = 1.0
"""An unreported light keeps its colour for this long. A green cannot have turned red so soon
[s]."""
_LEFT_BEHIND = 300.0
"""A light is forgotten once the ego is this far from where it last saw it [m]."""
_LONG = 1000.0
"""The age of a phase that was not seen to begin [s]."""
_TIMED_CHANGES = {(Light.GREEN, Light.AMBER), (Light.RED, Light.GREEN), (Light.AMBER, Light.GREEN)}
"""The changes of colour whose moment is noted."""
_STOPS = (Light.RED, Light.AMBER)


class _Phase(NamedTuple):
    light: Light
    since: float
    last_report: float
    """When it was last reported."""
    ego_position: tuple[float, float]


@dataclass(frozen=True)
class LightHistory:
    time: float = -math.inf
    phases: Mapping[int | None, _Phase] = field(default_factory=dict)

    def updated(self, scene: Scene) -> LightHistory:
        here = scene.ego.x, scene.ego.y
        phases = {
            signal: phase
            for signal, phase in self.phases.items()
            if self._is_kept(phase, scene.time)
            and math.dist(phase.ego_position, here) < _LEFT_BEHIND
        }
        for signal in scene.signals:
            if signal.light != Light.UNKNOWN:
                since = self._start_of(signal.light, phases.get(signal.id), scene.time)
                phases[signal.id] = _Phase(signal.light, since, scene.time, here)
        return LightHistory(scene.time, phases)

    def light(self, signal: int | None) -> Light:
        """Return what a signal is known to show."""
        phase = self.phases.get(signal)
        return phase.light if phase and self._is_fresh(phase) else Light.UNKNOWN

    def binding_light(self, signal: int | None) -> Light:
        """Return what the ego has to take a signal to show. An amber out of sight turns red."""
        phase = self.phases.get(signal)
        if phase is None or phase.light not in _STOPS or phase.last_report == self.time:
            return self.light(signal)
        is_over = self.time - phase.since >= SHORTEST_AMBER and not self._is_fresh(phase)
        return Light.RED if is_over else phase.light

    def stopping(self) -> list[int]:
        """Return the signals that are known to show red or amber."""
        return [key for key in self.phases if key is not None and self.light(key) in _STOPS]

    def age(self, signal: int | None, light: Light) -> float:
        """Return how long ago a signal changed to this light; a long time, unless that was seen."""
        phase = self.phases.get(signal)
        return self.time - phase.since if phase and phase.light == light else _LONG

    def _is_fresh(self, phase: _Phase) -> bool:
        return self.time - phase.last_report <= _MAX_GAP

    def _is_kept(self, phase: _Phase, time: float) -> bool:
        return (
            phase.light in _STOPS
            or phase.last_report == self.time
            or time - phase.last_report <= _MAX_GAP
        )

    def _start_of(self, light: Light, before: _Phase | None, time: float) -> float:
        if before and before.light == light:
            return before.since
        if not (before and (before.light, light) in _TIMED_CHANGES):
            return time - _LONG
        # An amber may have begun as soon as the green went out of sight.
        return (
            before.last_report if light == Light.AMBER and before.last_report < self.time else time
        )
