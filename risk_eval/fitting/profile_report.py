"""A fit and its checks in words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from tabulate import tabulate

from risk_eval.fitting.extrapolation import PERCENTILES
from risk_eval.fitting.positions import INTERVAL
from risk_eval.fitting.profile import Fit
from risk_eval.fitting.samples import SECONDS
from risk_eval.fitting.validation import Score
from risk_planner.prediction.profile import Style

FEW_STRETCHES = 100
"""A fit from fewer stretches of driving than this gets a warning."""


def describe(fit: Fit, errors: Mapping[float, Sequence[float]], scores: Sequence[Score]) -> str:
    lines = [
        f"{fit.drivers} drivers, {fit.vehicle_seconds} vehicle-seconds, {fit.stretches} stretches.",
        "",
        tabulate(fit.styles, Style._fields, "plain"),
        "",
    ]
    lines += [
        f"{name}: {getattr(fit.events, name):g} a second, "
        f"from {count.events:g} in {count.seconds:.0f} s"
        for name, count in fit.counts.items()
    ]
    lines += ["", f"Error at constant acceleration [m], at percentiles {_each(PERCENTILES, 'd')}:"]
    lines += [f"  after {time:g} s: {_each(each, '.3f')}" for time, each in errors.items()]
    if scores:
        headings = ["recordings", "profile", "samples", "error [m]"]
        headings += [f"within {INTERVAL:.0%} interval", "collision CVaR", "recorded"]
        lines += ["", f"Left out; positions are at each second up to {SECONDS}:"]
        lines += [tabulate(map(_row, scores), headings, "plain", disable_numparse=True)]
    return "\n".join(lines)


def warnings_for(fit: Fit, scores: Sequence[Score], left_out: int) -> list[str]:
    warnings = []
    if fit.stretches < FEW_STRETCHES:
        warnings.append(
            f"{fit.stretches} stretches are little evidence, so the profile stays near the usual "
            "values; add more recordings"
        )
    if not left_out:
        warnings.append("the profile is not checked; name recordings for that with --leave-out")
    elif not scores:
        warnings.append(f"the profile is not checked: no ego that was left out lasts {SECONDS} s")
    return warnings


def _row(score: Score) -> tuple[str, ...]:
    return (
        score.recordings,
        score.profile,
        str(score.samples),
        _each(score.positions.mean_error, ".2f"),
        _each(score.positions.covered, ".0%"),
        f"{score.predicted_cvar['collision']:.3f}",
        f"{score.recorded_cvar['collision']:.3f}",
    )


def _each(values: Iterable[float], form: str) -> str:
    return ", ".join(format(value, form) for value in values)
