"""Names for rows, and for the files that are written of their drives."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from risk_eval.bench.campaign import Row


def labels(rows: Sequence[Row]) -> Iterator[str]:
    """Name each row. Files of one name, from different folders, get a number."""
    taken: set[str] = set()
    for row in rows:
        conditions = [
            str(value) if name in ("stress", "controller") else f"{name} {value}"
            for name, value in row.conditions.items()
            if value != "none"
        ]
        label = plain = ", ".join([row.scenario, row.algorithm, *conditions])
        number = 1
        while file_name(label) in taken:
            number += 1
            label = f"{plain}, {number}"
        taken.add(file_name(label))
        yield label


def file_name(label: str) -> str:
    return re.sub(r"[^\w.+-]", "_", label.replace(", ", "-"))
