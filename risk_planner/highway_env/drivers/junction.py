"""How a driver of highway-env's kind finds its leader and weighs lanes at a junction.

What it does there turns on a few centimetres, so it is worked out afresh in every frame.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Mask, anywhere, bundle, where
from risk_planner.highway_env.drivers.occupancy import look_along
from risk_planner.prediction.idm import braking
from risk_planner.prediction.mobil import LEAST_SPEED, is_better_lane, move_over
from risk_planner.world.state import Model

LANE_CHANGE_PERIOD = 16
"""The frames between a driver's thoughts of changing lane: its timer of a second, overrun."""


@inline
def follow_leader(model: Model, index: int, inside: Mask) -> None:
    """Heed the nearer of two leaders: from the lane that it steers for, and the one it is on."""
    car = bundle(model.cars[index])
    own = look_along(model, index, car.arc, inside, False)
    gap, speed = own.gap, own.speed
    between = inside & (car.near_arc != car.arc)
    if anywhere(between):
        other = look_along(model, index, car.near_arc, between, False)
        nearer = abs(other.gap + car.gap_offset) < abs(gap + car.gap_offset)
        gap, speed = where(nearer, other.gap, gap), where(nearer, other.speed, speed)
    to_end = car.dead_end - car.station - car.half_length
    car.gap = where(inside, where(to_end < gap, to_end, gap), car.gap)
    car.lead_speed = where(inside, where(to_end < gap, 0.0, speed), car.lead_speed)
    car.lead_acceleration = where(inside, 0.0, car.lead_acceleration)


@inline
def weigh_lanes_when_due(model: Model, index: int, inside: Mask, frames: int) -> None:
    """Count down to the driver's next thought of changing lane, which waits until it is in one."""
    car = bundle(model.cars[index])
    car.countdown -= frames
    due = inside & (car.countdown < 0.0) & (car.near_arc == car.arc)
    car.countdown = where(due, LANE_CHANGE_PERIOD - 0.5, car.countdown)
    due &= ((car.left >= 0.0) | (car.right >= 0.0)) & (abs(car.speed) >= LEAST_SPEED)
    if anywhere(due):
        _weigh_lanes(model, index, due)


@inner
def _weigh_lanes(model: Model, index: int, due: Mask) -> None:
    car = bundle(model.cars[index])
    now = braking(car, car.speed, car.gap, car.lead_speed)
    left, right = due & (car.left >= 0.0), due & (car.right >= 0.0)
    left &= is_better_lane(car, look_along(model, index, car.left, left, True), now)
    right &= is_better_lane(car, look_along(model, index, car.right, right, True), now)
    move_over(model, index, left | right, ~right)
