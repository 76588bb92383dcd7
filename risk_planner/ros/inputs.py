"""From messages to a scene, or to the reason why there is none. The node and replay share this.

Nothing here reads a clock. A reading depends only on the messages, their arrival times and the
time of the tick, so a recording of those gives the same scenes again.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from risk_planner.decision import Decision, Effort
from risk_planner.road import MAX_LANES, Road
from risk_planner.ros import messages
from risk_planner.ros.alignment import advance_ego, advance_vehicles, without_ego
from risk_planner.ros.details import mission_with_details, road_with_details
from risk_planner.ros.geometry import SECOND, nanoseconds, pose_from_message
from risk_planner.ros.objects import CONVERSIONS
from risk_planner.ros.pairing import Pair
from risk_planner.ros.predicted_paths import without_paths
from risk_planner.ros.routing import Router
from risk_planner.ros.settings import DETAILS, LATCHED, NodeSettings
from risk_planner.ros.signals import MAX_SIGNALS, has_signals, signals_from_message
from risk_planner.ros.stream import Envelope, InputFault, Stream
from risk_planner.ros.versions import check_version
from risk_planner.scene import MAX_OBJECTS, Light, Scene, Signal, Vehicle, find_fault

if TYPE_CHECKING:
    from risk_planner.planner import Planner

OBSERVATIONS = ("ego", "traffic")
"""The roles without which there is no scene, and which must keep coming."""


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


def decide(planner: Planner, reading: Reading, repeat: Effort | None = None) -> Decision:
    if reading.scene is None:
        return planner.fallback(max(reading.stamps) / SECOND, reading.fault)
    return planner.plan(reading.scene, repeat)


class Inputs:
    """Takes serialised messages by role, and gives a `Reading` at each tick.

    `decode(role, data)` deserialises a message of the type `settings.input_types[role]`. A `road`
    given here takes the place of road messages. `settings` may be replaced between ticks.
    """

    def __init__(
        self, settings: NodeSettings, decode: Callable[[str, bytes], Any], road: Road | None = None
    ) -> None:
        self.settings = settings
        self._decode = decode
        self._given_road = road
        self._router = Router()
        self._jumped = False
        self._detailed: tuple[Road, Any, Road | InputFault] | None = None
        """A road, its details, and what the two came to."""
        conversions: dict[str, Callable[[Envelope], Any]] = {
            "road": self._convert_road,
            "road_details": partial(self._convert_details, "road_details"),
            "mission": lambda envelope: decode("mission", envelope.data),
            "mission_details": partial(self._convert_details, "mission_details"),
            "signals": self._convert_signals,
            "goal": lambda envelope: pose_from_message(decode("goal", envelope.data).pose),
            "ego": lambda envelope: decode("ego", envelope.data),
            "traffic": self._convert_traffic,
        }
        self.streams = {role: Stream(role, convert) for role, convert in conversions.items()}
        self._pairs = {
            role: Pair(self.streams[role], self.streams[details])
            for role, details in DETAILS.items()
            if not (role == "road" and road)
        }

    def receive(self, role: str, data: bytes, arrival: int) -> None:
        """Take one CDR message. `arrival` is on any clock that never steps back [ns]."""
        stream = self.streams[role]
        stream.received += 1
        try:
            envelope = Envelope.open(bytes(data))
        except ValueError:
            stream.drop("malformed")
            return
        if role not in LATCHED and self.settings.trigger == "timer":
            timeout = nanoseconds(self.settings.input_timeout)
            jumped = stream.keep_in_order(envelope, arrival, timeout)
            self._jumped |= jumped and role in OBSERVATIONS
            return
        if role == "mission" and not envelope.repeats(stream.newest) and envelope.count:
            self.streams["goal"].newest = None  # A new route replaces the way to an older goal.
        stream.keep(envelope, arrival)
        for pair in self._pairs.values():
            if role in (pair.main.role, pair.details.role):
                pair.update(arrival)

    def read(self, now: int, ros_time: int | None = None) -> Reading:
        """`now` is on the clock of the arrivals; `ros_time` is for the `max_latency` check [ns]."""
        try:
            self._check_timing(now, ros_time)
            self._check_pairs(now)
            scene = self._scene()
        except InputFault as fault:
            return Reading(None, str(fault), self.stamps)
        signals, doubt = self._signals(now)
        warning = f"the lights are unknown: {doubt}" if doubt and has_signals(scene.road) else ""
        return Reading(dataclasses.replace(scene, signals=signals), "", self.stamps, warning)

    @property
    def stamps(self) -> tuple[int, int]:
        ego, traffic = (self.streams[role].newest for role in OBSERVATIONS)
        return ego.stamp if ego else 0, traffic.stamp if traffic else 0

    @property
    def half_pairs(self) -> list[int]:
        """Since when each road or mission has been waiting for its details, or they for it [ns]."""
        times = (pair.waiting_since for pair in self._pairs.values())
        return [since for since in times if since is not None]

    def road(self) -> Road:
        """Raises InputFault if there is none, or a bad one."""
        if self._given_road:
            return self._given_road
        pair = self._pairs["road"]
        road: Road = self._content(pair.main)
        if pair.details.newest is None:
            return road
        details = self._content(pair.details)
        if not (self._detailed and self._detailed[0] is road and self._detailed[1] is details):
            try:
                self._detailed = road, details, road_with_details(road, details)
            except ValueError as error:
                self._detailed = road, details, InputFault(f"road_details is refused: {error}")
        if isinstance(result := self._detailed[2], InputFault):
            raise result.with_traceback(None)
        return result

    def _check_timing(self, now: int, ros_time: int | None) -> None:
        if self._jumped:
            self._jumped = False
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

    def _signals(self, now: int) -> tuple[tuple[Signal, ...], str]:
        """Return the lights, and why they are unknown if they are. That is no cause to stop."""
        stream, timeout = self.streams["signals"], self.settings.signal_timeout
        if stream.newest is None:
            return (), "no signals message has been received"
        try:
            signals = stream.content()
        except InputFault as fault:
            return (), str(fault)
        if self.settings.trigger == "timer" and now - stream.arrival > timeout * SECOND:
            doubt = f"signals has been {stream.dropping or 'silent'} for over {timeout:g} s"
        elif abs(max(self.stamps) - stream.newest.stamp) > timeout * SECOND:
            doubt = f"signals is stamped over {timeout:g} s from the scene"
        else:
            return signals, ""
        return tuple(Signal(signal.id, Light.UNKNOWN) for signal in signals), doubt

    def _content(self, stream: Stream) -> Any:
        role = stream.role
        if stream.newest is None:
            raise InputFault(f"no {role} message has been received")
        frame, expected = stream.newest.frame.lstrip("/"), self.settings.map_frame.lstrip("/")
        if frame != expected and (frame or role in OBSERVATIONS):
            raise InputFault(f"{role} is in the frame {frame[:80]!r}, not map_frame {expected!r}")
        return stream.content()

    def _scene(self) -> Scene:
        settings, road = self.settings, self.road()
        mission = messages.mission_from_settings(settings)
        length, width = settings.ego_length, settings.ego_width
        pair = self._pairs["mission"]
        if pair.main.newest:
            message = self._content(pair.main)
            mission = messages.mission_from_message(message, mission)
            length, width = message.length or length, message.width or width
        if pair.details.newest:
            mission = mission_with_details(mission, self._content(pair.details))

        odometry = self._content(self.streams["ego"])
        ego = messages.ego_from_message(odometry, length, width, settings.ego_offset)
        vehicles, goal = self._content(self.streams["traffic"]), self.streams["goal"]
        if goal.newest:
            mission = dataclasses.replace(mission, route=(), goal=None)
        scene = Scene(max(self.stamps) / SECOND, road, ego, vehicles, mission)
        if fault := find_fault(scene):
            raise InputFault(fault)
        scene = self._aligned(scene, odometry.twist.twist.angular.z)
        return self._router.route(scene, self._content(goal)) if goal.newest else scene

    def _aligned(self, scene: Scene, yaw_rate: float) -> Scene:
        """Carry the older observation forward to the time of the newer."""
        ego_age, traffic_age = ((max(self.stamps) - stamp) / SECOND for stamp in self.stamps)
        ego = advance_ego(scene.ego, yaw_rate, ego_age)
        vehicles = advance_vehicles(scene.vehicles, traffic_age)
        if self.settings.traffic_type == "carla":
            vehicles = without_ego(vehicles, ego)
        return dataclasses.replace(scene, ego=ego, vehicles=vehicles)

    def _convert_road(self, envelope: Envelope) -> Road:
        if envelope.count > MAX_LANES:
            raise ValueError(f"{envelope.count} lanes are past the limit of {MAX_LANES}")
        return messages.road_from_message(self._decode("road", envelope.data))

    def _convert_details(self, role: str, envelope: Envelope) -> Any:
        check_version(envelope.word(0))
        if role == "road_details" and (count := envelope.word(1)) > MAX_LANES:
            raise ValueError(f"{count} lanes are past the limit of {MAX_LANES}")
        return self._decode(role, envelope.data)

    def _convert_signals(self, envelope: Envelope) -> tuple[Signal, ...]:
        check_version(envelope.word(0))
        if (count := envelope.word(1)) > MAX_SIGNALS:
            raise ValueError(f"{count} signals are past the limit of {MAX_SIGNALS}")
        return signals_from_message(self._decode("signals", envelope.data))

    def _convert_traffic(self, envelope: Envelope) -> tuple[Vehicle, ...]:
        if envelope.count > MAX_OBJECTS:
            raise ValueError(f"{envelope.count} objects are past the limit of {MAX_OBJECTS}")
        kind = self.settings.traffic_type
        data = without_paths(envelope.data) if kind == "autoware-predicted" else envelope.data
        return CONVERSIONS[kind](self._decode("traffic", data))
