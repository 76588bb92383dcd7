"""The stored run, and what has changed since."""

from __future__ import annotations

import json
from pathlib import Path

from tabulate import tabulate

from risk_eval.scorecard.scores import Score
from risk_planner.core.errors import InputError
from risk_planner.core.files import write_json

VERSION = 1


def load_scores(path: Path) -> dict[str, Score]:
    """Return each suite's stored score. With no file there are none."""
    if not path.exists():
        return {}
    try:
        content = json.loads(path.read_bytes())
        if content["version"] != VERSION:
            raise ValueError(f"its format version is {content['version']!r}, and not {VERSION}")
        return {name: Score(**score) for name, score in content["suites"].items()}
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a stored scorecard: {error}") from error


def save_score(path: Path, name: str, score: Score) -> None:
    """Replace one suite's score, and keep the others."""
    scores = load_scores(path) | {name: score}
    write_json(path, {"suites": {key: scores[key].stored() for key in sorted(scores)}}, VERSION)


def figures_table(score: Score, before: Score | None = None) -> str:
    """Return the figures in Markdown. One that differs from `before` has both values."""

    def cell(row: str, heading: str, value: str) -> str:
        old = before.figures.get(row, {}).get(heading, value) if before else value
        return value if old == value else f"{old} -> {value}"

    rows = [
        {"Campaign, driver": row} | {name: cell(row, name, value) for name, value in cells.items()}
        for row, cells in score.figures.items()
    ]
    return tabulate(rows, "keys", "github", disable_numparse=True)


def new_failures(score: Score, before: Score) -> list[str]:
    return [name for name in score.failures if name not in before.failures]


def describe(score: Score, before: Score | None) -> str:
    """Return the figures, and by name the drives that newly fail or newly pass."""
    count = f"{len(score.failures)} of {len(score.failures) + len(score.passes)} drives fail"
    if before is None:
        lines = [f"{count}. No run of this sample is stored."]
        lines += [f"- fails: {name}: {fault}" for name, fault in score.failures.items()]
    else:
        lines = [f"{count}, and {len(before.failures)} did in the stored run."]
        lines += [
            f"- NEWLY FAILS: {name}: {score.failures[name]}" for name in new_failures(score, before)
        ]
        lines += [f"- newly passes: {name}" for name in score.passes if name in before.failures]
    return "\n".join([figures_table(score, before), "", *lines])
