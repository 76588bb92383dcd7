"""A bag as the sequence of ticks that the node would have had, through the node's own `Inputs`."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from risk_eval.bags import Bag, Message
from risk_eval.replay import schedule
from risk_eval.replay.choices import Choices, layered, names_a_road
from risk_eval.replay.fallbacks import FallbackKinds
from risk_eval.replay.topics import (
    AUTOWARE_ODOMETRY,
    KINDS,
    NONE,
    SETTINGS,
    choose_topics,
    is_standing,
    nothing_planned,
    nothing_to_replay,
)
from risk_planner import Decision, Road, Scene
from risk_planner.core.errors import InputError
from risk_planner.maps import MapError
from risk_planner.maps.lanelet2.surface import Heights
from risk_planner.migration import RETIRED, migrated_recording
from risk_planner.ros.inputs.input_clock import OTHER_CLOCK
from risk_planner.ros.inputs.jobs import Job
from risk_planner.ros.inputs.receiver import EPISODE_GAP, Inputs
from risk_planner.ros.inputs.routing import load_map
from risk_planner.ros.inputs.snapshot import Snapshot
from risk_planner.ros.inputs.stream import Envelope
from risk_planner.ros.messages.decisions import COMPANIONS, decision_from_message
from risk_planner.ros.messages.geometry import SECOND, stamp_from_message
from risk_planner.ros.messages.trajectory import goes_with
from risk_planner.ros.outputs.recorder import SETTINGS_VERSION
from risk_planner.ros.parameter_file import PARAMETERS, Parameters
from risk_planner.ros.settings import OBSERVATIONS

TICK_SETTINGS = ("trigger", "rate")
ROAD_SETTINGS = (
    *("map_file", "map_origin"),
    *(name for name in PARAMETERS if name.startswith("straight_")),
)
_MISSION_ROLES = ("mission", "mission_details")
_MISSION_SIZES = {"length": "ego_length", "width": "ego_width"}
"""The fields of a mission that take the place of a parameter of another name."""
_AXLE_TO_CENTRE = 0.275
"""How far the centre of Autoware's sample vehicle is from its rear axle [share of its length]."""


@dataclass(frozen=True)
class Tick:
    time: float
    """Since the first tick [s]."""
    snapshot: Snapshot
    parameters: Parameters
    recorded: Decision | None
    """What the node decided at this tick, if the bag says."""
    companions: tuple[str, ...] = ()
    """The roles of the messages that went with that decision, and are in it too."""


class Recording:
    """A bag with its topics sorted into roles, and the user's settings over the recorded ones.

    What the user asks for holds even where the bag says otherwise: over its mission, its road and
    the times of its decisions. With `exact`, those decisions stay, and a file is the node's own.
    """

    def __init__(
        self,
        bag: Bag,
        names: Mapping[str, str],
        choices: Choices | Mapping[str, Any] | None = None,
        exact: bool = False,
    ) -> None:
        self.bag = bag
        self._exact = exact
        bag.inherit(is_standing)
        first = next(bag.messages([SETTINGS]), None) if SETTINGS in bag.counts else None
        self.settings = self._read_settings(first) if first else {}
        """The parameters with which the recording starts; empty if the bag does not say."""
        self._choose(names, choices if isinstance(choices, Choices) else Choices(choices or {}))

    def with_changes(self, changes: Choices, names: Mapping[str, str] | None = None) -> Recording:
        """Return another view of the bag. It keeps the topics that the changes do not bear on."""
        open_roles = {role for role in self.topics if f"{role}_type" in changes.values}
        kept = {role: topic.name for role, topic in self.topics.items() if role not in open_roles}
        other = copy.copy(self)
        other._choose({**kept, **self._names, **(names or {})}, self.choices.under(changes))
        return other

    def _choose(self, names: Mapping[str, str], choices: Choices) -> None:
        self._names, self.choices = names, choices
        is_the_nodes = self._exact and not self.settings
        self.asked = set(choices.typed) if is_the_nodes else choices.asked(self.settings)
        self.overruled: dict[str, str] = {}
        """Why each setting gave way to a message, in the ticks so far."""
        self.stated = layered(self.settings, choices.values)
        """The settings that the bag or the user gives."""
        changes_the_road = self.asked & self.changed(ROAD_SETTINGS) and names_a_road(self.stated)
        if changes_the_road or names_a_road(choices.values):
            names = {**names, "road": NONE}
        self.topics = choose_topics(self.bag, names, self.stated)
        retimed = self.asked & self.changed(TICK_SETTINGS)
        if retimed and "decision" in self.topics and not self._exact:
            self.topics = {
                role: topic
                for role, topic in self.topics.items()
                if role != "decision" and role not in COMPANIONS
            }
            self.bag.warn(f"{min(retimed)} sets the ticks, so the recorded decisions are left out")
        if "ego_offset" not in self.stated:
            if offset := self.parameters().settings.ego_offset:
                self.bag.warn(
                    f"ego_offset is not set, and is taken to be {offset:g} m, as in a car"
                )
            elif self.topics["traffic"].type.startswith("autoware"):
                self.bag.warn("Autoware's odometry is at the rear axle, and ego_offset is not set")

    def changed(self, names: Iterable[str]) -> set[str]:
        """Return those that the user sets to another value than they had, at any time."""
        values = self.choices.values
        return {
            name
            for name in values.keys() & names
            if any(then.get(name) != values[name] for then in self._history)
        }

    @cached_property
    def _history(self) -> list[dict[str, Any]]:
        messages = self.bag.messages([SETTINGS]) if self.settings else ()
        return list(map(self._read_settings, messages)) or [{}]

    @property
    def has_ros_clock(self) -> bool:
        """Whether the bag tells the time on the clock of the stamps, by which input is late."""
        if "decision" in self.topics:
            return True
        for message in self.bag.messages([self.topics["ego"]]):
            with contextlib.suppress(ValueError):
                return abs(message.time - Envelope.open(message.data).stamp) < OTHER_CLOCK
        return False

    def ticks(self, show: bool = False) -> Iterator[Tick]:
        """Yield each tick. `show` draws a progress bar."""
        parameters, has_ros_clock = self.parameters(), self.has_ros_clock
        inputs = Inputs(parameters.settings, self._decode, *self._map(parameters))
        events: Iterable[schedule.Event] = self._events(show)
        if "decision" not in self.topics:
            events = schedule.with_own_ticks(events, inputs, self.topics, self.bag.warn)
        elif not self.settings:
            events = schedule.in_order_of_use(events)
        time, previous = 0, None
        filed: dict[str, bytes] = {}
        for role, now, content in events:
            if role == "settings":
                parameters = self.parameters(content)
                inputs.settings = parameters.settings
            elif role in COMPANIONS:
                filed[role] = content
            elif role == "decision":
                filed_at = now if has_ros_clock else None
                ros_time = stamp_from_message(content.header.stamp) if content else filed_at
                recorded, companions = self._recorded(content, filed)
                details = companions.get("decision_details")
                snapshot = inputs.read(now, ros_time, Job(details.unfinished if details else 0))
                if parameters.settings.trigger == "input":  # The simulator waited for each tick.
                    now = max(snapshot.stamps)
                    time += min(abs(now - (now if previous is None else previous)), EPISODE_GAP)
                elif previous is not None:
                    time += now - previous
                previous = now
                yield Tick(time / SECOND, snapshot, parameters, recorded, tuple(companions))
                filed = {}
            else:
                inputs.receive(role, content, now)
        if previous is None:
            raise nothing_planned(self.bag, self._why_no_ticks(inputs))

    def parameters(
        self, recorded: Mapping[str, Any] | None = None, with_choices: bool = True
    ) -> Parameters:
        """Put the user's settings over the recorded ones, but not over facts of the bag."""
        recorded = self.settings if recorded is None else recorded
        values = layered(recorded, self.choices.values if with_choices else {})
        for role, types in KINDS.items():
            if role in self.topics:
                kinds = {type_name: kind for kind, type_name in types.items()}
                values[f"{role}_type"] = kinds[self.topics[role].type]
        if "decision" in self.topics:
            values |= {key: self.settings[key] for key in TICK_SETTINGS if key in self.settings}
        if self.topics["ego"].name == AUTOWARE_ODOMETRY:
            length = values.get("ego_length", PARAMETERS["ego_length"].default)
            values.setdefault("ego_offset", round(_AXLE_TO_CENTRE * length, 3))
        return Parameters().updated(values)

    def _decode(self, role: str, data: bytes) -> Any:
        message = self.bag.decode(self.topics[role], data)
        return self._as_asked(message) if role in _MISSION_ROLES else message

    def _as_asked(self, mission: Any) -> Any:
        """A mission's fields take the place of parameters, so the user's have to go there too."""
        changes = {}
        for field in dataclasses.fields(mission):
            name = _MISSION_SIZES.get(field.name, field.name)
            if name not in self.choices.values:
                continue
            ours, theirs = self.choices.values[name], getattr(mission, field.name)
            if name in self.asked:
                changes[field.name] = ours
            elif not (np.array_equal(ours, theirs) or (isinstance(ours, float) and theirs <= 0)):
                self.overruled[name] = "the bag's mission sets it, as in the node; --set overrides"
        return dataclasses.replace(mission, **changes)

    def _why_no_ticks(self, inputs: Inputs) -> str:
        if "decision" in self.topics:
            return f"none of its decisions can be read; leave them out with --decision-topic {NONE}"
        for role in OBSERVATIONS:
            if inputs.streams[role].newest is None:
                return f"no message on {self.topics[role].name} can be read"
        return (
            "trigger is input, and no traffic message came while the newest odometry had its "
            "stamp; add --set trigger=timer"
        )

    def _map(self, parameters: Parameters) -> tuple[Road | None, Heights]:
        """The node records a map as a Road message, so its file need not be at hand."""
        if "road" in self.topics:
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
        for name in values.keys() - {*PARAMETERS, *RETIRED}:
            self.bag.warn(f"the recorded parameter {name!r} is unknown to this release")
        known = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in values.items()
            if name in PARAMETERS
        }
        return migrated_recording(known)


def read_scenes(
    path: Path | str,
    map_file: Path | str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Iterator[Scene]:
    """Yield the scene of each tick that has one. What the bag lacks is said on standard error."""
    overrides = layered(parameters or {}, {"map_file": str(map_file)} if map_file else {})
    with Bag(path) as bag:
        faults = FallbackKinds()
        for tick in Recording(bag, {}, overrides).ticks():
            if tick.snapshot.scene:
                yield tick.snapshot.scene
            else:
                faults.add(tick.snapshot.fault)
        for fault, count in faults.counts().items():
            bag.warn(f"{count} ticks have no scene, because {fault}")
        bag.print_warnings()
