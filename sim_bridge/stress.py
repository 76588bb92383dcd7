"""Harder traffic and worse sensors, of which the planner is not told.

The sensors' faults are the same in every world. Each simulator makes its own traffic harder.
"""

from __future__ import annotations

import dataclasses
import re
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from risk_planner import Scene, Vehicle
from risk_planner.parameters import choose

TRAFFIC_STRESSES = ("dense", "aggressive")
SENSOR_STRESSES = ("noise", "dropout", "delay")
STRESSES = (*TRAFFIC_STRESSES, *SENSOR_STRESSES)

DENSITY = 1.5
"""`dense`: the factor on traffic, where the simulator has a setting for it."""
AGGRESSIVE_SHARE = 0.5
"""`aggressive`: the share of drivers who are."""
NOISE = {"x": 0.3, "y": 0.3, "heading": 0.02, "vx": 0.3, "vy": 0.3}
"""Standard deviations on each object of each scene [m, rad, m/s]."""
DROPOUT = 0.1
"""The chance that an object is missing from a scene."""
DELAY = 0.2
"""The age of a scene that is stamped as new [s]."""


def parse_stress(text: str) -> tuple[str, ...]:
    """Read `none`, `all` or names joined by `+`, into the order of `STRESSES`."""
    words = [word for word in re.split(r"[+,\s]", text) if word]
    names = {choose("stress", word, (*STRESSES, "none", "all")) for word in words}
    return tuple(name for name in STRESSES if names & {name, "all"})


class Sensors:
    """Turns true scenes into reported ones, in a world that runs `rate` frames a second."""

    def __init__(self, stress: tuple[str, ...], rate: int) -> None:
        self._stress = stress
        self._rng = np.random.default_rng()
        self._past: deque[Scene] = deque(maxlen=round(DELAY * rate))

    def reset(self, seed: int | None) -> None:
        if seed is not None:  # The seed's first stream is the traffic's.
            self._rng = np.random.default_rng(seed).spawn(2)[1]
        self._past.clear()

    def before_frame(self, observe: Callable[[], Scene]) -> None:
        if "delay" in self._stress:
            self._past.append(observe())

    def report(self, scene: Scene) -> Scene:
        if self._past:
            scene = dataclasses.replace(self._past[0], time=scene.time)
        vehicles = scene.vehicles
        if "dropout" in self._stress:
            vehicles = tuple(car for car in vehicles if self._rng.random() >= DROPOUT)
        if "noise" in self._stress:
            vehicles = tuple(self._blur(car) for car in vehicles)
        return dataclasses.replace(scene, vehicles=vehicles)

    def _blur(self, car: Vehicle) -> Vehicle:
        normal = self._rng.normal
        noisy: dict[str, Any] = {key: normal(getattr(car, key), sd) for key, sd in NOISE.items()}
        return dataclasses.replace(car, **noisy)
