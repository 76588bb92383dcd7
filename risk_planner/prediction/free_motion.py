"""Motion that follows no lane: by an object's own trend, or along a path that the stack gave."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    gather,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from risk_planner.world.draws import draw, draw_where
from risk_planner.world.frenet import rotate
from risk_planner.world.records import (
    EGO,
    FAR,
    FIRST_PATH,
    FRAME,
    MAX_PATHS,
    ORDERLY,
    PATH_INTERVAL,
    PATH_POINTS,
    PERSON_MOTION,
)
from risk_planner.world.state import Model

MAX_ACCELERATION = 3.0
"""The hardest that a road user speeds up [m/s^2]."""
MAX_BRAKING = 9.0
"""The hardest that it brakes: the grip of a dry road [m/s^2]."""
MAX_SWERVING = 3.0
"""The most sideways acceleration that it keeps up [m/s^2]."""
JOGGING_SPEED, SPURT = 3.0, 1.5
"""A person, or a vehicle in reverse, goes no faster than the first, or than the second above its
present speed [m/s]."""
# The rest are set by judgement.
_MAX_CURVATURE = 0.25
"""Of a vehicle's course [1/m]."""
_PURSUIT_TIME = 1.0
"""An object on a given path steers for where that is this much later [s]."""
_AT_REST = 0.1
"""Random changes do not set off what is slower than this [m/s]."""
_KERB = 0.3
"""An orderly road user comes no further towards the ego's lane once it is this near [m]."""
_LEAD_TIME, _LEAD = 1.5, 8.0
"""Nobody sets off just ahead of the ego, or no speed would be safe: within this time [s], or this
distance if that is less [m]."""
_TURNING_SHARE = 0.3
"""The share of people who set off in any direction, and not about the way that they face."""
_FACING_SPREAD = 0.6
"""The others set off within this angle of the way that they face [rad]."""
_PACE_SPREAD = 0.5
"""A person's speed is within this share of the usual pace."""


@inline
def accelerations(model: Model, index: int) -> tuple[Floats, Floats]:
    """Return an object's acceleration along its heading, and to the left of that."""
    car, initial = bundle(model.cars[index]), model.root.initial_states[index]
    moves = abs(car.speed) > _AT_REST
    slowing = where(car.disturbance * car.speed < 0.0, car.disturbance, 0.0)
    along, across = where(moves, car.disturbance, slowing), where(moves, car.swerve, 0.0)
    # Random braking is limited as speeding up is, or a wide spread would slow the mean.
    along = maximum(along, min(initial.recent[0], 0.0) - MAX_ACCELERATION)
    if initial.path_odds:
        along, across = _pursue(model, index, along, across)
    return clip(along, -MAX_BRAKING, MAX_ACCELERATION), clip(across, -MAX_SWERVING, MAX_SWERVING)


@inner
def _pursue(model: Model, index: int, along: Floats, across: Floats) -> tuple[Floats, Floats]:
    """In the worlds where it follows a path, add what takes it to that path's place in a moment."""
    car, points = bundle(model.cars[index]), model.root.given_paths
    place = (model.observation.clock[0].frames * FRAME + _PURSUIT_TIME) / PATH_INTERVAL
    before = min(int(place), PATH_POINTS - 2)
    row = (index * MAX_PATHS + car.component - FIRST_PATH) * PATH_POINTS + before
    x, y, share = gather(points.x, row), gather(points.y, row), place - before
    x, y = (
        x + share * (gather(points.x, row + 1.0) - x),
        y + share * (gather(points.y, row + 1.0) - y),
    )
    ahead = (x - car.x) * car.cos + (y - car.y) * car.sin - car.speed * _PURSUIT_TIME
    aside, gain = (y - car.y) * car.cos - (x - car.x) * car.sin, 2.0 / _PURSUIT_TIME**2
    guided = car.component >= FIRST_PATH
    return where(guided, along + gain * ahead, along), where(guided, across + gain * aside, across)


@inline
def turn(model: Model, index: int, along: Floats, across: Floats, dt: float) -> Floats:
    """Turn an object that coasts for the next `dt`, and return the rate of change of its speed.

    A vehicle turns only as it rolls, and halts rather than reverse. A person may go any way.
    """
    car, initial = bundle(model.cars[index]), model.root.initial_states[index]
    # Its course leads its position by half a step, so that it follows a curve without bias.
    sideways = across * (dt if model.observation.clock[0].frames else 0.5 * dt)
    top_speed = max(initial.speed + SPURT, JOGGING_SPEED)
    if initial.motion == PERSON_MOTION:
        ahead = car.speed + along * dt
        ahead = where(car.component >= FIRST_PATH, ahead, maximum(ahead, 0.0))
        speed = sqrt(ahead * ahead + sideways * sideways)
        _steer(car, speed > _AT_REST, ahead, sideways)
        return (minimum(speed, top_speed) - car.speed) * (1.0 / dt)
    most = _MAX_CURVATURE * car.speed * car.speed * dt
    _steer(car, (car.coasts > 0.0) & (most > 0.0), abs(car.speed), clip(sideways, -most, most))
    if initial.reversing:
        along = minimum(along, (top_speed - car.speed) * (1.0 / dt))
    halting = car.speed * (-1.0 / dt)
    return minimum(along, halting) if initial.speed < -_AT_REST else maximum(along, halting)


@inline
def _steer(car: Bundle, turns: Mask, ahead: Floats, aside: Floats) -> None:
    """Point an object in a direction that is given in its own frame."""
    x, y = ahead * car.cos - aside * car.sin, ahead * car.sin + aside * car.cos
    unit = 1.0 / maximum(sqrt(x * x + y * y), 1e-9)
    car.cos, car.sin = where(turns, x * unit, car.cos), where(turns, y * unit, car.sin)


@inner
def keep_beside_path(model: Model, index: int) -> None:
    """Keep an orderly road user who follows no lane on its side of the kerb.

    One who walks at a slant towards the ego's path may go on doing so, or straighten.
    """
    car, path = bundle(model.cars[index]), model.root.path
    place = bundle(model.observation.projections[index])
    at, side = place.point + 0.5, where(place.across > 0.0, 1.0, -1.0)
    inwards = side * (car.cos * gather(path.sin, at) - car.sin * gather(path.cos, at))
    if not model.observation.clock[0].frames:
        share = minimum(1.5 * draw(model), 1.0)
        car.approach = share * maximum(car.speed * inwards, 0.0)
    edge = abs(place.across) - place.half_across
    at_kerb = (edge < gather(path.half_width, at) + _KERB) & (car.component == ORDERLY)
    at_kerb &= abs(place.across) > model.root.initial_states[EGO].half_width
    control = bundle(model.observation.control[0])
    at_kerb &= (place.point > control.point - _LEAD) & (place.point < control.last)
    excess = car.speed * inwards - car.approach
    if anywhere(at_kerb & (excess > 0.0)):
        excess = where(at_kerb, maximum(excess, 0.0), 0.0)
        x = car.speed * car.cos - excess * side * gather(path.sin, at)
        y = car.speed * car.sin + excess * side * gather(path.cos, at)
        speed, held = sqrt(x * x + y * y), excess > 0.0
        turns, unit = held & (speed > _AT_REST), 1.0 / maximum(speed, 1e-9)
        car.cos, car.sin = where(turns, x * unit, car.cos), where(turns, y * unit, car.sin)
        car.speed = where(held, where(turns, speed, 0.0), car.speed)


@inline
def set_off(model: Model, index: int) -> None:
    """Send a person who has been standing on their way, if their time has come."""
    car, setup = bundle(model.cars[index]), model.root.setup[0]
    goes = (car.sets_off < model.observation.clock[0].frames * FRAME) & (car.component < FIRST_PATH)
    if anywhere(goes):
        goes &= is_clear_of_ego(model, car.x, car.y)
        angle, turns = draw_where(model, goes) - 0.5, draw_where(model, goes) < _TURNING_SHARE
        half = angle * where(turns, 3.14, _FACING_SPREAD)
        cos, sin = rotate(car.cos, car.sin, half)
        cos, sin = rotate(cos, sin, half)
        car.cos, car.sin = where(goes, cos, car.cos), where(goes, sin, car.sin)
        car.speed = where(goes, walking_speed(setup.pace, draw_where(model, goes)), car.speed)
        car.sets_off = where(goes, splat(FAR), car.sets_off)


@inline
def walking_speed(pace: float, luck: Floats) -> Floats:
    return pace * (1.0 + _PACE_SPREAD * (2.0 * luck - 1.0))


@inline
def is_clear_of_ego(model: Model, x: Floats, y: Floats) -> Mask:
    """Return whether a person at a place may set off: they are not too near the ego."""
    ego = bundle(model.cars[EGO])
    along = (x - ego.x) * ego.cos + (y - ego.y) * ego.sin
    aside = abs((y - ego.y) * ego.cos - (x - ego.x) * ego.sin)
    is_ahead = along - ego.half_length > minimum(_LEAD_TIME * ego.speed + 1.0, _LEAD)
    return is_ahead | (along < -ego.half_length - _LEAD) | (aside > _LEAD)
