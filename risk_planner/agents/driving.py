"""The other drivers: IDM for speed and MOBIL for lanes, as in highway-env.

There are two kinds. A textbook driver judges gaps from bumper to bumper and never reverses. One of
highway-env's kind (`body` above 0) judges from centre to centre and backs away from what is too
near. At a junction, `junction` finds its leader and changes its lane.

A driver looks around once a step and then tracks the leader that it found, so the cost of a
substep grows with the number of cars and not with its square. Only the ego is watched throughout.
"""

from __future__ import annotations

from risk_planner.agents.background import shift_background
from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    floor,
    maximum,
    minimum,
    normal,
    splat,
    uniform,
    where,
)
from risk_planner.world.frenet import bends, locate, steer_for
from risk_planner.world.neighbours import Neighbours, reach, survey
from risk_planner.world.state import DT, EGO, SUBSTEPS, Model

MAX_ACCELERATION = 6.0
"""Either way [m/s^2]."""
_HARDEST_BRAKING = 9.0
"""That of a car which is seen to brake harder than IDM would [m/s^2]."""
_MOBIL_GAIN = 0.2
"""The least gain for which the average driver changes lane [m/s^2]."""
_MOBIL_BRAKING = 2.0
"""The most braking that the average driver imposes on the new follower [m/s^2]."""
_DISTURBANCE_FADING, _TREND_FADING = 0.65, 0.75
"""Of unexplained acceleration, and of the leader's that the driver last saw [1/s]."""


@inline
def is_literal(car: Bundle) -> Mask:
    """Return whether the driver is of highway-env's kind and at a junction: see `junction`."""
    return (car.slot >= 0.0) & (car.gap_offset > 0.0)


@inline
def free_acceleration(speed: Floats, desired_speed: Floats, power: Floats) -> Floats:
    ratio = maximum(speed, 0.0) / maximum(desired_speed, 0.01)
    square = ratio * ratio
    return where(desired_speed > 0.0, power * (1.0 - square * square), -2.0 * speed)


@inline
def _wanted_gap(driver: Bundle, speed: Floats, lead_speed: Floats) -> Floats:
    return driver.jam_gap + speed * (driver.time_gap + (speed - lead_speed) * driver.closing_factor)


@inline
def _straddles(car: Bundle) -> Mask:
    """Return whether the car has yet to reach the lane that it steers for."""
    return abs(car.offset) > 0.5 * car.lane_width


@inline
def braking(driver: Bundle, speed: Floats, gap: Floats, lead_speed: Floats) -> Floats:
    """Return IDM's interaction term, with this driver's parameters."""
    wanted = _wanted_gap(driver, speed, lead_speed)
    # highway-env squares a negative gap too, which keeps a reversing car backing away.
    wanted = where(driver.gap_offset > 0.0, wanted, maximum(wanted, 0.0))
    ratio = wanted / maximum(abs(gap + driver.gap_offset), 0.1)
    return driver.comfortable_acceleration * ratio * ratio


@inline
def _leaves_room(car: Bundle, gap: Floats, speed: Floats, free: Floats) -> Mask:
    """Return whether a follower at this gap would not have to brake too hard."""
    limit = _MOBIL_BRAKING * (0.9 + 0.25 * car.assertiveness)
    return (free - braking(car, speed, gap, car.speed) > -limit) & (gap > 0.0)


@inline
def is_better_lane(car: Bundle, lane: Neighbours, braking_now: Floats) -> Mask:
    gain = braking_now - braking(car, car.speed, lane.gap, lane.speed)
    safe = _leaves_room(car, lane.rear_gap, lane.rear_speed, lane.rear_free_acceleration)
    return safe & (lane.gap > 0.0) & (gain > _MOBIL_GAIN * (1.3 - 0.6 * car.assertiveness))


@inner
def find_neighbours(model: Model, index: int, deliberate: bool) -> None:
    """Find the car's leaders. If `deliberate`, also begin a step: draw noise and weigh lanes."""
    car = bundle(model.cars[index])
    if deliberate:
        car.disturbance += model.setup[0].acceleration_noise * normal(model.random)
    restless, moment = uniform(model.random) < car.lane_change_chance, uniform(model.random)
    if not anywhere(~is_literal(car)):
        return
    left, own, right = survey(model, index)
    car.gap, car.lead_speed, car.lead_acceleration = own.gap, own.speed, own.acceleration
    if deliberate:
        slowing = braking(car, car.speed, own.gap, own.speed)
        free = restless & ~_straddles(car) & (car.speed > 1.0) & ~is_literal(car)
        intended_side = where(
            free & (car.left >= 0.0) & is_better_lane(car, left, slowing), 1.0, 0.0
        )
        car.intended_side = where(
            free & (car.right >= 0.0) & is_better_lane(car, right, slowing), -1.0, intended_side
        )
        car.intended_substep = floor(SUBSTEPS * moment)
    leftwards = where(car.intended_side != 0.0, car.intended_side, car.offset) > 0.0
    car.side_gap = where(leftwards, left.gap, right.gap)
    car.side_speed = where(leftwards, left.speed, right.speed)


@inline
def choose_lane(model: Model, index: int, substep: int) -> None:
    """Begin a lane change that is due, or give one up."""
    car = bundle(model.cars[index])
    if anywhere((car.intended_side != 0.0) & (car.intended_substep == substep)):
        _change_lane(model, index, substep)
    if anywhere(_straddles(car) & ((car.left >= 0.0) | (car.right >= 0.0))):
        _yield_lane(model, index)


@inline
def drive(model: Model, index: int, dt: float) -> Floats:
    """Return the car's acceleration for the next `dt`."""
    car = bundle(model.cars[index])
    slowing, literal = braking(car, car.speed, car.gap, car.lead_speed), is_literal(car)
    if anywhere(~literal):
        slowing = maximum(slowing, where(literal, 0.0, _other_braking(model, car)))
        _track_leaders(car, dt)

    car.free_acceleration = free_acceleration(
        car.speed, car.desired_speed, car.comfortable_acceleration
    )
    idm = clip(car.free_acceleration - slowing, -MAX_ACCELERATION, MAX_ACCELERATION)
    halt = car.speed * (-1.0 / dt)
    # highway-env gives way by wanting no speed, which leaves a car trembling on the spot.
    trembling = where(car.speed > 0.01, -MAX_ACCELERATION, MAX_ACCELERATION)
    stopping = where(literal & (dt < DT), trembling, maximum(halt, -MAX_ACCELERATION))
    idm = where(car.yielding > 0.0, minimum(idm, stopping), idm)
    # Noise alone does not set a standing car rolling.
    disturbance = where(car.speed > 0.2, car.disturbance, minimum(car.disturbance, 0.0))
    car.disturbance *= 1.0 - _DISTURBANCE_FADING * dt
    hardest = where(car.gap_offset > 0.0, -_HARDEST_BRAKING, clip(halt, -_HARDEST_BRAKING, 1.0))
    return where(car.wrecked > 0.0, -car.speed, maximum(idm + disturbance, hardest) * car.reactive)


@inline
def _other_braking(model: Model, car: Bundle) -> Floats:
    """Return its braking for the lane that it is leaving, and for an ego that has cut in."""
    ego, slowing, straddles = bundle(model.cars[EGO]), splat(0.0), _straddles(car)
    if anywhere(straddles):
        slowing = where(straddles, braking(car, car.speed, car.side_gap, car.side_speed), 0.0)
    along, across, _, _ = locate(car, ego, bends(car))
    behind_ego = (along > 0.0) & (abs(across) < reach(car, ego))
    if anywhere(behind_ego):
        gap = along - car.half_length - ego.half_length
        speed = ego.speed * (ego.cos * car.cos + ego.sin * car.sin)
        slowing = maximum(slowing, where(behind_ego, braking(car, car.speed, gap, speed), 0.0))
    return slowing


@inline
def _track_leaders(car: Bundle, dt: float) -> None:
    car.gap += (car.lead_speed - car.speed) * dt
    car.side_gap += (car.side_speed - car.speed) * dt
    lead_speed = car.lead_speed + car.lead_acceleration * dt
    car.lead_speed = where(lead_speed * car.lead_speed < 0.0, 0.0, lead_speed)
    car.lead_acceleration *= 1.0 - _TREND_FADING * dt


@inner
def _change_lane(model: Model, index: int, substep: int) -> None:
    """Act on the intended_side, unless the ego has meanwhile moved into that lane."""
    car, ego = bundle(model.cars[index]), bundle(model.cars[EGO])
    along, across, _, _ = locate(car, ego, bends(car))
    gap = abs(along) - car.half_length - ego.half_length
    room = _leaves_room(car, gap, ego.speed, ego.free_acceleration)
    taken = abs(across - car.intended_side * car.lane_width) < reach(car, ego)
    taken &= ((along < 0.0) & ~room) | (gap < car.speed)
    due = (car.intended_side != 0.0) & (car.intended_substep == substep)
    move_over(model, index, due & ~taken, car.intended_side > 0.0)
    car.intended_side = where(due, 0.0, car.intended_side)


@inner
def _yield_lane(model: Model, index: int) -> None:
    """Turn back from a lane change if a car close ahead is moving into the same lane."""
    car = bundle(model.cars[index])
    curved, contested = bends(car), splat(0.0) > 0.0
    for j in range(model.setup[0].cars):
        other = bundle(model.cars[j])
        if j != index and anywhere(_straddles(other)):
            along, across, _, _ = locate(car, other, curved)
            rival = _straddles(other) & (abs(across - other.offset) < 0.25 * car.lane_width)
            contested |= rival & (along > 0.0) & (along < _wanted_gap(car, car.speed, other.speed))
    move_over(model, index, contested & _straddles(car), car.offset > 0.0)


@inner
def move_over(model: Model, index: int, goes: Mask, leftwards: Mask) -> None:
    """In the masked worlds, steer for the lane on that side, if there is one."""
    car = bundle(model.cars[index])
    arc = where(leftwards, car.left, car.right)
    goes &= arc >= 0.0
    if anywhere(goes):
        steer_for(model, index, goes, arc)
        shift_background(car, goes & leftwards, goes & ~leftwards)
        gap, speed = car.gap, car.lead_speed
        car.gap, car.side_gap = where(goes, car.side_gap, gap), where(goes, gap, car.side_gap)
        car.lead_speed = where(goes, car.side_speed, speed)
        car.side_speed = where(goes, speed, car.side_speed)
        car.lead_acceleration = where(goes, splat(0.0), car.lead_acceleration)
