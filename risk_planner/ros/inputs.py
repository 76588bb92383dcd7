"""From messages to a scene, or to the reason why there is none. The node and replay share this.

Nothing here reads a clock. A reading depends only on the messages, their arrival times, the time of
the tick and which jobs were unfinished, so a recording of those gives the same scenes again.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from risk_planner.decision import Decision, Effort
from risk_planner.maps.surface import Heights, Surface
from risk_planner.road import MAX_LANES, Road
from risk_planner.ros import messages
from risk_planner.ros.alignment import advance_vehicles, without_ego
from risk_planner.ros.autoware.predicted_paths import without_paths
from risk_planner.ros.autoware.route import lanes_of, route_from_message
from risk_planner.ros.delay import delayed, from_the_present
from risk_planner.ros.details import mission_with_details
from risk_planner.ros.frames import FrameTree, Transform
from risk_planner.ros.geometry import SECOND, nanoseconds, pose_from_message
from risk_planner.ros.heights import HEIGHTS_TYPE, heights_from_message
from risk_planner.ros.jobs import Job, Jobs
from risk_planner.ros.jumps import JumpWatch, is_jump, reanchored
from risk_planner.ros.levels import on_own_level
from risk_planner.ros.lights import Lights
from risk_planner.ros.memo import Memo
from risk_planner.ros.objects import CONVERSIONS
from risk_planner.ros.observations import (
    Fix,
    Sighting,
    fix_from_message,
    moved_sightings,
    over_ground,
)
from risk_planner.ros.pairing import Pair
from risk_planner.ros.placing import Placer, moved_pose
from risk_planner.ros.roads import Roads
from risk_planner.ros.routing import Router, centre_at, on_earlier_way, reaching
from risk_planner.ros.settings import DETAILS, OBSERVATIONS, TRANSFORMS, NodeSettings
from risk_planner.ros.signals import has_signals
from risk_planner.ros.stream import Envelope, InputFault, Stream
from risk_planner.ros.versions import check_version
from risk_planner.scene import MAX_OBJECTS, Mission, Scene, find_fault

if TYPE_CHECKING:
    from risk_planner.planner import Planner

_WAYS = ("goal", "route")
"""With a mission's route, the roles that say where to go. The latest holds."""
_TRAIL = 200
"""How many odometry messages are kept, to find where the ego was when the traffic was seen."""


@dataclass(frozen=True)
class Reading:
    """What the inputs amount to at one tick."""

    scene: Scene | None
    fault: str
    """Why there is no scene."""
    stamps: tuple[int, int]
    """Of the newest ego and traffic messages, or 0 [ns]. The later is the scene's time."""
    warning: str = ""
    """What is amiss with a scene that can be planned on all the same."""
    fix: Fix | None = None
    """The odometry that the scene was made of."""
    has_jumped: bool = False
    """Localisation has jumped, so that what was seen earlier is in the wrong place."""
    delay: float = 0.0
    """Until the vehicle answers a plan [s]."""
    slip: float = 0.0
    """By how much the ego's centre moves to the left of its heading, where that is known [rad]."""
    unfinished: Job = Job.NONE
    """The jobs that were still under way."""

    @property
    def time_to_deadline(self) -> float | None:
        """[s]"""
        scene = self.scene
        if scene is None or scene.mission.deadline is None:
            return None
        return scene.mission.deadline - scene.time


def decide(planner: Planner, reading: Reading, repeat: Effort | None = None) -> Decision:
    scene = reading.scene
    if scene is None:
        return planner.fallback(max(reading.stamps) / SECOND, reading.fault)
    if reading.has_jumped:
        planner.reset()
    if not (reading.fix and (reading.delay or reading.slip)):
        return planner.plan(scene, repeat)
    # The planner's ego moves the way it points. Told a car's heading, it would cut every bend.
    ego = dataclasses.replace(scene.ego, heading=scene.ego.heading + reading.slip)
    ahead = delayed(dataclasses.replace(scene, ego=ego), reading.fix.yaw_rate, reading.delay)
    return from_the_present(planner.plan(ahead, repeat), ego, reading.delay)


class Inputs:
    """Takes serialised messages by role, and gives a `Reading` at each tick.

    `decode(role, data)` deserialises a message of the type `settings.input_types[role]`. A `road`
    given here, with its `heights`, takes the place of road messages. `settings` may be replaced
    between ticks. Without `jobs`, a tick does all its work itself.
    """

    def __init__(
        self,
        settings: NodeSettings,
        decode: Callable[[str, bytes], Any],
        road: Road | None = None,
        heights: Heights | None = None,
        jobs: Jobs | None = None,
    ) -> None:
        self.settings = settings
        self._decode = decode
        self._given_road = road
        self._given_surface = Surface(road, heights) if road and heights else None
        self._types = {**settings.input_types, "road_heights": HEIGHTS_TYPE}
        self._jobs = jobs or Jobs()
        self._router = Router(self._jobs)
        self._before: Scene | None = None
        """The last tick's scene, if it had one."""
        self._time_jumped = False
        self._frames = FrameTree(decode)
        self._placer = Placer(self._frames)
        self._lights = Lights(settings.signals_type, decode)
        self._jumps = JumpWatch()
        self._trail: deque[Envelope] = deque(maxlen=_TRAIL)
        self._lanes_of = Memo(lanes_of, "route")
        self._surface_of = Memo(_surface_from_message, "road_heights")
        conversions: dict[str, Callable[[Envelope], Any]] = {
            "road": self._convert_road,
            "road_details": partial(self._convert_details, "road_details"),
            "mission": lambda envelope: decode("mission", envelope.data),
            "mission_details": partial(self._convert_details, "mission_details"),
            "road_heights": lambda envelope: decode("road_heights", envelope.data),
            "route": lambda envelope: route_from_message(decode("route", envelope.data)),
            "goal": lambda envelope: pose_from_message(decode("goal", envelope.data).pose),
            "ego": lambda envelope: decode("ego", envelope.data),
            "traffic": self._convert_traffic,
        }
        self.streams = {role: Stream(role, convert) for role, convert in conversions.items()}
        self.streams |= {it.role: it for it in (self._lights.states, self._lights.info)}
        self._pairs = {
            role: Pair(self.streams[role], self.streams[details])
            for role, details in DETAILS.items()
        }
        self.roads = Roads(self._pairs["road"], self._jobs)
        if road:
            del self._pairs["road"]

    def receive(self, role: str, data: bytes, arrival: int) -> None:
        """Take one CDR message. `arrival` is on any clock that never steps back [ns]."""
        if role in TRANSFORMS:
            self._frames.receive(role, bytes(data))
            return
        stream = self.streams[role]
        stream.received += 1
        try:
            envelope = Envelope.open(bytes(data), self._types[role])
        except ValueError:
            stream.drop("malformed")
            return
        if role == "ego":
            self._trail.append(envelope)
        if (
            role not in (*self.settings.latched, "road_heights")
            and self.settings.trigger == "timer"
        ):
            timeout = nanoseconds(self.settings.input_timeout)
            jumped = stream.keep_in_order(envelope, arrival, timeout)
            self._time_jumped |= jumped and role in OBSERVATIONS
            return
        if role in _WAYS or (
            role == "mission" and envelope.count and not envelope.repeats(stream.newest)
        ):
            for other in set(_WAYS) - {role}:
                self.streams[other].newest = None
        stream.keep(envelope, arrival)
        for pair in self._pairs.values():
            if role in (pair.main.role, pair.details.role):
                pair.update(arrival)

    def read(self, now: int, ros_time: int | None = None, late: Job = Job.NONE) -> Reading:
        """`now` is on the clock of the arrivals; `ros_time` is for the `max_latency` check [ns].

        To repeat a reading, give its unfinished jobs as `late`.
        """
        self._jobs.begin_tick(late)
        self._update_road()
        try:
            self._check_timing(now, ros_time)
            self._check_pairs(now)
            scene, fix, has_jumped = self._scene()
        except InputFault as fault:
            self._before = None
            return Reading(None, str(fault), self.stamps, unfinished=self._jobs.unfinished)
        self._before, unfinished = scene, self._jobs.unfinished
        signals, doubt = self._lights.read(scene, max(self.stamps), now, self.settings)
        warning = f"the lights are unknown: {doubt}" if doubt and has_signals(scene.road) else ""
        scene, delay = dataclasses.replace(scene, signals=signals), self.settings.actuation_delay
        slip = fix.slip(self.settings.ego_offset) if self.settings.stack == "autoware" else 0.0
        return Reading(scene, "", self.stamps, warning, fix, has_jumped, delay, slip, unfinished)

    @property
    def stamps(self) -> tuple[int, int]:
        ego, traffic = (self.streams[role].newest for role in OBSERVATIONS)
        return ego.stamp if ego else 0, traffic.stamp if traffic else 0

    @property
    def half_pairs(self) -> list[int]:
        """Since when each road or mission has been waiting for its details, or they for it [ns]."""
        times = (pair.waiting_since for pair in self._pairs.values())
        return [since for since in times if since is not None]

    @property
    def awaits_transforms(self) -> bool:
        """Whether TF has yet to reach the stamp of the ego or of the traffic."""
        try:
            for role in OBSERVATIONS:
                if envelope := self.streams[role].newest:
                    self._placer.transform(role, envelope, self.settings, timeout=0.0)
        except InputFault:
            return True
        return False

    def road(self) -> Road:
        """Digest the newest now. Raises InputFault if there is none, or a bad one."""
        if self._given_road:
            return self._given_road
        self.roads.catch_up(self._transform(self._pairs["road"].main))
        return self.roads.in_force()

    def surface(self) -> Surface | None:
        """Return the road's heights, if they are known. Raises InputFault."""
        stream = self.streams["road_heights"]
        if self._given_road or stream.newest is None:
            return self._given_surface
        return self._surface_of(stream.content(), self.road())

    def fix(self) -> Fix | None:
        """Return the newest odometry if it is sound, even when there can be no scene."""
        try:
            fix = self._fix(self.streams["ego"], self.settings.ego_length, self.settings.ego_width)
        except InputFault:
            return None
        return fix if fix.is_sound else None

    def _check_timing(self, now: int, ros_time: int | None) -> None:
        if self._time_jumped:
            self._time_jumped = False
            raise InputFault("time jumped back")
        timeout, latency = self.settings.input_timeout, self.settings.max_latency
        streams = [self.streams[role] for role in OBSERVATIONS]
        if missing := [stream.role for stream in streams if stream.newest is None]:
            raise InputFault(f"no {' or '.join(missing)} message has been received")
        if self.settings.trigger == "input":
            return
        if lost := [stream for stream in streams if now - stream.arrival > timeout * SECOND]:
            causes = (f"{s.role} is {s.dropping or 'silent'}" for s in lost)
            raise InputFault(f"input timed out after {timeout:g} s: {' and '.join(causes)}")
        ego, traffic = self.stamps
        if abs(ego - traffic) > timeout * SECOND:
            late, early = OBSERVATIONS if ego < traffic else reversed(OBSERVATIONS)
            raise InputFault(f"{late} is stamped over {timeout:g} s behind {early}")
        if (
            latency
            and ros_time is not None
            and abs(ros_time - min(ego, traffic)) > latency * SECOND
        ):
            raise InputFault(
                f"input is stamped over max_latency ({latency:g} s) from the node's clock: "
                "it is stale, or use_sim_time is wrong"
            )

    def _check_pairs(self, now: int) -> None:
        """The old pair bridges the moment between two halves. Lockstep has waited it out."""
        timeout = self.settings.input_timeout * SECOND
        for pair in self._pairs.values():
            if (since := pair.waiting_since) is None:
                continue
            if self.settings.trigger == "input" or now - since > timeout:
                raise InputFault(pair.mismatch)

    def _transform(self, stream: Stream, pin: bool = False) -> Transform | None:
        if stream.newest is None:
            raise InputFault(f"no {stream.role} message has been received")
        return self._placer.transform(stream.role, stream.newest, self.settings, pin=pin)

    def _fix(self, stream: Stream, length: float, width: float) -> Fix:
        transform, body = self._transform(stream), (length, width, self.settings.ego_offset)
        return fix_from_message(stream.content(), body, transform)

    def _update_road(self) -> None:
        """It goes on through any other fault, so that the road is ready when that ends."""
        if not self._given_road:
            with contextlib.suppress(InputFault):  # `_road_in_force` meets it again.
                self.roads.update(self._transform(self._pairs["road"].main, pin=True))

    def _road_in_force(self) -> Road:
        if self._given_road:
            return self._given_road
        self._transform(self._pairs["road"].main)
        return self.roads.in_force()

    def _scene(self) -> tuple[Scene, Fix, bool]:
        road, (mission, *size) = self._road_in_force(), self._mission()
        fix, traffic = self._fix(self.streams["ego"], *size), self.streams["traffic"]
        transform = self._transform(traffic)
        sightings = (
            moved_sightings(traffic.content(), transform) if transform else traffic.content()
        )
        vehicles = tuple(sighting.vehicle for sighting in sightings)
        scene = Scene(max(self.stamps) / SECOND, road, fix.ego, vehicles, mission)
        # A new route may name lanes of the new road, so it waits for that.
        earlier = self._before if Job.ROAD in self._jobs.unfinished else None
        scene = on_earlier_way(scene, earlier) if earlier else scene
        if fault := find_fault(scene):
            raise InputFault(fault)
        scene, has_jumped = self._aligned(scene, fix, sightings)
        return scene if earlier else self._routed(scene), fix, has_jumped

    def _mission(self) -> tuple[Mission, float, float]:
        """Return it with the ego's length and width."""
        settings, pair = self.settings, self._pairs["mission"]
        mission = messages.mission_from_settings(settings)
        length, width = settings.ego_length, settings.ego_width
        if pair.main.newest:
            message = pair.main.content()
            mission = messages.mission_from_message(message, mission)
            length, width = message.length or length, message.width or width
        if pair.details.newest:
            mission = mission_with_details(mission, pair.details.content())
        if any(self.streams[role].newest for role in _WAYS):
            deadline = None if mission.route else mission.deadline  # It was that route's.
            mission = dataclasses.replace(mission, route=(), goal=None, deadline=deadline)
        elif mission.goal:
            goal = moved_pose((*mission.goal, 0.0), self._transform(pair.details, pin=True))
            mission = dataclasses.replace(mission, goal=goal[:2])
        return mission, length, width

    def _aligned(
        self, scene: Scene, fix: Fix, sightings: tuple[Sighting, ...]
    ) -> tuple[Scene, bool]:
        """Carry the older observation forward to the time of the newer. Say if the ego jumped."""
        settings, traffic_stamp = self.settings, self.stamps[1]
        ego = fix.at(max(self.stamps))
        has_jumped, traffic_is_older = self._jumps.update(fix, traffic_stamp)
        seen_from = self._fix_near(traffic_stamp, fix) if traffic_is_older else fix
        if settings.traffic_velocity == "ego":
            observer = seen_from.at(traffic_stamp)
            sightings = over_ground(sightings, observer, fix.yaw_rate, settings.ego_offset)
        vehicles = on_own_level(sightings, seen_from, self.surface(), settings.level_gap)
        vehicles = advance_vehicles(vehicles, (max(self.stamps) - traffic_stamp) / SECOND)
        if seen_from is not fix:
            vehicles = reanchored(vehicles, seen_from.at(fix.stamp), ego)
        if settings.traffic_type == "carla":
            vehicles = without_ego(vehicles, ego)
        return dataclasses.replace(scene, ego=ego, vehicles=vehicles), has_jumped

    def _fix_near(self, stamp: int, present: Fix) -> Fix:
        """Return the odometry of about that stamp if a jump lies between, or else the present."""
        stream = self.streams["ego"].twin()
        stream.keep(min(self._trail, key=lambda envelope: abs(envelope.stamp - stamp)), 0)
        try:
            fix = self._fix(stream, present.ego.length, present.ego.width)
        except InputFault:
            return present
        return (
            fix if fix.is_sound and fix.stamp < present.stamp and is_jump(fix, present) else present
        )

    def _routed(self, scene: Scene) -> Scene:
        goal, route = (self.streams[role] for role in _WAYS)
        offset = self.settings.ego_offset
        if goal.newest:
            pose = moved_pose(goal.content(), self._transform(goal, pin=True))
            return self._router.route(scene, centre_at(pose, offset), self._before)
        if route.newest or (self.settings.stack == "autoware" and not scene.mission.route):
            lanes = self._lanes_of(route.content(), scene.road)
            pose = centre_at(
                moved_pose(route.content().goal, self._transform(route, pin=True)), offset
            )
            lanes = reaching(scene.road, lanes, pose)
            mission = dataclasses.replace(scene.mission, route=lanes, goal=pose[:2])
            return dataclasses.replace(scene, mission=mission)
        return scene

    def _convert_road(self, envelope: Envelope) -> Road:
        if envelope.count > MAX_LANES:
            raise ValueError(f"{envelope.count} lanes are past the limit of {MAX_LANES}")
        return messages.road_from_message(self._decode("road", envelope.data))

    def _convert_details(self, role: str, envelope: Envelope) -> Any:
        check_version(envelope.word(0))
        if role == "road_details" and (count := envelope.word(1)) > MAX_LANES:
            raise ValueError(f"{count} lanes are past the limit of {MAX_LANES}")
        return self._decode(role, envelope.data)

    def _convert_traffic(self, envelope: Envelope) -> tuple[Sighting, ...]:
        if envelope.count > MAX_OBJECTS:
            raise ValueError(f"{envelope.count} objects are past the limit of {MAX_OBJECTS}")
        kind = self.settings.traffic_type
        data = without_paths(envelope.data) if kind == "autoware-predicted" else envelope.data
        return CONVERSIONS[kind](self._decode("traffic", data))


def _surface_from_message(message: Any, road: Road) -> Surface | None:
    heights = heights_from_message(message, road)
    return Surface(road, heights) if heights else None
