"""Coming within `clearance` of an object. As in highway-env, a touch within `dt` counts."""

from __future__ import annotations

from risk_planner.core.jit import inner
from risk_planner.core.simd import Floats, anywhere, bundle, flag, maximum, minimum, splat, where
from risk_planner.costs.channel import Channel
from risk_planner.world.footprint import distance_squared, overlap
from risk_planner.world.records import EGO
from risk_planner.world.state import Model

_REVERSING_BERTH = 0.12
"""A reversing car's steering is unstable, so it gets this much more room for each m/s [s].
By judgement, from crashes in highway-env."""
_CRAWL = 2.5
"""Below this sum of the two speeds a real vehicle needs less clearance, in proportion [m/s]. Else
it could never edge past what stands close by."""


@inner
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    setup, ego, hit = model.root.setup[0], bundle(model.cars[EGO]), splat(0.0)
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        span = ego.half_length + other.half_length + ego.half_width + other.half_width
        clearance = setup.clearance + _REVERSING_BERTH * maximum(-other.speed, 0.0)
        speeds = abs(ego.speed) + abs(other.speed)
        if dt and setup.watchful:
            clearance *= minimum(speeds * (1.0 / _CRAWL), 1.0)
        span += clearance + speeds * dt
        near = distance_squared(ego, other) < span * span
        if anywhere(near):
            if dt and not model.root.origins[j].on_lane:  # People do not walk into a standing car.
                near &= (bundle(model.observation.objects[j]).vulnerable == 0.0) | (ego.speed > 0.0)
            hit = where(near & overlap(ego, other, clearance, dt), j, hit)
    return flag(hit > 0.0), hit


CHANNEL = Channel(_measure, lasting=True, fatal=True, every_frame=True)
