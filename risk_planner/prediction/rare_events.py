"""What road users seldom do, in a rollout. A world has at most one such event.

`event_rates` lists those that a scene allows, with their chances. The search may ask for
more worlds with an event than there would really be, and then weighs them accordingly.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.model import RARE_SHARE, Batch
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    flag,
    gather,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from risk_planner.prediction.free_motion import is_clear_of_ego, walking_speed
from risk_planner.prediction.mobil import move_over, straddles
from risk_planner.world.draws import draw
from risk_planner.world.records import (
    CUT_IN,
    EGO,
    FAILURE_TO_YIELD,
    FRAME,
    FREE,
    HARD_BRAKING,
    HIDDEN,
    NO_EVENT,
    ORDERLY,
    STRAY,
)
from risk_planner.world.sensing import shows
from risk_planner.world.state import Model

# These are set by judgement.
_BRAKING_RANGE = 4.0, 8.0
"""How hard a driver brakes who does so without cause [m/s^2]."""
_CUT_IN_SPEEDS = 1.0, 2.0
"""The range of lateral speeds of a driver who cuts in [m/s]."""
_MIN_GAP = 1.5
"""The gap ahead of the ego that even a driver who cuts in or strays leaves [m]."""
_HEEDLESS_SHARES = 0.3, 0.9
"""One who fails to give way stops braking, and wants a share of the speed limit in this range."""
_SLOWEST_SHARE = 0.25
"""A hidden vehicle moves at between this and 1 times the speed limit."""

_STRAYING_SPEEDS = 0.7, 2.2
"""The range of lateral speeds at which something strays that follows no lane [m/s]."""
_VEERING_SPEEDS = 0.7, 3.5
"""The range of lateral speeds at which a driver strays [m/s]."""
_STRAY_DEPTHS = 0.4, 1.2
"""How far a driver strays, as a range of shares of the way to the ego's path."""
_STRAY_BRAKING = -6.0, 6.0
"""How hard one who strays also brakes [m/s^2]. The negative half of the range is for not at all."""
_STRAY_TIME = 3.0
"""A driver who strays turns back after this long [s]."""
_PULL_OUT_SPEED = 5.0
"""One who strays from a standstill makes for this speed, and one who is slower does not brake
[m/s]."""


@inner
def draw_event(model: Model, batch: Batch) -> None:
    setup, events, event = model.root.setup[0], model.root.events, bundle(model.event[0])
    event.kind, event.object, event.begun = splat(NO_EVENT), splat(EGO), splat(0.0)
    event.shows = splat(0.0)
    store(batch.rare, 0.0)
    if setup.events and not setup.nominal:
        share = batch.sampling[RARE_SHARE] if batch.sampling[RARE_SHARE] else setup.rare_chance
        happens, luck, row = draw(model) < share, draw(model), splat(0.0)
        for i in range(setup.events - 1):
            row += flag(luck >= events[i].cumulative)
        store(batch.rare, flag(happens))
        event.row, event.kind = row, where(happens, gather(events.kind, row), NO_EVENT)
        event.object = where(happens, gather(events.object, row), EGO)
        event.delay, event.strength, event.depth = draw(model), draw(model), draw(model)
        event.braking = draw(model)
        event.time = event.delay * gather(events.window, row)


@inline
def begin_events(model: Model) -> None:
    """Set off each world's event if its time has come, and end a stray that is over."""
    event = bundle(model.event[0])
    since = (model.observation.clock[0].frames + 1) * FRAME - event.time
    over = (event.kind == STRAY) & (since > _STRAY_TIME)
    if anywhere(over):
        for index in range(1, model.root.setup[0].cars):
            car = bundle(model.cars[index])
            car.kept_offset = where(over & (event.object == index), 0.0, car.kept_offset)
        event.kind = where(over, NO_EVENT, event.kind)
    due = (event.kind != NO_EVENT) & (event.begun == 0.0) & (since > 0.0)
    if anywhere(due):
        for index in range(1, model.root.setup[0].cars):
            if anywhere(due & (event.object == index)):
                _begin(model, index, due & (event.object == index))
        event.begun = where(due, 1.0, event.begun)


@inline
def is_doing(model: Model, index: int, kind: int) -> Mask:
    event = bundle(model.event[0])
    return (event.object == index) & (event.kind == kind) & (event.begun > 0.0)


@inline
def with_hard_braking(model: Model, index: int, wanted: Floats) -> Floats:
    braking = _between(_BRAKING_RANGE, bundle(model.event[0]).strength)
    wanted = where(is_doing(model, index, HARD_BRAKING) & (wanted > -braking), -braking, wanted)
    return _with_stray_braking(
        model, bundle(model.cars[index]), is_doing(model, index, STRAY), wanted
    )


@inline
def _between(ends: tuple[float, float], share: Floats) -> Floats:
    return ends[0] + (ends[1] - ends[0]) * share


@inner
def _begin(model: Model, index: int, due: Mask) -> None:
    events, event = model.root.events, bundle(model.event[0])
    car, ego = bundle(model.cars[index]), bundle(model.cars[EGO])

    lead = (car.x - ego.x) * car.cos + (car.y - ego.y) * car.sin
    gap = lead - car.half_length - ego.half_length
    cuts = due & (event.kind == CUT_IN) & ~straddles(car)
    closing = maximum(ego.speed - car.speed, 0.0)
    cuts &= gap > _MIN_GAP + gather(events.least_time, event.row) * closing
    swerving = _between(_CUT_IN_SPEEDS, event.strength)
    car.max_lateral_speed = where(cuts, swerving, car.max_lateral_speed)
    car.intended_side = where(cuts, 0.0, car.intended_side)
    car.lane_change_chance = where(cuts, 0.0, car.lane_change_chance)
    move_over(model, index, cuts, gather(events.side, event.row) > 0.0)

    # By the time that the ego can know of it, a driver has been braking for the input's age.
    age, brakes = model.root.setup[0].age, due & (event.kind == HARD_BRAKING)
    loss = where(brakes, minimum(_between(_BRAKING_RANGE, event.strength) * age, car.speed), 0.0)
    car.x, car.y = car.x - 0.5 * loss * age * car.cos, car.y - 0.5 * loss * age * car.sin
    car.speed -= loss

    wanted = maximum(car.speed, _between(_HEEDLESS_SHARES, event.strength) * car.limit)
    car.desired_speed = where(due & (event.kind == FAILURE_TO_YIELD), wanted, car.desired_speed)

    if anywhere(due & (event.kind == HIDDEN)):
        _come_out(model, index, due & (event.kind == HIDDEN))
    if anywhere(due & (event.kind == STRAY)):
        _stray(model, index, due & (event.kind == STRAY))


@inner
def _stray(model: Model, index: int, due: Mask) -> None:
    """Move an object towards the ego's path, as far as what it is allows."""
    events, event, car = model.root.events, bundle(model.event[0]), bundle(model.cars[index])
    if model.root.initial_states[index].on_lane:
        due &= _lead(model, car.x, car.y) - car.half_length > _MIN_GAP
        place = car.offset + _between(_STRAY_DEPTHS, event.depth) * gather(events.reach, event.row)
        car.kept_offset = where(due, place, car.kept_offset)
        car.component, car.coasts = where(due, ORDERLY, car.component), where(due, 0.0, car.coasts)
        car.max_lateral_speed = where(
            due, _between(_VEERING_SPEEDS, event.strength), car.max_lateral_speed
        )
        car.desired_speed = where(
            due, maximum(car.desired_speed, _PULL_OUT_SPEED), car.desired_speed
        )
        return
    due &= is_clear_of_ego(model, car.x, car.y)
    sideways = _between(_STRAYING_SPEEDS, event.strength)
    vx = car.speed * car.cos + sideways * gather(events.cos, event.row)
    vy = car.speed * car.sin + sideways * gather(events.sin, event.row)
    speed = maximum(sqrt(vx * vx + vy * vy), 0.01)
    car.cos, car.sin = where(due, vx / speed, car.cos), where(due, vy / speed, car.sin)
    car.speed, car.component = where(due, speed, car.speed), where(due, FREE, car.component)
    car.disturbance = _with_stray_braking(model, car, due, car.disturbance)


@inline
def _with_stray_braking(model: Model, car: Bundle, strays: Mask, wanted: Floats) -> Floats:
    braking = _between(_STRAY_BRAKING, bundle(model.event[0]).braking)
    brakes = strays & (braking > 0.0) & (car.speed > _PULL_OUT_SPEED)
    return where(brakes, minimum(wanted, -braking), wanted)


@inner
def _come_out(model: Model, index: int, due: Mask) -> None:
    """Put what was hidden in its place, and send it straight on."""
    events, event = model.root.events, bundle(model.event[0])
    car, row, setup = bundle(model.cars[index]), event.row, model.root.setup[0]
    cos, sin, walks = (
        gather(events.cos, row),
        gather(events.sin, row),
        gather(events.vulnerable, row) > 0.0,
    )
    speed = gather(events.speed, row) * _between((_SLOWEST_SHARE, 1.0), event.strength)
    speed = where(walks, walking_speed(setup.pace, event.strength), speed)
    back = speed * event.delay * gather(events.run_up, row)
    x, y = gather(events.x, row) - back * cos, gather(events.y, row) - back * sin
    # Where the ego can see that nothing is, nothing was hidden.
    goes = due & ~shows(model, x, y) & (~walks | is_clear_of_ego(model, x, y))
    event.kind = where(due & ~goes, NO_EVENT, event.kind)
    gone = speed * setup.age  # By the time that the ego can know.
    car.x, car.y = where(goes, x + gone * cos, car.x), where(goes, y + gone * sin, car.y)
    car.half_length = where(goes, gather(events.half_length, row), car.half_length)
    car.half_width = where(goes, gather(events.half_width, row), car.half_width)
    car.cos, car.sin = where(goes, cos, car.cos), where(goes, sin, car.sin)
    car.speed, car.component = where(goes, speed, car.speed), where(goes, FREE, car.component)


@inline
def _lead(model: Model, x: Floats, y: Floats) -> Floats:
    """Return how far a point is ahead of the ego's front."""
    ego = bundle(model.cars[EGO])
    return (x - ego.x) * ego.cos + (y - ego.y) * ego.sin - ego.half_length
