"""Driving along the reference path, within the limits on jerk and curvature."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Floats,
    anywhere,
    bundle,
    clip,
    floor,
    gather,
    maximum,
    minimum,
    sqrt,
    where,
)
from risk_planner.core.structs import Array
from risk_planner.ego.cruise.kinematics import JERK, approach, close_up
from risk_planner.ego.cruise.perception import beside, nearest_point
from risk_planner.ego.vehicle import slip
from risk_planner.paths.bend_speeds import BRAKING
from risk_planner.world.records import TICK
from risk_planner.world.state import Observation

SPEED_LAG = 0.6
"""The usual time constant of a vehicle that is given a target speed [s]."""
_PREVIEW, _FAR_PREVIEW = 0.4, 1.1
"""The times ahead at which the path's speed is met [s]."""
_EASING_OFF = 0.65
"""Letting off the brakes smoothly takes as much room as this time at the final speed [s]."""
_ASTRAY = 0.25
"""The sine of the angle past which an ego that is heading away from its line does not speed up."""
_OFFSET_TIME, _OFFSET_DISTANCE = 1.3, 3.0
"""Over which an offset is closed: in time [s], and at low speed in distance [m]."""
_HEADING_TIME, _HEADING_DISTANCE = 0.35, 0.9
"""Likewise a heading. At about a quarter of the above, the two are critically damped."""
_STEEPEST = 0.48
"""Sine of the steepest angle to the path."""
_SWERVING, _MOST_CORNERING = 1.3, 2.85
"""Lateral accelerations: of a correction, and of that with the bend's [m/s^2]."""
_LATERAL_JERK, _STEERING_RATE = 4.0, 0.6
"""Of a correction [m/s^3], and at low speed [1/m a second]."""
_CRAWL, _CRAWL_BRAKING = 2.5, 4.0
"""Below this speed [m/s], to begin braking harder than this would gain centimetres [m/s^2]."""
_HOLD = 0.02
"""Below this, a braking car stands [m/s]."""


@inner
def locate_ego(obs: Observation, near: Floats) -> None:
    ego, control = bundle(obs.ego[0]), bundle(obs.control[0])
    at = nearest_point(control, near)
    along, across, cos, sin = beside(obs.root.path, at, ego)
    slip_cos, slip_sin = slip(obs)
    cos, sin = cos * slip_cos - sin * slip_sin, sin * slip_cos + cos * slip_sin
    turn = clip(along, -1.0, 1.0) * gather(obs.root.path.curvature, at)
    control.point, control.offset = at + along, across - 0.5 * turn * along
    control.cos, control.sin = cos + turn * sin, sin - turn * cos


@inline
def _between(column: Array, control: Bundle, point: Floats) -> tuple[Floats, Floats]:
    """Return a column of the path at any point, and its change in a metre."""
    at = clip(floor(point), control.first, control.last - 1.0)
    here = gather(column, at)
    change = gather(column, at + 1.0) - here
    return here + change * clip(point - at, 0.0, 1.0), change


@inner
def keep_to_path(obs: Observation) -> Floats:
    """Return the most acceleration that the path's speeds and the speed cap allow."""
    setup = obs.root.setup[0]
    path, speed, control = obs.root.path, bundle(obs.ego[0]).speed, bundle(obs.control[0])
    margin = _between(path.speed, control, control.point + speed * _PREVIEW)[0] - speed
    most = minimum(margin * (1.0 / _PREVIEW), close_up(setup, maximum(margin, 0.0)))
    margin = _between(path.speed, control, control.point + speed * _FAR_PREVIEW)[0] - speed
    most = minimum(
        most, margin * (1.0 / _FAR_PREVIEW) + 0.5 * setup.jerk * (_FAR_PREVIEW - _PREVIEW)
    )

    at = nearest_point(control, control.point)
    slow = gather(path.slow_speed, at)
    slowness = setup.usual_braking / BRAKING * (JERK / setup.jerk)
    distance = gather(path.slow_point, at) - control.point - _EASING_OFF * slowness * slow
    most = minimum(
        most,
        maximum(
            approach(setup, speed, distance, slow, setup.usual_braking),
            close_up(setup, slow - speed),
        ),
    )
    most = minimum(most, maximum(close_up(setup, setup.max_speed - speed), -setup.cap_braking))
    # Until it has crossed into a faster lane, the limit is that of the one that it is leaving.
    leaving = where(control.offset > 0.0, gather(path.left, at), gather(path.right, at))
    crossing = (abs(control.offset) > gather(path.half_width, at)) & (leaving >= 0.0)
    if anywhere(crossing):
        limit = gather(obs.root.arcs.limit, gather(path.arc, leaving))
        most = where(crossing, minimum(most, close_up(setup, maximum(limit - speed, 0.0))), most)
    away = (control.sin * (control.offset - control.target_offset) > 0.0) & (
        abs(control.sin) > _ASTRAY
    )
    return maximum(where(away & (speed > 2.0), minimum(most, 0.0), most), -setup.harsh_braking)


@inline
def _gentlest_stop(speed: Floats, jerk: float, lagging: bool) -> Floats:
    """Return the hardest braking that can be let off in comfort by the time that the car stands."""
    if not lagging:
        half_step = 0.5 * 0.9 * jerk * TICK
        return sqrt(2.0 * 0.9 * jerk * speed + half_step * half_step) - half_step
    # Told to stand, it brakes in proportion to its speed.
    knee = 0.9 * jerk * SPEED_LAG
    above = sqrt(maximum(2.0 * 0.9 * jerk * speed - knee * knee, 0.0))
    return where(speed < knee * SPEED_LAG, speed * (1.0 / SPEED_LAG), above)


@inner
def accelerate_ego(obs: Observation, wanted: Floats, dt: float) -> None:
    """Move the ego's acceleration towards what is wanted: in comfort, unless in an emergency."""
    setup, ego = obs.root.setup[0], bundle(obs.ego[0])
    urgent = wanted < -setup.harsh_braking
    gentlest = _gentlest_stop(ego.speed, setup.jerk, not setup.follows_trajectory)
    wanted = where(urgent, wanted, maximum(wanted, -gentlest))
    wanted = where(
        ego.speed < _CRAWL, maximum(wanted, minimum(ego.acceleration, -_CRAWL_BRAKING)), wanted
    )
    wanted = clip(wanted, -setup.max_deceleration, setup.max_acceleration)
    hurried = urgent | (
        ego.acceleration < -maximum(minimum(gentlest + 1.0, setup.harsh_braking + 0.1), 1.0)
    )
    change = where(hurried, setup.max_jerk, setup.jerk) * dt
    wanted = clip(wanted, ego.acceleration - change, ego.acceleration + change)
    halting = ego.speed * (-1.0 / dt)
    ego.acceleration = where(
        (wanted < 0.0) & (ego.speed < _HOLD), halting, maximum(wanted, halting)
    )


@inner
def steer(obs: Observation, dt: float) -> None:
    setup, speed, control = obs.root.setup[0], bundle(obs.ego[0]).speed, bundle(obs.control[0])
    soon = speed + _OFFSET_TIME * maximum(bundle(obs.ego[0]).acceleration, 0.0)
    slope = minimum(setup.max_lateral_speed / maximum(0.5 * (speed + soon), 0.1), _STEEPEST)
    error = control.target_offset - control.offset
    wanted = clip(error / maximum(_OFFSET_TIME * soon, _OFFSET_DISTANCE), -slope, slope)
    # The wheel takes time to turn back, so the heading that counts is that which it will then give.
    bend, change = _between(obs.root.path.curvature, control, control.point + 0.5 * speed * dt)
    per_acceleration = 1.0 / maximum(speed * speed, 0.1)
    own = bend / clip(1.0 - bend * control.offset, 0.5, 2.0)
    # Inside its line it need not turn harder than the line does, since it then drifts out to it.
    needed, bend = minimum(abs(bend), abs(own)), own
    rate, turning = (
        minimum(_LATERAL_JERK * per_acceleration, _STEERING_RATE),
        control.curvature - bend,
    )
    heading = control.sin + 0.5 * speed * turning * minimum(abs(turning) / rate, _HEADING_TIME)
    correction = (wanted - heading) / maximum(_HEADING_TIME * speed, _HEADING_DISTANCE)
    correction = clip(correction, -_SWERVING * per_acceleration, _SWERVING * per_acceleration)
    most = maximum(
        setup.cornering_share * _MOST_CORNERING * per_acceleration, needed + 0.2 * per_acceleration
    )
    # Until the wheels are at full lock, turning them bends the centre's path more than the body's.
    to_lock = setup.max_curvature - where(
        bend + correction > 0.0, control.turning, -control.turning
    )
    most = minimum(most, setup.max_curvature + to_lock * (setup.rear_axle / _HEADING_DISTANCE))
    rate += abs(change) * speed
    wanted = clip(bend + correction, control.curvature - rate * dt, control.curvature + rate * dt)
    control.curvature = clip(wanted, -most, most)


@inline
def ticks_in(dt: float) -> int:
    return max(round(dt / TICK), 1)
