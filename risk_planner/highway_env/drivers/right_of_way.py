"""Drivers give way where their paths cross. Nobody can count on them to."""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
    Mask,
    anywhere,
    bundle,
    maximum,
    minimum,
    nowhere,
    splat,
    where,
)
from risk_planner.world.frenet import pose_ahead
from risk_planner.world.records import EGO, FAR
from risk_planner.world.state import FORECASTS, Model

CONFLICT_PERIOD = 7
"""The frames between a driver's looks for a conflict. This and the next three are highway-env's."""
_FORECAST_TIME = 2.75
"""How far ahead a driver looks for a conflict [s]."""
_LENGTH_FACTOR = 1.5
"""The factor on a car's length when it looks for one."""
_WIDTH_FACTOR = 0.9
"""The factor on a car's width when it looks for one."""
_HEEDLESS_SHARE = 0.002
"""The share of drivers who do not give way to the ego. By judgement."""


@inner
def give_way(model: Model) -> None:
    """Make the cars that must yield stop. Those that had stopped set off, towards the limit."""
    find_conflicts(model)
    for index in range(1, model.root.setup[0].cars):
        car = bundle(model.cars[index])
        car.desired_speed = where(car.yielding > 0.0, car.limit, car.desired_speed)
        car.yielding = car.must_yield


@inner
def find_conflicts(model: Model) -> None:
    """Of two cars on course to meet, mark the lower in priority as `must_yield`."""
    cars = model.root.setup[0].cars
    for i in range(cars):
        # Nothing reads the ego's, so it need not be worked out.
        bundle(model.cars[i]).must_yield = splat(1.0 if i == EGO else 0.0)
        model.presence[i].is_forecast = False

    for i in range(cars):
        for j in range(i + 1, cars):
            first, second = bundle(model.cars[i]), bundle(model.cars[j])
            dx, dy = second.x - first.x, second.y - first.y
            span = (abs(first.speed) + abs(second.speed)) * _FORECAST_TIME
            span += first.half_length + second.half_length
            behind = dx * (first.cos + second.cos) + dy * (first.sin + second.sin) > 0.0
            own, other = first.near_priority, second.near_priority
            lower = (own < other) | ((own == other) & behind)
            undecided = where(lower, first.must_yield, second.must_yield) == 0.0
            near = undecided & (dx * dx + dy * dy < span * span)
            if not anywhere(near):
                continue
            _forecast(model, i)
            _forecast(model, j)
            meet = _meet(model, i, j, near)
            first.must_yield = where(meet & lower, 1.0, first.must_yield)
            heeds = (second.assertiveness < 1.0 - _HEEDLESS_SHARE) | (i != EGO)
            second.must_yield = where(meet & ~lower & heeds, 1.0, second.must_yield)


@inner
def _forecast(model: Model, index: int) -> None:
    """Forecast the car's path at its present speed, unless that is done."""
    if model.presence[index].is_forecast:
        return
    model.presence[index].is_forecast = True
    car = bundle(model.cars[index])
    # highway-env takes the station from the nearest lane, and the route from the next.
    lead = car.near_station - car.station
    west, east, south, north = splat(FAR), splat(-FAR), splat(FAR), splat(-FAR)
    for k in range(FORECASTS):
        pose, time = bundle(model.forecasts[index, k]), _FORECAST_TIME * (k + 1) / FORECASTS
        pose.x, pose.y, pose.cos, pose.sin = pose_ahead(car, lead + car.speed * time)
        west, east = minimum(west, pose.x), maximum(east, pose.x)
        south, north = minimum(south, pose.y), maximum(north, pose.y)
    box = bundle(model.forecast_boxes[index])
    box.west, box.east, box.south, box.north = west, east, south, north


@inline
def _meet(model: Model, i: int, j: int, among: Mask) -> Mask:
    first, second = bundle(model.cars[i]), bundle(model.cars[j])
    near = first.half_length + second.half_length
    one, two = bundle(model.forecast_boxes[i]), bundle(model.forecast_boxes[j])
    among &= maximum(one.west - two.east, two.west - one.east) < near
    among &= maximum(one.south - two.north, two.south - one.north) < near
    meet = nowhere()
    if not anywhere(among):
        return meet
    for k in range(FORECASTS):
        a, b = bundle(model.forecasts[i, k]), bundle(model.forecasts[j, k])
        dx, dy = b.x - a.x, b.y - a.y
        close = among & (dx * dx + dy * dy < near * near) & ~meet
        if anywhere(close):
            touches = _reaches(first, a, second, b) | _reaches(second, b, first, a)
            meet |= close & touches
    return meet


@inner
def _reaches(car: Bundle, pose: Bundle, other: Bundle, other_pose: Bundle) -> Mask:
    """Return whether any of nine points of a car is within the other, both drawn long and thin.

    highway-env turns the other's outline the wrong way, and so does this.
    """
    cos, sin, inside = other_pose.cos, -other_pose.sin, nowhere()
    for lengthwise in (-_LENGTH_FACTOR, 0.0, _LENGTH_FACTOR):
        for sideways in (-_WIDTH_FACTOR, 0.0, _WIDTH_FACTOR):
            along, across = lengthwise * car.half_length, sideways * car.half_width
            x = pose.x + along * pose.cos - across * pose.sin - other_pose.x
            y = pose.y + along * pose.sin + across * pose.cos - other_pose.y
            inside |= (abs(x * cos + y * sin) <= _LENGTH_FACTOR * other.half_length) & (
                abs(y * cos - x * sin) <= _WIDTH_FACTOR * other.half_width
            )
    return inside
