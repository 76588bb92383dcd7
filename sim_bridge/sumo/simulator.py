"""A SUMO scenario behind the `Simulator` protocol."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Container
from pathlib import Path

import libsumo
import numpy as np
import shapely
from libsumo import vehicle

from risk_planner import Decision, Ego, Kind, Mission, Scene
from sim_bridge.episode import HARD_BRAKING, Episode
from sim_bridge.referee.surface import Surface
from sim_bridge.simulator import JammedError
from sim_bridge.stress import AGGRESSIVE_SHARE, DENSITY
from sim_bridge.sumo.corridor import Corridor, Place
from sim_bridge.sumo.mirror import Mirror
from sim_bridge.sumo.network import IDM_EGO, load_network
from sim_bridge.sumo.observation import SENSOR_RANGE, Observer, bumper, centre_pose
from sim_bridge.sumo.priority import Priorities
from sim_bridge.sumo.progress import Progress
from sim_bridge.sumo.session import EGO, Session
from sim_bridge.sumo.trips import RUN_UP, Trip, lane_route
from sim_bridge.vehicle import RATE, TICK
from sim_bridge.vehicle_simulator import MAX_TIME_LIMIT, NO_OPTIONS, Options, VehicleSimulator

TIME_LIMIT = 60.0
"""The time that the ego has to arrive in, unless a longer trip needs more [s]."""
SLOWEST_PACE = 4.5
"""A trip of a given length may take as long as it does at this mean speed [m/s]."""
WARM_UP_SPREAD = 50.0
"""The warm-up is longer by up to this, so that the ego meets lights in every phase [s]."""
PATIENCE = 300.0
"""How long the ego may take to get onto the road and up to its start [s]."""
AWARENESS = 0.7
"""That of imperfect drivers, in SUMO's driver state model. At 1 they judge everything exactly."""
RUN_UP_BRAKING = 2.5
"""What SUMO plans to brake at in a short run-up, which may end just before a light [m/s^2]."""
AGGRESSIVE_SPEED = 1.15
"""The factor on the speed that an aggressive driver wants."""
AGGRESSIVE_HEADWAY = 0.5
"""The factor on the time gap that an aggressive driver keeps."""
AGGRESSIVE_LANE_CHANGES = 2.0
"""An aggressive driver changes lane into gaps that are this many times smaller."""
_IMPERFECT = (
    *("--device.driverstate.probability", "1"),
    *("--device.driverstate.initialAwareness", str(AWARENESS)),
)
_SUMOS_DRIVERS = {"sumo": EGO, "idm": IDM_EGO}
"""The vehicle type of each reference that SUMO itself drives."""


class SumoSimulator(VehicleSimulator):
    """A process can run one SUMO episode at a time.

    Being struck by a vehicle ends the episode. SUMO's people walk through a standing car, which is
    counted, but does not end it.
    """

    def __init__(self, scenario: str, stress: str = "none", options: Options = NO_OPTIONS) -> None:
        super().__init__(stress, options)
        self.stepping_time = 0.0
        """Spent in libsumo's steps so far, without the sensors, vehicle and referee [s]."""
        self._scratch = tempfile.TemporaryDirectory(prefix="risk_planner-sumo-")
        folder = Path(self._scratch.name)
        self._session = Session(scenario, folder)
        try:
            self._network = load_network(scenario, self._session, folder, options.vehicle)
            shapes = map(libsumo.junction.getShape, libsumo.junction.getIDList())
            junctions = [shapely.Polygon(shape).buffer(0) for shape in shapes if len(shape) > 2]
        except BaseException:
            self._scratch.cleanup()
            raise
        finally:
            self._session.close()
        self.roads = self._network.roads
        self._paved = Surface(self.roads.road, junctions)

    def reset(self, episode: Episode) -> None:
        super().reset(episode)
        conduct = self._referee.conduct
        self._progress = Progress(episode, conduct, self._corridor, self._finish, self._priorities)

    def step(
        self, decision: Decision | None = None, on_frame: Callable[[], None] | None = None
    ) -> bool:
        with self._session.running():
            return super().step(decision, on_frame)

    def close(self) -> None:
        super().close()
        self._session.close()
        self._scratch.cleanup()

    def faults(self) -> list[str]:
        conduct = self._referee.conduct
        own, forced = conduct.hardest_braking, conduct.forced_braking
        checks = {
            "was struck": conduct.struck,
            "deadlocked": conduct.deadlocked,
            "lost its route": conduct.lost_route,
            "did not arrive": not self._episode.arrived,
            "stopped on the motorway": conduct.motorway_stops,
            f"braked at {own:.1f} m/s²": own > HARD_BRAKING,
            f"forced braking at {forced:.1f} m/s²": forced > HARD_BRAKING,
            "took a lane change back": conduct.lane_changes_taken_back,
            "its target speed chattered": conduct.speed_jumps,
        }
        return super().faults() + [phrase for phrase, found in checks.items() if found]

    def collision_times(self) -> list[float]:
        return [self._scene.time] if self._episode.crashed or self._referee.conduct.struck else []

    def _start(self, episode: Episode) -> tuple[Scene, float]:
        roads, options = self.roads, self._options
        trip = self._network.trip(episode.seed, options)
        own = Mission(lane_route(roads, trip), follows_trajectory=True, sensor_range=SENSOR_RANGE)
        self._mission, self._body = options.vehicle.mission(own), options.vehicle.ego()
        self._corridor = Corridor(roads, trip, own.route)
        self._finish = self._corridor.length - trip.run_out
        self._rng = np.random.default_rng(episode.seed).spawn(1)[0]
        # The referee must know of all that is near, however short the ego's own sight is.
        self._observer = Observer(roads, max(self._mission.sensor_range, SENSOR_RANGE))
        self._priorities = Priorities(roads, self._observer.names)
        scale = self._network.scale * (DENSITY if "dense" in self._stress else 1.0)
        traffic = "--scale", str(scale), "--seed", str(self._rng.integers(2**31))
        drivers = _IMPERFECT if options.imperfect_drivers else ()
        self._session.start([*self._network.options, *drivers, *traffic])
        with self._session.running():
            lane_change_mode = self._run_up(trip)
            ego = self._sumos_ego()
            self._nose = self._corridor.locate(*bumper(ego), 0.0, trip.start + ego.length)
            self._mirror: Mirror | None = None
            if episode.algorithm in _SUMOS_DRIVERS:
                vehicle.setType(EGO, _SUMOS_DRIVERS[episode.algorithm])
                vehicle.setLaneChangeMode(EGO, lane_change_mode)
            else:
                self._mirror = Mirror(roads)
            time_limit = max(TIME_LIMIT, (options.trip_length or 0.0) / SLOWEST_PACE)
            return self._observe(0.0, ego), min(time_limit, MAX_TIME_LIMIT)

    def _advance(self, time: float) -> Scene:
        if not self._mirror:
            self._step_traffic()
        ego = self._move_ego() if self._mirror else self._sumos_ego()
        before, self._nose = self._nose, self._corridor.locate(*bumper(ego), self._nose.progress)
        if self._mirror:
            self._mirror.show(ego, self._nose, self._car.decision.indicator)
            self._step_traffic()
        elif side := _side_changed_to(before, self._nose, *bumper(ego)):
            self._referee.note_lane_change(side)
        scene = self._observe(time, ego)
        self._priorities.update(scene, self._nose)
        return scene

    def _is_over(self, is_out_of_time: bool) -> bool:
        before, scene = self.drive.scenes[-2:]
        excused = {c.other for c in self.drive.contacts if c.time == scene.time and not c.at_fault}
        self._referee.conduct.struck = any(
            other.id in excused and other.kind != Kind.PEDESTRIAN for other in scene.vehicles
        )
        return self._progress.update(before, scene, self._nose, is_out_of_time)

    def _surface(self, start: Scene) -> Surface:
        return self._paved

    def _with_priority(self, scene: Scene) -> Container[int]:
        return self._priorities.holders(scene.time)

    def _run_up(self, trip: Trip) -> int:
        """Let traffic build up, and SUMO drive the ego to its start without a change of lane.

        Return the lane-change mode that SUMO's driver had.
        """
        for _ in range(
            round((self._network.warm_up + self._rng.uniform(0, WARM_UP_SPREAD)) * RATE)
        ):
            self._step_traffic()
        libsumo.route.add(EGO, trip.edges)
        vehicle.add(EGO, EGO, EGO, departLane=str(trip.lane), departSpeed="avg")
        mode = vehicle.getLaneChangeMode(EGO)
        vehicle.setLaneChangeMode(EGO, 0)
        braking = vehicle.getDecel(EGO)
        if trip.start <= RUN_UP:
            vehicle.setDecel(EGO, min(RUN_UP_BRAKING, braking))
        for _ in range(round(PATIENCE * RATE)):
            self._step_traffic()
            if vehicle.getDistance(EGO) + self._body.length >= trip.start:
                vehicle.setDecel(EGO, braking)
                return mode
        raise JammedError(
            f"the ego could not set off along edge {trip.edges[0]} within {PATIENCE:g} s, because "
            "the traffic there is jammed. Try another seed, or less traffic."
        )

    def _step_traffic(self) -> None:
        started = time.perf_counter()
        libsumo.simulationStep()
        self.stepping_time += time.perf_counter() - started
        if "aggressive" in self._stress:
            for name in libsumo.simulation.getDepartedIDList():
                if name != EGO and self._rng.random() < AGGRESSIVE_SHARE:
                    _make_aggressive(name)

    def _sumos_ego(self) -> Ego:
        length, width = self._body.length, self._body.width
        return Ego(*centre_pose(vehicle, EGO, length), vehicle.getSpeed(EGO), length, width)

    def _observe(self, time: float, ego: Ego) -> Scene:
        objects, signals = self._observer.objects(ego), self._observer.signals(ego)
        return Scene(time, self.roads.road, ego, objects, self._mission, signals)


def _side_changed_to(before: Place, now: Place, x: float, y: float) -> int:
    """Return 1 if a bumper at x, y has crossed to the lane on its left, -1 on its right, or 0."""
    if now.lane is before.lane or now.lane.id in before.lane.successors:
        return 0
    leftwards = before.lane.project(x, y)[1] - now.lane.project(x, y)[1]
    return int(np.sign(leftwards)) if abs(leftwards) > before.lane.width / 2 else 0


def _make_aggressive(name: str) -> None:
    """The driver also takes the smallest gaps at junctions."""
    vehicle.setSpeedFactor(name, AGGRESSIVE_SPEED * vehicle.getSpeedFactor(name))
    vehicle.setTau(name, max(AGGRESSIVE_HEADWAY * vehicle.getTau(name), TICK))
    vehicle.setImpatience(name, 1.0)
    vehicle.setParameter(name, "laneChangeModel.lcAssertive", str(AGGRESSIVE_LANE_CHANGES))
