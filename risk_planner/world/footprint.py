"""Moving rectangles, and how near they come."""

from __future__ import annotations

from risk_planner.core.jit import inline
from risk_planner.core.simd import Bundle, Floats, Mask, maximum, splat
from risk_planner.world.records import FAR


@inline
def overlap(a: Bundle, b: Bundle, clearance: Floats, sweep: float) -> Mask:
    """Return whether two moving rectangles come within `clearance` in the next `sweep` seconds."""
    return separation(a, b, 0.5 * sweep, 0.5 * sweep) < clearance


@inline
def separation(a: Bundle, b: Bundle, time: float, leeway: float) -> Floats:
    """Return the widest gap on any axis of two moving rectangles, within `leeway` of a time."""
    vx, vy = b.speed * b.cos - a.speed * a.cos, b.speed * b.sin - a.speed * a.sin
    dx, dy = b.x - a.x + vx * time, b.y - a.y + vy * time
    cos, sin = abs(a.cos * b.cos + a.sin * b.sin), abs(a.cos * b.sin - a.sin * b.cos)
    widest = splat(-FAR)
    for one, other in ((a, b), (b, a)):
        length = one.half_length + other.half_length * cos + other.half_width * sin
        width = one.half_width + other.half_length * sin + other.half_width * cos
        for x, y, extent in ((one.cos, one.sin, length), (-one.sin, one.cos, width)):
            gap = abs(dx * x + dy * y) - extent - abs(vx * x + vy * y) * leeway
            widest = maximum(widest, gap)
    return widest


@inline
def crosses_outline(
    line: tuple[Floats, ...], pose: tuple[Floats, ...], halves: tuple[Floats, Floats]
) -> Mask:
    """Return whether a line, from x and y to x and y, meets a rectangle at x, y, cos and sin."""
    x, y = 0.5 * (line[0] + line[2]) - pose[0], 0.5 * (line[1] + line[3]) - pose[1]
    dx, dy, cos, sin = 0.5 * (line[2] - line[0]), 0.5 * (line[3] - line[1]), pose[2], pose[3]
    x, y, dx, dy = x * cos + y * sin, y * cos - x * sin, dx * cos + dy * sin, dy * cos - dx * sin
    near = (abs(x) < halves[0] + abs(dx)) & (abs(y) < halves[1] + abs(dy))
    return near & (abs(x * dy - y * dx) < halves[0] * abs(dy) + halves[1] * abs(dx))


@inline
def distance_squared(a: Bundle, b: Bundle) -> Floats:
    """Return the square of the distance between two centres."""
    dx, dy = b.x - a.x, b.y - a.y
    return dx * dx + dy * dy
