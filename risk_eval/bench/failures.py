"""What counts as a failed drive."""

from __future__ import annotations

from risk_eval.bench.jobs import Setup
from risk_eval.bench.store import Result
from sim_bridge.episode import Conduct
from sim_bridge.scenarios import ERRANDS, HIGHWAY_ENV, SUMO

_OPEN_ENDED = (HIGHWAY_ENV, SUMO, ERRANDS)
"""The worlds that set no test. Their `faults` include discomfort, which is no failure."""


def failures(setup: Setup, result: Result) -> list[str]:
    """Return a phrase for each way in which a drive failed.

    Where a world sets a test, those are its `faults`, unless its outcome says `failed: false`.
    """
    if setup.world not in _OPEN_ENDED:
        return list(result["faults"]) if result.get("failed", True) else []
    conduct = Conduct(**result.get("conduct") or {})
    checks = {
        "crashed": result["crashed"],
        "was struck": conduct.struck,
        "left the road": result["off_road"],
        "deadlocked": conduct.deadlocked,
        "ran a red light": conduct.red_lights_run,
        "lost its route": conduct.lost_route,
        "ran out of time": conduct.out_of_time and not setup.is_endurance,
    }
    return [phrase for phrase, found in checks.items() if found]
