"""Passing a lane's end or the road's edge, as the ego's controller reckons them."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.simd import Floats, bundle, splat
from risk_planner.costs.channel import Channel
from risk_planner.world.state import Model


@inline
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    return bundle(model.observation.control[0]).off_road, splat(0.0)


CHANNEL = Channel(_measure, lasting=True, fatal=True)
