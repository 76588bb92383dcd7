"""A kinematic bicycle under a cascade of proportional controllers: offset, heading, steering."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.simd import Bundle, Floats, clip, maximum, minimum, where
from risk_planner.world.frenet import rotate
from risk_planner.world.records import FRAME

TAU_LATERAL = 0.6
"""The time constant with which a car closes an offset from its lane [s]."""
TAU_HEADING = 0.2
"""The time constant with which it takes up the heading that it wants [s]."""
TAU_PURSUIT = 0.1
"""How far ahead it looks for its lane's heading [s]."""
MAX_APPROACH = 0.7071
"""Sine of the steepest angle at which a car heads for its lane."""
BRISK = 8.0
"""A lateral speed that no lane change exceeds [m/s]."""
_MAX_SLIP = 0.6547
"""Sine of the slip angle at full lock."""
_MAX_ARM = 2.5
"""The longest distance from a vehicle's centre to its axles that the controller allows for [m].
With more, it swings a long vehicle from side to side."""
_STEADY_TIME = 0.6
"""That distance is also at most this times the speed, or a slow vehicle would swing [s]."""
_REAR_AXLE_SHARE = 0.5
"""The share of that distance by which the rear axle is behind the centre, if a driver holds
bends."""
_SETTLING_FACTOR = 3.0
"""A longer vehicle closes an offset over this many times its excess, or its tail would swing."""
_STRAIGHT_OFF_TRACKING = 0.3
"""It does not wait for that where a bend takes it further off centre than this [m]."""
_MAX_OFF_TRACKING = 1.2
"""The furthest that a bend takes a vehicle's centre off its lane's [m]."""


@inline
def _arcsin(x: Floats) -> Floats:
    square = x * x
    return x * (1.0 + square * (0.1667 + square * 0.11))


@inline
def off_tracking(half_length: float, curvature: Floats) -> Floats:
    """Return the offset of a long vehicle's centre when its front follows a bend."""
    inside = 0.5 * max(half_length * half_length - _MAX_ARM**2, 0.0) * curvature
    return clip(inside, -_MAX_OFF_TRACKING, _MAX_OFF_TRACKING)


@inline
def move(car: Bundle, dt: float) -> Floats:
    """Steer for the car's place in its lane, and advance by `dt`, forwards or in reverse.

    Return the curvature that it drove. A wreck, and what coasts, go straight on.
    """
    speed, cos, sin = car.speed, car.cos, car.sin
    slowness = 1.0 / where(speed < 0.0, minimum(speed, -0.05), maximum(speed, 0.05))
    settling = _SETTLING_FACTOR * (car.half_length - _MAX_ARM) * car.realistic * abs(slowness)
    settling = where(abs(car.off_tracking) < _STRAIGHT_OFF_TRACKING, settling, 0.0)
    lateral_speed = clip(
        (car.kept_offset + car.off_tracking - car.offset) / maximum(settling, TAU_LATERAL),
        -car.max_lateral_speed,
        car.max_lateral_speed,
    )
    lane_turn_rate = car.curvature * speed
    wanted = _arcsin(clip(lateral_speed * slowness, -MAX_APPROACH, MAX_APPROACH))
    heading = _arcsin(sin * car.lane_cos - cos * car.lane_sin)
    arm = minimum(car.half_length, _MAX_ARM)
    full_lock = _MAX_SLIP * abs(speed) / arm
    arm = where(car.reverses > 0.0, arm, minimum(arm, abs(speed) * _STEADY_TIME))
    arm = where(car.realistic > 0.0, _REAR_AXLE_SHARE * arm, arm)
    exact = TAU_HEADING * lane_turn_rate - arm * car.curvature
    wanted += where(car.realistic > 0.0, exact, TAU_PURSUIT * lane_turn_rate)
    turn_rate = (wanted - heading) * (1.0 / TAU_HEADING)
    lane_turn_rate = where(car.coasts > 0.0, 0.0, lane_turn_rate)
    turn_rate = where(car.wrecked + car.coasts > 0.0, 0.0, clip(turn_rate, -full_lock, full_lock))
    slip = _arcsin(turn_rate * arm * slowness)

    # The second term keeps a step of several frames from drifting out of a bend.
    way_cos, way_sin = rotate(cos, sin, slip + lane_turn_rate * (0.5 * (dt - FRAME)))
    distance = (speed + car.realistic * car.acceleration * (0.5 * dt)) * dt
    car.x += distance * way_cos
    car.y += distance * way_sin
    cos, sin = rotate(cos, sin, turn_rate * dt)
    unit = 1.5 - 0.5 * (cos * cos + sin * sin)
    car.cos, car.sin = cos * unit, sin * unit
    car.speed = speed + car.acceleration * dt
    return turn_rate * slowness
