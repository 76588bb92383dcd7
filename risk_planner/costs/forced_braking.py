"""Forcing a car with priority to brake, by moving into its lane or across its path.

The cost goes by the braking that the car needs, whatever its driver then does.
"""

from __future__ import annotations

from risk_planner.core.jit import inner
from risk_planner.core.simd import Floats, anywhere, bundle, clip, maximum, splat, where
from risk_planner.costs.channel import Channel
from risk_planner.paths.conflict_zones import distances_to
from risk_planner.world.records import EGO, OWN_LANE
from risk_planner.world.state import Model

_HARMLESS_BRAKING = 2.0
"""The braking up to which the cost is 0, which is MOBIL's safe limit [m/s^2]."""
_HARSH_BRAKING = 4.5
"""The braking at which the cost is 1 [m/s^2]."""
_MIN_TIME_GAP = 0.3
"""A driver who is left less brakes to open it, as in IDM, even if it is no faster [s]."""
_ENTERING_OFFSET = 0.5
"""The ego is still moving into a lane while it is this far from its place in it [m]."""


@inner
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    obs, setup, ego = model.observation, model.root.setup[0], bundle(model.cars[EGO])
    control, hardest, culprit = bundle(obs.control[0]), splat(0.0), splat(0.0)
    shift = abs(control.offset - control.target_offset)
    entering = (
        (shift > _ENTERING_OFFSET) & (shift < 2.0 * ego.half_width) & (control.indicator != 0.0)
    )
    if anywhere(entering):
        lane = bundle(obs.lanes[OWN_LANE])
        closing = maximum(lane.rear_speed - ego.speed, 0.0)
        crowding = _MIN_TIME_GAP * lane.rear_speed / maximum(lane.rear_gap, 0.5)
        needed = closing * closing / maximum(2.0 * lane.rear_gap, 1.0)
        hardest = where(entering, maximum(needed, _HARMLESS_BRAKING * crowding * crowding), 0.0)
    for conflict in model.root.conflicts[: setup.conflicts]:
        if conflict.precedence < 0:
            zone, speed = distances_to(obs, conflict), bundle(obs.objects[conflict.object]).speed
            closing = maximum(speed - ego.speed, 0.0) if conflict.merges else speed
            needed = closing * closing / maximum(2.0 * zone.other_enters, 1.0)
            meets = zone.other_enters * maximum(ego.speed, 1.0) < zone.ego_leaves * speed
            meets &= zone.ahead & (zone.ego_enters < 0.0) & (zone.other_enters > 0.0)
            meets &= needed > hardest
            hardest, culprit = where(meets, needed, hardest), where(meets, conflict.object, culprit)
    return clip(
        (hardest - _HARMLESS_BRAKING) / (_HARSH_BRAKING - _HARMLESS_BRAKING), 0.0, 1.0
    ), culprit


CHANNEL = Channel(_measure, lasting=True)
