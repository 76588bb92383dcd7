"""A SUMO scenario behind the `Simulator` protocol."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import libsumo
import numpy as np
import pygame
from libsumo import vehicle

from risk_planner import Action, Decision, Ego, Mission, Scene, Status
from risk_planner.decision import NO_LANE
from sim_bridge.episode import Episode
from sim_bridge.simulator import SimulatorError
from sim_bridge.stress import AGGRESSIVE_SHARE, DENSITY, Sensors, parse_stress
from sim_bridge.sumo.corridor import Corridor
from sim_bridge.sumo.errors import JammedError
from sim_bridge.sumo.manners import Manners
from sim_bridge.sumo.mirror import Mirror
from sim_bridge.sumo.observation import SENSOR_RANGE, Observer, bumper, centre_pose
from sim_bridge.sumo.priority import Priorities
from sim_bridge.sumo.referee import Referee
from sim_bridge.sumo.session import EGO, RATE, TICK, Session
from sim_bridge.sumo.trips import RUN_UP, Trip, lane_route
from sim_bridge.sumo.view import View
from sim_bridge.sumo.world import EGO_LENGTH, EGO_WIDTH, IDM_EGO, load_world
from sim_bridge.vehicle import Car

WARM_UP_SPREAD = 50.0
"""The warm-up is longer by up to this, so that the ego meets lights in every phase [s]."""
PATIENCE = 300.0
"""How long the ego may take to get onto the road and up to its start [s]."""
AWARENESS = 0.7
"""Of imperfect drivers, in SUMO's driver state model. At 1 they judge gaps and speeds exactly."""
RUN_UP_BRAKING = 2.5
"""What SUMO plans to brake at in a short run-up, which may end just before a light [m/s^2]."""
_IMPERFECT = (
    *("--device.driverstate.probability", "1"),
    *("--device.driverstate.initialAwareness", str(AWARENESS)),
)
_SUMOS_DRIVERS = {"sumo": EGO, "idm": IDM_EGO}
"""The vehicle type of each reference that SUMO itself drives."""


class SumoSimulator:
    """Takes a decision each frame. A process can run one SUMO episode at a time."""

    rate = RATE

    def __init__(self, scenario: str, stress: str = "none", imperfect: bool = False) -> None:
        """With `imperfect`, the other drivers misjudge gaps and speeds."""
        self.stepping_time = 0.0
        """Spent in libsumo's steps so far, without the sensors, vehicle and referee [s]."""
        self._drivers = _IMPERFECT if imperfect else ()
        self._stress = parse_stress(stress)
        self._sensors = Sensors(self._stress, RATE)
        self._scratch = tempfile.TemporaryDirectory(prefix="risk_planner-sumo-")
        self._session = Session(scenario, Path(self._scratch.name))
        self._view: View | None = None
        try:
            self._world = load_world(scenario, self._session, Path(self._scratch.name))
        except BaseException:
            self._scratch.cleanup()
            raise
        finally:
            self._session.close()
        self.roads = self._world.roads

    @property
    def speed(self) -> float:
        return self._scene.ego.speed

    def reset(self, episode: Episode) -> None:
        roads, trip = self.roads, self._world.trip(self.roads, episode.seed)
        self._mission = Mission(
            lane_route(roads, trip), follows_trajectory=True, sensor_range=SENSOR_RANGE
        )
        self._corridor = Corridor(roads, trip, self._mission.route)
        self._rng = np.random.default_rng(episode.seed).spawn(1)[0]
        self._sensors.reset(episode.seed)
        self._observer = Observer(roads)
        self._frames = 0
        scale = self._world.scale * (DENSITY if "dense" in self._stress else 1.0)
        seed = self._rng.integers(2**31)
        options = *self._world.options, *self._drivers
        self._session.start([*options, "--scale", str(scale), "--seed", str(seed)])
        with self._session.running():
            lane_change_mode = self._run_up(trip)
            ego = self._sumos_ego()
            self._nose = self._corridor.locate(*bumper(ego), 0.0, trip.start + EGO_LENGTH)
            self._car: Car | None = None
            if episode.algorithm in _SUMOS_DRIVERS:
                vehicle.setType(EGO, _SUMOS_DRIVERS[episode.algorithm])
                vehicle.setLaneChangeMode(EGO, lane_change_mode)
            else:
                self._car, self._mirror = Car(roads.road, ego, self._mission), Mirror(roads)
            self._scene = self._observe(ego)
        self._decision = Decision(Action.IDLE, Status.UNCERTIFIED, NO_LANE, ego.speed, 0.0)
        finish = self._corridor.length - trip.run_out
        priorities = Priorities(roads, self._observer.names)
        self._referee = Referee(
            episode, self._corridor, finish, priorities, self._scene, self._nose
        )
        self._manners = Manners(self._referee.conduct)
        self._note_lane()

    def sense(self) -> Scene:
        return self._sensors.report(self._scene)

    def steer(self, decision: Decision) -> None:
        if decision.target_lane != NO_LANE and decision.target_lane not in self.roads.road.index:
            raise SimulatorError(f"the target is lane {decision.target_lane}, which the road lacks")
        if not math.isfinite(decision.target_speed + sum(map(sum, decision.trajectory))):
            raise SimulatorError("the decision's target speed or trajectory is not finite")
        if decision.indicator not in (-1, 0, 1):
            raise SimulatorError(f"the indicator must be -1, 0 or 1, not {decision.indicator}")
        self._decision = decision
        self._manners.note_target_speed(self._scene.time, decision.target_speed)

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        with self._session.running():
            if decision is not None:
                self.steer(decision)
            self._sensors.before_frame(lambda: self._scene)
            self._frames += 1
            self._scene = self._observe(self._move())
            self._note_lane()
            changes = self._car.lane_changes if self._car else []
            over = self._referee.update(self._scene, self._nose, max(changes, default=-math.inf))
        if on_frame:
            on_frame()
        return over

    def draw(self) -> pygame.Surface:
        self._view = self._view or View(self.roads)
        return self._view.draw(self._scene, self._decision)

    def close(self) -> None:
        self._session.close()
        self._scratch.cleanup()

    def _run_up(self, trip: Trip) -> int:
        """Let traffic build up, and SUMO drive the ego to its start without a change of lane.

        Return the lane-change mode that SUMO's driver had.
        """
        for _ in range(round((self._world.warm_up + self._rng.uniform(0, WARM_UP_SPREAD)) * RATE)):
            self._step_traffic()
        libsumo.route.add(EGO, trip.edges)
        vehicle.add(EGO, EGO, EGO, departLane=str(trip.lane), departSpeed="avg")
        mode = vehicle.getLaneChangeMode(EGO)
        vehicle.setLaneChangeMode(EGO, 0)
        braking = vehicle.getDecel(EGO)
        if trip.start <= RUN_UP:
            vehicle.setDecel(EGO, RUN_UP_BRAKING)
        for _ in range(round(PATIENCE * RATE)):
            self._step_traffic()
            if vehicle.getDistance(EGO) + EGO_LENGTH >= trip.start:
                vehicle.setDecel(EGO, braking)
                return mode
        raise JammedError(
            f"the ego could not set off along edge {trip.edges[0]} within {PATIENCE:g} s, because "
            "the traffic there is jammed. Try another seed, or less traffic."
        )

    def _move(self) -> Ego:
        if self._car is None:
            self._step_traffic()
        ego = self._car.step(self._decision, TICK) if self._car else self._sumos_ego()
        self._nose = self._corridor.locate(*bumper(ego), self._nose.progress)
        if self._car:
            self._mirror.show(ego, self._nose, self._decision.indicator)
            self._step_traffic()
        return ego

    def _step_traffic(self) -> None:
        started = time.perf_counter()
        libsumo.simulationStep()
        self.stepping_time += time.perf_counter() - started
        if "aggressive" in self._stress:
            for name in libsumo.simulation.getDepartedIDList():
                if name != EGO and self._rng.random() < AGGRESSIVE_SHARE:
                    _make_aggressive(name)

    def _sumos_ego(self) -> Ego:
        pose = centre_pose(vehicle, EGO, EGO_LENGTH)
        return Ego(*pose, vehicle.getSpeed(EGO), EGO_LENGTH, EGO_WIDTH)

    def _observe(self, ego: Ego) -> Scene:
        objects, signals = self._observer.objects(ego), self._observer.signals(ego)
        return Scene(self._frames / RATE, self.roads.road, ego, objects, self._mission, signals)

    def _note_lane(self) -> None:
        ego = self._scene.ego
        if self._car:
            self._manners.note_lane(self._scene.time, self._car.lane, ego.x, ego.y)
        else:
            self._manners.note_lane(self._scene.time, self._nose.lane, *bumper(ego))


def _make_aggressive(name: str) -> None:
    """A higher speed, half the headway, and smaller gaps at junctions and in lane changes."""
    vehicle.setSpeedFactor(name, 1.15 * vehicle.getSpeedFactor(name))
    vehicle.setTau(name, max(0.5 * vehicle.getTau(name), TICK))
    vehicle.setImpatience(name, 1.0)
    vehicle.setParameter(name, "laneChangeModel.lcAssertive", "2")
