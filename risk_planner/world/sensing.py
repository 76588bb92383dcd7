"""The sensor model: the one way from a world's true state into its Observation.

It passes on poses, speeds and sizes. An object's lane is inferred from its poses, so the ego learns
of a turn or a lane change no sooner than it shows.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Floats,
    Mask,
    anywhere,
    bundle,
    gather,
    maximum,
    minimum,
    nowhere,
    splat,
    where,
)
from risk_planner.world.footprint import crosses_outline
from risk_planner.world.frenet import branch_arc, misfit, on_circle, project
from risk_planner.world.lane_following import (
    MOST_HANDOVERS,
    arc_at,
    copy_arc,
    curvature_after,
    leave_lanes,
)
from risk_planner.world.records import BRANCHES, EGO, FAR, FRAME, HIDDEN, HIDING
from risk_planner.world.state import Model, Observation

STANDING_SPEED = 0.3
"""Below this an object stands [m/s]. About the noise of a tracker."""
_CLEARLY_NEARER = 0.3
"""The lead in `misfit` that tells one branch from the rest [m]. Thrice the error of an arc."""
_CROSSED = 0.55
"""The offset, in lane widths, past which an object is in the next lane. Over a half, so that
lanes of unequal width do not hand it back."""


@inner
def first_sight(model: Model, index: int) -> None:
    """Observe an object at the root. The model must not yet have added any noise to it."""
    seen, origin = model.observation, model.root.origins[index]
    car, it = bundle(model.cars[index]), bundle(seen.objects[index])
    it.half_length, it.half_width, it.last_speed = car.half_length, car.half_width, car.last_speed
    it.on_lane, it.vulnerable = car.on_lane, splat(origin.vulnerable)
    it.distance, it.standing = splat(0.0), splat(origin.standing)
    _copy_motion(model, index, nowhere() if origin.unseen else ~nowhere())
    if origin.on_lane:
        _match(seen, index, splat(origin.seen_arc))
    else:
        leave_lanes(it)
        for i in range(BRANCHES):
            bundle(seen.branches[index, i]).length = splat(-FAR)


@inner
def observe(model: Model, elapsed: float) -> None:
    seen = model.observation
    for index in range(1, model.root.setup[0].cars):
        origin = model.root.origins[index]
        car, it = bundle(model.cars[index]), bundle(seen.objects[index])
        visible, before = ~nowhere(), it.speed
        if origin.unseen == HIDING:
            visible = _look_for_hidden(model, index)
        elif origin.unseen:
            visible = (car.arc != origin.arcs[0]) | (car.station > 0.0)
        _copy_motion(model, index, visible)
        it.last_speed = where(visible, car.last_speed, it.speed)
        it.distance += 0.5 * (before + it.speed) * elapsed
        it.standing = where(abs(it.speed) < STANDING_SPEED, it.standing + elapsed, 0.0)
        project(it)
        if origin.on_lane:
            _follow(seen, index)


@inner
def shows(model: Model, x: Floats, y: Floats) -> Mask:
    """Return whether the ego, from its centre, sees a point past what hides its world's event."""
    events, row, ego = model.root.events, bundle(model.event[0]).row, bundle(model.cars[EGO])
    moved = gather(events.screen_speed, row) * (model.observation.clock[0].frames * FRAME)
    cos, sin = gather(events.screen_cos, row), gather(events.screen_sin, row)
    centre = gather(events.screen_x, row) + moved * cos, gather(events.screen_y, row) + moved * sin
    halves = gather(events.screen_length, row), gather(events.screen_width, row)
    return ~crosses_outline((ego.x, ego.y, x, y), (centre[0], centre[1], cos, sin), halves)


@inline
def _look_for_hidden(model: Model, index: int) -> Mask:
    """Return where what was hidden has come into sight. Its size and kind show only then."""
    event, events, car = bundle(model.event[0]), model.root.events, bundle(model.cars[index])
    appears = (event.kind == HIDDEN) & (event.begun > 0.0) & (event.shows == 0.0)
    if anywhere(appears):
        appears &= shows(
            model, car.x + car.half_length * car.cos, car.y + car.half_length * car.sin
        )
        it, there = (
            bundle(model.observation.objects[index]),
            bundle(model.observation.projections[index]),
        )
        it.half_length = where(appears, car.half_length, it.half_length)
        it.half_width = where(appears, car.half_width, it.half_width)
        it.vulnerable = where(appears, gather(events.vulnerable, event.row), it.vulnerable)
        there.point = where(appears, gather(events.point, event.row), there.point)
        event.shows = where(appears, 1.0, event.shows)
    return event.shows > 0.0


@inline
def _copy_motion(model: Model, index: int, visible: Mask) -> None:
    origin, car = model.root.origins[index], bundle(model.cars[index])
    it = bundle(model.observation.objects[index])
    it.x = where(visible, car.x, origin.x - 0.5 * FAR * origin.cos)
    it.y = where(visible, car.y, origin.y - 0.5 * FAR * origin.sin)
    it.cos, it.sin = where(visible, car.cos, origin.cos), where(visible, car.sin, origin.sin)
    it.speed = where(visible, car.speed, origin.speed)
    it.acceleration = where(visible, car.acceleration, 0.0)


@inline
def _follow(seen: Observation, index: int) -> None:
    it = bundle(seen.objects[index])
    beside = where(it.offset > 0.0, it.left, it.right)
    crossed = (abs(it.offset) > _CROSSED * it.lane_width) & (beside >= 0.0)
    if anywhere(crossed):
        _match(seen, index, where(crossed, beside, it.arc))
    if anywhere(it.station > it.arc_length):
        _pass_on(seen, index)


@inner
def _pass_on(seen: Observation, index: int) -> None:
    """Move on to the next arc. At a fork, the object stays on the stem until its branch shows."""
    it = bundle(seen.objects[index])
    for _ in range(MOST_HANDOVERS):
        least, second, arc, length = splat(FAR), splat(2.0 * FAR), it.arc, splat(FAR)
        for i in range(BRANCHES):
            branch = bundle(seen.branches[index, i])
            fit = misfit(it, on_circle(branch_arc(branch), it.x, it.y), splat(FAR))
            fit = where(branch.length > 0.0, fit, 2.0 * FAR)
            better = fit < least
            second, least = minimum(second, maximum(fit, least)), minimum(fit, least)
            arc, length = where(better, branch.arc, arc), where(better, branch.arc_length, length)
        beyond = it.station - it.arc_length
        goes = (beyond > 0.0) & (arc != it.arc)
        goes &= (second - least > _CLEARLY_NEARER) | (beyond > length)
        if not anywhere(goes):
            break
        _match(seen, index, where(goes, arc, it.arc))
        if not anywhere(it.station > it.arc_length):
            break


@inner
def _match(seen: Observation, index: int, arc: Floats) -> None:
    root, arcs = seen.root, seen.root.arcs
    copy_arc(root, bundle(seen.objects[index]), arc)
    first, count = gather(arcs.first_successor, arc), gather(arcs.branches, arc)
    for i in range(BRANCHES):
        branch, length = bundle(seen.branches[index, i]), splat(-FAR)
        if anywhere(count > i):
            other = branch.arc = gather(root.successors, first + i)
            branch.x, branch.y, branch.cos, branch.sin, branch.curvature = arc_at(root, other)
            branch.arc_length = gather(arcs.length, other)
            branch.later_curvature = curvature_after(root, other)
            length = where((count > i) & (other != arc), gather(arcs.lane_length, other), -FAR)
        branch.length = length
