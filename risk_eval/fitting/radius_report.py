"""A calibration in words, and as a parameter file."""

from __future__ import annotations

import textwrap

from tabulate import tabulate

from risk_eval.fitting.radius import CONFIDENCE, BagCheck, Calibration
from risk_planner import CHANNELS, PlannerConfig
from risk_planner.ros.parameter_file import VERSION

FEW_SAMPLES = 100
"""A radius from fewer samples than this gets a warning."""


def describe(calibration: Calibration) -> str:
    """Return the evidence behind the radius, as lines of plain text."""
    count, seconds = calibration.samples, calibration.seconds
    columns = {
        "with loss": "samples_with_loss",
        "predicted CVaR": "predicted_cvar",
        "recorded CVaR": "recorded_cvar",
        "distance": "distance",
        "shortfall": "shortfall",
        f"{CONFIDENCE:.0%} limit": "radius",
    }
    rows = [
        [name, *(getattr(channel, field) for field in columns.values())]
        for name, channel in calibration.channels.items()
    ]
    lines = [
        f"{count} samples of {seconds} s ({count * seconds} s of driving) "
        f"from {len(calibration.bags)} bag(s). CVaR is at alpha = {calibration.alpha:g}.",
        f"{calibration.tracking_faults} more were left out as faults of tracking.",
        "",
        tabulate(rows, ["channel", *columns], "plain", floatfmt=".4f"),
    ]
    lines += ["", "Each bag, against the radius fitted to the others:"]
    lines += [f"  {c.bag!r}: {c.samples} samples, {_verdict(c)}" for c in calibration.bags]
    return "\n".join(lines)


def parameter_file(calibration: Calibration) -> str:
    evidence = textwrap.indent(describe(calibration), "# ", lambda _: True).replace(" \n", "\n")
    return (
        f"# Written by `risk-planner calibrate`.\n#\n{evidence}\n"
        "/**:\n"
        "  ros__parameters:\n"
        f"    version: {VERSION}\n"
        f"    radius_floor: {calibration.radius:.4f}\n"
    )


def warnings_for(calibration: Calibration, config: PlannerConfig) -> list[str]:
    """Return what a user should know before driving with the radius."""
    margin = calibration.radius / (1 - config.alpha)
    warnings = [
        f"this radius adds {margin:.3f} to every bound, so no decision can be CERTIFIED "
        f"with tau_{name} = {tau:g}"
        for name, tau in zip(CHANNELS, config.thresholds, strict=True)
        if margin >= tau
    ]
    if calibration.samples < FEW_SAMPLES:
        warnings.append(f"{calibration.samples} samples are little evidence; add more bags")
    if not calibration.channels["collision"].samples_with_loss:
        chance = 1 - (1 - CONFIDENCE) ** (1 / calibration.samples)
        warnings.append(
            f"no sample holds a collision, which shows only that fewer than {chance:.1%} would: "
            "the radius does not vouch for rarer events"
        )
    return warnings


def _verdict(check: BagCheck) -> str:
    if check.covered is None:
        return "not checked"
    return f"{'covered' if check.covered else 'NOT covered'} by {check.radius_of_others:.4f}"
