"""Other cars collide too where paths cross, and then stay in the way."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Bundle, Floats, Mask, anywhere, bundle, where
from risk_planner.world.footprint import overlap
from risk_planner.world.state import Model

_TOUCHING_GAP = 0.1
"""Two cars with a smaller gap have collided [m]."""
_SHOVE = 0.15
"""How far an impact may push a car aside, for each m/s between the two [s]. By judgement."""


@inner
def find_wrecks(model: Model) -> None:
    """Mark the cars that touch."""
    for i in range(1, model.root.setup[0].cars):
        for j in range(i + 1, model.root.setup[0].cars):
            first, second = bundle(model.cars[i]), bundle(model.cars[j])
            dx, dy = second.x - first.x, second.y - first.y
            span = first.half_length + second.half_length + first.half_width
            near = dx * dx + dy * dy < span * span
            if anywhere(near):
                hit = near & overlap(first, second, _TOUCHING_GAP, 0.0)
                vx = second.speed * second.cos - first.speed * first.cos
                vy = second.speed * second.sin - first.speed * first.sin
                _wreck(first, hit, vx, vy)
                _wreck(second, hit, vx, vy)


@inline
def _wreck(car: Bundle, hit: Mask, vx: Floats, vy: Floats) -> None:
    fresh = hit & (car.wrecked == 0.0) & (car.on_lane > 0.0)
    car.half_width += where(fresh, _SHOVE * abs(vy * car.cos - vx * car.sin), 0.0)
    car.wrecked = where(fresh, 1.0, car.wrecked)
