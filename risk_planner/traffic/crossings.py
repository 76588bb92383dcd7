"""How the default policy deals with traffic that crosses or joins its path."""

from __future__ import annotations

from risk_planner.jit import inline, inner
from risk_planner.simd import (
    Bundle,
    Floats,
    Mask,
    anywhere,
    bundle,
    clip,
    maximum,
    minimum,
    splat,
    where,
)
from risk_planner.traffic.ego import FASTER, IDLE, SLOWER
from risk_planner.traffic.lanes import along_circle, pose_ahead
from risk_planner.traffic.layout import EGO, FORECASTS, Model

_INTERVAL = 0.5
"""Between the points of a forecast [s]."""
_CLEAR = 99.0
"""The time of a conflict that never comes [s]."""


@inner
def safest_speed_action(model: Model, fastest: Floats, slower: Floats, faster: Floats) -> Floats:
    """Return the speed action, up to `fastest`, whose first conflict comes latest."""
    setup, ego, control = model.setup[0], bundle(model.cars[EGO]), bundle(model.control[0])
    rows = (EGO, setup.cars, setup.cars + 1)
    _forecast_ego(model, rows[0], minimum(faster, setup.top_speed), setup.notch)
    _forecast_ego(model, rows[1], control.target_speed, 0.0)
    _forecast_ego(model, rows[2], slower, -setup.notch)
    up = level = down = splat(_CLEAR)
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        dx, dy = other.x - ego.x, other.y - ego.y
        span = (setup.top_speed + other.speed + 2.0) * (_INTERVAL * FORECASTS) + 10.0
        matters = (dx * dx + dy * dy < span * span) & ~_follows(other, ego)
        if not anywhere(matters):
            continue
        pose = bundle(model.forecasts[j, 0])
        for k in range(FORECASTS):
            time = (k + 1) * _INTERVAL
            distance = maximum(other.speed, 0.0) * time
            pose.x, pose.y, pose.cos, pose.sin = along_circle(
                other.x, other.y, other.cos, other.sin, other.bend, distance
            )
            when = where(matters, time, _CLEAR)
            up = minimum(up, _conflict(ego, bundle(model.forecasts[rows[0], k]), other, pose, when))
            level = minimum(
                level, _conflict(ego, bundle(model.forecasts[rows[1], k]), other, pose, when)
            )
            down = minimum(
                down, _conflict(ego, bundle(model.forecasts[rows[2], k]), other, pose, when)
            )
    up, level = where(fastest == FASTER, up, 0.0), where(fastest != SLOWER, level, 0.0)
    return where(up >= maximum(level, down), FASTER, where(level >= down, IDLE, SLOWER))


@inner
def _forecast_ego(model: Model, row: int, target: Floats, change: float) -> None:
    """Write where the ego would be if its target speed changed by `change` each second."""
    setup, ego = model.setup[0], bundle(model.cars[EGO])
    speed, distance = ego.speed, splat(0.0)
    for k in range(FORECASTS):
        wanted = clip(target + change * (k // 2), model.speeds[0], setup.top_speed)
        most, least = setup.max_acceleration * _INTERVAL, -setup.max_deceleration * _INTERVAL
        gain = clip(0.6 * (wanted - speed), least, most)
        distance += (speed + 0.5 * gain) * _INTERVAL
        speed += gain
        pose = bundle(model.forecasts[row, k])
        pose.x, pose.y, pose.cos, pose.sin = pose_ahead(ego, distance)


@inline
def _follows(other: Bundle, ego: Bundle) -> Mask:
    """Return whether the other is behind the ego on the same path, and so has to keep clear."""
    dx, dy = ego.x - other.x, ego.y - other.y
    cos, sin = other.cos + ego.cos, other.sin + ego.sin
    aligned = other.cos * ego.cos + other.sin * ego.sin > 0.5
    return aligned & (dx * cos + dy * sin > 0.0) & (abs(dy * cos - dx * sin) < 4.0)


@inline
def _conflict(ego: Bundle, ego_pose: Bundle, other: Bundle, pose: Bundle, time: Floats) -> Floats:
    """Return `time` if the two poses are too close, with a margin that grows with time."""
    dx, dy = ego_pose.x - pose.x, ego_pose.y - pose.y
    cos = abs(ego_pose.cos * pose.cos + ego_pose.sin * pose.sin)
    sin = abs(ego_pose.sin * pose.cos - ego_pose.cos * pose.sin)
    doubt = 1.0 + abs(other.speed) * (0.25 + 0.1 * time)
    length = other.half_length + ego.half_length * cos + ego.half_width * sin + doubt
    width = other.half_width + ego.half_length * sin + ego.half_width * cos + 0.4 + 0.8 * sin
    close = (abs(dx * pose.cos + dy * pose.sin) < length) & (
        abs(dy * pose.cos - dx * pose.sin) < width
    )
    return where(close, time, _CLEAR)
