"""From messages to a scene, or to the reason why there is none. The node and replay share this.

Nothing here reads a clock. A reading depends only on the messages, their arrival times and the
time of the tick, so a recording of those gives the same scenes again.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from risk_planner.decision import Decision, Effort
from risk_planner.road import MAX_LANES, Road
from risk_planner.ros import messages
from risk_planner.ros.alignment import advance_ego, advance_vehicles, without_ego
from risk_planner.ros.geometry import SECOND, nanoseconds, pose_from_message
from risk_planner.ros.objects import CONVERSIONS
from risk_planner.ros.predicted_paths import without_paths
from risk_planner.ros.routing import Router
from risk_planner.ros.settings import NodeSettings
from risk_planner.ros.stream import Envelope, InputFault, Stream
from risk_planner.scene import MAX_OBJECTS, Scene, Vehicle, find_fault

if TYPE_CHECKING:
    from risk_planner.planner import Planner

OBSERVATIONS = ("ego", "traffic")
"""The roles that must keep coming. The others hold until they are replaced."""


@dataclass(frozen=True)
class Reading:
    """What the inputs amount to at one tick."""

    scene: Scene | None
    fault: str
    """Why there is no scene."""
    stamps: tuple[int, int]
    """Of the newest ego and traffic messages, or 0 [ns]. The later is the scene's time."""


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
        conversions: dict[str, Callable[[Envelope], Any]] = {
            "road": self._convert_road,
            "mission": lambda envelope: decode("mission", envelope.data),
            "goal": lambda envelope: pose_from_message(decode("goal", envelope.data).pose),
            "ego": lambda envelope: decode("ego", envelope.data),
            "traffic": self._convert_traffic,
        }
        self.streams = {role: Stream(role, convert) for role, convert in conversions.items()}

    def receive(self, role: str, data: bytes, arrival: int) -> None:
        """Take one CDR message. `arrival` is on any clock that never steps back [ns]."""
        stream = self.streams[role]
        stream.received += 1
        try:
            envelope = Envelope.open(bytes(data))
        except ValueError:
            stream.drop("malformed")
            return
        if role in OBSERVATIONS and self.settings.trigger == "timer":
            timeout = nanoseconds(self.settings.input_timeout)
            self._jumped |= stream.keep_in_order(envelope, arrival, timeout)
            return
        if role == "mission" and not envelope.repeats(stream.newest) and envelope.count:
            self.streams["goal"].newest = None  # A new route replaces the way to an older goal.
        stream.keep(envelope, arrival)

    def read(self, now: int, ros_time: int | None = None) -> Reading:
        """`now` is on the clock of the arrivals; `ros_time` is for the `max_latency` check [ns]."""
        try:
            self._check_timing(now, ros_time)
            return Reading(self._scene(), "", self.stamps)
        except InputFault as fault:
            return Reading(None, str(fault), self.stamps)

    @property
    def stamps(self) -> tuple[int, int]:
        ego, traffic = (self.streams[role].newest for role in OBSERVATIONS)
        return ego.stamp if ego else 0, traffic.stamp if traffic else 0

    def road(self) -> Road:
        """Raises InputFault if there is none, or a bad one."""
        return self._given_road or self._content("road")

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

    def _content(self, role: str) -> Any:
        stream = self.streams[role]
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
        if self.streams["mission"].newest:
            message = self._content("mission")
            mission = messages.mission_from_message(message, mission)
            length, width = message.length or length, message.width or width

        odometry = self._content("ego")
        ego = messages.ego_from_message(odometry, length, width, settings.ego_offset)
        scene = Scene(max(self.stamps) / SECOND, road, ego, self._content("traffic"), mission)
        routed = self.streams["goal"].newest is not None
        if routed:
            scene = dataclasses.replace(scene, mission=dataclasses.replace(mission, route=()))
        if fault := find_fault(scene):
            raise InputFault(fault)
        scene = self._aligned(scene, odometry.twist.twist.angular.z)
        return self._router.route(scene, self._content("goal")) if routed else scene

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

    def _convert_traffic(self, envelope: Envelope) -> tuple[Vehicle, ...]:
        if envelope.count > MAX_OBJECTS:
            raise ValueError(f"{envelope.count} objects are past the limit of {MAX_OBJECTS}")
        kind = self.settings.traffic_type
        data = without_paths(envelope.data) if kind == "autoware-predicted" else envelope.data
        return CONVERSIONS[kind](self._decode("traffic", data))
