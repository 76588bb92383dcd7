"""The traffic model as a Python object: load a scene, then search it or step it by hand."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from risk_planner.agents.profiles.highway_env.watched_lanes import WatchedLanes
from risk_planner.config import PlannerConfig
from risk_planner.decision import Action
from risk_planner.estimation import initial_state
from risk_planner.estimation.driver_filter import Belief, Situation
from risk_planner.estimation.ego_lag import LagFilter
from risk_planner.estimation.ego_state import LaneCommands, Manoeuvre, resume
from risk_planner.estimation.intent_filter import Root, refine
from risk_planner.estimation.object_selection import most_relevant
from risk_planner.estimation.tracking import Tracks
from risk_planner.policies.learned import pilot_file
from risk_planner.road import Road
from risk_planner.rollout import probes, sampling
from risk_planner.rollout import step as dynamics
from risk_planner.rollout.step import SPEC
from risk_planner.scene import Scene
from risk_planner.search import WIDTH, Batch
from risk_planner.world import arcs
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.route import mark_route
from risk_planner.world.state import EGO, FAR, FRAME, Model

_JUNCTION_RANGE = 120.0
"""Crossing traffic is modelled if lanes fork or join this near the ego [m]."""
_WATCHED = 10
"""Objects that are learnt about but not simulated. They explain why the outermost cars brake."""
_CRUISE_SPEED_STEP = 2.0
"""What SLOWER takes off where any speed is permitted [m/s]."""
_INTERRUPTIONS = 0.02, 0.5
"""The chance of braking that IDM does not explain: elsewhere, and where drivers give way."""
_LEAST_NOISE = 0.05
"""Of another car's position [m] and speed [m/s]."""


@dataclass(frozen=True)
class Memory:
    """All that one scene passes on to the next."""

    tracks: Tracks = field(default_factory=Tracks)
    belief: Belief | None = None
    manoeuvre: Manoeuvre | None = None
    followed: bool = True
    lane_commands: LaneCommands = field(default_factory=LaneCommands)
    root: Root | None = None
    """Kept at a junction only."""
    lag_filter: LagFilter | None = None
    """Kept with permitted speeds only: a cruise control's target moves between two scenes."""

    def without_commands(self) -> Memory:
        return Memory(self.tracks, self.belief, root=self.root)


def _lag_filter(scene: Scene, manoeuvre: Manoeuvre, before: LagFilter | None) -> LagFilter | None:
    if not scene.mission.speeds:
        return None
    if before is None or scene.time <= before.time:
        return LagFilter.first(scene.time, scene.ego.speed, manoeuvre.set_speed)
    return before.observed(scene.time, scene.ego.speed)


class Simulator:
    """Sixteen independent worlds that start from one scene."""

    def __init__(self, config: PlannerConfig) -> None:
        self.config = config
        cars = 1 + config.max_vehicles + _WATCHED
        pilot = pilot_file.load(config.pilot_file)[0]
        self.model = Model.allocate(cars, config.horizon).replace(pilot=pilot)
        self.ids: list[int | None] = []
        """Of each car after the ego; None for one that is not yet seen."""
        self._batch = Batch.allocate(SPEC.actions, SPEC.channels)
        self._lane_table: LaneTable | None = None
        self._watched_lanes: WatchedLanes | None = None
        self._route: object = None
        self._origin = np.zeros(2)

    @property
    def piloted(self) -> bool:
        """Whether the pilot is the default policy, and not the rules. `load` sets it."""
        return bool(self.model.setup["piloted"][0])

    @piloted.setter
    def piloted(self, piloted: bool) -> None:
        self.model.setup["piloted"] = piloted

    def prepare(self, road: Road) -> LaneTable:
        """Digest a road, unless it is the one already digested."""
        if self._lane_table is None or self._lane_table.road != road:
            self._lane_table, self._route = LaneTable(road), None
            self._watched_lanes = WatchedLanes(self._lane_table)
            self.model = self.model.replace(
                arcs=self._lane_table.table, successors=self._lane_table.successors
            )
        return self._lane_table

    def load(self, scene: Scene, memory: Memory | None = None) -> Memory:
        """Make the scene the root, and return the memory with what it has shown added."""
        memory, ego, mission = memory or Memory(), scene.ego, scene.mission
        lane_table = self.prepare(scene.road)
        if self._route != (course := (mission.route, mission.goal, ego.length)):
            mark_route(lane_table, mission, 0.5 * ego.length)
            self._route = course
        last = memory.manoeuvre
        manoeuvre, arc, followed = resume(
            lane_table, scene, last if last and last.lane in scene.road.index else None
        )
        self._origin[:] = ego.x, ego.y
        lane_table.table["x"] = lane_table.shapes[:, arcs.X] - ego.x
        lane_table.table["y"] = lane_table.shapes[:, arcs.Y] - ego.y

        tracks = memory.tracks.updated(scene)
        self._set_up(scene, manoeuvre, arc, tracks)
        if not mission.speeds and memory.lane_commands.are_settling(scene.time):
            self.model.setup["may_change_lane"] = False
        self._stage(scene, lane_table, arc, tracks)
        belief = memory.belief or Belief.first(bool(self.model.setup[0]["right_of_way"]))
        belief = self._learn(scene.time, scene.time - memory.tracks.time, belief)
        self._narrow(scene, lane_table, belief)
        root = self._recall(scene, memory.root, tracks)
        lag_filter = _lag_filter(scene, manoeuvre, memory.lag_filter if followed else None)
        self.model.setup["lag"] = round(lag_filter.lag / FRAME) if lag_filter else 0
        return Memory(tracks, belief, manoeuvre, followed, memory.lane_commands, root, lag_filter)

    def command(self, scene: Scene, memory: Memory, action: Action) -> tuple[Memory, int, float]:
        """Return the memory after the ego is given an action at the root, and its two targets."""
        assert memory.manoeuvre is not None
        self.reset_exactly()
        probes.command(self.model, float(action))
        ego, control = self.model.cars[EGO], self.model.control[0]
        lane = self.prepare(scene.road).lane_id(int(ego["arc"][0]))
        set_speed, target = float(control["set_speed"][0]), float(control["target_speed"][0])
        if scene.mission.speeds:  # Give back the very number that was permitted.
            set_speed = target = min(scene.mission.speeds, key=lambda speed: abs(speed - target))
        manoeuvre = memory.manoeuvre.commanded(
            scene, lane, float(ego["offset"][0]), set_speed, target
        )
        if action in (Action.LANE_LEFT, Action.LANE_RIGHT):
            memory = replace(memory, lane_commands=memory.lane_commands.then(scene.time))
        root = memory.root and memory.root.commanded(int(ego["arc"][0]), set_speed)
        lag_filter = memory.lag_filter and memory.lag_filter.commanded(target)
        return replace(memory, manoeuvre=manoeuvre, root=root, lag_filter=lag_filter), lane, target

    def price_crash(self, cost: float) -> None:
        """Until the next load, use this in place of the configured `crash_cost`."""
        self.model.setup["crash_cost"] = cost

    def default_action(self) -> Action:
        """Return what the default policy does at the root."""
        self.reset_exactly()
        dynamics.default_choice(self.model, self._batch)
        action = Action(int(self._batch.action[0]))
        return action if self.available()[action, 0] else Action.IDLE

    def force_ego(self, track: ArrayLike) -> None:
        """Until the next load, move the ego through these poses and speeds, one a substep."""
        poses = np.array(track, np.float64)
        if poses.ndim != 2 or poses.shape[1] != 4 or not len(poses) or not np.isfinite(poses).all():
            raise ValueError("ego_track must be finite, with rows of x, y, heading and speed")
        poses[:, :2] -= self._origin
        self.model = self.model.replace(track=poses.astype(np.float32))
        self.model.setup["track"] = len(poses)

    def reset(self, seed: int, which: NDArray[np.bool_] | None = None) -> None:
        """Draw the worlds anew at the root: all, or those marked in `which`."""
        model, batch = self.model, self._batch
        state = [
            model.cars.view(np.float32),
            model.branches.view(np.float32),
            model.control.view(np.float32),
            model.random,
            batch.allowed,
            batch.alive,
        ]
        kept = [] if which is None else [array.reshape(-1, WIDTH)[:, ~which] for array in state]
        batch.alive[:] = 1.0
        sampling.begin(model, batch, seed)
        for array, columns in zip(state, kept, strict=False):
            array.reshape(-1, WIDTH)[:, ~np.asarray(which)] = columns
        if kept:
            probes.place_all(model)

    def reset_exactly(self) -> None:
        """Put every world at the observed state, with each car on its likeliest lane."""
        self.model.setup["exact"] = True
        self.reset(0)
        self.model.setup["exact"] = False

    def step(
        self, actions: ArrayLike
    ) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.bool_]]:
        """Return the reward [16], costs [3, 16] and which worlds have ended, by a crash."""
        self._batch.action[:] = actions
        dynamics.step(self.model, self._batch, 1)
        return self._batch.reward.copy(), self._batch.cost.copy(), self._batch.alive == 0

    def available(self) -> NDArray[np.bool_]:
        """Return [5, 16]: the actions that would change something, and IDLE."""
        return self._batch.allowed > 0

    def costs(self) -> NDArray[np.float32]:
        """Return [3, 16]: each channel's cost at this instant."""
        probes.measure_costs(self.model, self._batch)
        return self._batch.cost.copy()

    def states(self) -> NDArray[np.float64]:
        """Return [16, cars, 4]: x, y, heading and speed in the map frame, the ego first."""
        return self._poses(self.model.cars[: 1 + len(self.ids)])

    def ego_history(self) -> NDArray[np.float64]:
        """Return [16, steps + 1, 4]: the ego's states since the root, up to the horizon."""
        return self._poses(self.model.ego_history[: self.model.clock["steps"][0] + 1])

    def view(self) -> NDArray[np.float32]:
        """Return [16, F]: what the ego can observe, in a fixed size, for a learned policy."""
        view = np.empty((probes.VIEW_SIZE, WIDTH), np.float32)
        probes.write_view(self.model, view)
        return np.ascontiguousarray(view.T)

    def _poses(self, bundles: np.ndarray) -> NDArray[np.float64]:
        heading = np.arctan2(bundles["sin"], bundles["cos"])
        poses = np.array([bundles["x"], bundles["y"], heading, bundles["speed"]], np.float64).T
        poses[..., :2] += self._origin
        return poses

    def _set_up(self, scene: Scene, manoeuvre: Manoeuvre, arc: int, tracks: Tracks) -> None:
        setup, mission, speeds = self.model.setup[0], scene.mission, scene.mission.speeds
        self.model.speeds[:] = 0.0
        self.model.speeds[: len(speeds)] = speeds
        setup["speeds"], setup["track"] = len(speeds), 0
        setup["piloted"] = len(speeds) > 1 and self.config.default_policy != "rules"
        setup["set_speed"] = manoeuvre.set_speed
        setup["top_speed"] = max(speeds[-1] if speeds else self.model.arcs["limit"][arc], 0.1)
        setup["speed_step"] = (
            (speeds[-1] - speeds[0]) / (len(speeds) - 1) if speeds[1:] else _CRUISE_SPEED_STEP
        )
        for name in (
            "may_change_lane",
            "max_acceleration",
            "max_deceleration",
            "max_lateral_speed",
        ):
            setup[name] = min(getattr(mission, name), 1e3)
        for name in ("headway", "clearance", "lane_change_cost", "crash_cost"):
            setup[name] = getattr(self.config, name)
        setup["position_noise"] = setup["speed_noise"] = min(max(tracks.noise, _LEAST_NOISE), 1.0)

    def _stage(self, scene: Scene, lane_table: LaneTable, arc: int, tracks: Tracks) -> None:
        """Put the ego and the watched objects at the root, the most relevant first."""
        setup, origins, ego = self.model.setup[0], self.model.origins, scene.ego
        top_speed = float(setup["top_speed"])
        rows = most_relevant(lane_table, ego, arc, top_speed, tracks.table, len(origins) - 1)
        self.ids = [tracks.ids[row] for row in rows]
        initial_state.stage_car(origins[:1], ego, arc)
        initial_state.stage_objects(origins[1 : 1 + len(rows)], lane_table, ego, tracks.table[rows])
        junction = (np.hypot(*(lane_table.junctions - self._origin).T) < _JUNCTION_RANGE).any()
        setup["cars"], setup["crossings"] = 1 + len(rows), junction
        setup["right_of_way"] = junction and lane_table.has_priorities
        lane_table.table["slot"], setup["phase"] = -1, 0
        assert self._watched_lanes
        setup["nearby"] = self._watched_lanes.stage(self.model, ego.x, ego.y) if junction else 0

    def _narrow(self, scene: Scene, lane_table: LaneTable, belief: Belief) -> None:
        """Keep the objects that will be simulated, and add cars that are not yet seen."""
        setup, origins = self.model.setup[0], self.model.origins
        del self.ids[self.config.max_vehicles :]
        first = 1 + len(self.ids)
        seen = origins[1:first]
        if setup["crossings"]:
            self.ids += [None] * initial_state.stage_unseen(origins[first:], lane_table, scene.ego)
        for place in range(first, 1 + len(self.ids)):
            speed = float(origins[place]["speed"])
            at = Situation(speed, FAR, 0.0, speed, 0.0, 0.0)
            belief.draw(None, at, 0.0, self.model.drivers[place])
        setup["cars"] = 1 + len(self.ids)
        setup["crossings"] |= ((seen["on_lane"] == 0) & (seen["speed"] > 0.3)).any()

    def _recall(self, scene: Scene, before: Root | None, tracks: Tracks) -> Root | None:
        """At a junction, refine the drivers by hindsight, and keep the root for the next time."""
        model, cars = self.model, 1 + len(self.ids)
        if not model.setup["nearby"][0]:
            return None
        arrays = (
            array.copy() for array in (model.setup, model.origins[:cars], model.drivers[:cars])
        )
        now = Root(scene.time, scene.road, self._origin.copy(), tuple(self.ids), *arrays)
        return refine(model, self._batch, before, now, tracks)

    def _learn(self, time: float, elapsed: float, belief: Belief) -> Belief:
        """Update the belief from what each driver faces now, and draw the tables of drivers."""
        self.model.setup["gap_offset"] = belief.usual_body
        self.reset_exactly()
        probes.find_leaders(self.model, 1 + min(len(self.ids), self.config.max_vehicles))
        cars = self.model.cars[1 : 1 + len(self.ids)]
        interrupted = _INTERRUPTIONS[int(self.model.setup[0]["right_of_way"])]
        rows = np.array([cars[name][:, 0] for name in Situation._fields[:-1]]).T.tolist()
        situations = {
            driver_id: Situation._make([*row, interrupted])
            for driver_id, row, drives in zip(self.ids, rows, cars["reactive"][:, 0], strict=True)
            if drives and driver_id is not None
        }
        known, belief = set(belief.drivers), belief.updated(time, situations)
        simulated = self.ids[: self.config.max_vehicles]
        for driver_id, table in zip(simulated, self.model.drivers[1:], strict=False):
            if driver_id in situations:
                # An acceleration that was averaged over a long time says little about the present.
                freshness = math.exp(-2 * elapsed) if driver_id in known else 0.0
                belief.draw(driver_id, situations[driver_id], freshness, table)
        self.model.setup["acceleration_noise"] = belief.error
        return belief
