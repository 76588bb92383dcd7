"""The figures of drives of planning problems. docs/problems.md defines each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from risk_eval.bench.metrics import Metrics, intervals
from risk_eval.bench.metrics.markdown import Columns, count, joined, plain, table
from risk_eval.bench.store import Result
from sim_bridge.problems.verdict import Verdict

TOTAL = "all problems"
_COLUMNS: Columns = {
    "Solved": lambda row: count(row["solved"], row["episodes"], row["solved_rate"]),
    "Collisions (from behind)": lambda row: f"{row['collisions']} ({row['from_behind']})",
    "Off the road": plain("off_road", "d"),
    "Goals missed": plain("goals_missed", "d"),
}


def metrics(results: Sequence[Result]) -> Metrics:
    verdicts = [Verdict(result["problem"]["verdict"]) for result in results]
    counts = Counter(verdicts)
    return {
        "problems": {
            "problems": len(results),
            "solved": counts[Verdict.SOLVED],
            "solved_rate": intervals.share([verdict is Verdict.SOLVED for verdict in verdicts]),
            "collisions": counts[Verdict.COLLISION],
            "from_behind": sum(result["problem"]["from_behind"] for result in results),
            "off_road": counts[Verdict.OFF_ROAD],
            "goals_missed": counts[Verdict.GOAL_MISSED],
        }
    }


def tables(summaries: Sequence[Metrics]) -> str:
    """Return the totals, and then the files that have an unsolved problem."""
    rows = [summary | summary["problems"] for summary in summaries]
    totals = [row for row in rows if row["scenario"] == TOTAL]
    unsolved = [row for row in rows if row["scenario"] != TOTAL and row["solved"] < row["episodes"]]
    return joined(
        table("Planning problems", totals or rows, _COLUMNS),
        table("Unsolved problems", unsolved if totals else [], {"Verdict": _verdicts}),
    )


def _verdicts(row: Metrics) -> str:
    counts = {
        Verdict.COLLISION.value: row["collisions"] - row["from_behind"],
        "collision from behind": row["from_behind"],
        Verdict.OFF_ROAD.value: row["off_road"],
        Verdict.GOAL_MISSED.value: row["goals_missed"],
    }
    return ", ".join(Counter(counts).elements())
