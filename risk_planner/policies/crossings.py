"""How the rules deal with traffic that crosses or joins its path.

The path ahead is cut into cells. Another car may be in a cell during some interval, by any branch
of its lane and at a range of speeds. The ego may drive on while it could still stop short of every
such meeting, or get past them all.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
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
from risk_planner.ego.speed_steps import FASTER, IDLE, SLOWER
from risk_planner.world.frenet import locate, on_circle, own_arc, pose_ahead
from risk_planner.world.state import BRANCHES, CELLS, EGO, FAR, PROFILES, Model

_GO, _FASTER_THEN_BRAKE, _HOLD_THEN_BRAKE, _BRAKE = range(PROFILES)
_INTERVAL = 0.5
"""Between the samples of a speed profile [s]."""
_SAMPLES = 10
_CELL_TIME = 0.29
"""A cell is as long as the ego drives in this time at top speed [s]."""
_FORESIGHT = 6.0
"""A car that needs longer to reach a cell is ignored [s]."""
_BOLDNESS = 0.9
"""If every way meets someone, the ego drives on unless that meeting is this much sooner [s]."""
_NEVER = 99.0
"""[s]"""


@inner
def safest_speed_action(model: Model, fastest: Floats, slower: Floats, faster: Floats) -> Floats:
    """Return the fastest speed action, up to `fastest`, that leaves a way to avoid everyone."""
    setup, ego, control = model.setup[0], bundle(model.cars[EGO]), bundle(model.control[0])
    spacing = max(_CELL_TIME * setup.top_speed, 2.0)
    for i in range(CELLS):
        cell = bundle(model.cells[i])
        cell.x, cell.y, cell.cos, cell.sin = pose_ahead(ego, splat(i * spacing))
    faster = minimum(faster, setup.top_speed)
    _time_cells(model, _GO, spacing, faster, setup.speed_step)
    _time_cells(model, _FASTER_THEN_BRAKE, spacing, faster, -setup.speed_step)
    _time_cells(model, _HOLD_THEN_BRAKE, spacing, control.target_speed, -setup.speed_step)
    _time_cells(model, _BRAKE, spacing, slower, -setup.speed_step)

    go = up = hold = brake = splat(_NEVER)
    for j in range(1, setup.cars):
        other = bundle(model.cars[j])
        matters = ~_shares_path(ego, other)
        quickest = maximum(other.speed, 0.5)
        slowest = maximum(0.6 * other.speed - 0.3, 0.05)
        span = quickest * _FORESIGHT + 6.0
        for i in range(CELLS):
            cell = bundle(model.cells[i])
            dx, dy = cell.x - other.x, cell.y - other.y
            near = matters & (dx * dx + dy * dy < span * span)
            if not anywhere(near):
                continue
            distance, length = _distance_to(model, j, cell)
            arrives, leaves = (distance - length) / quickest, (distance + length) / slowest
            arrives = where(near & (arrives < _FORESIGHT), arrives, _NEVER)
            go = minimum(go, _meeting(model, _GO, i, arrives, leaves))
            up = minimum(up, _meeting(model, _FASTER_THEN_BRAKE, i, arrives, leaves))
            hold = minimum(hold, _meeting(model, _HOLD_THEN_BRAKE, i, arrives, leaves))
            brake = minimum(brake, _meeting(model, _BRAKE, i, arrives, leaves))
    up = where(fastest == FASTER, maximum(go + _BOLDNESS, up), -_NEVER)
    hold = where(fastest != SLOWER, hold, -_NEVER)
    return where(up >= maximum(hold, brake), FASTER, where(hold >= brake, IDLE, SLOWER))


@inner
def _time_cells(model: Model, profile: int, spacing: float, target: Floats, change: float) -> None:
    """Note when the ego enters and leaves each cell, if its target moves by `change` a second."""
    setup, speed, distance = model.setup[0], bundle(model.cars[EGO]).speed, splat(0.0)
    for i in range(CELLS):
        visit = bundle(model.visits[profile, i])
        visit.enters, visit.leaves = splat(0.0 if i == 0 else _NEVER), splat(_NEVER)
    most, least = setup.max_acceleration * _INTERVAL, -setup.max_deceleration * _INTERVAL
    for k in range(_SAMPLES):
        wanted = clip(target + change * (k // 2), model.speeds[0], setup.top_speed)
        gain = clip(0.6 * (wanted - speed), least, most)
        distance += (speed + 0.5 * gain) * _INTERVAL
        speed += gain
        for i in range(CELLS):
            visit = bundle(model.visits[profile, i])
            reached, left = distance > (i - 0.5) * spacing, distance > (i + 0.5) * spacing
            visit.enters = minimum(visit.enters, where(reached, (k + 0.5) * _INTERVAL, _NEVER))
            visit.leaves = minimum(visit.leaves, where(left, (k + 0.5) * _INTERVAL, _NEVER))


@inline
def _meeting(model: Model, profile: int, cell: int, arrives: Floats, leaves: Floats) -> Floats:
    """Return when the ego and the other car are first in the cell together."""
    visit = bundle(model.visits[profile, cell])
    first = maximum(visit.enters, arrives)
    return where(first <= minimum(visit.leaves, leaves), first, _NEVER)


@inline
def _distance_to(model: Model, index: int, cell: Bundle) -> tuple[Floats, Floats]:
    """Return how far the car drives to the cell, or FAR; and how near counts as being in it."""
    ego, car = bundle(model.cars[EGO]), bundle(model.cars[index])
    station, offset, cos, sin = on_circle(own_arc(car), cell.x, cell.y)
    sideways = abs(cell.sin * cos - cell.cos * sin)
    width = car.half_width + ego.half_width
    inside = (abs(offset) < width + 1.25 * ego.half_length * sideways) & (
        station < car.arc_length + 1.0
    )
    distance = where(inside, station - car.station, FAR)
    for i in range(BRANCHES):
        branch = bundle(model.branches[index, i])
        if anywhere(branch.length > 0.0):
            arc = branch.x, branch.y, branch.cos, branch.sin, branch.curvature
            station, offset, cos, sin = on_circle(arc, cell.x, cell.y)
            sideways = abs(cell.sin * cos - cell.cos * sin)
            inside = abs(offset) < width + 1.25 * ego.half_length * sideways
            inside &= (station > 0.0) & (station < branch.length + 7.0)
            distance = minimum(distance, where(inside, car.arc_length - car.station + station, FAR))
    return distance, car.half_length + ego.half_length + 0.8


@inline
def _shares_path(ego: Bundle, other: Bundle) -> Mask:
    """Return whether one simply follows the other, which is a matter of keeping a gap."""
    along, across, cos, sin = locate(ego, other, True)
    leads = (along > 0.0) & (abs(across) < 2.0) & (other.cos * cos + other.sin * sin > 0.8)
    along, across, cos, sin = locate(other, ego, True)
    follows = (along > 0.0) & (abs(across) < 2.0) & (ego.cos * cos + ego.sin * sin > 0.8)
    return leads | (follows & (other.reactive > 0.0))
