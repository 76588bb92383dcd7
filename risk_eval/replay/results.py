"""A replay's JSON and CSV files. Rows wait on disk, so memory does not grow with the bag."""

from __future__ import annotations

import csv
import io
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

VERSION = 1
ROWS_BEGIN = ' "ticks": [\n'
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Spool:
    """A list of JSON values in a temporary file: fill it, and then read it any number of times."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self.count = 0

    def append(self, value: Any) -> None:
        self._file.write(json.dumps(value, separators=(",", ":"), allow_nan=False) + "\n")
        self.count += 1

    def __iter__(self) -> Iterator[str]:
        """Yield each value as JSON."""
        self._file.seek(0)
        return (line.rstrip() for line in self._file)

    def close(self) -> None:
        self._file.close()


def json_list(items: Iterable[str]) -> Iterator[str]:
    """Yield the inside of a JSON list, an item a line."""
    for place, item in enumerate(items):
        yield ",\n" + item if place else item


def json_text(result: Mapping[str, Any], rows: Spool) -> Iterator[str]:
    head = json.dumps({"version": VERSION, **result}, indent=1, allow_nan=False)
    yield head.removesuffix("\n}") + ",\n" + ROWS_BEGIN
    yield from json_list(rows)
    yield "\n]}\n"


def csv_text(rows: Spool) -> Iterator[str]:
    for place, row in enumerate(map(json.loads, rows)):
        text = io.StringIO()
        if place == 0:
            csv.writer(text).writerow(row)
        csv.writer(text).writerow(map(_as_cell, row.values()))
        yield text.getvalue()


def _as_cell(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
