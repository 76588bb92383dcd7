"""Driving over a stop line at a red light, or without first stopping where that is due."""

from __future__ import annotations

from risk_planner.core.jit import inner
from risk_planner.core.simd import Floats, bundle, flag, nowhere, splat
from risk_planner.costs.channel import Channel
from risk_planner.ego.cruise.stop_lines import has_stopped_for
from risk_planner.world.records import EGO, RED, STOP_FIRST
from risk_planner.world.state import Model

_OVERRUN = 1.0
"""How far past its place to wait the ego has crossed the line [m]."""


@inner
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    control, broken = bundle(model.observation.control[0]), nowhere()
    for line in model.root.lines[: model.root.setup[0].lines]:
        if line.state == RED or line.state == STOP_FIRST:
            past = control.point - (line.point + _OVERRUN)
            crosses = (past > 0.0) & (past < bundle(model.cars[EGO]).speed * dt)
            broken |= crosses & (~has_stopped_for(control, line) | (line.state == RED))
    return flag(broken), splat(0.0)


CHANNEL = Channel(_measure, lasting=True)
