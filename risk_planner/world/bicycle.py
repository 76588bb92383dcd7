"""A kinematic bicycle under highway-env's steering controller."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.simd import Bundle, Floats, clip, maximum, minimum, where
from risk_planner.world.frenet import rotate
from risk_planner.world.records import FRAME

TAU_SPEED = 0.6
"""highway-env's time constants [s]."""
TAU_LATERAL = 0.6
TAU_HEADING = 0.2
TAU_PURSUIT = 0.1
MAX_APPROACH = 0.7071
"""Sine of the steepest angle at which a car heads for its lane."""
BRISK = 8.0
"""A lateral speed that no lane change exceeds [m/s]."""
_MAX_SLIP = 0.6547
"""Sine of the slip angle at full lock."""
_LONGEST_ARM, _STEADY_TIME = 2.5, 0.6
"""From a vehicle's centre to its axles, at most: [m], and in times its speed [s]. With more, this
controller swings a long or slow vehicle from side to side. highway-env's own cars do swing."""
_REAR_AXLE = 0.5
"""A real vehicle's is this share of that way behind its centre. highway-env's is at the bumper."""
_SETTLING, _STRAIGHT = 3.0, 0.3
"""A longer vehicle closes an offset over this many times the excess, or its tail would swing;
unless a bend takes it this far off centre [m]."""
_MOST_OFF_TRACKING = 1.2
"""[m]"""


@inline
def _arcsin(x: Floats) -> Floats:
    square = x * x
    return x * (1.0 + square * (0.1667 + square * 0.11))


@inline
def off_tracking(half_length: float, curvature: Floats) -> Floats:
    """Return the offset of a long vehicle's centre when its front follows a bend."""
    inside = 0.5 * max(half_length * half_length - _LONGEST_ARM**2, 0.0) * curvature
    return clip(inside, -_MOST_OFF_TRACKING, _MOST_OFF_TRACKING)


@inline
def move(car: Bundle, dt: float) -> Floats:
    """Steer for the car's place in its lane, and advance by `dt`, forwards or in reverse.

    Return the curvature that it drove. A wreck slides straight on.
    """
    speed, cos, sin = car.speed, car.cos, car.sin
    slowness = 1.0 / where(speed < 0.0, minimum(speed, -0.05), maximum(speed, 0.05))
    settling = _SETTLING * (car.half_length - _LONGEST_ARM) * car.holds_bends * abs(slowness)
    settling = where(abs(car.off_tracking) < _STRAIGHT, settling, 0.0)
    lateral_speed = clip(
        (car.kept_offset + car.off_tracking - car.offset) / maximum(settling, TAU_LATERAL),
        -car.max_lateral_speed,
        car.max_lateral_speed,
    )
    lane_turn_rate = car.curvature * speed
    wanted = _arcsin(clip(lateral_speed * slowness, -MAX_APPROACH, MAX_APPROACH))
    heading = _arcsin(sin * car.lane_cos - cos * car.lane_sin)
    arm = minimum(car.half_length, _LONGEST_ARM)
    full_lock = _MAX_SLIP * abs(speed) / arm
    arm = where(car.reverses > 0.0, arm, minimum(arm, abs(speed) * _STEADY_TIME))
    arm = where(car.holds_bends > 0.0, _REAR_AXLE * arm, arm)
    exact = TAU_HEADING * lane_turn_rate - arm * car.curvature
    wanted += where(car.holds_bends > 0.0, exact, TAU_PURSUIT * lane_turn_rate)
    turn_rate = (wanted - heading) * (1.0 / TAU_HEADING)
    turn_rate = where(car.wrecked > 0.0, 0.0, clip(turn_rate, -full_lock, full_lock))
    slip = _arcsin(turn_rate * arm * slowness)

    # The second term keeps a step of several frames from drifting out of a bend.
    way_cos, way_sin = rotate(cos, sin, slip + lane_turn_rate * (0.5 * (dt - FRAME)))
    car.x += speed * dt * way_cos
    car.y += speed * dt * way_sin
    cos, sin = rotate(cos, sin, turn_rate * dt)
    unit = 1.5 - 0.5 * (cos * cos + sin * sin)
    car.cos, car.sin = cos * unit, sin * unit
    car.speed = speed + car.acceleration * dt
    return turn_rate * slowness
