"""The traffic beyond the simulated cars.

Without it the outermost cars would see an empty road and speed up, and so in turn would all behind
them. Each car therefore also follows the nearest watched cars ahead, as if they kept their speed.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import Bundle, Floats, Mask, bundle, first_world, maximum, splat, where
from risk_planner.world.neighbours import survey_among
from risk_planner.world.records import FAR, STEP
from risk_planner.world.state import Model

_TREND = 1.0
"""A watched car's acceleration is expected to last this long [s]."""


@inner
def note_background(model: Model, simulated: int) -> None:
    """With all watched cars in place, write the background of the first `simulated` at the root."""
    for index in range(1, simulated):
        left, own, right = survey_among(model, index, simulated, model.root.setup[0].cars)
        for side, lane in enumerate((left, own, right)):
            initial = model.root.initial_states[index]
            initial.far_gaps[side] = first_world(lane.gap)
            initial.far_speeds[side] = first_world(
                maximum(lane.speed + _TREND * lane.acceleration, 0.0)
            )


@inline
def place_background(model: Model, index: int) -> None:
    initial, car = model.root.initial_states[index], bundle(model.cars[index])
    gaps, speeds = initial.far_gaps, initial.far_speeds
    car.far_left_gap, car.far_left_speed = splat(gaps[0]), splat(speeds[0])
    car.far_gap, car.far_speed = splat(gaps[1]), splat(speeds[1])
    car.far_right_gap, car.far_right_speed = splat(gaps[2]), splat(speeds[2])


@inline
def advance_background(car: Bundle) -> None:
    """Move it on by the step that the car has just driven."""
    speed = 0.5 * (car.speed + car.last_speed)
    car.far_left_gap = _advanced(car.far_left_gap, car.far_left_speed - speed)
    car.far_gap = _advanced(car.far_gap, car.far_speed - speed)
    car.far_right_gap = _advanced(car.far_right_gap, car.far_right_speed - speed)


@inline
def _advanced(gap: Floats, opening: Floats) -> Floats:
    gap += opening * STEP
    return where(gap > 0.0, gap, FAR)  # It has been overtaken.


@inline
def shift_background(car: Bundle, left: Mask, right: Mask) -> None:
    """Follow a lane change. The lane that comes into view is taken to be like the new one."""
    gap, speed = car.far_gap, car.far_speed
    car.far_gap = where(left, car.far_left_gap, where(right, car.far_right_gap, gap))
    car.far_speed = where(left, car.far_left_speed, where(right, car.far_right_speed, speed))
    car.far_left_gap = where(right, gap, car.far_left_gap)
    car.far_left_speed = where(right, speed, car.far_left_speed)
    car.far_right_gap = where(left, gap, car.far_right_gap)
    car.far_right_speed = where(left, speed, car.far_right_speed)
