"""Once a tick: from the scene to the controller's start, and from its plan to a command."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

from risk_planner.core.kernels import kernel
from risk_planner.core.structs import Array
from risk_planner.ego.controller import Command
from risk_planner.ego.cruise.edging import EDGING, paved_leans
from risk_planner.ego.cruise.kinematics import FIRM_BRAKING
from risk_planner.ego.cruise.lane_change import COMMITMENT
from risk_planner.ego.cruise.limits import speed_at_lights, stage_limits
from risk_planner.ego.cruise.motion import SPEED_LAG
from risk_planner.ego.cruise.navigation import Course, find_lanes, set_course, shaping
from risk_planner.ego.cruise.renewal import Renewal
from risk_planner.ego.cruise.response import Response
from risk_planner.ego.cruise.stop_lines import OVERRUN, STOPPED, note_stops
from risk_planner.ego.cruise.warnings import Ahead, find_warnings
from risk_planner.ego.vehicle import PendingControls, periods_in, stage_vehicle
from risk_planner.paths.comfort import Comfort
from risk_planner.paths.conflict_zones import find_zones
from risk_planner.paths.reference_path import ReferencePaths
from risk_planner.paths.traffic_rules import Rules
from risk_planner.scene import Light, Mission, Scene
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.light_history import LightHistory
from risk_planner.world.records import FAR, MAX_LINES, OPEN, TICK
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.state import Root

_GRACE, _LEAST_PROGRESS = 1.5, 0.1
"""In this time [s], a vehicle that is off its line must get this much nearer [m]."""
_OFF_LINE, _STEERING_SPEED = 1.2, 2.0
"""That is, this far off [m], and fast enough to steer [m/s]."""
_FULL_LOCK = 0.95
"""As a share of the most curvature."""
_GIVING_UP = 25.0
"""After standing for this long, other than at red, the ego misses its turning [s]."""
_STUCK = 4.0
"""After standing for this long, it may leave its lane a little to edge past [s]."""
_PRESSED, _LEAST_COMMITMENT = 2.0, 2.0
"""This long before its last chance, the route may take the ego back the way it came; but not within
this of its last lane change [s]."""
_FURTHEST = 4.0
"""The ego is not on a path from which it is further than the lane's width and this [m]."""
_AT_LINE = 3.0
"""This far past its place at a line, the ego may still be waiting there [m]."""
_HALT = 0.01
"""A lower target is none [m/s]."""
_SEARCH_RANGE = 10
"""Round where the ego should be by now, within which it is sought on its path [m]."""
_STEERING_LEEWAY = 0.5
"""A plan starts from the last one's curvature for no longer than this [s]."""


@dataclass(frozen=True)
class CruiseState:
    key: object
    """What the course was set for."""
    course: Course
    point: float
    response: Response
    curvature: float | None = None
    target_offset: float = 0.0
    error: tuple[float, float] = (-math.inf, math.inf)
    """When its distance from its line was last noted, and that distance."""
    standing: float = 0.0
    """For how long, other than at red [s]."""
    at_red: bool = False
    """It is held by a light, or by a speed cap of 0."""
    stopping_for: frozenset[int] = frozenset()
    """The stop lines that it has begun to stop for, by their places in `Road.stop_lines`."""
    stuck: bool = False
    """It has stood for some time, and not got far since."""
    since_stop: float = FAR
    """The distance that it has driven since it last stood [m]."""
    last_change: tuple[float, int] = (-math.inf, 0)
    """Its time and its side."""
    followed: bool = True
    warnings: tuple[str, ...] = ()
    renewal: Renewal | None = None
    pending: PendingControls | None = None


def stage_ego(
    root: Root, lane_table: LaneTable, scene: Scene, last: object
) -> tuple[CruiseState, int]:
    ego = scene.ego
    comfort = Comfort.of(root.setup[0])
    state = _track(lane_table, scene, comfort, last if isinstance(last, CruiseState) else None)
    paths, setup = state.course.paths, root.setup[0]
    if lane_table.marked_for is not paths:
        _mark_arcs(lane_table, paths)
    paths.table["x"], paths.table["y"] = (paths.points - (ego.x, ego.y)).T
    root.path, here = paths.table, paths.table[paths.nearest(state.point)]
    setup["stopped_at"] = state.point - state.since_stop

    setup["point"], setup["watchful"] = state.point, True
    stage_limits(setup, scene)
    since, side = state.last_change
    pressed = here["side"] == -side and here["last_chance"] - state.point < _PRESSED * ego.speed
    commitment = _LEAST_COMMITMENT if pressed else COMMITMENT
    setup["committed"] = side * max(commitment - (scene.time - since), 0.0)
    setup["target_offset"] = state.target_offset
    setup["acceleration"] = state.response.acceleration
    setup["curvature"] = here["curvature"] if state.curvature is None else state.curvature
    setup["top_speed"] = scene.road.lane(paths.lane_ids[paths.nearest(state.point)]).speed_limit
    setup["speed_step"], setup["set_speed"] = 2.0, ego.speed
    stage_vehicle(root, scene, state.pending)
    if state.stuck:
        setup["left_lean"], setup["right_lean"] = paved_leans(lane_table, paths, state.point)
    setup["waits_for_gap"] = state.standing < _GIVING_UP
    return state, int(here["arc"])


def stage_traffic(
    root: Root, lane_table: LaneTable, scene: Scene, state: CruiseState, history: LightHistory
) -> CruiseState:
    paths, setup, rules = state.course.paths, root.setup[0], Rules(lane_table, history)
    _project_objects(root)
    zones = find_zones(root)
    rules.discount_waits_at_red(zones, root.initial_states)
    rules.settle(
        zones, root.initial_states[zones["object"]], state.point, paths, state.course.waits
    )
    setup["conflicts"] = len(zones)

    here = paths.table[paths.nearest(state.point)]
    own = [it for it in state.course.waits if state.point - OVERRUN < it.point <= here["last"]]
    others = [it for it in state.course.waits if not here["first"] <= it.point <= here["last"]]
    others.sort(key=lambda it: it.point - paths.table["first"][int(it.point)])
    waits = [*own[: MAX_LINES // 2], *others][:MAX_LINES]
    light_speed = speed_at_lights(scene.mission)
    for row, (point, exit_point, line) in enumerate(waits):
        rule, amber_for = rules.state_of(line), rules.shown_for(line, Light.AMBER)
        speed = FAR if rules.light_at(line) is None else light_speed
        stopping = rule != OPEN and line in state.stopping_for
        is_zebra = rules.is_zebra(waits[row], state.course.waits)
        root.lines[row] = point, exit_point, rule, amber_for, speed, stopping, is_zebra
    setup["lines"] = len(waits)
    note_stops(root)
    marks = zip(own[: MAX_LINES // 2], root.lines["stopping"].tolist(), strict=False)
    stopping_for = frozenset(it.line for it, stopping in marks if stopping)
    lights = [
        Ahead(point - state.point, line, rules.light_at(line), rules.binding_light_at(line))
        for point, _, line in own
        if point > state.point - _AT_LINE or line in stopping_for
    ]
    at_red = any(it.binding in (Light.RED, Light.AMBER) and it.is_near for it in lights)
    at_red |= bool(setup["max_speed"] == 0)
    stalled = 0.0 if at_red else state.standing
    warnings = find_warnings(root, scene, state.course, lights, stalled)
    return replace(state, at_red=at_red, stopping_for=stopping_for, warnings=tuple(warnings))


def command(lane_table: LaneTable, scene: Scene, state: CruiseState, samples: Array) -> Command:
    first, mission, paths = samples[0], scene.mission, state.course.paths
    lag = SPEED_LAG if mission.follows_trajectory else state.response.lag
    speed, pending = max(scene.ego.speed, 0.0), periods_in(mission.speed_lag, TICK)
    harsh = paths.comfort.braking * FIRM_BRAKING
    acceleration, target = _speed_command(
        first, speed, lag, mission, math.inf if pending else harsh
    )
    response = state.response.commanded(acceleration, target)
    if pending:  # The vehicle has those controls already, and is sent the ones that follow.
        due = samples[min(pending, len(samples) - 1)]
        target = _speed_command(due, float(due["speed"]), lag, mission, harsh)[1]
    point = float(first["point"])
    side = paths.side_between(state.point, point)
    # A place in the lane that moves away from the ego is no sign that it is not following.
    noted, moved = state.error, abs(float(first["target_offset"]) - state.target_offset)
    state = replace(
        state,
        point=point,
        curvature=float(first["curvature"]),
        target_offset=float(first["target_offset"]),
        last_change=(scene.time, side) if side else state.last_change,
        error=(scene.time, math.inf) if side else (noted[0], noted[1] + moved),
        pending=PendingControls(scene.time, samples),
        renewal=Renewal(lane_table, scene, state.course, point),
        response=response,
    )
    return Command(state, int(paths.lane_ids[paths.nearest(point)]), target)


def _speed_command(
    sample: Array, speed: float, lag: float, mission: Mission, hurries_from: float
) -> tuple[float, float]:
    """Return a sample's acceleration, and the target speed that asks a cruise control for it.

    Braking harder than `hurries_from` is asked for at once.
    """
    asked = acceleration = float(sample["acceleration"])
    # No jerk is too much for a vehicle that has to stop, and knows only its target speed.
    wanted = float(sample["wanted_acceleration"])
    if sample["wanted_acceleration"] < -hurries_from and not mission.follows_trajectory:
        asked = min(max(wanted, -mission.max_deceleration), acceleration)
    target = max(speed + lag * asked, 0.0)
    return max(asked, -speed / TICK), 0.0 if acceleration <= 0 and target < _HALT else target


def prepare(state: CruiseState, mission: Mission | None) -> None:
    if state.renewal:
        state.renewal.prepare(mission)


def _track(
    lane_table: LaneTable, scene: Scene, comfort: Comfort, last: CruiseState | None
) -> CruiseState:
    """Return the state with the ego's place on its paths, which are made anew when due."""
    scene = replace(scene, mission=shaping(scene.mission))
    ego, key = scene.ego, (scene.road, scene.mission, scene.ego.length, scene.ego.width, comfort)
    if last is None:
        course = set_course(lane_table, scene, comfort, find_lanes(lane_table, ego), None, -1)
        response, since_stop = Response(scene.time, ego.speed), 0.0 if ego.speed < STOPPED else FAR
        return CruiseState(key, course, course.paths.start, response, since_stop=since_stop)
    early = last.renewal and last.renewal.course_for(scene)
    if early and early.paths.comfort == comfort:
        last = replace(last, key=key, course=early, point=early.paths.start)

    paths, elapsed = last.course.paths, scene.time - last.response.time
    response = last.response.observed(scene.time, ego.speed)
    row = paths.table[paths.nearest(last.point)]
    near = min(last.point + max(ego.speed, 0.0) * elapsed, float(row["last"]))
    point, offset = paths.locate(near, ego.x, ego.y, _SEARCH_RANGE + int(abs(ego.speed) * elapsed))
    at = min(max(round(point), int(row["first"])), int(row["last"]))
    row, error = paths.table[at], abs(offset - last.target_offset)
    lost = abs(offset) > 2 * row["half_width"] + _FURTHEST or abs(point - at) > 1
    lost |= math.cos(ego.heading) * row["cos"] + math.sin(ego.heading) * row["sin"] < 0
    lost |= (
        lane_table.table["dead_end"][int(row["arc"])] <= -FAR
        or point > row["stop"] + 4 * ego.length
    )
    noted = last.error
    at_lock = abs(last.curvature or 0.0) > _FULL_LOCK * scene.mission.max_curvature
    if at_lock or ego.speed <= _STEERING_SPEED:  # It can do no more to get back yet.
        noted = scene.time, error
    elif scene.time - noted[0] > _GRACE:
        closing = error < max(noted[1] - _LEAST_PROGRESS, _OFF_LINE)
        lost |= not closing and abs(offset) > row["half_width"]
        noted = scene.time, error
    elif noted[1] == math.inf:
        noted = noted[0], error + abs(ego.speed) * elapsed * 0.02
    curvature = last.curvature if elapsed < _STEERING_LEEWAY else None
    since_stop = 0.0 if ego.speed < STOPPED else last.since_stop + abs(point - last.point)
    standing = (last.standing + elapsed * (not last.at_red)) * (ego.speed < STANDING_SPEED)
    state = replace(
        last,
        point=point,
        response=response,
        curvature=curvature,
        error=noted,
        followed=response.follows and not lost,
        since_stop=since_stop,
        standing=standing,
        stuck=standing > _STUCK or (last.stuck and since_stop < EDGING),
        renewal=None,
        pending=last.pending if elapsed < _STEERING_LEEWAY + scene.mission.speed_lag else None,
    )

    lane, position = int(paths.lane_ids[at]), int(paths.positions[at])
    off_route = position < 0
    if not (lost or off_route or key != last.key or point > paths.renew_at[at]):
        return state
    keeps_lane = not lost and lane in scene.road.index and scene.road == last.course.paths.road
    lanes = [lane] if keeps_lane else find_lanes(lane_table, ego)
    so_far = last.course if key == last.key and not off_route else None
    course = set_course(lane_table, scene, comfort, lanes, so_far, position)
    if course.lost and key == last.key and last.course.is_past_goal(point):
        return state  # It has overshot its goal, and there is no way round. So it stops here.
    return replace(state, key=key, course=course, point=course.paths.start)


def _mark_arcs(lane_table: LaneTable, paths: ReferencePaths) -> None:
    """Make the arcs' way on that of the paths, for those parts of the model that go by arcs."""
    onward, pieces = lane_table.first_successors(), list(paths.pieces())
    for (lane, _, span), (following, _, later) in reversed(list(itertools.pairwise(pieces))):
        if span == later:
            onward[lane_table.finite_arcs_of(lane.id)[-1]] = lane_table.arcs_of(following.id)[0]
    lane_table.table["ego_next"], lane_table.table["ego_stop"] = onward, FAR
    lane_table.marked_for = paths


@kernel
def _project_objects(root: Root) -> None:
    """Find each object's nearest point on the ego's path. On a loop, that is the one nearer it."""
    ego = root.setup[0].point
    here = root.path[int(ego + 0.5)]
    for initial in root.initial_states[1 : root.setup[0].cars]:
        least = math.inf
        for point in range(int(here.first), int(here.last) + 1):
            dx, dy = root.path[point].x - initial.x, root.path[point].y - initial.y
            distance = dx * dx + dy * dy + 0.01 * abs(point - ego)
            if distance < least:
                least, initial.point = distance, point
