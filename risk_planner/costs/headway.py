"""The share of `headway` seconds that is missing from the gap ahead."""

from __future__ import annotations

from risk_planner.core.jit import inner
from risk_planner.core.simd import Floats, anywhere, bundle, clip, maximum, splat, where
from risk_planner.costs.channel import Channel
from risk_planner.world.footprint import distance_squared
from risk_planner.world.frenet import bends, locate
from risk_planner.world.records import EGO
from risk_planner.world.state import Model


@inner
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    setup, ego = model.root.setup[0], bundle(model.cars[EGO])
    curved, wanted = bends(ego), setup.headway * maximum(ego.speed, 0.1)
    leader, nearest = splat(0.0), wanted
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        bodies, widths = ego.half_length + other.half_length, ego.half_width + other.half_width
        span = bodies + widths + wanted
        near = distance_squared(ego, other) < span * span
        if anywhere(near):
            along, across, _, _ = locate(ego, other, curved)
            leads = near & (along > 0.0) & (abs(across - ego.offset) < widths)
            leads &= along - bodies < nearest
            leader, nearest = where(leads, j, leader), where(leads, along - bodies, nearest)
    return clip(1.0 - nearest / wanted, 0.0, 1.0), leader


CHANNEL = Channel(_measure)
