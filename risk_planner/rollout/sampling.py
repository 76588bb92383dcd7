"""Drawing worlds: one guess each at everything that the scene does not show."""

from __future__ import annotations

from risk_planner import ego
from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.model import COMMITS, WIDTH, Batch, mix
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    bundle,
    floor,
    gather,
    load,
    minimum,
    nowhere,
    splat,
    store,
    where,
)
from risk_planner.costs.collision import note_clearance
from risk_planner.prediction.background import place_background
from risk_planner.prediction.profiles import locate_cars
from risk_planner.prediction.rare_events import draw_event
from risk_planner.world.bicycle import BRISK, off_tracking
from risk_planner.world.draws import draw, draw_normal
from risk_planner.world.frenet import evident_lateral_speed, rotate
from risk_planner.world.lane_following import (
    ANY_BRANCH,
    drop_impossible_turn,
    enter,
    enter_route,
    follow_lane,
    follow_route,
    leave_lanes,
    takes_another_branch,
)
from risk_planner.world.records import DRAWS, EGO, FAR, HYPOTHESES, STEP, UNKNOWN
from risk_planner.world.sensing import first_sight
from risk_planner.world.state import WORST, Model

SPEED_RESOLUTION = 0.012
"""The relative spacing of the desired speeds that the driver filter tells apart."""
# These are set by judgement.
_LEAST_DISTURBANCE = 0.3
"""An unexplained acceleration goes on at this to 1 + this times its size."""
_GENTLEST, _BRISK_SHARE = 0.7, 0.2
"""A person changes lane at this speed [m/s], or as seen; and up to this share of BRISK faster."""
_DRIFT_TIME, _STEADY = 0.5, 0.12
"""A car's drift is taken this far ahead [s]. It holds its place if that gains less [m]."""
_SURE, _UNDER_WAY = 0.9, 1.5
"""The chance above which a car has only one lane to follow. One below this may be joining [m/s]."""
_UNLIKELY, _MOST_REDRAWS = 0.02, 6
"""The likelihood of a car's `unlikely_arc`, and how often another is drawn in its place."""
_UNEVENNESS = 1.0
"""What follows no lane is not slowing down, unless by more than this [m/s^2]."""


@kernel
def begin(model: Model, batch: Batch, seed: int) -> None:
    """Put WIDTH independent worlds at the root."""
    root, seen, setup = model.root, model.observation, model.root.setup[0]
    for world in range(WIDTH):
        model.random[world] = mix(seed, world) >> 16
    seen.clock[0].steps = seen.clock[0].frames = seen.clock[0].samples = 0
    seen.clock[0].commits = batch.sampling[COMMITS]
    control = bundle(seen.control[0])
    control.safe, control.slack, control.to_go = splat(0.0), splat(setup.slack), splat(setup.to_go)
    for k in range(model.costs.shape[1]):
        store(model.costs[WORST, k], 0.0)

    _place(model, EGO)
    bundle(model.cars[EGO]).max_lateral_speed = splat(setup.max_lateral_speed)
    enter_route(seen, ~nowhere(), splat(root.origins[EGO].arcs[0]))
    follow_route(seen)
    for index in range(1, setup.cars):
        _place(model, index)
        first_sight(model, index)
        _draw_hidden(model, index)
        note_clearance(model, index)
    draw_event(model, batch)
    locate_cars(setup.profile, model)
    ego.reset(setup.controller, seen)
    offer_actions(model, batch)


@kernel
def offer_actions(model: Model, batch: Batch) -> None:
    seen = model.observation
    ego.offer(model.root.setup[0].controller, seen)
    for action in range(len(seen.available)):
        store(batch.allowed[action], load(seen.available[action]))


@inner
def _place(model: Model, index: int) -> None:
    setup, origin, car = model.root.setup[0], model.root.origins[index], bundle(model.cars[index])
    # One that does not exist in a world is there too, but too far back ever to arrive.
    back = where(draw(model) < origin.presence, draw(model) * origin.setback, 0.5 * FAR)
    car.x, car.y = origin.x - back * origin.cos, origin.y - back * origin.sin
    car.cos, car.sin, car.speed = splat(origin.cos), splat(origin.sin), splat(origin.speed)
    car.acceleration = splat(origin.acceleration)
    car.last_speed = car.speed - origin.acceleration * STEP
    car.half_length, car.half_width = splat(origin.half_length), splat(origin.half_width)
    car.on_lane = splat(origin.on_lane)
    car.gap_offset, car.reverses = splat(setup.gap_offset), splat(setup.reverses)
    place_background(model, index)
    car.yielding = car.wrecked = car.intended_side = car.free_acceleration = splat(0.0)
    car.listed_x = car.listed_y = car.listed_range = car.lead_acceleration = splat(0.0)
    car.gap = car.side_gap = splat(FAR)
    car.lead_speed = car.side_speed = car.kept_offset = splat(0.0)
    car.off_tracking = car.holds_bends = splat(0.0)


@inner
def _draw_hidden(model: Model, index: int) -> None:
    setup, origin = model.root.setup[0], model.root.origins[index]
    row = floor(DRAWS * draw(model))
    known = (gather(model.root.drivers[index].arc, row) >= 0.0) & bool(origin.on_lane)
    known &= not setup.nominal
    _draw_pose(model, index, row)
    _draw_driver(model, index, row, known)
    if origin.on_lane:
        _draw_lane(model, index, row, known)
    else:
        _leave_lanes(bundle(model.cars[index]))
        slows = origin.acceleration < -_UNEVENNESS and origin.speed > 0.0
        slowing = origin.acceleration * _draw_share(model) if slows else splat(0.0)
        bundle(model.cars[index]).disturbance = slowing


@inline
def _draw_pose(model: Model, index: int, row: Floats) -> None:
    setup, origin, car = model.root.setup[0], model.root.origins[index], bundle(model.cars[index])
    if origin.recalled and not setup.nominal:
        table = model.root.drivers[index]
        car.x, car.y, car.speed = (
            gather(table.x, row),
            gather(table.y, row),
            gather(table.speed, row),
        )
        car.cos, car.sin = gather(table.cos, row), gather(table.sin, row)
    else:
        noise = setup.position_noise * (1.0 - origin.smoothing)
        car.x += noise * draw_normal(model)
        car.y += noise * draw_normal(model)
        turn = origin.wander * draw_normal(model)
        if origin.slant:
            turn -= origin.slant * _draw_share(model)
        car.cos, car.sin = rotate(car.cos, car.sin, turn)
        spread = min(abs(origin.speed), 1.0) * (setup.speed_noise + origin.wander)
        car.speed += spread * draw_normal(model)
        car.last_speed = car.speed - origin.acceleration * STEP


@inline
def _draw_driver(model: Model, index: int, row: Floats, known: Mask) -> None:
    car, table = bundle(model.cars[index]), model.root.drivers[index]
    jitter = 1.0 + SPEED_RESOLUTION * (draw(model) - 0.5)
    car.desired_speed = gather(table.desired_speed, row) * jitter
    car.comfortable_acceleration = gather(table.comfortable_acceleration, row)
    car.closing_factor = gather(table.closing_factor, row)
    car.jam_gap, car.time_gap = gather(table.jam_gap, row), gather(table.time_gap, row)
    car.lane_change_chance = gather(table.lane_change_chance, row)
    car.disturbance = gather(table.disturbance, row) * (_LEAST_DISTURBANCE + draw(model))
    car.assertiveness, car.boldness = draw(model), splat(1.0)
    car.countdown = gather(table.countdown, row)
    car.wrecked = where(known, gather(table.wrecked, row), 0.0)
    car.yielding = where(known, gather(table.yielding, row), UNKNOWN)
    gentlest = min(max(model.root.origins[index].lateral_speed, _GENTLEST), BRISK)
    share = draw(model)
    car.max_lateral_speed = gentlest + (BRISK - gentlest) * _BRISK_SHARE * share * share


@inline
def _draw_lane(model: Model, index: int, row: Floats, known: Mask) -> None:
    origin, table = model.root.origins[index], model.root.drivers[index]
    car, arc = bundle(model.cars[index]), _draw_arc(model, index)
    arc = where(known, gather(table.arc, row), arc)
    _put_on(model, index, ~nowhere(), arc, where(known, gather(table.next, row), ANY_BRANCH))
    unsettled = ~known
    for _ in range(_MOST_REDRAWS if origin.is_rushing else 0):  # This is rejection sampling.
        unsettled &= ~takes_another_branch(model.root, car, int(origin.unlikely_arc))
        unsettled &= draw(model) > _UNLIKELY
        _put_on(model, index, unsettled, _draw_arc(model, index), splat(ANY_BRANCH))
    if model.root.setup[0].keeps_offset:
        _draw_place_in_lane(model, index)
    if origin.vulnerable:  # A rider keeps its place.
        car.kept_offset = where(abs(car.offset) < 0.5 * car.lane_width, car.offset, car.kept_offset)


@inline
def _put_on(model: Model, index: int, mask: Mask, arc: Floats, then: Floats) -> None:
    enter(model, index, mask, arc, then)
    drop_impossible_turn(model, index)
    follow_lane(model, index)


@inline
def _draw_arc(model: Model, index: int) -> Floats:
    origin = model.root.origins[index]
    luck, arc = draw(model) * (0.0 if model.root.setup[0].nominal else 1.0), splat(origin.arcs[0])
    for i in range(1, HYPOTHESES):
        arc = where(luck >= origin.cumulative[i - 1], origin.arcs[i], arc)
    return arc


@inline
def _draw_place_in_lane(model: Model, index: int) -> None:
    """A driver keeps some of its offset, unless it is on its way to the centre."""
    car, it = bundle(model.cars[index]), bundle(model.observation.objects[index])
    offset = car.offset - off_tracking(model.root.origins[index].half_length, car.curvature)
    soon = offset + _DRIFT_TIME * evident_lateral_speed(it, car)
    inside, stays = abs(offset) < 0.5 * car.lane_width, abs(soon) > abs(offset) - _STEADY
    # Beside a lane, only one who has no other to follow means to stay there.
    stays &= inside | bool(model.root.origins[index].cumulative[0] > _SURE)
    share = where(inside | (abs(it.speed) < _UNDER_WAY), _draw_share(model), 1.0)
    car.kept_offset = where(stays & (soon * offset > 0.0), share * soon, 0.0)


@inline
def _draw_share(model: Model) -> Floats:
    """Return 1 in a third of the worlds, and anything less in the rest."""
    return minimum(1.5 * draw(model), 1.0)


@inline
def _leave_lanes(car: Bundle) -> None:
    leave_lanes(car)
    car.max_lateral_speed = car.limit = splat(0.0)
    car.next_x = car.next_y = car.next_cos = car.next_sin = splat(0.0)
    car.next_curvature = car.next_length = car.later_curvature = splat(0.0)
    car.handover = car.dead_end = car.red_light = splat(FAR * FAR)
    car.slot = car.next = splat(-1.0)
