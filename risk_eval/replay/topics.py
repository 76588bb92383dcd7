"""Which of a bag's topics is the ego, which the traffic, and so on: by type, or else by asking."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

from risk_eval.bags import Bag, Topic
from risk_planner.core.errors import InputError
from risk_planner.parameters import suggest
from risk_planner.ros.messages.decisions import ANSWER_TYPES, COMPANIONS
from risk_planner.ros.outputs.recorder import SETTINGS_TOPIC
from risk_planner.ros.settings import (
    DETAILS,
    INPUTS,
    LATCHED,
    SIGNALS_TYPES,
    TRAFFIC_TYPES,
    TRANSFORMS,
)

KINDS = {"traffic": TRAFFIC_TYPES, "signals": SIGNALS_TYPES}
"""For the roles that come in several kinds, the message type of each."""
ROLE_TYPES = {
    **{role: (INPUTS[role].type,) for role in INPUTS},
    **{role: tuple(types.values()) for role, types in KINDS.items()},
    **{role: (type_name,) for role, type_name in ANSWER_TYPES.items()},
}
_BELONGS_TO = {
    **{details: role for role, details in DETAILS.items()},
    "road_heights": "road",
    **dict.fromkeys(COMPANIONS, "decision"),
}
"""The roles that mean nothing without another."""
_AUTOWARE_TOPICS = {
    "route": "/planning/mission_planning/route",
    "velocity_limit": "/planning/scenario_planning/max_velocity",
    "signals": "/perception/traffic_light_recognition/traffic_signals",
}
"""Autoware has several topics of these types, and these are the ones that its planning reads."""
_LIMIT_REQUESTS = ("_candidates", "_default")
"""How the topics end that ask Autoware for a speed limit. Not all that is asked for is in force."""
AUTOWARE_ODOMETRY = "/localization/kinematic_state"
"""It is that of the rear axle."""
SETTINGS = Topic(SETTINGS_TOPIC, "std_msgs/msg/String")
NONE = "none"
"""In place of a topic's name: use no topic in this role."""


def topic_flag(role: str) -> str:
    return f"--{role.replace('_', '-')}-topic"


def missing_for_replay(bag: Bag) -> list[str]:
    """Describe each thing that a replay needs and that the bag lacks."""
    return [_describe(role) for role in ("ego", "traffic", "road") if not _candidates(bag, role)]


def choose_topics(
    bag: Bag, names: Mapping[str, str], settings: Mapping[str, Any]
) -> dict[str, Topic]:
    """Return the topic of each role that has one.

    `names` are the user's choices by role. `settings` may say which of several kinds to read.
    """
    if not (_candidates(bag, "ego") and _candidates(bag, "traffic")):
        raise nothing_to_replay(bag)
    chosen: dict[str, Topic] = {}
    for role in ROLE_TYPES:
        if role in _BELONGS_TO and _BELONGS_TO[role] not in chosen:
            continue
        options = _candidates(bag, role)
        if role in names:
            options = _named(role, names[role], options)
        elif role == "goal" and SETTINGS not in bag.counts:
            options = list(filter(_is_goal, options))
        elif role in TRANSFORMS:
            options = [t for t in options if _is_static(t) == (role == "tf_static")]
            options = [t for t in options if t.name == f"/{role}"] or options
            if len(options) > 1:  # Most bags need no TF, so this is not worth a question.
                bag.warn(f"several topics could be {role}; none is read without {topic_flag(role)}")
                continue
        elif role == "road_heights":
            options = [topic for topic in options if topic.name == INPUTS["road_heights"].topic]
        elif role == "velocity_limit":
            options = [topic for topic in options if not topic.name.endswith(_LIMIT_REQUESTS)]
        if role in KINDS:
            wanted = KINDS[role].get(settings.get(f"{role}_type", ""))
            options = [t for t in options if t.type == wanted] or options
        if role in _AUTOWARE_TOPICS:
            options = [t for t in options if t.name == _AUTOWARE_TOPICS[role]] or options
        if options:
            chosen[role] = options[0] if len(options) == 1 else _ask(role, options)
    return chosen


def is_standing(topic: Topic) -> bool:
    """Whether a message on the topic holds until the next, however long ago it came."""
    if topic.type in ROLE_TYPES["tf"]:
        return _is_static(topic)
    types = [name for role in LATCHED if role != "goal" for name in ROLE_TYPES[role]]
    is_own = topic == SETTINGS or topic.name == INPUTS["road_heights"].topic
    return is_own or topic.type in (*types, SIGNALS_TYPES["carla"]) or _is_goal(topic)


def nothing_to_replay(bag: Bag) -> InputError:
    state = "cannot be replayed" if any(bag.counts.values()) else "is empty"
    lines = [f"{bag.path} {state}. It holds:", bag.contents(), "It is missing:"]
    lines += [f"  {need}" for need in missing_for_replay(bag) or [_describe("road")]]
    return _with_warnings(bag, lines)


def nothing_planned(bag: Bag, cause: str) -> InputError:
    return _with_warnings(bag, [f"nothing was planned on {bag.path}: {cause}"])


def _with_warnings(bag: Bag, lines: list[str]) -> InputError:
    return InputError("\n".join(lines + [f"warning: {text}" for text in bag.warnings]))


def _candidates(bag: Bag, role: str) -> list[Topic]:
    return [
        topic for topic, count in bag.counts.items() if count and topic.type in ROLE_TYPES[role]
    ]


def _is_static(topic: Topic) -> bool:
    return topic.latched or topic.name.endswith("tf_static")


def _is_goal(topic: Topic) -> bool:
    """A stack has many poses that are not goals, so here the type alone says too little."""
    return topic.type in ROLE_TYPES["goal"] and "goal" in topic.name.lower()


def _describe(role: str) -> str:
    other_way = ", or a map file (--map), or the parameter straight_lanes" if role == "road" else ""
    return f"{role} messages ({' or '.join(ROLE_TYPES[role])}){other_way}"


def _named(role: str, name: str, options: list[Topic]) -> list[Topic]:
    if name == NONE and role not in ("ego", "traffic"):
        return []
    if matches := [topic for topic in options if topic.name.lstrip("/") == name.lstrip("/")]:
        return matches
    known = [topic.name for topic in options]
    raise InputError(
        f"the bag has no {_describe(role)} on {name}; it has them on: "
        f"{', '.join(known) or 'no topic'}{suggest(name, known)}"
    )


def _ask(role: str, options: list[Topic]) -> Topic:
    menu = "\n".join(f"  {n}. {t.name} ({t.type})" for n, t in enumerate(options, start=1))
    question = f"several topics could be the {role}:\n{menu}\n"
    answers = {text: t for n, t in enumerate(options, start=1) for text in (str(n), t.name)}
    if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty():
        print(question, end="", file=sys.stderr)
        while True:
            print("Which one? ", end="", file=sys.stderr, flush=True)
            if not (answer := sys.stdin.readline()):
                break
            if answer.strip() in answers:
                return answers[answer.strip()]
    raise InputError(
        f"{question}Choose one with {topic_flag(role)} NAME (in a launch, {role}_topic:=NAME)"
    )
