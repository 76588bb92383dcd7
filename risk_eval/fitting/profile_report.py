"""A fit and its checks in words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from tabulate import tabulate

from risk_eval.fitting.accuracy import accuracy_table
from risk_eval.fitting.extrapolation import PERCENTILES
from risk_eval.fitting.motions import MIN_CASES
from risk_eval.fitting.profile import Fit
from risk_eval.fitting.samples import SECONDS
from risk_eval.fitting.validation import Score
from risk_planner.prediction.motion_model import MotionModel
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
    kinds = [f"{kind} ({count} cases)" for kind, count in fit.cases.items()]
    motions = zip(MotionModel._fields, *fit.motions, strict=True)
    lines += [f"pace: {fit.events.pace:g} m/s", "", tabulate(motions, ["motion", *kinds], "plain")]
    lines += ["", f"Error at constant acceleration [m], at percentiles {_each(PERCENTILES, 'd')}:"]
    lines += [f"  after {time:g} s: {_each(each, '.3f')}" for time, each in errors.items()]
    if scores:
        tables = {f"{it.recordings}, {it.profile}": it.accuracy for it in scores}
        headings = ["recordings", "profile", "samples", "collision CVaR", "recorded"]
        rows = [_row(score) for score in scores if score.samples]
        lines += ["", "On the recordings that were left out:", accuracy_table(tables), ""]
        lines += [tabulate(rows, headings, "plain", disable_numparse=True)]
    return "\n".join(lines)


def warnings_for(fit: Fit, scores: Sequence[Score], left_out: int) -> list[str]:
    warnings = []
    if fit.stretches < FEW_STRETCHES:
        warnings.append(
            f"{fit.stretches} stretches are little evidence, so the profile stays near the usual "
            "values; add more recordings"
        )
    if few := [kind for kind, count in fit.cases.items() if count < MIN_CASES]:
        warnings.append(
            f"too few cases of {' and '.join(few)}, whose motion keeps the usual values"
        )
    if not left_out:
        warnings.append("the profile is not checked; name recordings for that with --leave-out")
    elif not scores:
        warnings.append(f"the profile is not checked: no track that was left out lasts {SECONDS} s")
    return warnings


def _row(score: Score) -> tuple[str, ...]:
    return (
        score.recordings,
        score.profile,
        str(score.samples),
        f"{score.predicted_cvar['collision']:.3f}",
        f"{score.recorded_cvar['collision']:.3f}",
    )


def _each(values: Iterable[float], form: str) -> str:
    return ", ".join(format(value, form) for value in values)
