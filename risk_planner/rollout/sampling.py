"""Drawing worlds: one guess each at everything that the scene does not show."""

from __future__ import annotations

from risk_planner.agents.background import place_background
from risk_planner.agents.profiles.highway_env.occupancy import place_all
from risk_planner.agents.profiles.highway_env.right_of_way import find_conflicts
from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Floats,
    Mask,
    bundle,
    floor,
    gather,
    normal,
    splat,
    uniform,
    where,
)
from risk_planner.ego.speed_steps import aim, offer_actions
from risk_planner.search import WIDTH, Batch, mix
from risk_planner.world.frenet import enter, follow_lane, rotate
from risk_planner.world.state import (
    BRANCHES,
    DRAWS,
    EGO,
    FAR,
    HYPOTHESES,
    LANE_CHANGE_PERIOD,
    STEP,
    Model,
)

SPEED_RESOLUTION = 0.012
"""The relative spacing of the desired speeds that the belief tells apart."""
_STALLED = 0.1
"""The chance that a car which crawls or stands at a junction will go on doing so."""
_UNKNOWN = -1.0
_BRISK = 8.0
"""A lateral speed that no lane change exceeds [m/s]."""


@kernel
def begin(model: Model, batch: Batch, seed: int) -> None:
    """Put WIDTH independent worlds at the root."""
    setup = model.setup[0]
    for world in range(WIDTH):
        model.random[world] = mix(seed, world) >> 16
    for index in range(setup.cars):
        _place(model, index)
        row = floor(DRAWS * uniform(model.random))
        if index != EGO:
            _draw_driver(model, index, row)
        if model.origins[index].recalled and not setup.exact:
            _recall_pose(model, index, row)
        if model.origins[index].on_lane:
            _draw_lane(model, index, row)
        else:
            _leave_lanes(model, index)
    place_all(model)
    if setup.right_of_way:
        _guess_who_yields(model)
    bundle(model.cars[EGO]).max_lateral_speed = splat(setup.max_lateral_speed)
    bundle(model.control[0]).set_speed = splat(setup.set_speed)
    aim(model)
    offer_actions(model, batch)
    model.clock[0].steps = model.clock[0].frames = 0
    record_ego(model)


@inline
def record_ego(model: Model) -> None:
    if model.clock[0].steps < len(model.ego_history):
        ego, pose = bundle(model.cars[EGO]), bundle(model.ego_history[model.clock[0].steps])
        pose.x, pose.y, pose.cos, pose.sin, pose.speed = ego.x, ego.y, ego.cos, ego.sin, ego.speed


@inner
def _place(model: Model, index: int) -> None:
    setup, origin, car = model.setup[0], model.origins[index], bundle(model.cars[index])
    random = model.random
    doubt = 0.0 if setup.exact or index == EGO else 1.0
    # One that does not exist in a world is there too, but too far back ever to arrive.
    back = where(uniform(random) < origin.presence, uniform(random) * origin.setback, 0.5 * FAR)
    car.x = origin.x - back * origin.cos + doubt * setup.position_noise * normal(random)
    car.y = origin.y - back * origin.sin + doubt * setup.position_noise * normal(random)
    turn = doubt * origin.wander * normal(random)
    car.cos, car.sin = rotate(splat(origin.cos), splat(origin.sin), turn)
    moving = min(abs(origin.speed), 1.0)
    car.speed = origin.speed + doubt * moving * (setup.speed_noise + origin.wander) * normal(random)
    car.acceleration = splat(origin.acceleration)
    car.last_speed = car.speed - origin.acceleration * STEP
    car.half_length, car.half_width = splat(origin.half_length), splat(origin.half_width)
    car.reactive = splat(origin.on_lane)
    place_background(model, index)
    car.yielding = car.wrecked = car.intended_side = car.free_acceleration = splat(0.0)


@inner
def _recall_pose(model: Model, index: int, row: Floats) -> None:
    car, table = bundle(model.cars[index]), model.drivers[index]
    car.x, car.y, car.speed = gather(table.x, row), gather(table.y, row), gather(table.speed, row)
    car.cos, car.sin = gather(table.cos, row), gather(table.sin, row)


@inner
def _draw_driver(model: Model, index: int, row: Floats) -> None:
    car, table, random = bundle(model.cars[index]), model.drivers[index], model.random
    jitter = 1.0 + SPEED_RESOLUTION * (uniform(random) - 0.5)
    car.desired_speed = gather(table.desired_speed, row) * jitter
    car.comfortable_acceleration, car.closing_factor = (
        gather(table.comfortable_acceleration, row),
        gather(table.closing_factor, row),
    )
    car.jam_gap, car.time_gap = gather(table.jam_gap, row), gather(table.time_gap, row)
    car.gap_offset, car.lane_change_chance = (
        gather(table.gap_offset, row),
        gather(table.lane_change_chance, row),
    )
    car.disturbance = gather(table.disturbance, row) * (0.3 + uniform(random))
    car.assertiveness = uniform(random)
    known = _intent_is_known(model, index, row)
    car.countdown = where(known, gather(table.countdown, row), LANE_CHANGE_PERIOD * uniform(random))
    car.wrecked = where(known, gather(table.wrecked, row), 0.0)
    car.yielding = where(known, gather(table.yielding, row), _UNKNOWN)
    if model.setup[0].right_of_way:  # One who seems content to crawl is most likely just waiting.
        limit = model.arcs[int(model.origins[index].arcs[0])].limit
        crawls = car.desired_speed < where(known, 0.3, 0.6) * limit
        car.desired_speed = where(crawls & (uniform(random) > _STALLED), limit, car.desired_speed)
    if model.setup[0].exact:  # The tables are yet to be drawn, from the leaders found here.
        car.gap_offset = splat(model.setup[0].gap_offset)
    # A lane change that is under way may go on as gently as it has been seen to.
    gentlest, share = min(max(model.origins[index].lateral_speed, 0.7), _BRISK), uniform(random)
    car.max_lateral_speed = where(
        car.gap_offset > 0.0, _BRISK, gentlest + (_BRISK - gentlest) * 0.2 * share * share
    )


@inner
def _draw_lane(model: Model, index: int, row: Floats) -> None:
    origin = model.origins[index]
    luck = uniform(model.random) * (0.0 if model.setup[0].exact else 1.0)
    arc = splat(origin.arcs[0])
    for i in range(1, HYPOTHESES):
        arc = where(luck >= origin.cumulative[i - 1], origin.arcs[i], arc)
    table, known = model.drivers[index], _intent_is_known(model, index, row)
    arc = where(known, gather(table.arc, row), arc)
    enter(model, index, luck >= 0.0, arc, where(known, gather(table.next, row), -1.0))
    follow_lane(model, index)


@inline
def _intent_is_known(model: Model, index: int, row: Floats) -> Mask:
    applies = index != EGO and model.origins[index].on_lane and not model.setup[0].exact
    return (gather(model.drivers[index].arc, row) >= 0.0) & bool(applies)


@inner
def _guess_who_yields(model: Model) -> None:
    """Where it is not known, a driver is giving way if it would now see reason to."""
    find_conflicts(model)
    for index in range(1, model.setup[0].cars):
        car = bundle(model.cars[index])
        car.yielding = where(car.yielding == _UNKNOWN, car.must_yield, car.yielding)


@inline
def _leave_lanes(model: Model, index: int) -> None:
    """Give the object an endless straight lane of its own."""
    car = bundle(model.cars[index])
    for i in range(BRANCHES):
        bundle(model.branches[index, i]).length = splat(-FAR)
    car.arc_x, car.arc_y, car.arc_cos, car.arc_sin = car.x, car.y, car.cos, car.sin
    car.lane_cos, car.lane_sin = car.cos, car.sin
    car.station = car.offset = car.curvature = car.max_lateral_speed = car.limit = splat(0.0)
    car.next_x = car.next_y = car.next_cos = car.next_sin = splat(0.0)
    car.next_curvature = car.next_length = car.later_curvature = splat(0.0)
    car.arc_length = car.handover = car.dead_end = car.priority = splat(FAR * FAR)
    car.lane_width = 2.0 * car.half_width
    car.arc = car.left = car.right = car.slot = splat(-1.0)
