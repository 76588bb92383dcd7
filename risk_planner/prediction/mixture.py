"""Each object's future is a mixture. This draws its component in each world, and its random motion.

An ORDERLY road user follows its lane or, off the lanes, keeps out of the ego's way. A FREE one
ignores lanes, rules and the ego. The other components follow the paths that the stack predicts.
"""

from __future__ import annotations

import math
from typing import Any

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    bundle,
    clip,
    flag,
    floor,
    gather,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.world.draws import draw, draw_normal
from risk_planner.world.frenet import rotate
from risk_planner.world.records import (
    ANY_COMPONENT,
    EGO,
    FAR,
    FIRST_PATH,
    FREE,
    MAX_PATHS,
    ORDERLY,
    TAIL_SCALES,
)
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Model

_ALONG, _ACROSS = range(2)
_LEARNING_TIME = 0.15
"""The time constant with which a new object's acceleration becomes known [s]."""
_ROUNDING = 0.02
"""Noise below this is only rounding [m/s]."""
_MAX_SPREAD = 2.0
"""However poor the reports, no random change of acceleration has a larger scale [m/s^2]."""
_MAX_WHIM = 3.0
"""Such changes do not add up to more than this [m/s^2]."""
_HELD_FADING = 1.5
"""The rate at which a driver who is held back gives up a wish to drive on [1/s]."""
_MAX_BLUR = 0.3
"""Nor has the error in a velocity a larger scale than this share of it."""
_UNDER_WAY = 4.0
"""A vehicle is fully under way from this speed [m/s]."""
_OVERHANG = 0.4
"""A driver wanders over its lane's edge by at most this [m]."""
_MINDED_SHIFT = 0.15
"""Towards the ego it wanders by at most this in a second, and stays in its lane [m]."""
_MINDED_RANGE = 12.0
"""A driver minds an ego that is within this distance to its side [m]."""


@inner
def draw_motion(model: Model, index: int) -> None:
    """Draw an object's component, and how widely it departs from its trend."""
    setup, initial = model.root.setup[0], model.root.initial_states[index]
    car, motion = bundle(model.cars[index]), model.root.motions[int(initial.motion)]
    car.component = _draw_component(model, initial, motion)
    car.coasts = flag(car.component != ORDERLY) if initial.on_lane else splat(1.0)
    car.realistic = splat(1.0)
    scale = gather(motion.scales, floor(TAIL_SCALES * draw(model)))
    across = _spread(initial, motion, _ACROSS, motion.spread_across)
    along = _spread(initial, motion, _ALONG, motion.spread_along)
    car.spread_along = minimum(scale * along, _MAX_SPREAD)
    car.spread_across = minimum(scale * across, _MAX_SPREAD)
    trend = motion.persistence_across * _trend(initial, motion, _ACROSS)
    car.swerve = believed(splat(trend), motion, initial.noise[_ACROSS])
    car.sets_off = splat(FAR)
    if abs(initial.speed) > STANDING_SPEED:
        _blur_velocity(model, car, initial, motion, scale)
    elif initial.setting_off and not setup.nominal:
        car.sets_off = draw(model) * (1.0 / initial.setting_off)


@inline
def _draw_component(model: Model, initial: Any, motion: Any) -> Floats:
    setup = model.root.setup[0]
    if setup.component != ANY_COMPONENT:
        return (
            _draw_path(model, initial) if setup.component == FIRST_PATH else splat(setup.component)
        )
    free = max(motion.free_weight * math.exp(initial.free_evidence), initial.least_free_odds)
    guided = initial.path_odds
    if setup.nominal:
        return splat(ORDERLY if max(free, guided) <= 1.0 else FREE if free > guided else FIRST_PATH)
    # However well the others explain it, the free motion keeps its least weight.
    luck, free_share = draw(model), max(free / (1.0 + free + guided), motion.free_weight)
    is_guided = luck > 1.0 - (1.0 - free_share) * guided / (1.0 + guided)
    path = _draw_path(model, initial) if guided else splat(ORDERLY)
    return where(luck < free_share, FREE, where(is_guided, path, ORDERLY))


@inline
def _draw_path(model: Model, initial: Any) -> Floats:
    if not initial.path_odds:
        return splat(ORDERLY)
    luck, path = draw(model), splat(FIRST_PATH)
    for i in range(MAX_PATHS - 1):
        path += flag(luck >= initial.path_shares[i])
    return path


@inline
def _trend(initial: Any, motion: Any, axis: int) -> float:
    """Return an object's acceleration. The noisier its reports, the longer the time it is over."""
    trust = (1.0 + motion.anticipation) / (1.0 + (initial.noise[axis] / motion.noise_scale) ** 2)
    return float(initial.sustained[axis] + trust * (initial.recent[axis] - initial.sustained[axis]))


@inline
def _known_share(initial: Any) -> float:
    return 1.0 - math.exp(-initial.tracked / _LEARNING_TIME)


@inline
def _spread(initial: Any, motion: Any, axis: int, usual: float) -> float:
    by_jitter = motion.spread_by_jitter * initial.jitter[axis]
    # One who turns also changes speed, but one who brakes does not therefore swerve.
    recent = math.hypot(initial.recent[_ACROSS], initial.recent[axis] * (axis == _ALONG))
    by_acceleration = motion.spread_by_acceleration * recent
    when_new = motion.spread_when_new * usual * (1.0 - _known_share(initial))
    spread = math.sqrt(usual**2 + by_jitter**2 + by_acceleration**2 + when_new**2)
    return float(initial.caution[axis] * spread)


@inline
def believed(acceleration: Floats, motion: Any, noise: float) -> Floats:
    """Return as much of a measured acceleration as stands out from the noise."""
    square, threshold = acceleration * acceleration, motion.noise_threshold * (noise + _ROUNDING)
    return acceleration * square / (square + threshold * threshold)


@inline
def unexplained(model: Model, index: int, expected: Floats) -> Floats:
    """Return the acceleration that goes on beside an expected one, by what was measured."""
    initial = model.root.initial_states[index]
    motion = model.root.motions[int(initial.motion)]
    if abs(initial.speed) < STANDING_SPEED:
        return splat(0.0)
    measured = math.copysign(1.0, initial.speed) * _trend(initial, motion, _ALONG)
    surplus = believed(
        motion.persistence_along * measured - expected, motion, initial.noise[_ALONG]
    )
    return _known_share(initial) * surplus


@inline
def _blur_velocity(model: Model, car: Bundle, initial: Any, motion: Any, scale: Floats) -> None:
    along = scale * (motion.velocity_by_jitter * initial.jitter[_ALONG] * initial.caution[_ALONG])
    across = scale * (
        motion.velocity_by_jitter * initial.jitter[_ACROSS] * initial.caution[_ACROSS]
    )
    most = _MAX_BLUR * abs(initial.speed)
    car.speed += minimum(along, most) * draw_normal(model)
    turn = across * (1.0 / abs(initial.speed))
    car.cos, car.sin = rotate(car.cos, car.sin, minimum(turn, _MAX_BLUR) * draw_normal(model))


@inline
def renew_motion(model: Model, index: int, begins_step: bool, is_held: Mask, dt: float) -> None:
    """Let the unexplained accelerations fade. As a step begins, add a random change to each.

    A driver who is held back by the ego or by a line soon has no whim to speed up.
    """
    car, initial = bundle(model.cars[index]), model.root.initial_states[index]
    motion, is_first = (
        model.root.motions[int(initial.motion)],
        not model.observation.clock[0].frames,
    )
    if not is_first:
        fading = where(is_held & (car.disturbance > 0.0), _HELD_FADING, motion.fading_along)
        car.disturbance = car.disturbance / (1.0 + fading * dt)
        car.swerve *= 1.0 / (1.0 + motion.fading_across * dt)
    if begins_step:
        share = motion.first_share if is_first else 1.0
        sideways = share * car.spread_across * draw_normal(model)
        most = maximum(car.disturbance, where(is_held, 0.0, _MAX_WHIM))
        least = minimum(car.disturbance, -_MAX_WHIM)
        car.disturbance = clip(
            car.disturbance + share * car.spread_along * draw_normal(model), least, most
        )
        car.swerve += sideways
        if initial.on_lane:
            _wander(car, bundle(model.cars[EGO]), motion.wander * sideways)


@inline
def _wander(car: Bundle, ego: Bundle, shift: Floats) -> None:
    """Move the place that a driver steers for, within its lane."""
    aside = (ego.y - car.y) * car.lane_cos - (ego.x - car.x) * car.lane_sin
    side = where(shift > 0.0, 1.0, -1.0)
    minds = (side * aside > 0.0) & (abs(aside) < _MINDED_RANGE)
    edge = 0.5 * car.lane_width - car.half_width + where(minds, 0.0, _OVERHANG)
    shift = minimum(abs(shift), where(minds, _MINDED_SHIFT, FAR))
    car.kept_offset += side * clip(edge - side * car.kept_offset, splat(0.0), shift)


@inline
def responsiveness(model: Model, index: int) -> float:
    """Return the share of IDM's acceleration that a driver takes up: all, from a standstill."""
    initial = model.root.initial_states[index]
    fitted = model.root.motions[int(initial.motion)].responsiveness
    return float(1.0 + (fitted - 1.0) * min(abs(initial.speed) / _UNDER_WAY, 1.0))
