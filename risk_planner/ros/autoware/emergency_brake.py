"""Slowing early enough that Autoware's emergency brake, which ends autonomous mode, does not fire.

That brake makes no prediction. It takes whatever is on the path now to stay there, however soon it
will have left. It wants room to respond and to stop, and a gap beyond that.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence

import shapely

from risk_planner.road import Road
from risk_planner.ros.messages.geometry import rotate
from risk_planner.scene import MAX_SIZE, MAX_SPEED, Ego, Scene, Vehicle

_RESPONSE = 1.0
"""The time that the brake allows before it acts [s]."""
_BRAKING = 3.0
"""The deceleration that the brake expects of the ego [m/s^2]."""
_OTHERS_BRAKING = 1.0
"""The deceleration that it expects of an object that moves along the path [m/s^2]."""
_GAP = 2.5
"""The 1 m that it wants left, and a reserve [m]."""
_LAG = 1.5
"""By how much the ego trails a cap that keeps falling [s]."""
_PREDICTION_TIME = 5.0
"""For how long an object is taken to keep its velocity [s]."""
_MOVING = 0.3
"""A slower object crosses nothing [m/s]."""
_CROSSING = math.radians(30)
"""The least angle to the ego's line of sight at which an object crosses its way [rad]."""
_CREEP = 1.0
"""The speed at which the ego may always close up to what is ahead, or edge round it [m/s]."""


def route_line_of(road: Road, route: tuple[int, ...]) -> shapely.Geometry:
    return shapely.MultiLineString([road.lane(lane).centre for lane in route])


def speed_cap(scene: Scene, route_line: shapely.Geometry) -> float | None:
    """Return the speed that leaves the brake its room, if anything is or will be on the way."""
    ego, speed = scene.ego, max(scene.ego.speed, 0.0)
    reach = ego.length + _GAP + (_PREDICTION_TIME + _RESPONSE + speed / (2 * _BRAKING)) * speed
    route_line = shapely.clip_by_rect(
        route_line, ego.x - reach, ego.y - reach, ego.x + reach, ego.y + reach
    )
    near = [other for other in scene.vehicles if _may_come_within(other, ego, reach)]
    return min(
        [*_caps_behind(ego, near, route_line), *_caps_before_crossings(ego, near, route_line)],
        default=None,
    )


def _may_come_within(other: Vehicle, ego: Ego, reach: float) -> bool:
    speed, distance = math.hypot(other.vx, other.vy), math.hypot(other.x - ego.x, other.y - ego.y)
    is_sound = speed <= MAX_SPEED and math.hypot(other.length, other.width) <= MAX_SIZE
    return is_sound and math.isfinite(other.heading) and distance < reach + speed * _PREDICTION_TIME


def _caps_behind(
    ego: Ego, objects: Sequence[Vehicle], route_line: shapely.Geometry
) -> Iterator[float]:
    """For each object that is both straight ahead and on the way."""
    to_ego = cmath.rect(1.0, -ego.heading)
    for other in objects:
        place, turn = (
            complex(other.x - ego.x, other.y - ego.y) * to_ego,
            other.heading - ego.heading,
        )
        cos, sin = abs(math.cos(turn)), abs(math.sin(turn))
        gap = place.real - (ego.length + other.length * cos + other.width * sin) / 2
        beside = (ego.width + other.length * sin + other.width * cos) / 2
        is_ahead = gap > 0 and abs(place.imag) < beside
        if is_ahead and route_line.distance(_axis(other)) < (ego.width + other.width) / 2:
            along = max((complex(other.vx, other.vy) * to_ego).real, 0.0)
            gained = along * _LAG + along**2 / (2 * _OTHERS_BRAKING)
            yield max(_fastest(gap + gained, _LAG), _CREEP)


def _axis(other: Vehicle) -> shapely.Geometry:
    dx, dy = rotate(other.length / 2, 0.0, other.heading)
    return shapely.LineString([(other.x - dx, other.y - dy), (other.x + dx, other.y + dy)])


def _caps_before_crossings(
    ego: Ego, objects: Sequence[Vehicle], route_line: shapely.Geometry
) -> Iterator[float]:
    """For each place ahead at which an object crosses the way before the ego gets there."""
    for other in objects:
        start, velocity = complex(other.x, other.y), complex(other.vx, other.vy)
        if abs(velocity) < _MOVING:
            continue
        passing = (other.length + ego.width) / 2 / abs(velocity)
        ends = (start + velocity * time for time in (-passing, _PREDICTION_TIME))
        track = shapely.LineString([(end.real, end.imag) for end in ends])
        for x, y in shapely.get_coordinates(track & route_line).tolist():
            distance, bearing = cmath.polar(complex(x - ego.x, y - ego.y))
            gap = distance - (ego.length + other.width) / 2
            arrives = ((complex(x, y) - start) / velocity).real
            if (
                math.cos(bearing - ego.heading) > 0
                and abs(math.sin(cmath.phase(velocity) - bearing)) > math.sin(_CROSSING)
                and gap > ego.speed * max(arrives - passing, 0.0)
            ):
                yield _fastest(gap, arrives + passing)


def _fastest(gap: float, duration: float) -> float:
    """Return the speed that can be kept for `duration`, and still leaves the brake its room."""
    time, room = duration + _RESPONSE, max(gap - _GAP, 0.0)
    return _BRAKING * (math.sqrt(time**2 + 2 * room / _BRAKING) - time)
