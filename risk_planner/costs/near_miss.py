"""Coming close to an object: graded by closeness, by speed and by the kind of road user.

It nears 1 for contact at speed, and fades over a distance that grows with the speed at which the
two close. So there is a tail to measure before anything is hit.

Under W-MCTS each road user is first moved towards the ego by the Wasserstein radius. So the loss is
the worst within that ball, and it weighs against a plan that leaves no room for the model's errors.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    anywhere,
    bundle,
    clip,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from risk_planner.costs.channel import Channel
from risk_planner.world.footprint import distance_squared
from risk_planner.world.records import EGO, FAR, FRAME, STEP
from risk_planner.world.state import Model

# These are set by judgement.
_VEHICLE_MARGIN = 0.3
"""The distance from a vehicle over which the cost fades, at rest [m]."""
_PERSON_MARGIN = 0.5
"""The distance from a pedestrian or a rider over which it fades, at rest [m]."""
_VEHICLE_CLOSING_TIME = 0.25
"""A vehicle's margin grows by this for each m/s at which the gap closes [s]."""
_PERSON_CLOSING_TIME = 0.5
"""A person's margin grows by this for each m/s at which the gap closes [s]."""
_VEHICLE_PASSING_TIME = 0.01
"""A vehicle's margin grows by this for each m/s of relative speed [s]."""
_PERSON_PASSING_TIME = 0.05
"""A person's margin grows by this for each m/s of relative speed [s]."""
_VEHICLE_HALF_COST_SPEED = 5.0
"""The relative speed at which contact with a vehicle costs a half [m/s]."""
_PERSON_HALF_COST_SPEED = 2.5
"""The relative speed at which contact with a person costs a half [m/s]."""
_LATERAL_SHARE = 0.5
"""The share of the radius by which a road user is moved across its heading."""


@inner
def _measure(model: Model, dt: float) -> tuple[Floats, Floats]:
    setup, ego = model.root.setup[0], bundle(model.cars[EGO])
    growth = min(model.observation.clock[0].frames * FRAME / STEP, 1.0)
    worst, culprit = splat(0.0), splat(0.0)
    for j in range(1, setup.cars):
        other, person = bundle(model.cars[j]), bundle(model.observation.objects[j]).vulnerable > 0.0
        radius = growth * (setup.radius + model.root.initial_states[j].radius)
        vx = other.speed * other.cos - ego.speed * ego.cos
        vy = other.speed * other.sin - ego.speed * ego.sin
        speed = sqrt(vx * vx + vy * vy)
        time = where(person, _PERSON_CLOSING_TIME, _VEHICLE_CLOSING_TIME)
        room = where(
            person,
            _PERSON_MARGIN + _PERSON_PASSING_TIME * speed,
            _VEHICLE_MARGIN + _VEHICLE_PASSING_TIME * speed,
        )
        span = ego.half_length + other.half_length + ego.half_width + other.half_width
        span += radius + room + time * speed
        near = distance_squared(ego, other) < span * span
        # It is no near miss to crawl on from what already stands this close to the ego's side.
        near &= other.most_clearance > _VEHICLE_MARGIN
        if anywhere(near):
            moved = radius * minimum(abs(other.speed), 1.0)
            closeness = 1.0 - _least_share(ego, other, (vx, vy), room, time, moved)
            severity = speed / (
                speed + where(person, _PERSON_HALF_COST_SPEED, _VEHICLE_HALF_COST_SPEED)
            )
            cost = where(near, clip(closeness, 0.0, 1.0) * severity, 0.0)
            culprit, worst = where(cost > worst, j, culprit), maximum(cost, worst)
    # What passes a standing ego is not of its making.
    return worst * clip(ego.speed, 0.0, 1.0), culprit


@inline
def _least_share(
    ego: Bundle,
    other: Bundle,
    velocity: tuple[Floats, Floats],
    room: Floats,
    time: Floats,
    moved: Floats,
) -> Floats:
    """Return the gap as a share of the one that costs nothing, on the axis that parts them best."""
    dx, dy = other.x - ego.x, other.y - ego.y
    cos = abs(ego.cos * other.cos + ego.sin * other.sin)
    sin = abs(ego.cos * other.sin - ego.sin * other.cos)
    own = ego.cos, ego.sin, ego.half_length, ego.half_width
    others = (
        other.cos,
        other.sin,
        other.half_length + moved,
        other.half_width + _LATERAL_SHARE * moved,
    )
    share = splat(-FAR)
    for one, two in ((own, others), (others, own)):
        length, width = one[2] + two[2] * cos + two[3] * sin, one[3] + two[2] * sin + two[3] * cos
        for x, y, extent in ((one[0], one[1], length), (-one[1], one[0], width)):
            apart, opening = dx * x + dy * y, velocity[0] * x + velocity[1] * y
            closing = maximum(where(apart > 0.0, -opening, opening), 0.0)
            share = maximum(share, (abs(apart) - extent) / (room + time * closing))
    return share


CHANNEL = Channel(_measure, lasting=True)
