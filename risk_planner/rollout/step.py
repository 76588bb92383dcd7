"""One decision step of the traffic model."""

from __future__ import annotations

import math

from risk_planner import plugins
from risk_planner.config import CHANNELS
from risk_planner.core.jit import inline, inner
from risk_planner.core.kernels import kernel
from risk_planner.core.model import DEFAULT_POLICY, Batch, ModelSpec
from risk_planner.core.simd import (
    Mask,
    anywhere,
    bundle,
    flag,
    load,
    maximum,
    nowhere,
    splat,
    store,
    where,
)
from risk_planner.costs import EVERY_FRAME, FATAL, LASTING, measure
from risk_planner.costs.lateness import forfeit, lateness
from risk_planner.decision import Action
from risk_planner.prediction.background import advance_background
from risk_planner.rollout.branching import write_outcomes
from risk_planner.rollout.sampling import allow_actions, begin
from risk_planner.world.bicycle import move
from risk_planner.world.lane_following import follow_lane, follow_route
from risk_planner.world.records import (
    DT,
    EGO,
    FALLBACK_STEPS,
    FRAME,
    FRAMES,
    FRAMES_PER_SUBSTEP,
    STEP,
)
from risk_planner.world.sensing import observe
from risk_planner.world.state import CAUSE, COST, WORST, Model

_MAX_CARS = 80
"""No root holds more, so the index of a cost's culprit is below this."""


@kernel
def step(model: Model, batch: Batch, steps_left: int) -> None:
    """Advance every world by one meta-action. A fatal cost ends a world."""
    obs, setup, clock = model.observation, model.root.setup[0], model.observation.clock[0]
    alive, asked, control = load(batch.alive) > 0.0, load(batch.action), bundle(obs.control[0])
    # A commitment is one action. A fallback by meta-actions follows it, or the controller's own.
    action = asked
    if clock.commits and clock.steps:
        action = splat(plugins.fallback_action(setup.controller, obs))
    planned, acts_next = action != DEFAULT_POLICY, not (clock.commits and setup.commitment)
    if (acts_next or clock.steps == 0) and anywhere(~planned):
        plugins.choose_action(setup.policy, obs, batch)
        chosen = load(batch.action)
        store(batch.action, asked)
        action = where(planned, action, chosen)
    for k in range(len(FATAL)):
        store(model.costs[COST, k], 0.0)
        store(model.costs[CAUSE, k], 0.0)

    frames = 1 if clock.steps < setup.fine_steps else FRAMES_PER_SUBSTEP
    if clock.steps == 0 and not setup.nominal:
        for frame in range(0, setup.lag, frames):  # On the old targets.
            advance(model, frame, frames)
            _measure(model, frames, False)
    reward = -plugins.take_action(setup.controller, obs, action)
    for index in range(setup.cars):
        car = bundle(model.cars[index])
        car.last_speed = car.speed
    for frame in range(frames, FRAMES + 1, frames):
        advance(model, frame - frames, frames)
        substep_ends = frame % FRAMES_PER_SUBSTEP == 0
        if frame == FRAMES or (substep_ends and setup.watchful):
            _observe(model, DT if setup.watchful else STEP)
        _measure(model, frames, substep_ends)
        if substep_ends:
            reward += control.reward * DT
            if setup.to_go:
                reward -= lateness(control, control.reward, DT)
    for index in range(1, setup.cars):
        advance_background(bundle(model.cars[index]))

    goes_on = alive & ~(_charge(model, batch, alive, steps_left) & (not setup.nominal))
    crash = setup.crash_cost + (forfeit(control) if setup.to_go else splat(0.0))
    store(batch.reward, where(goes_on, reward, where(alive, -crash, 0.0)))
    store(batch.alive, flag(goes_on & ~((control.safe > 0.0) & bool(clock.commits))))
    write_outcomes(obs, batch)
    if acts_next:
        allow_actions(model, batch)
        if steps_left > 1 and not clock.commits and anywhere(planned):
            plugins.mask_actions(setup.policy, obs, batch, planned)
    clock.steps += 1


@kernel
def advance(model: Model, frame: int, frames: int) -> None:
    """Move every car on by so many frames, from this frame of the step."""
    obs, setup, dt = model.observation, model.root.setup[0], frames * FRAME
    plugins.drive_others(setup.profile, model, frame, frames)
    plugins.drive_ego(setup.controller, obs, dt)
    bundle(obs.control[0]).reward = plugins.measure_reward(setup.controller, obs, dt)
    obs.clock[0].frames += frames
    substep, late = divmod(obs.clock[0].frames, FRAMES_PER_SUBSTEP)
    if setup.track and not late:
        _force_ego(model, min(substep, setup.track - 1))
    for index in range(1, setup.cars):
        move(bundle(model.cars[index]), dt)
        follow_lane(model, index)
    plugins.locate_cars(setup.profile, model)


@kernel
def _observe(model: Model, elapsed: float) -> None:
    observe(model, elapsed)
    plugins.perceive(model.root.setup[0].controller, model.observation)


@kernel
def _measure(model: Model, frames: int, substep_ends: bool) -> None:
    for k in range(len(FATAL)):
        if substep_ends or EVERY_FRAME[k]:
            dt = frames * FRAME if EVERY_FRAME[k] else DT
            (cost, cause), before = measure(k, model, dt), load(model.costs[COST, k])
            total = maximum(before, cost) if LASTING[k] else before + cost * dt
            store(model.costs[COST, k], total)
            store(model.costs[CAUSE, k], where(total > before, cause, load(model.costs[CAUSE, k])))


@inline
def _charge(model: Model, batch: Batch, alive: Mask, steps_left: int) -> Mask:
    """Write the step's costs into the batch, and return where one was fatal."""
    fatal, (lasting, passing) = nowhere(), _cost_factors(model, steps_left)
    for k in range(len(FATAL)):
        cost = load(model.costs[COST, k])
        fatal |= (cost > 0.0) & FATAL[k]
        if LASTING[k]:
            worst = load(model.costs[WORST, k])
            store(model.costs[WORST, k], maximum(worst, cost))
            cost = maximum(cost - worst, 0.0)
        store(batch.cost[k], where(alive, cost * (lasting if LASTING[k] else passing), 0.0))
        store(batch.cause[k], load(model.costs[CAUSE, k]))
    return fatal


@inner
def _cost_factors(model: Model, steps_left: int) -> tuple[float, float]:
    """Return what a lasting cost, and a passing one, are multiplied by in this step.

    The search divides their sum by the horizon. In the paper's formulation a lasting cost is
    charged for every step that is left. Otherwise the loss is the worst moment's cost.
    """
    clock, discount = model.observation.clock[0], float(model.root.setup[0].risk_discount)
    if discount == 0:
        return float(steps_left), 1.0
    lasting = float(steps_left + clock.steps)
    for _ in range(0 if clock.commits else clock.steps):
        lasting *= discount
    return lasting, lasting / FALLBACK_STEPS


@inner
def _force_ego(model: Model, row: int) -> None:
    car, pose = bundle(model.cars[EGO]), model.root.track[row]
    car.x, car.y, car.speed = splat(pose[0]), splat(pose[1]), splat(pose[3])
    car.cos, car.sin = splat(math.cos(pose[2])), splat(math.sin(pose[2]))
    car.free_acceleration = splat(0.0)
    follow_route(model.observation)


SPEC = ModelSpec(begin, step, len(Action), len(CHANNELS), causes=_MAX_CARS)
