"""The sensor model: the one way from a world's true state into its Observation.

It passes on poses, speeds and sizes. An object's lane is inferred from its poses, so the ego learns
of a turn or a lane change no sooner than it shows.
"""

from __future__ import annotations

from risk_planner.core.jit import inline, inner
from risk_planner.core.simd import (
    Bundle,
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
    MAX_HANDOVERS,
    arc_at,
    copy_arc,
    curvature_after,
    leave_lanes,
)
from risk_planner.world.records import (
    BRANCHES,
    DT,
    EGO,
    FAR,
    FRAME,
    FRAMES_PER_SUBSTEP,
    HIDDEN,
    HIDING,
)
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
    obs, initial = model.observation, model.root.initial_states[index]
    car, track = bundle(model.cars[index]), bundle(obs.objects[index])
    track.half_length, track.half_width, track.last_speed = (
        car.half_length,
        car.half_width,
        car.last_speed,
    )
    track.on_lane, track.vulnerable = car.on_lane, splat(initial.vulnerable)
    track.distance, track.standing = splat(0.0), splat(initial.standing)
    _copy_motion(model, index, nowhere() if initial.unseen else ~nowhere())
    for slot in range(model.root.setup[0].sensing_delay):
        _copy_sighting(bundle(model.sightings[index, slot]), track)
    if initial.on_lane:
        _match(obs, index, splat(initial.observed_arc))
    else:
        leave_lanes(track)
        for i in range(BRANCHES):
            bundle(obs.branches[index, i]).length = splat(-FAR)


@inner
def observe(model: Model, elapsed: float) -> None:
    obs = model.observation
    for index in range(1, model.root.setup[0].cars):
        initial = model.root.initial_states[index]
        car, track = bundle(model.cars[index]), bundle(obs.objects[index])
        visible, before = ~nowhere(), track.speed
        if initial.unseen == HIDING:
            visible = _look_for_hidden(model, index)
        elif initial.unseen:
            visible = (car.arc != initial.arcs[0]) | (car.station > 0.0)
        _copy_motion(model, index, visible)
        if model.root.setup[0].sensing_delay:
            _delay(model, index)
        track.last_speed = where(visible, car.last_speed, track.speed)
        track.distance += 0.5 * (before + track.speed) * elapsed
        track.standing = where(abs(track.speed) < STANDING_SPEED, track.standing + elapsed, 0.0)
        project(track)
        if initial.on_lane:
            _follow(obs, index)


@inner
def shows(model: Model, x: Floats, y: Floats) -> Mask:
    """Return whether the ego, from its centre, sees a point past what hides its world's event."""
    events, row, ego = model.root.events, bundle(model.event[0]).row, bundle(model.cars[EGO])
    moved = gather(events.occluder_speed, row) * (model.observation.clock[0].frames * FRAME)
    cos, sin = gather(events.occluder_cos, row), gather(events.occluder_sin, row)
    centre = (
        gather(events.occluder_x, row) + moved * cos,
        gather(events.occluder_y, row) + moved * sin,
    )
    halves = gather(events.occluder_half_length, row), gather(events.occluder_half_width, row)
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
        track = bundle(model.observation.objects[index])
        track.half_length = where(appears, car.half_length, track.half_length)
        track.half_width = where(appears, car.half_width, track.half_width)
        track.vulnerable = where(appears, gather(events.vulnerable, event.row), track.vulnerable)
    event.shows += where(appears | (event.shows > 0.0), 1.0, 0.0)
    arrives = event.shows == 1 + model.root.setup[0].sensing_delay
    if anywhere(arrives):
        projection = bundle(model.observation.projections[index])
        projection.point = where(arrives, gather(events.point, event.row), projection.point)
    return event.shows > 0.0


@inline
def _copy_motion(model: Model, index: int, visible: Mask) -> None:
    initial, car = model.root.initial_states[index], bundle(model.cars[index])
    track = bundle(model.observation.objects[index])
    track.x = where(visible, car.x, initial.x - 0.5 * FAR * initial.cos)
    track.y = where(visible, car.y, initial.y - 0.5 * FAR * initial.sin)
    track.cos, track.sin = (
        where(visible, car.cos, initial.cos),
        where(visible, car.sin, initial.sin),
    )
    track.speed = where(visible, car.speed, initial.speed)
    track.acceleration = where(visible, car.acceleration, 0.0)


@inline
def _copy_sighting(target: Bundle, source: Bundle) -> None:
    target.x, target.y, target.cos, target.sin = source.x, source.y, source.cos, source.sin
    target.speed, target.acceleration = source.speed, source.acceleration


@inner
def _delay(model: Model, index: int) -> None:
    """Put an earlier sighting in this one's place, carried forward to now.

    What the ego's controls do now was decided a lag ago, on what was known and expected then.
    """
    delay = model.root.setup[0].sensing_delay
    substep = model.observation.clock[0].frames // FRAMES_PER_SUBSTEP
    track, old = (
        bundle(model.observation.objects[index]),
        bundle(model.sightings[index, substep % delay]),
    )
    x, y, cos, sin, speed, acceleration = (
        old.x,
        old.y,
        old.cos,
        old.sin,
        old.speed,
        old.acceleration,
    )
    _copy_sighting(old, track)
    age = min(substep, delay) * DT
    track.speed = maximum(speed + acceleration * age, minimum(speed, 0.0))
    distance = 0.5 * (speed + track.speed) * age
    track.x, track.y = x + distance * cos, y + distance * sin
    track.cos, track.sin, track.acceleration = cos, sin, acceleration


@inline
def _follow(obs: Observation, index: int) -> None:
    track = bundle(obs.objects[index])
    beside = where(track.offset > 0.0, track.left, track.right)
    crossed = (abs(track.offset) > _CROSSED * track.lane_width) & (beside >= 0.0)
    if anywhere(crossed):
        _match(obs, index, where(crossed, beside, track.arc))
    if anywhere(track.station > track.arc_length):
        _pass_on(obs, index)


@inner
def _pass_on(obs: Observation, index: int) -> None:
    """Move on to the next arc. At a fork, the object stays on the stem until its branch shows."""
    track = bundle(obs.objects[index])
    for _ in range(MAX_HANDOVERS):
        least, second, arc, length = splat(FAR), splat(2.0 * FAR), track.arc, splat(FAR)
        for i in range(BRANCHES):
            branch = bundle(obs.branches[index, i])
            fit = misfit(track, on_circle(branch_arc(branch), track.x, track.y), splat(FAR))
            fit = where(branch.length > 0.0, fit, 2.0 * FAR)
            better = fit < least
            second, least = minimum(second, maximum(fit, least)), minimum(fit, least)
            arc, length = where(better, branch.arc, arc), where(better, branch.arc_length, length)
        beyond = track.station - track.arc_length
        goes = (beyond > 0.0) & (arc != track.arc)
        goes &= (second - least > _CLEARLY_NEARER) | (beyond > length)
        if not anywhere(goes):
            break
        _match(obs, index, where(goes, arc, track.arc))
        if not anywhere(track.station > track.arc_length):
            break


@inner
def _match(obs: Observation, index: int, arc: Floats) -> None:
    root, arcs = obs.root, obs.root.arcs
    copy_arc(root, bundle(obs.objects[index]), arc)
    first, count = gather(arcs.first_successor, arc), gather(arcs.branches, arc)
    for i in range(BRANCHES):
        branch, length = bundle(obs.branches[index, i]), splat(-FAR)
        if anywhere(count > i):
            other = branch.arc = gather(root.successors, first + i)
            branch.x, branch.y, branch.cos, branch.sin, branch.curvature = arc_at(root, other)
            branch.arc_length = gather(arcs.length, other)
            branch.later_curvature = curvature_after(root, other)
            length = where((count > i) & (other != arc), gather(arcs.lane_length, other), -FAR)
        branch.length = length
