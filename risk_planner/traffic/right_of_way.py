"""Drivers give way where their paths cross. Nobody can count on them to."""

from __future__ import annotations

from risk_planner.jit import inline, inner
from risk_planner.simd import Bundle, Floats, Mask, anywhere, bundle, splat, where
from risk_planner.traffic.lanes import pose_ahead
from risk_planner.traffic.layout import EGO, FORECASTS, Model

_FORESIGHT = 2.75
"""How far ahead a driver looks for a conflict [s]."""
_HEEDLESS = 0.02
"""The share of drivers who do not give way to the ego."""


@inner
def give_way(model: Model) -> None:
    """Set each car's `yielding`: of two on course to meet, the lower in priority stops."""
    cars = model.setup[0].cars
    for i in range(cars):
        car = bundle(model.cars[i])
        for k in range(FORECASTS):
            pose = bundle(model.forecasts[i, k])
            time = _FORESIGHT * (k + 1) / FORECASTS
            pose.x, pose.y, pose.cos, pose.sin = pose_ahead(car, car.speed * time)
        car.desired_speed = where(car.yielding > 0.0, car.limit, car.desired_speed)
        car.yielding = splat(0.0)

    for i in range(cars):
        for j in range(i + 1, cars):
            first, second = bundle(model.cars[i]), bundle(model.cars[j])
            dx, dy = second.x - first.x, second.y - first.y
            span = (
                (abs(first.speed) + abs(second.speed)) * _FORESIGHT
                + first.half_length
                + second.half_length
            )
            if not anywhere(dx * dx + dy * dy < span * span):
                continue
            meet = _meet(model, i, j)
            behind = dx * (first.cos + second.cos) + dy * (first.sin + second.sin) > 0.0
            own, other = _priority(first), _priority(second)
            lower = (own < other) | ((own == other) & behind)
            first.yielding = where(meet & lower, 1.0, first.yielding)
            heeds = (second.temper < 1.0 - _HEEDLESS) | (i != EGO)
            second.yielding = where(meet & ~lower & heeds, 1.0, second.yielding)


@inline
def _priority(car: Bundle) -> Floats:
    return where(car.station < 2.0, car.entry_priority, car.priority)


@inline
def _meet(model: Model, i: int, j: int) -> Mask:
    first, second = bundle(model.cars[i]), bundle(model.cars[j])
    near = first.half_length + second.half_length
    meet = splat(0.0) > 0.0
    for k in range(FORECASTS):
        a, b = bundle(model.forecasts[i, k]), bundle(model.forecasts[j, k])
        dx, dy = b.x - a.x, b.y - a.y
        close = dx * dx + dy * dy < near * near
        if anywhere(close):
            meet |= close & _side_touches(first, a, second, b) & _side_touches(second, b, first, a)
    return meet


@inline
def _side_touches(car: Bundle, pose: Bundle, other: Bundle, other_pose: Bundle) -> Mask:
    """Return whether the other, taken half as long again, reaches the car's line of travel."""
    across = (other_pose.y - pose.y) * pose.cos - (other_pose.x - pose.x) * pose.sin
    sin = abs(other_pose.sin * pose.cos - other_pose.cos * pose.sin)
    return abs(across) < 0.9 * (car.half_width + other.half_width) + 1.5 * other.half_length * sin
