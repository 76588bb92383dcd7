"""A bag as the sequence of ticks that the node would have had, through the node's own `Inputs`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from risk_eval.bags import Bag, Message
from risk_eval.errors import InputError
from risk_eval.replay import schedule
from risk_eval.replay.topics import NONE, SETTINGS, choose_topics, is_standing, nothing_to_replay
from risk_planner import Decision, Road, Scene
from risk_planner.maps import MapError
from risk_planner.maps.surface import Heights
from risk_planner.parameter_file import PARAMETERS, Parameters
from risk_planner.ros.answers import COMPANIONS
from risk_planner.ros.geometry import SECOND, stamp_from_message
from risk_planner.ros.inputs import Inputs
from risk_planner.ros.jobs import Job
from risk_planner.ros.messages import decision_from_message
from risk_planner.ros.reading import Reading
from risk_planner.ros.recorder import SETTINGS_VERSION
from risk_planner.ros.routing import load_map
from risk_planner.ros.settings import SIGNALS_TYPES, TRAFFIC_TYPES
from risk_planner.ros.trajectory import goes_with

_NO_ROAD = {"map_file": "", "straight_lanes": 0}
_LONGEST_STEP = 3 * SECOND
"""In lockstep, a longer step between stamps starts an episode and is shown as this long."""


@dataclass(frozen=True)
class Tick:
    time: float
    """Since the first tick [s]."""
    reading: Reading
    parameters: Parameters
    recorded: Decision | None
    """What the node decided at this tick, if the bag says."""
    companions: tuple[str, ...] = ()
    """The roles of the messages that went with that decision, and are in it too."""


class Recording:
    """A bag with its topics sorted into roles. `overrides` take the place of recorded settings."""

    def __init__(
        self, bag: Bag, names: Mapping[str, str], overrides: Mapping[str, Any] | None = None
    ) -> None:
        self.bag = bag
        self.overrides = dict(overrides or {})
        bag.inherit(is_standing)
        first = next(bag.messages([SETTINGS]), None) if SETTINGS in bag.counts else None
        self.settings = self._read_settings(first) if first else {}
        """The parameters with which the recording starts; empty if the bag does not say."""
        if _names_a_road(self.overrides):
            names = {**names, "road": NONE}
        given = {**self.settings, **self.overrides}
        self.topics = choose_topics(bag, names, given.get("traffic_type", ""))
        if self.topics["traffic"].type.startswith("autoware") and "ego_offset" not in given:
            bag.warn("Autoware's odometry is at the rear axle, and ego_offset is not set")

    def ticks(self, changes: Mapping[str, Any] | None = None, show: bool = False) -> Iterator[Tick]:
        """Yield each tick, with `changes` on top of `overrides`. `show` draws a progress bar."""
        overrides = layered(self.overrides, changes or {})
        parameters = self.parameters(overrides)
        inputs = Inputs(
            parameters.settings,
            lambda role, data: self.bag.decode(self.topics[role], data),
            *self._map(parameters, overrides),
        )
        events: Iterable[schedule.Event] = self._events(show)
        if "decision" not in self.topics:
            events = schedule.with_own_ticks(events, inputs, self.topics, self.bag.warn)
        elif not self.settings:
            events = schedule.in_order_of_use(events)
        time, previous = 0, None
        filed: dict[str, bytes] = {}
        for role, now, content in events:
            if role == "settings":
                parameters = self.parameters(overrides, content)
                inputs.settings = parameters.settings
            elif role in COMPANIONS:
                filed[role] = content
            elif role == "decision":
                ros_time = stamp_from_message(content.header.stamp) if content else None
                recorded, companions = self._recorded(content, filed)
                details = companions.get("decision_details")
                reading = inputs.read(now, ros_time, Job(details.unfinished if details else 0))
                if parameters.settings.trigger == "input":  # The simulator waited for each tick.
                    now = max(reading.stamps)
                    time += min(abs(now - (now if previous is None else previous)), _LONGEST_STEP)
                elif previous is not None:
                    time += now - previous
                previous = now
                yield Tick(time / SECOND, reading, parameters, recorded, tuple(companions))
                filed = {}
            else:
                inputs.receive(role, content, now)

    def parameters(
        self, overrides: Mapping[str, Any], recorded: Mapping[str, Any] | None = None
    ) -> Parameters:
        """Put `overrides` over the recorded settings, but not over facts of the bag."""
        values = layered(self.settings if recorded is None else recorded, overrides)
        for role, types in (("traffic", TRAFFIC_TYPES), ("signals", SIGNALS_TYPES)):
            if role in self.topics:
                kinds = {type_name: kind for kind, type_name in types.items()}
                values[f"{role}_type"] = kinds[self.topics[role].type]
        if "decision" in self.topics:
            values |= {
                key: self.settings[key] for key in ("trigger", "rate") if key in self.settings
            }
        return Parameters().updated(values)

    def _map(
        self, parameters: Parameters, overrides: Mapping[str, Any]
    ) -> tuple[Road | None, Heights]:
        """The node records a map as a Road message, so its file need not be at hand."""
        if "road" in self.topics and not _names_a_road(overrides):
            return None, {}
        try:
            road, heights = load_map(parameters.settings)
        except MapError as error:
            raise InputError(str(error)) from None
        if road is None:
            raise nothing_to_replay(self.bag)
        return road, heights

    def _events(self, show: bool) -> Iterator[schedule.Event]:
        roles = {topic: role for role, topic in self.topics.items()}
        if self.settings:
            roles[SETTINGS] = "settings"
        for message in tqdm(
            self.bag.messages(roles),
            desc="replay",
            total=sum(self.bag.counts[topic] for topic in roles),
            unit="msg",
            mininterval=0.1 if sys.stderr.isatty() else 10.0,
            disable=not show,
        ):
            role = roles[message.topic]
            if role == "settings":
                yield role, message.time, self._read_settings(message)
            elif role != "decision":
                yield role, message.time, message.data
            elif decision := self._read_decision(message):
                yield role, message.time, decision

    def _recorded(
        self, message: Any, filed: Mapping[str, bytes]
    ) -> tuple[Decision | None, dict[str, Any]]:
        """Return the decision, and those of the messages `filed` before it that are its own."""
        if not message:
            return None, {}
        decision, companions = decision_from_message(message), {}
        for role, data in filed.items():
            topic = self.topics[role]
            try:
                if goes_with(content := self.bag.decode(topic, data), message):
                    decision, companions[role] = COMPANIONS[role](decision, content), content
            except (ValueError, AttributeError) as error:
                self.bag.warn(f"{topic.name} has messages that are skipped: {error}")
        return decision, companions

    def _read_decision(self, message: Message) -> Any:
        try:
            content = self.bag.decode(message.topic, message.data)
            decision_from_message(content)
        except (ValueError, AttributeError):
            self.bag.warn(
                f"{message.topic.name} has decisions that cannot be read; they are skipped"
            )
            return None
        return content

    def _read_settings(self, message: Message) -> dict[str, Any]:
        try:
            content = json.loads(self.bag.decode(SETTINGS, message.data).data)
            version, values = content["version"], dict(content["parameters"])
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{SETTINGS.name} does not hold the planner's settings") from None
        if version != SETTINGS_VERSION:
            raise InputError(
                f"{SETTINGS.name} has version {version!r}, and this release reads version "
                f"{SETTINGS_VERSION}; replay the bag with the release that recorded it"
            )
        for name in values.keys() - PARAMETERS.keys():
            self.bag.warn(f"the recorded parameter {name!r} is unknown to this release")
        return {name: value for name, value in values.items() if name in PARAMETERS}


def read_scenes(
    path: Path | str,
    map_file: Path | str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Iterator[Scene]:
    """Yield the scene of each tick that has one. What the bag lacks is said on standard error."""
    overrides = layered(parameters or {}, {"map_file": str(map_file)} if map_file else {})
    with Bag(path) as bag:
        for tick in Recording(bag, {}, overrides).ticks():
            if tick.reading.scene:
                yield tick.reading.scene
        bag.print_warnings()


def _names_a_road(values: Mapping[str, Any]) -> bool:
    return any(map(values.get, _NO_ROAD))


def layered(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """A map file above takes the place of a straight road below, and the other way round."""
    return {**lower, **(_NO_ROAD if _names_a_road(upper) else {}), **upper}
