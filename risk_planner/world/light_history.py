"""For how long each traffic light has shown what it shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from risk_planner.scene import Light, Scene

_LONG = 1000.0
"""The age of a phase that was not seen to begin [s]."""
_CHANGES = {(Light.GREEN, Light.AMBER), (Light.RED, Light.GREEN), (Light.AMBER, Light.GREEN)}
"""Those that are timed."""


@dataclass(frozen=True)
class LightHistory:
    time: float = 0.0
    phases: Mapping[int | None, tuple[Light, float]] = field(default_factory=dict)
    """Each signal's light, and when that began."""

    def updated(self, scene: Scene) -> LightHistory:
        phases: dict[int | None, tuple[Light, float]] = {}
        for signal in scene.signals:
            light, since = self.phases.get(signal.id, (None, 0.0))
            if light != signal.light:
                since = scene.time - (0.0 if (light, signal.light) in _CHANGES else _LONG)
            phases[signal.id] = signal.light, since
        return LightHistory(scene.time, phases)

    def light(self, signal: int) -> Light:
        return self.phases.get(signal, (Light.UNKNOWN, 0.0))[0]

    def age(self, signal: int | None, light: Light) -> float:
        """Return how long ago a signal changed to this light; a long time, unless that was seen."""
        shown, since = self.phases.get(signal, (None, 0.0))
        return self.time - since if shown == light else _LONG
