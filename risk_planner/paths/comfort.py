"""How gently the user wants the ego to brake and to corner."""

from __future__ import annotations

from typing import Any, NamedTuple

USUAL = 3.0
"""The comfortable deceleration and cornering [m/s^2] and jerk [m/s^3] that the constants of the
paths and the controller are given for. Another driving style scales them in proportion."""


class Comfort(NamedTuple):
    """Each is the driving style's value over USUAL."""

    braking: float = 1.0
    cornering: float = 1.0

    @classmethod
    def of(cls, setup: Any) -> Comfort:
        braking, cornering = setup["comfortable_deceleration"], setup["comfortable_cornering"]
        return cls(float(braking) / USUAL, float(cornering) / USUAL)
