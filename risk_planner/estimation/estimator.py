"""From a scene and the memory of earlier ones to the root of the traffic model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from risk_planner.config import PlannerConfig
from risk_planner.core.structs import Array
from risk_planner.decision import Action
from risk_planner.ego.controller import EgoState
from risk_planner.estimation.doubts import OLDEST_INPUT, find_doubts, rolls_back
from risk_planner.estimation.driver_filter import Belief, Situation
from risk_planner.estimation.existence import presence
from risk_planner.estimation.object_selection import Selection, Selector
from risk_planner.estimation.route_evidence import mark_unlikely_ways
from risk_planner.estimation.track_record import TrackRecord, stage_mixture
from risk_planner.estimation.tracking import Tracks, caught_up
from risk_planner.paths.traffic_rules import closed_lines
from risk_planner.plugins import CONTROLLERS, controller_for, find_profile, profile_index
from risk_planner.prediction.event_rates import stage_events
from risk_planner.prediction.motion_model import motion_table
from risk_planner.prediction.occlusion import updated_opacity
from risk_planner.prediction.profile import DriverProfile, EventRates, Intent, JunctionModel
from risk_planner.prediction.standing_people import stage_people
from risk_planner.road import Road
from risk_planner.rollout import probes
from risk_planner.rollout.simulator import RolloutSimulator
from risk_planner.scene import MISSION_LIMITS, Mission, Scene
from risk_planner.world import arcs
from risk_planner.world.initial_state import stage_car, stage_hidden, stage_objects
from risk_planner.world.lane_table import LaneTable
from risk_planner.world.light_history import LightHistory
from risk_planner.world.records import ANY_COMPONENT, FAR, STYLE
from risk_planner.world.sensing import STANDING_SPEED
from risk_planner.world.sight import sight_speed

# These are set by judgement.
_JUNCTION_RANGE = 120.0
"""Crossing traffic is modelled if lanes fork or join this near the ego [m]."""
_INTERRUPTION_CHANCE = 0.02
"""The chance that a driver brakes for something that IDM does not explain."""
_JUNCTION_INTERRUPTION_CHANCE = 0.5
"""The same chance where drivers give way."""
_MIN_NOISE = 0.05
"""The least deviation that is assumed of another car's position and speed [m, m/s]."""
_MAX_NOISE = 1.0
"""The most that is assumed [m, m/s]."""
_STALENESS = 2.0
"""An acceleration that was averaged over a longer time says less about the present [1/s]."""
_UNSEEN_ACCELERATION = 0.7
"""The deviation of what others have done since they were measured [m/s^2]."""
_NO_LIMIT = 1e3
"""Stands in for a mission's limit that is higher still, in that limit's unit."""


@dataclass(frozen=True)
class Memory:
    """All that one scene passes on to the next."""

    tracks: Tracks = field(default_factory=Tracks)
    belief: Belief | None = None
    ego: EgoState | None = None
    intent: Intent | None = None
    """Kept at a junction, if the driver profile has a model of one."""
    record: TrackRecord = field(default_factory=TrackRecord)
    offers: Mapping[int | None, float] = field(default_factory=dict)
    """How long the ego has stood for each person who waits at a crosswalk [s]."""
    opacity: float = 1.0
    """How far objects hide each other from the sensors."""
    lights: LightHistory = field(default_factory=LightHistory)
    relevant: tuple[int, ...] = ()
    """The keys of the objects that were simulated or watched."""
    doubts: tuple[str, ...] = ()
    """Why no decision on this scene can be CERTIFIED."""

    def without_commands(self) -> Memory:
        return replace(self, ego=None)


class Estimator:
    """Fills in a simulator's root. `config` may be replaced, if the simulator still fits it."""

    def __init__(self, config: PlannerConfig) -> None:
        self.config, self.simulator = config, RolloutSimulator(config)
        self.profile = find_profile(config.driver_profile)
        """The one that the settings name; None if it goes by the ego."""
        self.controller = CONTROLLERS[0]
        """Of the last scene's ego."""
        self._lane_table: LaneTable | None = None
        self._prepared: LaneTable | None = None
        self._junction_models: dict[str, JunctionModel] = {}

    def prepare(self, road: Road) -> LaneTable:
        """Digest a road, unless that has been done. It leaves the one in use as it is."""
        for known in (self._lane_table, self._prepared):
            if known is not None and known.road == road:
                return known
        self._prepared = lane_table = LaneTable(road)
        return lane_table

    def prepare_next(self, memory: Memory, mission: Mission | None) -> None:
        if memory.ego:
            self.controller.prepare(memory.ego, mission)

    def _use(self, road: Road) -> LaneTable:
        if (lane_table := self.prepare(road)) is not self._lane_table:
            self._lane_table, self._junction_models = lane_table, {}
            root = self.simulator.root
            root.arcs, root.successors = lane_table.table, lane_table.successors
        return lane_table

    def load(
        self, scene: Scene, memory: Memory | None = None, only_relevant: bool = False
    ) -> Memory:
        """Make the scene the root, and return the memory with what it has shown added.

        Unless `only_relevant`, the `max_vehicles` may include some that cannot affect the ego.
        """
        memory, simulator, root = memory or Memory(), self.simulator, self.simulator.root
        lane_table, controller = self._use(scene.road), controller_for(scene)
        profile = self.profile or find_profile(controller.driver_profile(scene.mission))
        assert profile
        self.controller, tracks = controller, memory.tracks.updated(scene, memory.relevant)
        self._set_up(scene, profile, tracks)
        simulator.origin[:] = scene.ego.x, scene.ego.y
        lane_table.table["x"] = lane_table.shapes[:, arcs.X] - scene.ego.x
        lane_table.table["y"] = lane_table.shapes[:, arcs.Y] - scene.ego.y
        lights = memory.lights.updated(scene)
        lane_table.close_lines(closed_lines(lane_table, lights))

        ego, arc = controller.stage_ego(root, lane_table, scene, memory.ego)
        stage_car(root.initial_states[:1], scene.ego, arc)
        objects = caught_up(tracks.table, scene.age) if scene.age else tracks.table
        selector = Selector(root, lane_table, scene, arc, self.config, controller.tuning)
        selection = selector.select(objects, only_relevant, profile)
        self._stage(scene, profile, replace(tracks, table=objects), selection)
        if junctions := self._junction_model(profile, scene.road):
            junctions.stage_lanes(root, scene.ego)
        relevant = tuple(key for key in simulator.keys if key is not None)
        simulated = len(selection.simulated)
        belief = memory.belief
        if belief is None or belief.profile is not profile:
            belief = Belief.first(profile, bool(root.setup[0]["right_of_way"]))
        elapsed = scene.time - memory.tracks.time
        belief = self._learn(scene.time, elapsed, belief, simulated)
        record = memory.record.checked(simulator, tracks)
        self._narrow(scene, belief, simulated, junctions, is_first=memory.belief is None)
        intent = None
        if junctions:
            evidence = tracks.unreported, tracks.noise, self.config.thoroughness
            intent = junctions.infer_intent(simulator, scene, memory.intent, *evidence)
        if profile.motions:
            chances = presence(tracks.table[selection.simulated], elapsed)
            stage_mixture(simulator, scene, record, chances, self.config.algorithm == "w-mcts")
        ego = controller.stage_traffic(root, lane_table, scene, ego, lights)
        opacity, offers = memory.opacity, memory.offers
        if profile.events:
            offers = stage_people(root, simulator.keys, profile.events, offers, elapsed)
        mark_unlikely_ways(root)
        if profile.events and root.setup[0]["watchful"]:  # Events lie along a reference path.
            opacity = self._stage_events(profile.events, tracks, memory)
        unchecked = [tracks.ids[row] for row in selection.unchecked]
        doubts = find_doubts(scene, tracks.flaws, unchecked, selector.certified_time)
        known = tracks, belief, ego, intent, record, offers, opacity, lights
        return Memory(*known, relevant, tuple(doubts))

    def look_ahead(self, memory: Memory) -> Memory:
        """Predict from the scene that was just loaded, so that later ones can check the model."""
        return replace(memory, record=memory.record.predicting(self.simulator, memory.tracks.time))

    def command(self, scene: Scene, memory: Memory, samples: Array) -> tuple[Memory, int, float]:
        """Return the memory once the ego is told to drive by these SAMPLEs, and its two targets."""
        state, lane, speed = self.controller.command(
            self.prepare(scene.road), scene, memory.ego, samples
        )
        intent = memory.intent and memory.intent.commanded(int(samples[0]["arc"]), speed)
        return replace(memory, ego=state, intent=intent), lane, speed

    def act(self, scene: Scene, memory: Memory, action: Action) -> tuple[Memory, int, float]:
        """Like `command`, for an action that was chosen without a search."""
        return self.command(scene, memory, self.simulator.preview(action))

    def _set_up(self, scene: Scene, profile: DriverProfile, tracks: Tracks) -> None:
        self.simulator.root.setup.fill(0)
        setup, mission = self.simulator.root.setup[0], scene.mission
        setup["controller"], setup["profile"] = (
            CONTROLLERS.index(self.controller),
            profile_index(profile),
        )
        setup["gap_offset"], setup["reverses"] = profile.gap_offset, profile.reverses
        setup["mixes"], setup["grip"] = profile.motions is not None, profile.grip
        setup["component"], setup["pace"] = ANY_COMPONENT, (profile.events or EventRates()).pace
        if profile.motions:
            self.simulator.root.motions = motion_table(profile.motions)
        policies = self.controller.tuning.policies
        self.simulator.use_policy(policies[-1 if self.config.default_policy == "rules" else 0])
        for name in ("may_change_lane", "follows_trajectory", *MISSION_LIMITS):
            setup[name] = min(getattr(mission, name), _NO_LIMIT)
        for name in ("headway", "clearance", "lane_change_cost", "crash_cost", *STYLE):
            setup[name] = getattr(self.config, name)
        noise = min(max(tracks.error, _MIN_NOISE), _MAX_NOISE)
        unseen_gain = _UNSEEN_ACCELERATION * min(scene.age, OLDEST_INPUT)
        setup["position_noise"], setup["speed_noise"] = noise, math.hypot(noise, unseen_gain)
        setup["age"] = scene.age
        cap = math.inf if mission.max_speed is None else mission.max_speed
        setup["max_speed"] = min(cap, sight_speed(scene), *mission.speeds[-1:])
        if rolls_back(scene):
            setup["max_speed"] = 0.0

    def _stage(
        self, scene: Scene, profile: DriverProfile, tracks: Tracks, selection: Selection
    ) -> None:
        """Put the simulated objects at the root, and then those that are watched."""
        root, ego, lane_table = self.simulator.root, scene.ego, self.prepare(scene.road)
        setup, initial_states = root.setup[0], root.initial_states
        rows = np.concatenate([selection.simulated, selection.watched])
        self.simulator.ids = [tracks.ids[row] for row in rows]
        self.simulator.keys = [tracks.keys[row] for row in rows]
        stage_objects(
            initial_states[1 : 1 + len(rows)], lane_table, ego, tracks.table[rows], profile.grip
        )
        junction = (np.hypot(*(lane_table.junctions - (ego.x, ego.y)).T) < _JUNCTION_RANGE).any()
        setup["cars"], setup["crossings"] = 1 + len(rows), junction
        setup["right_of_way"] = junction and lane_table.has_priorities
        lane_table.table["slot"] = -1

    def _junction_model(self, profile: DriverProfile, road: Road) -> JunctionModel | None:
        """Return the profile's, if it has one and `_stage` has found a junction."""
        if not (profile.junctions and self.simulator.root.setup[0]["crossings"]):
            return None
        if profile.name not in self._junction_models:
            self._junction_models[profile.name] = profile.junctions(self.prepare(road))
        return self._junction_models[profile.name]

    def _learn(self, time: float, elapsed: float, belief: Belief, simulated: int) -> Belief:
        """Update the belief from what each driver faces now, and draw the tables of drivers."""
        simulator, setup, keys = self.simulator, self.simulator.root.setup[0], self.simulator.keys
        if not keys:
            return belief.updated(time, {})
        simulator.reset_exactly()
        probes.survey_traffic(simulator.model, 1 + simulated)
        cars = simulator.model.cars[1 : 1 + len(keys)]
        interrupted = (
            _JUNCTION_INTERRUPTION_CHANCE if setup["right_of_way"] else _INTERRUPTION_CHANCE
        )
        rows = np.array([cars[name][:, 0] for name in Situation._fields[:-1]]).T.tolist()
        situations = {
            key: Situation._make([*row, interrupted])
            for key, row, drives in zip(keys, rows, cars["on_lane"][:, 0], strict=True)
            if drives and key is not None
        }
        known, belief = set(belief.drivers), belief.updated(time, situations)
        for key, table in zip(keys[:simulated], simulator.root.drivers[1:], strict=False):
            if key in situations:
                freshness = math.exp(-_STALENESS * elapsed) if key in known else 0.0
                belief.draw(key, situations[key], freshness, table)
        setup["acceleration_noise"] = belief.error
        return belief

    def _narrow(
        self,
        scene: Scene,
        belief: Belief,
        simulated: int,
        junctions: JunctionModel | None,
        is_first: bool,
    ) -> None:
        """Keep the objects that will be simulated, and add cars that are not yet seen."""
        simulator, root, ids = self.simulator, self.simulator.root, self.simulator.ids
        setup, initial_states = root.setup[0], root.initial_states
        del ids[simulated:], simulator.keys[simulated:]
        first = 1 + simulated
        observed = initial_states[1:first]
        if junctions:
            simulator.add_unseen(junctions.stage_unseen(initial_states[first:], scene, is_first))
        for place in range(first, 1 + len(ids)):
            speed = float(initial_states[place]["speed"])
            belief.draw(None, Situation(speed, FAR, 0.0, speed, 0.0, 0.0), 0.0, root.drivers[place])
        setup["cars"], setup["acceleration_noise"] = 1 + len(ids), belief.error
        setup["crossings"] |= (
            (observed["on_lane"] == 0) & (observed["speed"] > STANDING_SPEED)
        ).any()

    def _stage_events(self, rates: EventRates, tracks: Tracks, memory: Memory) -> float:
        """List the rare events that the scene allows, and return the opacity."""
        root, keys, unreported = self.simulator.root, self.simulator.keys, tracks.unreported
        if not keys:
            return memory.opacity
        reported = np.array([key is not None and key not in unreported for key in keys])
        opacity = updated_opacity(root, reported, memory.opacity, tracks.time - memory.tracks.time)
        if stage_events(self.simulator.model, rates, opacity):
            self.simulator.add_unseen(1)
            stage_hidden(root.initial_states[len(keys) : 1 + len(keys)])
            root.setup["cars"] += 1
        return opacity
