"""A replay's result in a few lines for the terminal."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

_SHOWN = 3
"""How many items of each list are printed."""
_REPEATED = {
    "recorded": "the recorded seeds and rollout counts",
    "reference": "the reference's seeds and rollout counts",
}


def summary_lines(result: Mapping[str, Any]) -> Iterator[str]:
    total, certified, fallbacks = (result[name] for name in ("decisions", "certified", "fallbacks"))
    budget = _REPEATED.get(result["budget"]) or _limits(result["parameters"])
    yield f"{total} decisions over {result['duration']:.1f} s, with {budget}"
    uncertified = total - certified - fallbacks
    yield f"  {certified} certified, {uncertified} uncertified, {fallbacks} fallbacks"
    for reason, count in list(result["fallback_reasons"].items())[:_SHOWN]:
        yield f"    {count} because {reason}"
    if note := result["coverage_note"]:
        yield f"  {note}"
    if closest := result["least_time_to_collision"]:
        yield "  least time to collision: {seconds:.1f} s, at {time:.1f} s".format(**closest)
    lane, speed = (result["agreement"][name]["share"] for name in ("lane", "speed"))
    if lane is not None:
        yield f"  agreement with the driver: {lane:.0%} on the lane, {speed:.0%} on the speed"
    for name in ("planning_time", "recorded_planning_time"):
        if times := result[name]:
            label, median, high = name.replace("_", " "), times["median"] * 1e3, times["p99"] * 1e3
            yield f"  {label}: median {median:.1f} ms, 99th percentile {high:.1f} ms"
    if result["riskiest"]:
        yield "Riskiest moments"
    for moment in result["riskiest"][:_SHOWN]:
        line = "  {time:.1f} s: {action}, {channel} CVaR {cvar:.3f} against {threshold:.3f}"
        through = "" if moment["object"] is None else ", through object {object}"
        yield (line + through).format(**moment)
    if result["comparison"]:
        yield from _comparison_lines(result["comparison"])
    yield result["note"]


def _limits(parameters: Mapping[str, Any]) -> str:
    seconds, rollouts = parameters["time_budget"], parameters["rollout_budget"]
    if not seconds:
        return f"{rollouts} rollouts each"
    return f"a deadline of {seconds:g} s" + (
        f" and at most {rollouts} rollouts" if rollouts else ""
    )


def _comparison_lines(comparison: Mapping[str, Any]) -> Iterator[str]:
    identical, different = comparison["identical"], comparison["different"]
    yield f"Against {comparison['against']}: {identical} of {identical + different} identical"
    yield "  that side has {other_certified} certified and {other_fallbacks} fallbacks".format(
        **comparison
    )
    if count := comparison["identical_fallbacks"]:
        yield f"  {count} of the identical ones are fallbacks, which neither side planned"
    if count := comparison["without_trajectory"]:
        yield f"  {count} trajectories are not compared, since that side does not hold them"
    if different:
        yield (
            "  {different} differ, {different_commands} in the action or a target and "
            "{different_trajectories} in the trajectory".format(**comparison)
        )
    for example in comparison["first"][:_SHOWN]:
        yield "  {time:.1f} s: {differences}".format(**example)
