"""The line that a car with a turning circle drives along a given one: as a lane keeper, or at best.

A drive is a matrix with a row every STEP, whose first row holds the pose that it starts from.
"""

from __future__ import annotations

import math

from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Matrix, Vector

STEP = 0.5
"""The rows of a drive are this far apart [m]."""
X, Y, HEADING, CURVATURE, POINT, OFFSET, _NORMAL_X, _NORMAL_Y = range(8)
"""The columns of a drive. The last four say where on the given line it is, and its normal."""
COLUMNS = 8
GAINS = 4
"""The columns of a correction: a change of curvature, and feedback on x, y and heading."""

_OFFSET_TIME = 0.9
"""A usual lane keeper closes its offset with this time constant [s]."""
_HEADING_TIME = 0.28
"""It corrects its heading with this time constant [s]."""
_MIN_SPEED = 2.5
"""Below this speed, it takes the same distances to do both as at this speed [m/s]."""
_MIN_SQUARED_SPEED = 0.01
"""A standing car's correction is limited as if this were the square of its speed [m^2/s^2]."""
_MAX_ANGLE = 0.5
"""It gets back to its line at no more than this angle [rad]."""
_MAX_CORRECTION = 1.5
"""It does so with no more than this lateral acceleration [m/s^2]."""
_EDGE_WEIGHT = 2.0
"""A drive costs the square of the share of its room that it uses, and this times the fourth
power."""
_MAX_ITERATIONS = 40
"""Iterative LQR takes at most this many steps."""
_MAX_HALVINGS = 6
"""Its line search tries this many lengths of a step, each half the last."""
_CONVERGED_RATIO = 0.999
"""It ends once a step leaves more than this share of the cost."""
_SEARCH_AHEAD = 5
"""A row's place on the line is looked for up to this far past that of the row before [m]."""


@inner
def _locate(line: Matrix, row: Vector, near: float) -> None:
    nearest = math.inf
    for i in range(max(int(near) - 1, 0), min(int(near) + _SEARCH_AHEAD, len(line) - 1)):
        dx, dy = line[i + 1, X] - line[i, X], line[i + 1, Y] - line[i, Y]
        x, y, square = row[X] - line[i, X], row[Y] - line[i, Y], max(dx * dx + dy * dy, 1e-9)
        share = min(max((x * dx + y * dy) / square, 0.0), 1.0)
        x, y = x - share * dx, y - share * dy
        if x * x + y * y < nearest:
            nearest = x * x + y * y
            row[POINT], row[OFFSET] = i + share, math.copysign(math.sqrt(nearest), y * dx - x * dy)
            if nearest > 1e-6:
                row[_NORMAL_X], row[_NORMAL_Y] = x / row[OFFSET], y / row[OFFSET]
            else:
                row[_NORMAL_X], row[_NORMAL_Y] = -dy / math.sqrt(square), dx / math.sqrt(square)


@inner
def _advance(line: Matrix, row: Vector, onward: Vector) -> None:
    turn = row[CURVATURE] * STEP
    onward[X] = row[X] + STEP * math.cos(row[HEADING] + 0.5 * turn)
    onward[Y] = row[Y] + STEP * math.sin(row[HEADING] + 0.5 * turn)
    onward[HEADING], onward[CURVATURE] = row[HEADING] + turn, row[CURVATURE]
    _locate(line, onward, row[POINT])


@inline
def _at(values: Vector, point: float) -> float:
    i = min(int(point), len(values) - 2)
    return values[i] + (point - i) * (values[i + 1] - values[i])


@inline
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def keep_lane(
    line: Matrix, heading: Vector, bend: Vector, speeds: Vector, lock: float, drive: Matrix
) -> None:
    """Fill in the drive of a car that steers as the line does, and back to it. `lock` is in 1/m."""
    _locate(line, drive[0], drive[0, POINT])
    for i in range(len(drive) - 1):
        row = drive[i]
        speed, offset = _at(speeds, row[POINT]), row[OFFSET]
        pace, max_correction = (
            max(speed, _MIN_SPEED),
            _MAX_CORRECTION / max(speed * speed, _MIN_SQUARED_SPEED),
        )
        steepest = min(_MAX_ANGLE, math.sqrt(min(max_correction, lock) * abs(offset)))
        angle = (row[HEADING] - _at(heading, row[POINT]) + math.pi) % math.tau - math.pi
        error = _within(-offset / (_OFFSET_TIME * pace), steepest) - angle
        correction = _within(error / (_HEADING_TIME * pace), max_correction)
        row[CURVATURE] = _within(_at(bend, row[POINT] + 0.5 * STEP) + correction, lock)
        _advance(line, row, drive[i + 1])


@kernel
def improve(
    line: Matrix,
    bend: Vector,
    aims: Vector,
    rooms: Vector,
    weight: float,
    lock: float,
    drive: Matrix,
    trial: Matrix,
    gains: Matrix,
) -> None:
    """Steer a drive so that it uses the least of its room round the offsets that it aims for.

    `weight` is on the square of the curvature beyond the line's [m^2]. This is iterative LQR with a
    bounded control, for which `trial` and `gains` are work space.
    """
    _locate(line, drive[0], drive[0, POINT])
    for i in range(1, len(drive)):
        _locate(line, drive[i], drive[i - 1, POINT])
    cost = _cost(bend, aims, rooms, weight, drive)
    for _ in range(_MAX_ITERATIONS):
        _find_gains(bend, aims, rooms, weight, lock, drive, gains)
        before = cost
        for halving in range(_MAX_HALVINGS):
            _correct(line, lock, drive, gains, 0.5**halving, trial)
            tried = _cost(bend, aims, rooms, weight, trial)
            if tried < cost:
                cost = tried
                for i in range(len(drive)):
                    for column in range(COLUMNS):
                        drive[i, column] = trial[i, column]
                break
        if not cost < _CONVERGED_RATIO * before:
            break


@inner
def _cost(bend: Vector, aims: Vector, rooms: Vector, weight: float, drive: Matrix) -> float:
    total = 0.0
    for i in range(len(drive)):
        point = drive[i, POINT]
        used = ((drive[i, OFFSET] - _at(aims, point)) / _at(rooms, point)) ** 2
        total += used + _EDGE_WEIGHT * used * used
        total += weight * (drive[i, CURVATURE] - _at(bend, point)) ** 2
    return total


@inner
def _find_gains(
    bend: Vector,
    aims: Vector,
    rooms: Vector,
    weight: float,
    lock: float,
    drive: Matrix,
    gains: Matrix,
) -> None:
    # The gradient and the Hessian of the cost to go, in x, y and the heading h.
    x = y = h = xx = xy = xh = yy = yh = hh = 0.0
    for i in range(len(drive) - 2, -1, -1):
        row, onward = drive[i], drive[i + 1]
        room, nx, ny = _at(rooms, onward[POINT]), onward[_NORMAL_X], onward[_NORMAL_Y]
        used = (onward[OFFSET] - _at(aims, onward[POINT])) / room
        slope = (2.0 + 4.0 * _EDGE_WEIGHT * used * used) * used / room
        curve = (2.0 + 12.0 * _EDGE_WEIGHT * used * used) / (room * room)
        x, y = x + slope * nx, y + slope * ny
        xx, xy, yy = xx + curve * nx * nx, xy + curve * nx * ny, yy + curve * ny * ny

        # A turn of the heading moves the next pose by (a, b, 1), and curvature by (c, d, STEP).
        a, b = row[Y] - onward[Y], onward[X] - row[X]
        c, d = 0.5 * STEP * a, 0.5 * STEP * b
        kx, ky = xx * c + xy * d + xh * STEP, xy * c + yy * d + yh * STEP
        kh = xh * c + yh * d + hh * STEP
        kk = 2.0 * weight + kx * c + ky * d + kh * STEP
        k = 2.0 * weight * (row[CURVATURE] - _at(bend, row[POINT]))
        k += x * c + y * d + h * STEP
        kh += kx * a + ky * b
        h += x * a + y * b
        hh += xx * a * a + yy * b * b + 2.0 * (xy * a * b + xh * a + yh * b)
        xh, yh = xh + xx * a + xy * b, yh + xy * a + yy * b

        wanted = row[CURVATURE] - k / kk
        change, free = _within(wanted, lock) - row[CURVATURE], (abs(wanted) < lock) / kk
        gains[i, 0], gains[i, 1], gains[i, 2] = change, -free * kx, -free * ky
        gains[i, 3] = -free * kh
        x, y, h = x + kx * change, y + ky * change, h + kh * change
        xx, xy, xh = xx - free * kx * kx, xy - free * kx * ky, xh - free * kx * kh
        yy, yh, hh = yy - free * ky * ky, yh - free * ky * kh, hh - free * kh * kh


@inner
def _correct(
    line: Matrix, lock: float, drive: Matrix, gains: Matrix, share: float, trial: Matrix
) -> None:
    for column in range(COLUMNS):
        trial[0, column] = drive[0, column]
    for i in range(len(drive) - 1):
        curvature = drive[i, CURVATURE] + share * gains[i, 0]
        for column in range(CURVATURE):
            curvature += gains[i, 1 + column] * (trial[i, column] - drive[i, column])
        trial[i, CURVATURE] = _within(curvature, lock)
        _advance(line, trial[i], trial[i + 1])
