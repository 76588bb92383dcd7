"""Random numbers, from a stream for each world. In the nominal world each is its median."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.simd import Floats, Mask, nowhere, splat, uniform
from risk_planner.world.state import Model


@inline
def draw_where(model: Model, mask: Mask) -> Floats:
    """Draw from [0, 1) in the masked worlds. Any draw behind `if anywhere` must be such a one."""
    return splat(0.5) if model.root.setup[0].nominal else uniform(model.random, mask)


@inline
def draw(model: Model) -> Floats:
    return draw_where(model, ~nowhere())


@inline
def draw_normal(model: Model) -> Floats:
    """Draw from a bell curve of unit variance that ends at three deviations."""
    return 2.0 * (draw(model) + draw(model) + draw(model)) - 3.0
