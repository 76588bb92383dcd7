"""Markdown tables and their cells, padded so that they read well in a terminal too."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from tabulate import tabulate

from risk_eval.bench.metrics import Metrics
from risk_eval.bench.metrics.intervals import Estimate

Columns = dict[str, Callable[[Metrics], str]]
"""Each heading, and what makes its cell from a row."""
_NAMES = ("scenario", "algorithm")


def table(title: str, rows: Sequence[Metrics], columns: Columns) -> str:
    """Leave out each column that is empty in all rows."""
    if not rows:
        return ""
    cells = {name.capitalize(): [escape(row[name]) for row in rows] for name in _NAMES}
    for name in dict.fromkeys(name for row in rows for name in row["conditions"]):
        values = [row["conditions"].get(name, "") for row in rows]
        if set(values) != {"none"}:
            heading = name.capitalize() if name in ("stress", "controller") else name
            cells[heading] = [escape(value) for value in values]
    cells |= {name: [cell(row) for row in rows] for name, cell in columns.items()}
    filled = {name: column for name, column in cells.items() if any(column)}
    return f"### {title}\n\n{tabulate(filled, 'keys', 'github', disable_numparse=True)}\n"


def escape(value: object) -> str:
    """Keep a file's name from being read as Markdown or HTML."""
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*|<>\[\]&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def plain(key: str, form: str, scale: float = 1) -> Callable[[Metrics], str]:
    return lambda row: "" if row.get(key) is None else format(row[key] * scale, form)


def plus_minus(estimate: Estimate | None, form: str, scale: float = 1) -> str:
    if estimate is None:
        return ""
    text = format(estimate.value * scale, form)
    if estimate.high is None:
        return text
    return f"{text} ± {(estimate.high - estimate.value) * scale:{form.lstrip('+')}}"


def bracketed(estimate: Estimate, form: str) -> str:
    interval = "" if estimate.low is None else f" [{estimate.low:{form}}, {estimate.high:{form}}]"
    return format(estimate.value, form) + interval


def count(count: int, total: int, rate: Estimate) -> str:
    return f"{count}/{total} [{rate.low:.1%}, {rate.high:.1%}]"


def out_of(key: str, total: str = "episodes") -> Callable[[Metrics], str]:
    return lambda row: f"{row[key]}/{row[total]}"


def joined(*tables: str) -> str:
    return "\n".join(filter(None, tables))
