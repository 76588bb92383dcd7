"""The figures of drives in the place of a recorded car. They are columns of the first table."""

from __future__ import annotations

from collections.abc import Sequence

from risk_eval.bench.metrics import Metrics
from risk_eval.bench.store import Result


def metrics(results: Sequence[Result]) -> Metrics:
    recorded = sum(result["recorded_distance"] for result in results)
    driven = sum(result["distance"] for result in results)
    return {
        "struck_from_behind": sum(result["struck_from_behind"] for result in results),
        "progress": driven / recorded if recorded else None,
        "red_lights_run": sum(result["red_lights_run"] for result in results),
    }
