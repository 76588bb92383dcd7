"""Drawing worlds: one guess each at everything that the scene does not show."""

from __future__ import annotations

from risk_planner import plugins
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
from risk_planner.prediction.mixture import draw_motion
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
_MIN_DISTURBANCE = 0.3
"""An unexplained acceleration goes on at between this and 1 + this times its size."""
_MIN_LATERAL_SPEED = 0.7
"""A person changes lane at least this fast, or as fast as was observed [m/s]."""
_BRISK_SHARE = 0.2
"""The share of the way from that to BRISK by which a lane change may be faster."""
_TURNING_SPEED = 3.0
"""An error in a slower object's velocity turns it no more than at this speed [m/s]."""
_SURE_CHANCE = 0.9
"""A car has only one lane to follow if its likeliest has more than this chance."""
_JOINING_SPEED = 1.5
"""A car beside its lane may be about to join it, if it is slower than this [m/s]."""
_UNLIKELY_CHANCE = 0.02
"""The likelihood of a car's `unlikely_arc`, relative to its others."""
_MAX_REDRAWS = 6
"""The most times that another arc is drawn in its place."""
_ARRIVING_SHARE = 0.15
"""A driver who indicates towards its lane's centre from further off is only now getting there
[lane widths]."""


@kernel
def begin(model: Model, batch: Batch, seed: int) -> None:
    """Put WIDTH independent worlds at the root."""
    root, obs, setup = model.root, model.observation, model.root.setup[0]
    for world in range(WIDTH):
        model.random[world] = mix(seed, world) >> 16
    obs.clock[0].steps = obs.clock[0].frames = obs.clock[0].samples = 0
    obs.clock[0].commits = batch.sampling[COMMITS]
    control = bundle(obs.control[0])
    control.safe, control.slack, control.to_go = splat(0.0), splat(setup.slack), splat(setup.to_go)
    for k in range(model.costs.shape[1]):
        store(model.costs[WORST, k], 0.0)

    _place(model, EGO)
    bundle(model.cars[EGO]).max_lateral_speed = splat(setup.max_lateral_speed)
    enter_route(obs, ~nowhere(), splat(root.initial_states[EGO].arcs[0]))
    follow_route(obs)
    for index in range(1, setup.cars):
        _place(model, index)
        first_sight(model, index)
        _draw_hidden(model, index)
        note_clearance(model, index)
    draw_event(model, batch)
    plugins.locate_cars(setup.profile, model)
    plugins.reset_ego(setup.controller, obs)
    allow_actions(model, batch)


@kernel
def allow_actions(model: Model, batch: Batch) -> None:
    obs = model.observation
    plugins.offer_actions(model.root.setup[0].controller, obs)
    for action in range(len(obs.available)):
        store(batch.allowed[action], load(obs.available[action]))


@inner
def _place(model: Model, index: int) -> None:
    setup, initial, car = (
        model.root.setup[0],
        model.root.initial_states[index],
        bundle(model.cars[index]),
    )
    # One that does not exist in a world is there too, but too far back ever to arrive.
    back = where(draw(model) < initial.presence, draw(model) * initial.setback, 0.5 * FAR)
    car.x, car.y = initial.x - back * initial.cos, initial.y - back * initial.sin
    car.cos, car.sin, car.speed = splat(initial.cos), splat(initial.sin), splat(initial.speed)
    car.acceleration = splat(initial.acceleration)
    car.last_speed = car.speed - initial.acceleration * STEP
    car.half_length, car.half_width = splat(initial.half_length), splat(initial.half_width)
    car.on_lane = splat(initial.on_lane)
    car.gap_offset, car.reverses = splat(setup.gap_offset), splat(setup.reverses)
    place_background(model, index)
    car.yielding = car.wrecked = car.intended_side = car.free_acceleration = splat(0.0)
    car.listed_x = car.listed_y = car.listed_range = car.lead_acceleration = splat(0.0)
    car.gap = car.side_gap = splat(FAR)
    car.lead_speed = car.side_speed = car.kept_offset = splat(0.0)
    car.off_tracking = car.realistic = car.coasts = splat(0.0)
    car.indicator = splat(initial.indicator)


@inner
def _draw_hidden(model: Model, index: int) -> None:
    setup, initial = model.root.setup[0], model.root.initial_states[index]
    row = floor(DRAWS * draw(model))
    known = (gather(model.root.drivers[index].arc, row) >= 0.0) & bool(initial.on_lane)
    known &= not setup.nominal
    _draw_pose(model, index, row)
    _draw_driver(model, index, row, known)
    if setup.mixes:
        draw_motion(model, index)
    if initial.on_lane:
        _draw_lane(model, index, row, known)
    else:
        _leave_lanes(bundle(model.cars[index]))


@inline
def _draw_pose(model: Model, index: int, row: Floats) -> None:
    setup, initial, car = (
        model.root.setup[0],
        model.root.initial_states[index],
        bundle(model.cars[index]),
    )
    if initial.recalled and not setup.nominal:
        table = model.root.drivers[index]
        car.x, car.y, car.speed = (
            gather(table.x, row),
            gather(table.y, row),
            gather(table.speed, row),
        )
        car.cos, car.sin = gather(table.cos, row), gather(table.sin, row)
    else:
        noise = max(setup.position_noise * (1.0 - initial.smoothing), initial.position_deviation)
        car.x += noise * draw_normal(model)
        car.y += noise * draw_normal(model)
        turn = initial.velocity_deviation / max(abs(initial.speed), _TURNING_SPEED)
        turn *= min(abs(initial.speed), 1.0)
        car.cos, car.sin = rotate(car.cos, car.sin, turn * draw_normal(model))
        spread = min(abs(initial.speed), 1.0) * max(setup.speed_noise, initial.velocity_deviation)
        car.speed += spread * draw_normal(model)
        car.last_speed = car.speed - initial.acceleration * STEP


@inline
def _draw_driver(model: Model, index: int, row: Floats, known: Mask) -> None:
    car, table = bundle(model.cars[index]), model.root.drivers[index]
    jitter = 1.0 + SPEED_RESOLUTION * (draw(model) - 0.5)
    car.desired_speed = gather(table.desired_speed, row) * jitter
    car.comfortable_acceleration = gather(table.comfortable_acceleration, row)
    car.closing_factor = gather(table.closing_factor, row)
    car.jam_gap, car.time_gap = gather(table.jam_gap, row), gather(table.time_gap, row)
    car.lane_change_chance = gather(table.lane_change_chance, row)
    car.disturbance = gather(table.disturbance, row) * (_MIN_DISTURBANCE + draw(model))
    car.assertiveness, car.boldness = draw(model), splat(1.0)
    car.countdown = gather(table.countdown, row)
    car.wrecked = where(known, gather(table.wrecked, row), 0.0)
    car.yielding = where(known, gather(table.yielding, row), UNKNOWN)
    gentlest = min(max(model.root.initial_states[index].lateral_speed, _MIN_LATERAL_SPEED), BRISK)
    share = draw(model)
    car.max_lateral_speed = gentlest + (BRISK - gentlest) * _BRISK_SHARE * share * share


@inline
def _draw_lane(model: Model, index: int, row: Floats, known: Mask) -> None:
    initial, table = model.root.initial_states[index], model.root.drivers[index]
    car, arc = bundle(model.cars[index]), _draw_arc(model, index)
    arc = where(known, gather(table.arc, row), arc)
    _put_on(model, index, ~nowhere(), arc, where(known, gather(table.next, row), ANY_BRANCH))
    unsettled = ~known
    for _ in range(_MAX_REDRAWS if initial.is_rushing else 0):  # This is rejection sampling.
        unsettled &= ~takes_another_branch(model.root, car, int(initial.unlikely_arc))
        unsettled &= draw(model) > _UNLIKELY_CHANCE
        _put_on(model, index, unsettled, _draw_arc(model, index), splat(ANY_BRANCH))
    if model.root.setup[0].mixes:
        _draw_place_in_lane(model, index)


@inline
def _put_on(model: Model, index: int, mask: Mask, arc: Floats, then: Floats) -> None:
    enter(model, index, mask, arc, then)
    drop_impossible_turn(model, index)
    follow_lane(model, index)


@inline
def _draw_arc(model: Model, index: int) -> Floats:
    initial = model.root.initial_states[index]
    luck, arc = draw(model) * (0.0 if model.root.setup[0].nominal else 1.0), splat(initial.arcs[0])
    for i in range(1, HYPOTHESES):
        arc = where(luck >= initial.cumulative[i - 1], initial.arcs[i], arc)
    return arc


@inline
def _draw_place_in_lane(model: Model, index: int) -> None:
    """A driver keeps some of its offset and goes on drifting, but not past its lane's centre."""
    car, track = bundle(model.cars[index]), bundle(model.observation.objects[index])
    initial = model.root.initial_states[index]
    motion = model.root.motions[int(initial.motion)]
    offset = car.offset - off_tracking(initial.half_length, car.curvature)
    soon = offset + motion.drift_time * evident_lateral_speed(track, car)
    inside = abs(offset) < 0.5 * car.lane_width
    # Beside a lane, only a rider or one who has no other to follow means to stay there.
    stays = inside | bool(initial.cumulative[0] > _SURE_CHANCE or initial.vulnerable)
    stays &= (soon * offset > 0.0) | (abs(offset) < _ARRIVING_SHARE * car.lane_width)
    may_join = ~inside & (abs(track.speed) < _JOINING_SPEED) & (not initial.vulnerable)
    share = where(inside, motion.kept_offset, where(may_join, _draw_share(model), 1.0))
    car.kept_offset = where(stays, share * soon, 0.0)
    arrives = car.indicator * offset < -_ARRIVING_SHARE * car.lane_width
    car.kept_offset = where(arrives, 0.0, car.kept_offset)
    car.indicator = where(arrives, 0.0, car.indicator)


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
