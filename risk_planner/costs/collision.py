"""Coming within `clearance` of an object, now or within `dt`."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Floats, anywhere, bundle, flag, maximum, minimum, splat, where
from risk_planner.costs.channel import Channel
from risk_planner.world.footprint import distance_squared, overlap, separation
from risk_planner.world.records import EGO, FAR
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Model

_REVERSING_MARGIN = 0.12
"""A reversing car's steering is unstable, so it gets this much more room for each m/s [s]."""
_CRAWL_SPEED = 2.5
"""Below this sum of the two speeds, a steered ego needs less clearance, in proportion [m/s].
Otherwise it could never edge past what stands close by."""
_GRAZE = 0.05
"""What already stands within the clearance of its side is hit only if it gets this much nearer [m],
unless it is a person. Else it could never drive on from a car that has pulled up beside it."""


@inline
def note_clearance(model: Model, index: int) -> None:
    """At the root, set the most clearance that a crawling vehicle can be asked to keep."""
    ego, other = bundle(model.cars[EGO]), bundle(model.cars[index])
    other.most_clearance = splat(FAR)
    crawls = model.root.setup[0].watchful and model.root.initial_states[EGO].speed < _CRAWL_SPEED
    initial = model.root.initial_states[index]
    if crawls and abs(initial.speed) < STANDING_SPEED and not initial.vulnerable:
        beside = abs((other.x - ego.x) * ego.cos + (other.y - ego.y) * ego.sin) < ego.half_length
        other.most_clearance = where(beside, separation(ego, other, 0.0, 0.0) - _GRAZE, FAR)


@inner
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    setup, ego, hit = model.root.setup[0], bundle(model.cars[EGO]), splat(0.0)
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        span = ego.half_length + other.half_length + ego.half_width + other.half_width
        clearance = setup.clearance + _REVERSING_MARGIN * maximum(-other.speed, 0.0)
        speeds = abs(ego.speed) + abs(other.speed)
        if dt and setup.watchful:
            clearance *= minimum(speeds * (1.0 / _CRAWL_SPEED), 1.0)
            clearance = minimum(clearance, other.most_clearance)
        span += clearance + speeds * dt
        near = distance_squared(ego, other) < span * span
        if anywhere(near):
            if (
                dt and not model.root.initial_states[j].on_lane
            ):  # People do not walk into a standing car.
                near &= (bundle(model.observation.objects[j]).vulnerable == 0.0) | (ego.speed > 0.0)
            hit = where(near & overlap(ego, other, clearance, dt), j, hit)
    return flag(hit > 0.0), hit


CHANNEL = Channel(_measure, lasting=True, fatal=True, every_frame=True)
