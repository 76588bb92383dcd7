"""The traffic model as a Python object, to be stepped by hand once its root is filled in."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk_planner.config import MAX_SIMULATED, PlannerConfig
from risk_planner.core.model import DEFAULT_POLICY, WIDTH, Batch
from risk_planner.core.structs import Array
from risk_planner.decision import Action
from risk_planner.ego.controller import Controller
from risk_planner.plugins import CONTROLLERS, POLICIES, load_pilot
from risk_planner.rollout import probes
from risk_planner.rollout.step import SPEC
from risk_planner.world.records import DRIVER
from risk_planner.world.state import Model, Root

WATCHED = 10
"""Objects that are learnt about but not simulated. They explain why the outermost cars brake."""


class RolloutSimulator:
    """Sixteen independent worlds that start from one root."""

    def __init__(self, config: PlannerConfig) -> None:
        pilot = load_pilot(config.pilot_file)[0]
        self.root = Root.allocate(1 + MAX_SIMULATED + WATCHED, pilot)
        self.model = Model.allocate(self.root, config.horizon)
        self.batch = Batch.allocate(SPEC.actions, SPEC.channels)
        self.ids: list[int | None] = []
        """Of each car after the ego; None for one that is not yet seen."""
        self.keys: list[int | None] = []
        """The same cars by the keys of their tracks, which outlast a change of id."""
        self.origin = np.zeros(2)
        """Of the model's coordinates, in the map frame."""

    @property
    def policy(self) -> str:
        """The name of the rollout policy."""
        return POLICIES[self.root.setup["policy"][0]].name

    def use_policy(self, name: str) -> None:
        self.root.setup["policy"] = [policy.name for policy in POLICIES].index(name)

    def add_unseen(self, count: int) -> None:
        """Name so many more cars, which no scene has shown."""
        self.ids += [None] * count
        self.keys += [None] * count

    @contextlib.contextmanager
    def set_up(self, **fields: int) -> Iterator[None]:
        """Meanwhile, these fields of the root's SETUP have other values."""
        setup = self.root.setup[0]
        before = {name: setup[name] for name in fields}
        try:
            for name, value in fields.items():
                setup[name] = value
            yield
        finally:
            for name, value in before.items():
                setup[name] = value

    def nominally(self) -> contextlib.AbstractContextManager[None]:
        """Meanwhile, every world is the nominal one: as observed, with the median of each draw."""
        return self.set_up(nominal=True)

    def default_action(self) -> Action:
        """Return what the rollout policy does at the root."""
        self.reset_exactly()
        probes.default_choice(self.model, self.batch)
        action = Action(int(self.batch.action[0]))
        return action if self.available()[action, 0] else Action.IDLE

    def preview(self, action: Action, steps: int = 1) -> Array:
        """Return the ego's nominal drive, if it takes an action and then follows the policy."""
        with self.nominally():
            self.reset(0)
            for number in range(steps):
                self.step(DEFAULT_POLICY if number else action)
        return self.history()

    def history(self) -> Array:
        """Return the SAMPLEs of the last nominal drive."""
        obs = self.model.observation
        return obs.history[: obs.clock["samples"][0]].copy()

    def take_all_as_present(self) -> None:
        """Until the next scene, every object that a scene has shown exists in every world."""
        objects = self.root.initial_states[1 : 1 + len(self.ids)]
        objects["presence"][objects["unseen"] == 0] = 1.0

    def force_ego(self, track: ArrayLike) -> None:
        """Until the next scene, move the ego through these poses and speeds, one a substep."""
        poses = np.array(track, np.float64)
        if poses.ndim != 2 or poses.shape[1] != 4 or not len(poses) or not np.isfinite(poses).all():
            raise ValueError("ego_track must be finite, with rows of x, y, heading and speed")
        poses[:, :2] -= self.origin
        self.root.track = np.ascontiguousarray(poses, np.float32)
        self.root.setup["track"] = len(poses)

    def reset(self, seed: int, which: NDArray[np.bool_] | None = None) -> None:
        """Draw the worlds anew at the root: all, or those marked in `which`."""
        model, batch = self.model, self.batch
        state = [] if which is None else [*model.by_world(), batch.allowed, batch.alive[None]]
        kept = [array.copy() for array in state]
        batch.alive[:] = 1.0
        SPEC.begin(model, batch, seed)
        for array, before in zip(state, kept, strict=True):
            np.copyto(array, before, where=~np.asarray(which))
        if kept:
            model.cars["listed_range"] = 0.0
            probes.relocate(model)

    def reset_exactly(self) -> None:
        """Put every world at the observed state, with each car on its likeliest lane."""
        with self.nominally():
            self.reset(0)

    def step(
        self, actions: ArrayLike
    ) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.bool_]]:
        """Return the reward [16], costs [channels, 16] and which worlds have ended, by a crash."""
        self.batch.action[:] = actions
        SPEC.step(self.model, self.batch, 1)
        return self.batch.reward.copy(), self.batch.cost.copy(), self.batch.alive == 0

    def available(self) -> NDArray[np.bool_]:
        """Return [5, 16]: the actions that would change something, and IDLE."""
        return self.batch.allowed > 0

    def costs(self) -> NDArray[np.float32]:
        """Return [channels, 16]: each one's cost at this instant."""
        probes.measure_costs(self.model, self.batch)
        return self.batch.cost.copy()

    def observed_objects(self) -> Array:
        """Return the initial states of the simulated objects that a scene has shown."""
        objects = self.root.initial_states[1 : 1 + len(self.ids)]
        return objects[objects["unseen"] == 0]

    def states(self) -> NDArray[np.float64]:
        """Return [16, cars, 4]: x, y, heading and speed in the map frame, the ego first."""
        cars = self.model.cars[: 1 + len(self.ids)]
        heading = np.arctan2(cars["sin"], cars["cos"])
        poses = np.array([cars["x"], cars["y"], heading, cars["speed"]], np.float64).T
        poses[..., :2] += self.origin
        return poses

    def replay(self, root: Root, controller: Controller, frames: int, phases: Array) -> Array:
        """Drive another root for so many frames, in a batch of worlds for each of `phases`.

        Return [cars, fields of DRIVER, batches, 16]: each car as it then is.
        """
        root.setup["controller"] = CONTROLLERS.index(controller)
        shape = len(root.initial_states), len(DRIVER.names or ()), len(phases), WIDTH
        worlds = np.empty(shape, np.float32)
        probes.replay(self.model.at(root), self.batch, frames, phases, worlds)
        return worlds
