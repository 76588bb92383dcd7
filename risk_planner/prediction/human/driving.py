"""People: they follow, change lane, stop at red lights and give way, but for rare events.

They never reverse. They give way to the ego only. What they do about each other where paths cross
shows in their speed.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    maximum,
    minimum,
    nowhere,
    splat,
    sqrt,
    where,
)
from risk_planner.paths.conflict_zones import LONGEST_PAUSE, distances_to
from risk_planner.prediction.following import (
    accelerate,
    braking_for_leaders,
    find_neighbours,
    look_and_steer,
)
from risk_planner.prediction.free_motion import accelerations, keep_beside_path, set_off, turn
from risk_planner.prediction.idm import braking, idm
from risk_planner.prediction.mixture import renew_motion, responsiveness, unexplained
from risk_planner.prediction.mobil import straddles
from risk_planner.prediction.rare_events import begin_events, is_doing, with_hard_braking
from risk_planner.world.arc_speeds import DRIVER_BRAKING, DRIVER_CORNERING, LATE_BRAKING
from risk_planner.world.bicycle import off_tracking
from risk_planner.world.lane_following import drop_impossible_turn, takes_another_branch
from risk_planner.world.records import (
    EGO,
    FAILURE_TO_YIELD,
    FAR,
    FRAME,
    FRAMES_PER_SUBSTEP,
    FREE,
    HIDDEN,
    PERSON_MOTION,
    STRAY,
)
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Model

# These are set by judgement.
_STALLED_CHANCE = 0.1
"""The chance that a car which waits to cross the ego's path will go on waiting regardless."""
_WAITING_SHARE = 0.6
"""A driver before a junction who seems content with less than this share of the limit is
waiting."""
_ACCEPTED_LAG = 3.0
"""A driver gives way unless it would be through this long before the ego comes [s]."""
_YIELD_RANGE = 15.0
"""It always gives way to an ego that is nearer to the conflict zone than this [m]."""
_MIN_CROSSING_SPEED = 3.0
"""It reckons on crossing at least this fast [m/s]."""
_STOPPING_SHARE = 0.4
"""The share of its jam gap by which a driver stops nearer to a line than to a car."""
_CRAWL_SPEED = 4.0
"""A slower ego all but stands [m/s]."""
_HELD_BACK = 0.5
"""A driver is held back once IDM takes this much off its acceleration [m/s^2]."""
_URGENT_BRAKING = 2.0
"""Once it needs to brake harder than this, a driver does so whatever its style [m/s^2]."""
_LEADER_BRAKING = 3.0, 7.0
"""For a leader other than the ego, it does so while it needs this much [m/s^2]."""
_MAX_BRAKING = 8.0
"""The hardest that it then brakes [m/s^2]."""
_MIN_GAP = 1.0
"""The gap that it then brakes to keep [m]."""
_BEND_TIME = 0.7
"""The time constant of a driver's braking for a bend [s]."""
_WAITING_ROOM = 1.5
"""A driver gives way this far short of a conflict zone, if it can [m]."""
_LATERAL_MARGIN = 0.6
"""A driver who would pass the ego more closely stays behind it [m]."""
_HALTING_ROOM = 1.0
"""A person who walks towards the ego's side stops this far from it [m]."""
_REACTION_TIME = 0.6
"""That person does not stop sooner than this from the root [s]."""
_RED_BRAKING = 5.0
"""The hardest that a driver brakes for a light [m/s^2]."""
_YIELD_BRAKING = 6.0
"""The hardest that a driver brakes to give way [m/s^2]."""


@inline
def locate(model: Model) -> None:
    """People go by nothing but their own lane."""


@inline
def _gap_to_line(car: Bundle, distance: Floats, hardest: float) -> Floats:
    """Return the gap at which IDM halts the car in this distance, or FAR if it is too late."""
    in_time = car.speed * car.speed < 2.0 * hardest * (distance + 1.0)
    return where(in_time, distance + _STOPPING_SHARE * car.jam_gap, FAR)


@inline
def _gap_to_light(car: Bundle) -> Floats:
    return _gap_to_line(car, car.red_light - car.station - car.half_length, _RED_BRAKING)


@inner
def find_leaders(model: Model) -> None:
    for index in range(1, model.root.setup[0].cars):
        car = bundle(model.cars[index])
        find_neighbours(model, index, ~nowhere(), False)
        gap = _gap_to_light(car)
        car.lead_speed, car.gap = where(gap < car.gap, 0.0, car.lead_speed), minimum(gap, car.gap)


@kernel
def act(model: Model, frame: int, frames: int) -> None:
    setup, dt = model.root.setup[0], frames * FRAME
    is_first = model.observation.clock[0].frames == 0
    if is_first:
        _let_waiting_cars_go(model)
    if setup.events:
        begin_events(model)
    _give_way(model)
    for index in range(1, setup.cars):
        car, on_lane = bundle(model.cars[index]), model.root.initial_states[index].on_lane
        if not on_lane:
            if is_first:
                car.disturbance = unexplained(model, index, splat(0.0))
            renew_motion(model, index, frame == 0, nowhere(), dt)
            _coast(model, index, dt)
            continue
        if frame % FRAMES_PER_SUBSTEP == 0:
            look_and_steer(model, index, frame // FRAMES_PER_SUBSTEP, ~nowhere())
            drop_impossible_turn(model, index)
        _drive(model, index, frame == 0, dt)


@inline
def _drive(model: Model, index: int, begins_step: bool, dt: float) -> None:
    """Drive a car that is on a lane.

    Whatever its component, it stays behind the one ahead.
    """
    car, ego = bundle(model.cars[index]), bundle(model.cars[EGO])
    car.off_tracking = off_tracking(model.root.initial_states[index].half_length, car.curvature)
    stop = minimum(_gap_to_light(car), car.yield_gap)
    stop = where(is_doing(model, index, FAILURE_TO_YIELD) | (car.component == FREE), FAR, stop)
    behind = _gap_behind_ego(model, index)
    slowing = braking_for_leaders(model, index, ~nowhere(), dt)
    held, is_held = minimum(stop, behind) < FAR, nowhere()
    if anywhere(held):
        for_line = braking(car, car.speed, stop, splat(0.0))
        for_ego = braking(car, car.speed, behind, ego.speed)
        is_held = maximum(for_line, for_ego) > _HELD_BACK
        slowing = where(held, maximum(slowing, maximum(for_line, for_ego)), slowing)
    wanted = responsiveness(model, index) * idm(car, car.speed, slowing)
    wanted, coasts = minimum(wanted, _for_bends(car)), car.coasts > 0.0
    if not model.observation.clock[0].frames:
        car.disturbance = unexplained(model, index, where(coasts, 0.0, wanted))
    renew_motion(model, index, begins_step, is_held, dt)
    accelerate(car, wanted, dt)
    if anywhere(coasts):
        along, across = accelerations(model, index)
        along = turn(model, index, along, across, dt)
        car.acceleration = where(coasts, along, car.acceleration)
    hard = maximum(with_hard_braking(model, index, car.acceleration), car.speed * (-1.0 / dt))
    car.acceleration = minimum(car.acceleration, hard)
    # What it could not stop for is most likely not in its way at all.
    needed = _needed(car.speed - car.lead_speed, car.gap)
    is_ahead = ~straddles(car) & (needed > _LEADER_BRAKING[0]) & (needed < _LEADER_BRAKING[1])
    _brake_if_urgent(car, where(is_ahead, needed, 0.0), dt)
    if anywhere(held):
        _brake_in_time(car, ego, stop, behind, dt)
    _spare_standing_ego(car, ego, coasts | is_doing(model, index, STRAY), dt)


@inline
def _spare_standing_ego(car: Bundle, ego: Bundle, among: Mask, dt: float) -> None:
    """Even a driver who heeds no lane brakes for an ego that all but stands in its way."""
    among = among & (ego.speed < _CRAWL_SPEED)
    if anywhere(among):
        _brake_if_urgent(car, where(among, _needed_for(car, ego), 0.0), dt)


@inline
def _needed_for(car: Bundle, ego: Bundle) -> Floats:
    """Return the braking that keeps a car from running straight into the ego."""
    dx, dy = ego.x - car.x, ego.y - car.y
    along, across = dx * car.cos + dy * car.sin, dy * car.cos - dx * car.sin
    cos, sin = ego.cos * car.cos + ego.sin * car.sin, abs(ego.sin * car.cos - ego.cos * car.sin)
    width = car.half_width + ego.half_width * abs(cos) + ego.half_length * sin + _LATERAL_MARGIN
    gap = along - car.half_length - ego.half_length * abs(cos) - ego.half_width * sin
    return where(
        (along > 0.0) & (abs(across) < width), _needed(car.speed - ego.speed * cos, gap), 0.0
    )


@inline
def _brake_in_time(car: Bundle, ego: Bundle, stop: Floats, behind: Floats, dt: float) -> None:
    """However a driver's style and whims go, it brakes as hard as it plainly must."""
    needed = maximum(_needed(car.speed, stop), _needed(car.speed - ego.speed, behind))
    halt = ego.speed * ego.speed / maximum(-2.0 * ego.acceleration, 1e-3)
    needed = maximum(needed, where(car.speed > ego.speed, _needed(car.speed, behind + halt), 0.0))
    _brake_if_urgent(car, needed, dt)


@inline
def _brake_if_urgent(car: Bundle, needed: Floats, dt: float) -> None:
    urgent = maximum(-minimum(needed, _MAX_BRAKING), car.speed * (-1.0 / dt))
    car.acceleration = where(
        needed > _URGENT_BRAKING, minimum(car.acceleration, urgent), car.acceleration
    )


@inline
def _needed(closing: Floats, gap: Floats) -> Floats:
    closing = maximum(closing, 0.0)
    return closing * closing / maximum(2.0 * (gap - _MIN_GAP), 0.01)


@inline
def _for_bends(car: Bundle) -> Floats:
    """Return the most acceleration that the bend it is in, and those ahead, allow."""
    room = 2.0 * DRIVER_BRAKING * maximum(car.arc_length - car.station, 0.0)
    here = DRIVER_CORNERING / maximum(abs(car.curvature), 1e-4)
    gently = maximum((sqrt(here) - car.speed) * (1.0 / _BEND_TIME), -DRIVER_BRAKING)
    # It brakes harder only for a real bend, and not for what may be a kink in the map.
    ahead = (sqrt(car.next_squared_speed + room) - car.speed) * (1.0 / _BEND_TIME)
    return minimum(gently, maximum(ahead, -LATE_BRAKING))


@inline
def _gap_behind_ego(model: Model, index: int) -> Floats:
    """Return the gap of a driver who is behind the ego on its path, or FAR.

    A driver's own lane can miss the ego there: beyond a tight bend, or half-way off at a fork.
    """
    if not model.root.setup[0].watchful:
        return splat(FAR)
    obs, ego = model.observation, bundle(model.cars[EGO])
    projection, control = bundle(obs.projections[index]), bundle(obs.control[0])
    room = projection.half_across + ego.half_width + _LATERAL_MARGIN
    follows = (projection.point < control.point) & (abs(projection.across - control.offset) < room)
    follows &= projection.speed_along >= abs(projection.speed_across)
    gap = control.point - projection.point - projection.half_along - ego.half_length
    return where(follows, maximum(gap, 0.0), FAR)


@inline
def _coast(model: Model, index: int, dt: float) -> None:
    """Move what follows no lane.

    Whatever its component, a person does not walk into the ego's side or tail, and a driver brakes
    for an ego that it follows or that it comes out of hiding right in front of.
    """
    other, ego = bundle(model.cars[index]), bundle(model.cars[EGO])
    initial = model.root.initial_states[index]
    other.acceleration = other.free_acceleration = splat(0.0)
    if initial.setting_off:
        set_off(model, index)
    if not (initial.path_odds or anywhere(other.speed != 0.0)):
        return
    wanted, sideways = accelerations(model, index)
    wanted = turn(model, index, wanted, sideways, dt)
    if model.root.setup[0].watchful and not initial.has_conflict:
        keep_beside_path(model, index)
    dx, dy = other.x - ego.x, other.y - ego.y
    along, across = dx * ego.cos + dy * ego.sin, dy * ego.cos - dx * ego.sin
    towards = across * other.speed * (other.sin * ego.cos - other.cos * ego.sin) < 0.0
    halts = towards & (abs(along) < ego.half_length + other.half_width)
    follows = other.speed * (other.cos * ego.cos + other.sin * ego.sin) > ego.speed
    halts |= (
        follows & (along < 0.0) & (-along < ego.half_length + other.half_length + _HALTING_ROOM)
    )
    halts &= abs(across) < ego.half_width + other.half_length + _HALTING_ROOM
    halts &= model.observation.clock[0].frames * FRAME >= _REACTION_TIME
    person = bundle(model.observation.objects[index]).vulnerable > 0.0
    other.speed = where(halts & person, 0.0, other.speed)
    meets = towards & (abs(along) < ego.half_length + other.half_width + _HALTING_ROOM)
    brakes = meets & ~person & is_doing(model, index, HIDDEN)
    wanted = where(brakes, -_YIELD_BRAKING, where(halts & person, 0.0, wanted))
    other.acceleration = maximum(minimum(other.speed * (-1.0 / dt), 0.0), wanted)
    if initial.motion != PERSON_MOTION and not initial.unseen:
        _brake_in_time(other, ego, splat(FAR), _gap_behind_ego(model, index), dt)
        _spare_standing_ego(other, ego, ~nowhere(), dt)


@inline
def _let_waiting_cars_go(model: Model) -> None:
    for conflict in model.root.conflicts[: model.root.setup[0].conflicts]:
        car = bundle(model.cars[conflict.object])
        if conflict.line >= 0 or conflict.precedence:
            waits = (car.desired_speed < _WAITING_SHARE * car.limit) & (
                car.assertiveness > _STALLED_CHANCE
            )
            initial = model.root.initial_states[conflict.object]
            patient = initial.standing > LONGEST_PAUSE or initial.is_content > 0.0
            car.desired_speed = where(waits & (not patient), car.limit, car.desired_speed)


@inline
def _give_way(model: Model) -> None:
    """Set each car's `yield_gap` to its gap to where it waits for the ego, or FAR."""
    obs, setup, ego = model.observation, model.root.setup[0], bundle(model.cars[EGO])
    for index in range(1, setup.cars):
        bundle(model.cars[index]).yield_gap = splat(FAR)
    for conflict in model.root.conflicts[: setup.conflicts]:
        car, zone = bundle(model.cars[conflict.object]), distances_to(obs, conflict)
        heeds = zone.ego_enters < 0.0
        if conflict.precedence > 0:
            clears = zone.other_leaves / maximum(car.speed, _MIN_CROSSING_SPEED) + _ACCEPTED_LAG
            notice = maximum(clears * ego.speed, _YIELD_RANGE)
            heeds |= zone.ego_enters < notice
        heeds &= zone.ahead
        if not anywhere(heeds):
            continue
        # One who is already waiting goes on waiting, whichever way it means to go.
        if model.root.initial_states[conflict.object].speed > STANDING_SPEED:
            heeds &= ~takes_another_branch(model.root, car, conflict.arcs[0])
        gap = maximum(_gap_to_line(car, zone.other_enters, _YIELD_BRAKING) - _WAITING_ROOM, 0.0)
        if not conflict.merges:  # One who stands in the zone does not set off into the ego.
            both_in = (zone.other_enters < 0.0) & (zone.ego_enters < 0.0)
            gap = where(both_in & (car.speed < STANDING_SPEED), 0.0, gap)
        car.yield_gap = minimum(car.yield_gap, where(heeds, gap, FAR))
