"""The settings that a replay cannot use. Each is refused, or else named as unused."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from risk_eval.replay.budget import REPEATED, Budget
from risk_eval.replay.recording import ROAD_SETTINGS, TICK_SETTINGS, Recording
from risk_eval.replay.topics import KINDS
from risk_planner.config import LEARNED_ALGORITHMS
from risk_planner.core.errors import InputError
from risk_planner.ros.parameter_file import ROS_PARAMETERS

_WIRING = (
    *("autostart", "record", "ego_reliability", "traffic_reliability"),
    *("road_durability", "goal_durability", *ROS_PARAMETERS),
)
"""How the node is run. Given the same messages, it decides the same whatever these are."""
_AUTOWARE_OUTPUTS = ("axle_spacing", "fallback_deceleration")
_ON_THE_ROS_CLOCK = ("max_latency", "shared_clock")


def unused_settings(recording: Recording, budget: Budget) -> dict[str, str]:
    """Return why each setting has no say in this replay."""
    return _without_effect(recording) | _out_of_reach(recording, budget) | recording.overruled


def refuse_unused(recording: Recording, budget: Budget, compared: Collection[str] = ()) -> None:
    """Raise InputError for a setting that is asked for, and that this replay would not use.

    The node's own file must serve, so a file may hold what bears on no decision of the node either.
    But that is no subject for a comparison: `compared` are the names in which its sides differ.
    """
    subjects = recording.choices.typed | (set(compared) - set(_WIRING))
    causes = {name: text for name, text in _without_effect(recording).items() if name in subjects}
    causes |= _out_of_reach(recording, budget)
    if refused := sorted(recording.asked & recording.changed(causes)):
        raise InputError("\n".join(f"{name} cannot be applied: {causes[name]}" for name in refused))


def warn_of_unused(recording: Recording, budget: Budget) -> None:
    """Name what the user's files say in vain. Call it after the last tick."""
    used, causes = recording.parameters().values(), unused_settings(recording, budget)
    plain = recording.parameters(with_choices=False).values()
    for name, value in recording.choices.values.items():
        is_lost = name in recording.overruled or value != used.get(name, value)
        if name in causes and (is_lost or value != plain.get(name, value)):
            recording.bag.warn(f"{name} is not used: {causes[name]}")
    if budget is Budget.ROLLOUTS and used["time_budget"] and "time_budget" in recording.stated:
        recording.bag.warn(
            f"time_budget is not used, so that the replay repeats; --deadline searches for its "
            f"{used['time_budget']:g} s"
        )


def _without_effect(recording: Recording) -> dict[str, str]:
    """Those that would change no decision, even in the node."""
    parameters = recording.parameters()
    settings, algorithm = parameters.settings, parameters.config.algorithm
    causes = _because(_WIRING, "it concerns only a running node")
    causes |= _because(_AUTOWARE_OUTPUTS, "it shapes only the trajectory that is sent to Autoware")
    if algorithm not in LEARNED_ALGORITHMS:
        causes |= _because(["policy_file"], f"the algorithm is {algorithm}")
    if not settings.map_file:
        causes |= _because(["map_origin"], "no map file is named; add --map")
    if not settings.straight_lanes:
        shape = (name for name in ROAD_SETTINGS if name.startswith("straight_"))
        causes |= _because(set(shape) - {"straight_lanes"}, "straight_lanes is 0")
    if "signals" not in recording.topics:
        causes |= _because(["signals_type", "signal_timeout"], "no lights are read from the bag")
    if settings.trigger == "input":
        causes |= _because(("rate", "input_timeout", *_ON_THE_ROS_CLOCK), "trigger is input")
    elif not recording.has_ros_clock:
        causes |= _because(_ON_THE_ROS_CLOCK, "the bag is not filed by the clock of its stamps")
    if "decision" in recording.topics and not recording.settings:
        causes |= _because(["rate"], "the ticks are the recorded decisions'")
    return causes


def _out_of_reach(recording: Recording, budget: Budget) -> dict[str, str]:
    """Those that the node would obey, but for which this replay keeps to the bag."""
    causes, used = {}, recording.parameters().values()
    for role in KINDS:
        name = f"{role}_type"
        if recording.choices.values.get(name, used[name]) != used[name]:
            causes[name] = f"the bag's {recording.topics[role].name} is of the kind {used[name]}"
    if "decision" in recording.topics and recording.settings:
        causes |= _because(
            recording.changed(TICK_SETTINGS), "the ticks are the recorded decisions'"
        )
    if budget is Budget.RECORDED:
        cause = "--exact repeats the recorded seeds and rollout counts"
        changed = recording.changed(REPEATED)
        causes |= _because(changed if recording.settings else changed & recording.asked, cause)
    return causes


def _because(names: Iterable[str], cause: str) -> dict[str, str]:
    return dict.fromkeys(names, cause)
