"""From messages to a scene, or to the reason why there is none. The node and replay share this.

Nothing here reads a clock. A snapshot depends only on the messages, their arrival times, the time
of the tick and which jobs were unfinished, so a recording of those gives the same scenes again.
"""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

from risk_planner.maps.lanelet2.surface import Heights, Surface
from risk_planner.road import MAX_LANES, Road
from risk_planner.ros.autoware.objects import from_predicted_objects
from risk_planner.ros.autoware.predicted_paths import split_paths
from risk_planner.ros.autoware.route import route_from_message
from risk_planner.ros.inputs.details_pair import DetailsPair
from risk_planner.ros.inputs.input_clock import InputClock
from risk_planner.ros.inputs.jobs import Job, Jobs
from risk_planner.ros.inputs.lights import Lights
from risk_planner.ros.inputs.map_frame import MapFrame
from risk_planner.ros.inputs.objects import CONVERSIONS
from risk_planner.ros.inputs.odometry import Fix
from risk_planner.ros.inputs.roads import Roads
from risk_planner.ros.inputs.scene_builder import DESTINATIONS, SceneBuilder
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.inputs.stream import (
    Envelope,
    InputFault,
    LastResultCache,
    Stream,
    check_count,
)
from risk_planner.ros.inputs.tf_buffer import TransformBuffer
from risk_planner.ros.messages.geometry import SECOND, is_rotation, nanoseconds, pose_from_message
from risk_planner.ros.messages.observations import Detection, has_signals
from risk_planner.ros.messages.road import heights_from_message, road_from_message
from risk_planner.ros.messages.versions import check_version
from risk_planner.ros.settings import DETAILS, OBSERVATIONS, RECORDED_ONLY, TRANSFORMS, NodeSettings
from risk_planner.scene import MAX_OBJECTS, Scene

EPISODE_GAP = 3 * SECOND
"""In lockstep, a longer step in time starts a new episode [ns]."""
_MAX_YAW_RATE = 100.0
"""Odometry that turns faster is refused [rad/s]."""
_RIVAL_SILENCE = SECOND
"""Another planner has gone when it is not heard for this long, nor since the last tick [ns]."""


class Inputs:
    """Takes serialised messages by role, and gives a `Snapshot` at each tick.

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
        self._decode = decode
        self._given_road = road
        self._given_surface = Surface(road, heights) if road and heights else None
        self._types = settings.input_types
        self._jobs = jobs or Jobs()
        self._before: Scene | None = None
        """The last tick's scene, if it had one."""
        self._time_jumped = False
        self._last_tick: tuple[int, int] | None = None
        """When it was, and the time that it planned for [ns]."""
        self.clock = InputClock()
        self._frames = TransformBuffer(decode)
        self._map_frame = MapFrame(self._frames)
        self._lights = Lights(settings.signals_type, decode)
        self._surface_of = LastResultCache(_surface_from_message, "road_heights")
        conversions: dict[str, Callable[[Envelope], Any]] = {
            "road": self._convert_road,
            "road_details": partial(self._convert_details, "road_details"),
            "mission": lambda envelope: decode("mission", envelope.data),
            "mission_details": partial(self._convert_details, "mission_details"),
            "road_heights": lambda envelope: decode("road_heights", envelope.data),
            "route": lambda envelope: route_from_message(decode("route", envelope.data)),
            "goal": lambda envelope: pose_from_message(decode("goal", envelope.data).pose),
            "velocity_limit": lambda envelope: _limit(decode("velocity_limit", envelope.data)),
            "rival": lambda envelope: decode("rival", envelope.data).topic,
            "ego": lambda envelope: _checked_odometry(decode("ego", envelope.data)),
            "traffic": self._convert_traffic,
        }
        self.streams = {role: Stream(role, convert) for role, convert in conversions.items()}
        self.streams |= {stream.role: stream for stream in (self._lights.states, self._lights.info)}
        self._pairs = {
            role: DetailsPair(self.streams[role], self.streams[details])
            for role, details in DETAILS.items()
        }
        self.roads = Roads(self._pairs["road"], self._jobs)
        if road:
            del self._pairs["road"]
        self._builder = SceneBuilder(
            settings, self.streams, self._pairs["mission"], self._map_frame, self._jobs
        )

    @property
    def settings(self) -> NodeSettings:
        return self._builder.settings

    @settings.setter
    def settings(self, settings: NodeSettings) -> None:
        self._builder.settings = settings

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
            self._builder.note_odometry(envelope)
        if (
            role not in (*self.settings.latched, *RECORDED_ONLY)
            and self.settings.trigger == "timer"
        ):
            timeout = nanoseconds(self.settings.input_timeout)
            jumped = stream.keep_in_order(envelope, arrival, timeout)
            self._time_jumped |= jumped and role in OBSERVATIONS
            return
        if role in DESTINATIONS or (
            role == "mission" and envelope.count and not envelope.repeats(stream.newest)
        ):
            for other in set(DESTINATIONS) - {role}:
                self.streams[other].newest = None
        stream.keep(envelope, arrival)
        for pair in self._pairs.values():
            if role in (pair.main.role, pair.details.role):
                pair.update(arrival)

    def read(self, now: int, ros_time: int | None = None, late: Job = Job.NONE) -> Snapshot:
        """`now` is on the clock of the arrivals, and `ros_time` on the node's [ns].

        To repeat a snapshot, give its unfinished jobs as `late`.
        """
        self._jobs.begin_tick(late)
        self._update_road()
        snapshot = self._without_scene(now, ros_time)
        try:
            if snapshot.is_contested:
                topic = self.streams["rival"].content()
                raise InputFault(
                    f"another node publishes {topic}; end one, or move it to another namespace"
                )
            self._check_timing(now, ros_time, snapshot.present)
            self._check_pairs(now)
            road = self._road_in_force()
            scene, fix, has_jumped = self._builder.build(road, self.surface(), self._before)
        except InputFault as fault:
            self._before = None
            return dataclasses.replace(snapshot, fault=str(fault), unfinished=self._jobs.unfinished)
        self._before = scene
        signals, doubt = self._lights.read(scene, snapshot.present, now, self.settings)
        warning = f"the lights are unknown: {doubt}" if doubt and has_signals(scene.road) else ""
        return dataclasses.replace(
            snapshot,
            scene=dataclasses.replace(scene, signals=signals),
            warning=warning,
            fix=fix,
            has_jumped=has_jumped,
            unfinished=self._jobs.unfinished,
        )

    @property
    def stamps(self) -> tuple[int, int]:
        return self._builder.stamps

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
                    self._map_frame.transform(role, envelope, self.settings, timeout=0.0)
        except InputFault:
            return True
        return False

    def road(self) -> Road:
        """Digest the newest now. Raises InputFault if there is none, or a bad one."""
        if self._given_road:
            return self._given_road
        self.roads.catch_up(self._builder.transform(self._pairs["road"].main))
        return self.roads.in_force()

    def surface(self) -> Surface | None:
        """Return the road's heights, if they are known. Raises InputFault."""
        stream = self.streams["road_heights"]
        if self._given_road or stream.newest is None:
            return self._given_surface
        return self._surface_of(stream.content(), self.road())

    def fix(self) -> Fix | None:
        """Return the newest odometry if it is sound, even when there can be no scene."""
        return self._builder.fix()

    def _without_scene(self, now: int, ros_time: int | None) -> Snapshot:
        """Return what holds for this tick whether or not a scene can be made."""
        settings, present, fix = self.settings, self._present(now, ros_time), self.fix()
        if fix:
            self._builder.jumps.note(fix)
        if fix and present - fix.stamp > self._oldest_age:
            fix = None
        (ticked, planned), self._last_tick = self._last_tick or (now, present), (now, present)
        rival = self.streams["rival"]
        return Snapshot(
            None,
            "",
            self.stamps,
            fix=fix,
            delay=settings.actuation_delay,
            slip=fix.slip(settings.ego_offset) if fix and settings.stack == "autoware" else 0.0,
            lateness=present - max(self.stamps),
            shift=self._builder.jumps.shift,
            is_contested=bool(rival.newest) and rival.arrival > min(now - _RIVAL_SILENCE, ticked),
            begins_episode=settings.trigger == "input" and present - planned > EPISODE_GAP,
        )

    def _present(self, now: int, ros_time: int | None) -> int:
        """Return the time to plan for, on the stamps' clock. A simulator in lockstep waits."""
        stamp = max(self.stamps)
        streams = (self.streams[role] for role in OBSERVATIONS)
        arrivals = [
            stream.arrival for stream in streams if stream.newest and stream.newest.stamp == stamp
        ]
        if self.settings.trigger == "input" or not arrivals:
            self.clock.time = stamp
            return stamp
        ros_time = ros_time if self.settings.shared_clock else None
        return self.clock.present(stamp, min(arrivals), now, ros_time, self._oldest_age)

    @property
    def _oldest_age(self) -> int:
        """Of input that is still used [ns]."""
        return nanoseconds(self.settings.max_latency or self.settings.input_timeout)

    def _check_timing(self, now: int, ros_time: int | None, present: int) -> None:
        if self._time_jumped:
            self._time_jumped = False
            raise InputFault("time jumped back")
        timeout = self.settings.input_timeout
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
        self._check_lateness(ros_time, present)

    def _check_lateness(self, ros_time: int | None, present: int) -> None:
        latency = self.settings.max_latency
        if latency and ros_time is not None and abs(ros_time - min(self.stamps)) > latency * SECOND:
            raise InputFault(
                f"input is stamped over max_latency ({latency:g} s) from the node's clock: "
                "it is stale, or use_sim_time is wrong"
            )
        stamps = zip(OBSERVATIONS, self.stamps, strict=True)
        if late := [role for role, stamp in stamps if present - stamp > self._oldest_age]:
            against = (
                "by the node's clock: it is stale, or use_sim_time or shared_clock is wrong"
                if self.clock.is_shared
                else "against its own promptest messages"
            )
            age = self._oldest_age / SECOND
            raise InputFault(f"{' and '.join(late)} input is over {age:g} s late {against}")

    def _check_pairs(self, now: int) -> None:
        """The old pair bridges the moment between two halves. Lockstep has waited it out."""
        timeout = self.settings.input_timeout * SECOND
        for pair in self._pairs.values():
            if (since := pair.waiting_since) is None:
                continue
            if self.settings.trigger == "input" or now - since > timeout:
                raise InputFault(pair.mismatch)

    def _update_road(self) -> None:
        """It goes on through any other fault, so that the road is ready when that ends."""
        if not self._given_road:
            with contextlib.suppress(InputFault):  # `_road_in_force` meets it again.
                self.roads.update(self._builder.transform(self._pairs["road"].main, pin=True))

    def _road_in_force(self) -> Road:
        if self._given_road:
            return self._given_road
        self._builder.transform(self._pairs["road"].main)
        return self.roads.in_force()

    def _convert_road(self, envelope: Envelope) -> Road:
        check_count(envelope.count, MAX_LANES, "lanes")
        return road_from_message(self._decode("road", envelope.data))

    def _convert_details(self, role: str, envelope: Envelope) -> Any:
        check_version(envelope.word(0))
        if role == "road_details":
            check_count(envelope.word(1), MAX_LANES, "lanes")
        return self._decode(role, envelope.data)

    def _convert_traffic(self, envelope: Envelope) -> tuple[Detection, ...]:
        check_count(envelope.count, MAX_OBJECTS, "objects")
        kind = self.settings.traffic_type
        if kind == "autoware-predicted":
            data, paths = split_paths(envelope.data)
            return from_predicted_objects(self._decode("traffic", data), paths)
        return CONVERSIONS[kind](self._decode("traffic", envelope.data))


def _checked_odometry(odometry: Any) -> Any:
    if not is_rotation(odometry.pose.pose.orientation):
        raise ValueError("its orientation is non-finite, or no unit quaternion")
    if not abs(odometry.twist.twist.angular.z) <= _MAX_YAW_RATE:
        raise ValueError(f"it has a non-finite yaw rate, or one over {_MAX_YAW_RATE:g} rad/s")
    return odometry


def _limit(message: Any) -> float:
    if not message.max_velocity >= 0:
        raise ValueError(f"max_velocity must be 0 or more, not {message.max_velocity}")
    return float(message.max_velocity)


def _surface_from_message(message: Any, road: Road) -> Surface | None:
    heights = heights_from_message(message, road)
    return Surface(road, heights) if heights else None
