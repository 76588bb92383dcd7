"""The parts that the generated pages share."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMMAND = "scripts/with-env python -m scripts.reference"
MARK = f"This page is generated from the source by `{COMMAND}`. Do not edit it."


def page(title: str, blocks: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", f"*{MARK}*", *filter(None, blocks)]) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table, or nothing if it has no rows. Cells are not padded, to keep diffs small."""
    lines = [_row(row) for row in rows]
    return "\n".join([_row(header), "|---" * len(header) + "|", *lines]) if lines else ""


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def code(text: object) -> str:
    return f"`{text}`" if str(text) else ""
