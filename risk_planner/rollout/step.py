"""One decision step of the traffic model, and the search that is compiled for it."""

from __future__ import annotations

import math

from risk_planner.agents.background import advance_background
from risk_planner.agents.driving import choose_lane, drive, find_neighbours, is_literal
from risk_planner.agents.profiles.highway_env.junction import deliberate, follow_leader
from risk_planner.agents.profiles.highway_env.occupancy import place_on_lanes, shortlist
from risk_planner.agents.profiles.highway_env.right_of_way import give_way
from risk_planner.agents.profiles.highway_env.wrecks import find_wrecks
from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.simd import anywhere, bundle, clip, load, splat, store, where
from risk_planner.costs.collision import (
    COLLISION,
    HEADWAY,
    OFF_ROAD,
    between_lanes,
    collision,
    off_road,
    tailgating,
)
from risk_planner.decision import CHANNELS, Action
from risk_planner.ego.speed_steps import aim, ego_acceleration, offer_actions, take
from risk_planner.policies.learned.pilot import pilot_action
from risk_planner.policies.rule_based import default_action, mask_unsafe_actions
from risk_planner.rollout.sampling import begin, record_ego
from risk_planner.search import DEFAULT_POLICY, Batch, ModelSpec
from risk_planner.world.bicycle import move
from risk_planner.world.frenet import follow_lane
from risk_planner.world.state import CONFLICT_PERIOD, EGO, FRAME, FRAMES, SUBSTEPS, Model

MAX_CARS = 80
_SECOND_LOOK = 3
"""A substep."""
_SUBSTEP = FRAMES // SUBSTEPS
"""In frames."""
_SHARP_STEPS = 5


@kernel
def step(model: Model, batch: Batch, steps_left: int) -> None:
    """Advance every world by one meta-action. A crash ends one, and costs all its steps left."""
    setup, ego = model.setup[0], bundle(model.cars[EGO])
    alive, action = load(batch.alive) > 0.0, load(batch.action)
    plan_goes_on = steps_left > 1 and anywhere(action != DEFAULT_POLICY)
    if anywhere(action == DEFAULT_POLICY):
        default_choice(model, batch)
        chosen = load(batch.action)
        store(batch.action, action)
        action = where(action == DEFAULT_POLICY, chosen, action)
    hit, stride, first = splat(0.0), frames_at_once(model), model.clock[0].steps == 0
    for frame in range(0, setup.lag if first else 0, stride):  # On the old targets.
        advance(model, frame, stride)
        hit = where(hit > 0.0, hit, collision(model, stride * FRAME))
    reward = -take(model, action)
    for index in range(setup.cars):
        car = bundle(model.cars[index])
        car.last_speed = car.speed

    tailgated, headway = splat(0.0), splat(0.0)
    strayed = headway > 0.0
    for frame in range(0, FRAMES, stride):
        advance(model, frame, stride)
        hit = where(hit > 0.0, hit, collision(model, stride * FRAME))
        if (frame + stride) % _SUBSTEP:
            continue
        closeness, leader = tailgating(model)
        tailgated = where(leader > 0.0, leader, tailgated)
        strayed |= off_road(model)
        headway += closeness * (1.0 / SUBSTEPS)
        progress = ego.speed * (ego.cos * ego.lane_cos + ego.sin * ego.lane_sin)
        reward += clip(progress / setup.top_speed, 0.0, 1.0) * (1.0 / SUBSTEPS)

    # The ego has to cross such gaps, and only one step ahead is it clear when it will.
    if setup.nearby and setup.speeds and first:
        strayed |= between_lanes(model)
    for index in range(1, setup.cars):
        advance_background(bundle(model.cars[index]))
    goes_on = alive & (hit == 0.0) & ~strayed
    store(batch.reward, where(goes_on, reward, where(alive, -setup.crash_cost, 0.0)))
    store(batch.cost[COLLISION], where(alive & (hit > 0.0), steps_left, 0.0))
    store(batch.cost[OFF_ROAD], where(alive & strayed, steps_left, 0.0))
    store(batch.cost[HEADWAY], where(alive, headway, 0.0))
    store(batch.cause[COLLISION], hit)
    store(batch.cause[HEADWAY], tailgated)
    store(batch.alive, where(goes_on, 1.0, 0.0))
    offer_actions(model, batch)
    if plan_goes_on:
        mask_unsafe_actions(model, batch)
    model.clock[0].steps += 1
    record_ego(model)


@kernel
def default_choice(model: Model, batch: Batch) -> None:
    piloted = model.setup[0].piloted
    store(batch.action, pilot_action(model, batch) if piloted else default_action(model))


@inline
def frames_at_once(model: Model) -> int:
    """Go frame by frame where that pays: at a junction, before chance has blurred everything."""
    setup = model.setup[0]
    return (
        1 if setup.nearby and setup.gap_offset and model.clock[0].steps < _SHARP_STEPS else _SUBSTEP
    )


@kernel
def advance(model: Model, frame: int, stride: int) -> None:
    """Move every car on by `stride` frames, from this frame of the step."""
    setup, dt = model.setup[0], stride * FRAME
    if frame % _SUBSTEP == 0:
        _begin_substep(model, frame // _SUBSTEP)
    for index in range(1, setup.cars):
        car = bundle(model.cars[index])
        literal = is_literal(car)
        if anywhere(literal):
            follow_leader(model, index, literal)
            deliberate(model, index, literal, stride)
        car.acceleration = drive(model, index, dt)
    bundle(model.cars[EGO]).acceleration = ego_acceleration(model)
    model.clock[0].frames += stride
    frames = model.clock[0].frames
    if setup.right_of_way and (setup.phase + frames) % CONFLICT_PERIOD < stride:
        give_way(model)
    for index in range(setup.cars):
        move(bundle(model.cars[index]), dt)
        if index == EGO and setup.track and frames % _SUBSTEP == 0:
            _force_ego(model, min(frames // _SUBSTEP, setup.track - 1))
        follow_lane(model, index)
        if setup.nearby:
            place_on_lanes(model, index)
    if frames % _SUBSTEP == 0:
        aim(model)


@inline
def _begin_substep(model: Model, substep: int) -> None:
    setup = model.setup[0]
    if setup.crossings:
        find_wrecks(model)
    if setup.nearby and substep == 0:
        for index in range(setup.cars):
            shortlist(model, index)
    # Where paths cross, a car can enter a lane from the side: drivers look twice as often.
    if substep == 0 or (setup.crossings and substep == _SECOND_LOOK):
        for index in range(1, setup.cars):
            find_neighbours(model, index, substep == 0)
    for index in range(1, setup.cars):
        choose_lane(model, index, substep)


@inner
def _force_ego(model: Model, row: int) -> None:
    ego, pose = bundle(model.cars[EGO]), model.track[row]
    ego.x, ego.y, ego.speed = splat(pose[0]), splat(pose[1]), splat(pose[3])
    ego.cos, ego.sin = splat(math.cos(pose[2])), splat(math.sin(pose[2]))
    ego.free_acceleration = splat(0.0)


SPEC = ModelSpec(begin, step, len(Action), len(CHANNELS), causes=MAX_CARS)
